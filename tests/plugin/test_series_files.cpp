#include "tests/plugin/harness.h"

#include <qgslayerdefinition.h>
#include <qgslayertree.h>
#include <qgsproject.h>
#include <qgsrasterlayer.h>
#include <qgsrasterlayertemporalproperties.h>
#include <qgsrasterrenderer.h>

#include <gdal.h>

using namespace chs;
using namespace chs::plugin;
using namespace chs::test;

namespace {

double valueAt(int station, int day) {
    return 10 + std::sin(station * 1.7) + std::cos(day * 0.9) + 0.3 * std::sin(station * day * 2.3);
}

QByteArray placeOf(int station) {
    return QByteArray::number(15 + 0.1 * (station % 4) + 0.01 * station) + ',' +
           QByteArray::number(45 + 0.025 * (station - station % 4));
}

// Twelve stations on five days, from 28 January 2021.
QString longTable(const QString& name, const QString& format) {
    QByteArray text = "lon,lat,date,rain\n";
    for (int k = 0; k < 60; ++k) {
        text += placeOf(k / 5) + ',' + QDate(2021, 1, 28).addDays(k % 5).toString(format).toUtf8() + ',' +
                QByteArray::number(valueAt(k / 5, k % 5)) + '\n';
    }
    return writeFile(name, text);
}

QString stack(const QString& name, const QByteArrayList& order, const QByteArray& calendar = "standard") {
    std::vector<double> values(3 * 6 * 6);
    for (int i = 0; i < std::ssize(values); ++i) {
        values[i] = valueAt(i % 36, i / 36);
    }
    const std::vector<double> axis{10, 10.1, 10.2, 10.3, 10.4, 10.5};
    return netcdf(name, {{"time", 3}, {"lat", 6}, {"lon", 6}, {"ends", 2}},
                  {{"time", {"time"}, {58, 59, 60}, {{"units", "days since 2000-01-01"}, {"calendar", calendar}}},
                   {"lat", {"lat"}, axis, {{"units", "degrees_north"}}},
                   {"lon", {"lon"}, axis, {{"units", "degrees_east"}}},
                   {"tas", order, values}});
}

QStringList namesOf(const Outcome& outcome) {
    QStringList names;
    for (const Time& time : outcome.ok ? outcome.request.datings.responses.front().times : std::vector<Time>()) {
        names.append(QString::fromStdString(time.name));
    }
    return outcome.ok ? names : QStringList{outcome.error};
}

QStringList bandsOf(const QString& path) {
    QStringList names;
    GDALDatasetH dataset = GDALOpen(path.toUtf8().constData(), GA_ReadOnly);
    for (int k = 1; k <= GDALGetRasterCount(dataset); ++k) {
        names.append(QString::fromUtf8(GDALGetDescription(GDALGetRasterBand(dataset, k))));
    }
    GDALClose(dataset);
    return names;
}

QStringList fiveDays() {
    return {"2021-01-28", "2021-01-29", "2021-01-30", "2021-01-31", "2021-02-01"};
}

} // namespace

class TestSeriesFiles : public QObject {
    Q_OBJECT

private slots:
    void initTestCase() {
        CHS_SUCCEEDS(runAlgorithm("fit", response(longTable("long.csv", "dd.MM.yyyy"), "", "time=date") +
                                             QVariantMap{{"CELL_SIZE", 0.05},
                                                         {"OUTPUT_MEAN", scratch("days.tif")},
                                                         {"OUTPUT_SD", scratch("sd.nc")},
                                                         {"OUTPUT_MODEL", scratch("series.gpkg")},
                                                         {"OUTPUT_REPORT", scratch("series.html")}}));
    }

    void bandsAreNamedByTheirTimesAndCanBeReadAgain() {
        QCOMPARE(bandsOf(scratch("days.tif")), fiveDays());
        QCOMPARE(namesOf(readInputs(response(scratch("days.tif"), "all"))), fiveDays());
        QCOMPARE(namesOf(readInputs(response(scratch("sd.nc"), "all"))), fiveDays());
        QVERIFY(readFile(scratch("series.html")).contains("The series at a few places"));
    }

