// Rasters as they come, each of which must read as the clean one does.
#include "tests/plugin/harness.h"

#include "plugin/input/gdal_access.h"

#include <qgsrasterdataprovider.h>
#include <qgsrasterlayer.h>

#include <cmath>

using namespace chs;
using namespace chs::test;

namespace {

// Twelve cells of 100 m, one of which holds `gap`.
Raster cells(double gap) {
    Raster raster;
    raster.values = {1, 2, 3, 4, 5, gap, 7, 8, 9, 10, 11, 12};
    return raster;
}

std::vector<double> clean() {
    std::vector<double> rows;
    for (int column = 0; column < 4; ++column) {
        for (int row = 2; row >= 0; --row) {
            if (row != 1 || column != 1) {
                rows.insert(rows.end(), {500050.0 + 100 * column, 5000250.0 - 100 * row, 1e4, 1.0 + column + 4 * row});
            }
        }
    }
    return rows;
}

QString withGap(double gap, const QString& name, const QString& arguments) {
    return translated(cells(gap).save(name + ".source.tif"), name, arguments);
}

QString rearranged(const QString& name, int columns, int rows, const std::array<double, 6>& transform) {
    Raster raster{columns, rows, transform, "EPSG:32633", {}};
    return raster
        .fill([](double x, double y) {
            return cells(NAN).values.at(static_cast<int>((x - 500000) / 100) +
                                        4 * static_cast<int>((5000300 - y) / 100));
        })
        .save(name);
}

QgsRasterLayer* layerOf(const QString& path) {
    auto* layer = new QgsRasterLayer(path, "cells");
    keep(layer);
    return layer;
}

QVariant withUserNoData() {
    QgsRasterLayer* layer = layerOf(cells(-77).save("user.tif"));
    layer->dataProvider()->setUserNoDataValue(1, {QgsRasterRange(-100, -50)});
    return QVariant::fromValue(layer);
}

QVariant withAssignedCrs() {
    Raster raster = cells(NAN);
    raster.crs = "EPSG:3857";
    QgsRasterLayer* layer = layerOf(raster.save("assigned.tif"));
    layer->setCrs(QgsCoordinateReferenceSystem("EPSG:32633"));
    return QVariant::fromValue(layer);
}

QVariant calculated() {
    QgsRasterDataProvider::VirtualRasterParameters parameters;
    parameters.crs = QgsCoordinateReferenceSystem("EPSG:32633");
    parameters.extent = QgsRectangle(500000, 5000000, 500400, 5000300);
    parameters.width = 4;
    parameters.height = 3;
    parameters.formula = "\"twice@1\" / 2";
    parameters.rInputLayers.append({"twice", withGap(-5, "twice.tif", "-scale 0 1 0 2 -a_nodata -10"), "gdal"});
    return keep(new QgsRasterLayer(
        QUrl::fromPercentEncoding(QgsRasterDataProvider::encodeVirtualRasterProviderUri(parameters).toUtf8()), "v",
        "virtualraster"));
}

} // namespace

class TestRasterInput : public QObject {
    Q_OBJECT

private slots:
    void readsAsClean_data() {
        QTest::addColumn<QVariant>("layer");
        QTest::addColumn<QString>("band");
        const auto add = [](const char* name, const QVariant& layer, const QString& band = {}) {
            QTest::newRow(name) << layer << band;
        };
        add("declared nodata", withGap(-9999, "declared.tif", "-a_nodata -9999"));
        add("NaN", cells(NAN).save("nan.tif"));
        add("infinity", cells(INFINITY).save("inf.tif"));
        add("minus infinity", cells(-INFINITY).save("minf.tif"));
        add("lowest float in six digits", withGap(-3.4028234e38, "lowest.tif", "-ot Float32 -a_nodata -3.40282e38"));
        add("fractional nodata in single precision", withGap(-99.9, "fraction.tif", "-ot Float32 -a_nodata -99.9"));
        add("mask", withGap(0, "mask.tif", "-ot Byte -b 1 -mask 1"));
        add("alpha", withGap(0, "alpha.tif", "-ot Byte -b 1 -b 1 -colorinterp gray,alpha"));
        add("floating alpha", warped(withGap(-1, "gap.tif", "-a_nodata -1"), "falpha.tif", "-dstalpha"));
        add("nodata set in QGIS", withUserNoData());
        add("CRS assigned in QGIS", withAssignedCrs());
        // The raw nodata number is 7, which is also one of the scaled values.
        add("scale and offset",
            withGap(-46.5, "scaled.tif", "-ot Int16 -scale -50 50 0 200 -a_scale 0.5 -a_offset -50 -a_nodata 7"));
        add("scale behind a VRT", translated(scratch("scaled.tif"), "scaled.vrt"));
        add("scale in netCDF", translated(scratch("scaled.tif"), "scaled.nc"));
        add("south-up", rearranged("south.tif", 4, 3, {500000, 100, 0, 5000000, 0, 100}));
        add("mirrored", rearranged("mirror.tif", 4, 3, {500400, -100, 0, 5000300, 0, -100}));
        add("turned a quarter", rearranged("quarter.tif", 3, 4, {500000, 0, 100, 5000000, 100, 0}));
        for (const char* type : {"Byte", "UInt16", "Int16", "UInt32", "Int32", "Float32"}) {
            add(type, withGap(99, QString(type) + ".tif", QString("-a_nodata 99 -ot ") + type));
        }
        for (const char* suffix : {"vrt", "nc", "gpkg", "asc", "img"}) {
            add(suffix, translated(scratch("Float32.tif"), QString("format.") + suffix));
        }
        const QString bands =
            translated(scratch("nan.tif"), "bands.tif", "-b 1 -b 1 -scale_1 0 1 5 8 -scale_2 0 1 0 1");
        GDALSetDescription(GDALGetRasterBand(Dataset(GDALOpen(qPrintable(bands), GA_Update)).get(), 2), "Rain");
        add("band by number", bands, "2");
        add("band by name", bands, "rain");
        if (hasProvider("virtualraster")) {
            add("virtual raster", calculated());
        }
        add("awkward path", cells(NAN).save(QString::fromUtf8("données, 2020/降水 'a' 100%.tif")));
    }