    void eachBandShowsAtItsOwnTime() {
        const QDateTime noon = QDateTime::fromString("2021-01-30T12:00:00Z", Qt::ISODate);
#if _QGIS_VERSION_INT >= 33800
        QgsRasterLayer layer(scratch("days.tif"));
        QCOMPARE(static_cast<QgsRasterLayerTemporalProperties*>(layer.temporalProperties())
                     ->bandForTemporalRange(&layer, {noon, noon}),
                 3);
#else
        QgsProject project;
        QString error;
        QVERIFY(QgsLayerDefinition::loadLayerDefinition(scratch("days.qlr"), &project, project.layerTreeRoot(), error));
        QList<int> shown;
        for (QgsRasterLayer* layer : project.layers<QgsRasterLayer*>()) {
            if (layer->isValid() && layer->temporalProperties()->isVisibleInTemporalRange({noon, noon})) {
                shown += layer->renderer()->usesBands();
            }
        }
        QCOMPARE(shown, QList<int>{3});
#endif
    }

    void aMonthIsTheMeanOfItsDays() {
        CHS_SUCCEEDS(
            runAlgorithm("predictraster",
                         {{"MODEL", scratch("series.gpkg")}, {"PERIOD", 2}, {"OUTPUT_MEAN", scratch("months.tif")}}));
        QCOMPARE(bandsOf(scratch("months.tif")), (QStringList{"2021-01 (4 of 31 days)", "2021-02 (1 of 28 days)"}));
        QCOMPARE(namesOf(readInputs(response(scratch("months.tif"), "all"))), (QStringList{"2021-01", "2021-02"}));
        std::vector<double> mean(Raster::load(scratch("months.tif")).values.size());
        for (int band = 1; band <= 4; ++band) {
            std::ranges::transform(mean, Raster::load(scratch("days.tif"), band).values, mean.begin(),
                                   [](double sum, double day) { return sum + day / 4; });
        }
        CHS_NEAR(Raster::load(scratch("months.tif")).values, mean, 1e-5);
    }

    void featuresGetEveryTimeOrTheirOwn() {
        const QString zones = saved(features("Point?crs=EPSG:4326&field=when:string",
                                             {{"Point(15 45)", "30 Jan 2021"}, {"Point(15.2 45.1)", ""}}),
                                    "when.gpkg");
        const QVariantMap common{{"MODEL", scratch("series.gpkg")}, {"INPUT", zones}};
        CHS_SUCCEEDS(runAlgorithm("predictfeatures", common + QVariantMap{{"OUTPUT", scratch("every.gpkg")}}));
        CHS_SUCCEEDS(runAlgorithm("predictfeatures",
                                  common + QVariantMap{{"OUTPUT", scratch("own.gpkg")}, {"TIME_FIELD", "when"}}));
        const std::vector<double> every = fieldOf(scratch("every.gpkg"), "mean");
        QCOMPARE(every.size(), 10U);
        CHS_NEAR(fieldOf(scratch("own.gpkg"), "mean"), (std::vector{every[4], std::nan("")}), 1e-9);
        CHS_NEAR(every[4], valueAt(0, 2), 0.3);
    }

    void aWideTableIsTheLongOne() {
        QByteArray text = "lon,lat,height,X" + fiveDays().join(",X").replace(u'-', u'.').toUtf8() + '\n';
        for (int k = 0; k < 60; ++k) {
            text += (k % 5 == 0 ? placeOf(k / 5) + ",100," : "") + QByteArray::number(valueAt(k / 5, k % 5)) +
                    (k % 5 == 4 ? '\n' : ',');
        }
        CHS_SUCCEEDS(runAlgorithm("fit", response(writeFile("wide.csv", text), "all") +
                                             QVariantMap{{"CELL_SIZE", 0.05}, {"OUTPUT_MEAN", scratch("wide.tif")}}));
        CHS_NEAR(Raster::load(scratch("wide.tif"), 4).values, Raster::load(scratch("days.tif"), 4).values, 1e-5);
        CHS_REFUSES(readInputs(response(scratch("wide.csv"))), "Give all as the field");
    }

    void aTableWithoutItsTimeIsWarnedOf() {
        CHS_MATCHES(readInputs(response(scratch("long.csv"), "rain")).warnings, "time=date");
        CHS_REFUSES(readInputs(response(scratch("long.csv"), "rain", "time=day")), "neither a date nor a field");
        CHS_REFUSES(readInputs(response(longTable("short.csv", "MM/01/yyyy"), "rain", "time=date")), "dates=mdy");
    }

    void netcdfGivesItsCalendarInEitherOrderOfAxes() {
        const Outcome plain = readInputs(response(stack("plain.nc", {"time", "lat", "lon"}), "all"));
        QCOMPARE(namesOf(plain), (QStringList{"2000-02-28", "2000-02-29", "2000-03-01"}));
        CHS_MATCHES(plain.log, "WGS 84");
        const Outcome turned = readInputs(response(stack("turned.nc", {"time", "lon", "lat"}, "360_day"), "all"));
        QCOMPARE(namesOf(turned), (QStringList{"2000-02-29", "2000-02-30", "2000-03-01"}));
        // The top left cell of the last time.
        CHS_NEAR(plain.response().values.at(72), valueAt(30, 2), 1e-5);
        CHS_NEAR(turned.response().values.at(72), valueAt(5, 2), 1e-5);
    }

    void netcdfOfStationsIsTheLongTable() {
        std::vector<double> values;
        std::vector<double> x;
        std::vector<double> y;
        for (int k = 0; k < 60; ++k) {
            values.push_back(QByteArray::number(valueAt(k % 12, k / 12)).toDouble());
            if (k < 12) {
                x.push_back(placeOf(k).split(',').first().toDouble());
                y.push_back(placeOf(k).split(',').last().toDouble());
            }
        }
        const QString path = netcdf("stations.nc", {{"time", 5}, {"station", 12}},
                                    {{"time", {"time"}, {0, 1, 2, 3, 4}, {{"units", "days since 2021-01-28"}}},
                                     {"east", {"station"}, x, {{"units", "degrees_east"}}},
                                     {"north", {"station"}, y, {{"units", "degrees_north"}}},
                                     {"rain", {"time", "station"}, values, {{"coordinates", "north east"}}}});
        CHS_SUCCEEDS(runAlgorithm("fit", response(path, "all") +
                                             QVariantMap{{"CELL_SIZE", 0.05}, {"OUTPUT_MEAN", scratch("cf.tif")}}));
        QCOMPARE(bandsOf(scratch("cf.tif")), fiveDays());
        CHS_NEAR(Raster::load(scratch("cf.tif"), 4).values, Raster::load(scratch("days.tif"), 4).values, 1e-5);
    }

    void hdf5IsReadByItsAxes() {
        if (GDALGetDriverByName("HDF5") == nullptr) {
            QSKIP("GDAL lacks HDF5");
        }
        // A netCDF-4 file is HDF5, and under this name GDAL takes it for nothing more.
        QVERIFY(QFile::copy(stack("source.nc", {"time", "lon", "lat"}), scratch("rain.h5")));
        for (const QString& name : {scratch("rain.h5"), QString("HDF5:\"" + scratch("rain.h5") + "\"://tas")}) {
            const Outcome read = readInputs(response(name, "all"));
            QCOMPARE(namesOf(read), (QStringList{"2000-02-28", "2000-02-29", "2000-03-01"}));
            CHS_NEAR(read.response().values.at(72), valueAt(5, 2), 1e-5);
        }
    }