    void readsAsClean() {
        QFETCH(QVariant, layer);
        QFETCH(QString, band);
        const Outcome read = readInputs(response(layer, band));
        CHS_SUCCEEDS(read);
        CHS_NEAR(observations(read.response()), clean(), 1e-5);
        CHS_MATCHES(read.log, "11 used; skipped \\(no data: 1\\)");
    }

    void declaredNoDataThatTheUserSwitchedOffIsAValue() {
        QgsRasterLayer* layer = layerOf(withGap(6, "off.tif", "-a_nodata 6"));
        layer->dataProvider()->setUseSourceNoDataValue(1, false);
        const Outcome read = readInputs(response(QVariant::fromValue(layer)));
        CHS_SUCCEEDS(read);
        QCOMPARE(read.response().values, cells(6).values);
    }

    void rotatedOblongCellsKeepTheirShape() {
        Raster raster = cells(6);
        raster.transform = {500000, 8, 15, 5000000, 6, -20}; // 10 x 25 m, turned by 37 degrees
        const Outcome read = readInputs(response(raster.save("rotated.tif")));
        CHS_SUCCEEDS(read);
        QCOMPARE(read.response().values, raster.values);
        const Shape last = read.response().grid->cell(3, 2);
        CHS_NEAR(last.measure(), 250, 1e-6);
        CHS_NEAR(last.centroid().x, 500000 + 3.5 * 8 + 2.5 * 15, 1e-6);
        CHS_NEAR(last.centroid().y, 5000000 + 3.5 * 6 - 2.5 * 20, 1e-6);
    }

    void classesBecomePresence() {
        const Outcome read = readInputs(response(cells(6).save("classes.tif"), {}, "present=2..4|12;ignore=6|7"));
        CHS_SUCCEEDS(read);
        QCOMPARE(read.response().family, Family::Presence);
        const std::vector<double> expected{0, 1, 1, 1, 0, NAN, NAN, 0, 0, 0, 0, 1};
        CHS_NEAR(read.response().values, expected, 0);
    }

    void aMaskLeavesOutTheCellsCentredInIt() {
        const QString town = saved(features("Polygon?crs=EPSG:32633", {{rectangle(60, 60, 180, 180)}}), "town.gpkg");
        const QString mask = converted(town, "town_degrees.gpkg", "-t_srs EPSG:4326");
        const Outcome read = readInputs({{"RESPONSES", cells(6).save("masked.tif")}, {"MASK", mask}});
        CHS_SUCCEEDS(read);
        CHS_NEAR(observations(read.response()), clean(), 1e-6);
        CHS_MATCHES(read.log, "masked: 1");
    }

    void anotherBandGivesTheKnownSd() {
        const QString path =
            translated(cells(6).save("sd0.tif"), "sd.tif", "-b 1 -b 1 -scale_1 0 1 0 1 -scale_2 0 1 0 0.5");
        const Outcome read = readInputs(response(path, "1", "sd=band 2"));
        CHS_SUCCEEDS(read);
        QCOMPARE(read.response().noise, Noise::Known);
        QCOMPARE(read.response().knownSd.at(11), 6.0);
    }

    void aLargePredictorIsCroppedWithoutMovingItsCells() {
        Raster wide{400, 300, {480013, 100, 0, 5015007, 0, -100}, "EPSG:32633", {}};
        wide.fill([](double x, double y) { return x - 3 * y; });
        const Outcome read =
            readInputs({{"RESPONSES", cells(6).save("small.tif")}, {"PREDICTORS", wide.save("wide.tif")}});
        CHS_SUCCEEDS(read);
        const Predictor& predictor = read.request.problem.predictors.at(0);
        QVERIFY(predictor.values.size() < 200);
        QVERIFY(predictor.grid->bounds().contains(read.response().grid->bounds()));
        const std::vector<double> rows = observations(predictor);
        for (std::size_t i = 0; i < rows.size(); i += 4) {
            CHS_NEAR(rows[i + 3], rows[i] - 3 * rows[i + 1], 1e-6);
        }
    }
};

CHS_PLUGIN_SUITE(TestRasterInput)
#include "test_raster_input.moc"