    void hdf4IsReadByItsAxes() {
        if (GDALGetDriverByName("HDF4") == nullptr) {
            QSKIP("GDAL lacks HDF4");
        }
        const Outcome read =
            readInputs(response("HDF4_SDS:UNKNOWN:\"" CHS_SOURCE_DIR "/tests/plugin/data/axes.hdf\":4", "all"));
        QCOMPARE(namesOf(read), (QStringList{"2020-03-01", "2020-03-02"}));
        // The top left cell of the last time.
        CHS_NEAR(read.response().values.at(12), 110.0, 1e-9);
    }

    void granulesAreDatedByTheirMetadata() {
        const auto granule = [](const QString& first, const QString& last) {
            return translated(hills().save("hills.tif"), first + ".tif",
                              "-mo RANGEBEGINNINGDATE=" + first + " -mo RANGEENDINGDATE=" + last);
        };
        const Outcome read = readInputs(
            {{"RESPONSES", QVariantList{granule("2020-01-09", "2020-01-16"), granule("2020-01-01", "2020-01-08")}},
             {"RESPONSE_VARIABLES", "1,all,,2,all,"}});
        QCOMPARE(namesOf(read), (QStringList{"2020-01-01", "2020-01-09"}));
        QCOMPARE(read.request.datings.responses[0].times[0].duration(), 8 * secondsInDay);
    }

    void bandsWithoutDatesAreStepsUnlessTheFirstIsGiven() {
        const QString path = translated(hills().save("hills.tif"), "twice.tif", "-b 1 -b 1");
        QCOMPARE(namesOf(readInputs(response(path, "all"))), (QStringList{"1", "2"}));
        QCOMPARE(namesOf(readInputs(response(path, "all", "time=2020-12"))), (QStringList{"2020-12", "2021-01"}));
        CHS_MATCHES(readInputs(response(scratch("hills.tif"), "all")).warnings, "one band and no date");
    }

    void filesOfOneDateEachMakeASeries() {
        const Outcome read = readInputs({{"RESPONSES", QVariantList{hills().save("june.tif"), hills().save("may.tif")}},
                                         {"RESPONSE_VARIABLES", "1,1,time=2020-06-10,2,1,time=2020-05-01"}});
        QCOMPARE(namesOf(read), (QStringList{"2020-05-01", "2020-06-10"}));
        QCOMPARE(read.request.problem.responses.size(), 1U);
    }

    void whatASeriesCannotGiveIsRefused() {
        const QVariantMap model{{"MODEL", scratch("series.gpkg")}};
        CHS_REFUSES(runAlgorithm("predictraster", model + QVariantMap{{"OUTPUT_DRAWS", scratch("draws.tif")}}),
                    "series");
        CHS_REFUSES(
            runAlgorithm("predictraster", model + QVariantMap{{"OUTPUT_MEAN", scratch("part.tif")}, {"COMPONENT", 1}}),
            "whole field");
        CHS_REFUSES(runAlgorithm("fit", response(hills().save("one.tif")) +
                                            QVariantMap{{"PERIOD", 2}, {"OUTPUT_MEAN", scratch("none.tif")}}),
                    "needs a series");
    }

    void datesCanBeHeldOut() {
        const Outcome outcome =
            runAlgorithm("crossvalidate", response(scratch("long.csv"), "rain", "time=date") +
                                              QVariantMap{{"SPLIT", 3},
                                                          {"FOLDS", 2},
                                                          {"OUTPUT_RESIDUALS", scratch("held.gpkg")},
                                                          {"OUTPUT_REPORT", scratch("held.html")}});
        CHS_SUCCEEDS(outcome);
        QCOMPARE(fieldOf(scratch("held.gpkg"), "predicted").size(), 60U);
        QVERIFY(readFile(scratch("held.html")).contains("whole dates"));
    }
};

CHS_PLUGIN_SUITE(TestSeriesFiles)
#include "test_series_files.moc"
