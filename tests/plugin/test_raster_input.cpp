// Rasters as they come, each of which must read as the clean one does.
#include "tests/plugin/harness.h"

#include "plugin/input/raster_name.h"

#include <qgsrasterdataprovider.h>
#include <qgsrasterlayer.h>
#include <qgsrasterrenderer.h>

#include <cmath>

using namespace chs;
using namespace chs::plugin;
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

// As the table of the Transparency tab does it. Cells that are only faint keep their values.
QVariant withTransparentRange() {
    QgsRasterLayer* layer = layerOf(cells(-77).save("transparent.tif"));
    QDomDocument style;
    style.setContent(QByteArray(R"(<rasterTransparency><singleValuePixelList>
        <pixelListEntry min="-100" max="-50" percentTransparent="100"/>
        <pixelListEntry min="1" max="3" percentTransparent="50"/></singleValuePixelList></rasterTransparency>)"));
    auto* transparency = new QgsRasterTransparency;
    transparency->readXml(style.documentElement());
    layer->renderer()->setRasterTransparency(transparency);
    return QVariant::fromValue(layer);
}

// Each value is 1000 times the longitude plus the latitude, and 0.5 more at the second time.
QString weather(const QString& name, const QByteArrayList& order, const std::vector<double>& latitudes) {
    const std::map<QByteArray, std::vector<double>> axes{
        {"time", {0, 1}}, {"lon", {30, 30.1, 30.2, 30.3}}, {"lat", latitudes}};
    const std::map<QByteArray, double> weights{{"time", 0.5}, {"lon", 1000}, {"lat", 1}};
    std::vector<double> values{0};
    for (const QByteArray& axis : order) {
        for (const double sum : std::exchange(values, {})) {
            for (const double position : axes.at(axis)) {
                values.push_back(sum + weights.at(axis) * position);
            }
        }
    }
    std::vector<NetcdfVariable> variables{{"time", {"time"}, axes.at("time"), {{"units", "days since 2020-01-01"}}},
                                          {"lon", {"lon"}, axes.at("lon"), {{"units", "degrees_east"}}},
                                          {"lat", {"lat"}, latitudes, {{"units", "degrees_north"}}},
                                          {"rain", order, values}};
    if (name.startsWith("two")) {
        variables.push_back({"snow", order, std::vector<double>(values.size())});
    }
    return netcdf(name, {{"time", 2}, {"lon", 4}, {"lat", static_cast<int>(latitudes.size())}}, variables);
}

// The longitude, latitude and value of each observation.
std::vector<std::array<double, 3>> placed(const Outcome& read) {
    const Projector projector(QgsCoordinateReferenceSystem("EPSG:4326"), read.request.frame, {});
    const std::vector<double> rows = observations(read.response());
    std::vector<std::array<double, 3>> places;
    for (std::size_t i = 0; i < rows.size(); i += 4) {
        const Point place = projector.fromFrame(Point{rows[i], rows[i + 1]});
        places.push_back({place.x, place.y, rows[i + 3]});
    }
    return places;
}

QgsCoordinateReferenceSystem equalArea() {
    return QgsCoordinateReferenceSystem::fromProj("+proj=laea +lat_0=50 +lon_0=10 +x_0=40000 +y_0=-30000 +ellps=WGS84");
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
        add("range hidden in QGIS", withTransparentRange());
        add("in a folder of a ZIP", zipped("cells.zip", {{"data/cells.tif", scratch("nan.tif")}}));
        add("named in a ZIP", "/vsizip/" + scratch("cells.zip") + "/data/cells.tif");
        add("CRS assigned in QGIS", withAssignedCrs());
        // The raw nodata number is 7, which is also one of the scaled values.
        add("scale and offset",
            withGap(-46.5, "scaled.tif", "-ot Int16 -scale -50 50 0 200 -a_scale 0.5 -a_offset -50 -a_nodata 7"));
        add("scale behind a VRT", translated(scratch("scaled.tif"), "scaled.vrt"));
        add("scale in netCDF", translated(scratch("scaled.tif"), "scaled.nc"));
        add("cells marked as points", translated(scratch("nan.tif"), "points.tif", "-mo AREA_OR_POINT=Point"));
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

    void netcdfCellsAreWhereTheirAxesSay_data() {
        QTest::addColumn<QVariant>("layer");
        const std::vector<double> even{-1, -0.9, -0.8};
        const QString two = weather("two.nc", {"time", "lat", "lon"}, even);
        const QString turned = weather("turned.nc", {"time", "lon", "lat"}, even);
        QTest::newRow("by path") << QVariant(weather("one.nc", {"time", "lat", "lon"}, even));
        QTest::newRow("by name") << QVariant("NETCDF:\"" + two + "\":rain");
        QTest::newRow("longitude first") << QVariant(turned);
        QTest::newRow("longitude first, as a layer") << QVariant::fromValue(layerOf(turned));
        QTest::newRow("time last") << QVariant(weather("last.nc", {"lat", "lon", "time"}, {-0.8, -0.9, -1}));
    }

    void netcdfCellsAreWhereTheirAxesSay() {
        QFETCH(QVariant, layer);
        const Outcome read = readInputs(response(layer, "2"));
        CHS_SUCCEEDS(read);
        QCOMPARE(placed(read).size(), 12U);
        for (const auto& [longitude, latitude, value] : placed(read)) {
            CHS_NEAR(value, 1000 * longitude + latitude + 0.5, 1e-3);
        }
        CHS_NEAR(read.request.grid.transform[0], 29.95, 1e-6);
    }

    void theNameOfferedForOneOfSeveralRastersOpensIt() {
        const QString error = readInputs(response(weather("two_more.nc", {"time", "lat", "lon"}, {1, 2, 3}))).error;
        CHS_MATCHES(error, "several rasters.*:rain, NETCDF.*:snow");
        QCOMPARE(readInputs(response(error.section(", ", -1).trimmed())).response().values, std::vector<double>(12));
    }

    void unevenAxesMakeCellsOfTheirOwnSize() {
        const Outcome read = readInputs(response(weather("uneven.nc", {"time", "lat", "lon"}, {0, 1, 4})));
        CHS_SUCCEEDS(read);
        const std::vector<double> rows = observations(read.response());
        // The rows end at -0.5, 0.5, 2.5 and 5.5 degrees.
        CHS_NEAR((std::vector{rows.at(6) / rows.at(2), rows.at(10) / rows.at(2)}), (std::vector{2.0, 3.0}), 0.01);
        CHS_NEAR((std::vector{rows.at(3), rows.at(7), rows.at(11)}), (std::vector{30000.0, 30001.0, 30004.0}), 1e-9);
    }

    // From 3.8 GDAL gives such a file a CRS in metres, and before that one in kilometres.
    void axesInKilometresKeepTheirPlace_data() {
        QTest::addColumn<QString>("source");
        QTest::addColumn<double>("lastRow");
        const QMap<QByteArray, QByteArray> parameters{{"grid_mapping_name", "lambert_azimuthal_equal_area"},
                                                      {"latitude_of_projection_origin", "50"},
                                                      {"longitude_of_projection_origin", "10"},
                                                      {"false_easting", "40"},
                                                      {"false_northing", "-30"},
                                                      {"semi_major_axis", "6378137"},
                                                      {"inverse_flattening", "298.257223563"}};
        for (const QString& variant : QString("plain turned uneven wkt wkt-turned wkt-uneven").split(u' ')) {
            QMap<QByteArray, QByteArray> mapping = parameters;
            if (variant.contains("wkt")) {
                mapping["crs_wkt"] = equalArea().toWkt().toUtf8();
            }
            const bool turned = variant.contains("turned");
            const std::vector<double> x{100, 102, 104, 106};
            const std::vector<double> y{200, 202, variant.contains("uneven") ? 207.0 : 204.0};
            std::vector<double> values(12);
            for (std::size_t k = 0; k < values.size(); ++k) {
                values[k] = x[turned ? k / 3 : k % 4] + 1000 * y[turned ? k % 3 : k / 4];
            }
            QTest::newRow(qPrintable(variant))
                << netcdf("km-" + variant + ".nc", {{"x", 4}, {"y", 3}, {"one", 1}},
                          {{"x", {"x"}, x, {{"units", "km"}, {"standard_name", "projection_x_coordinate"}}},
                           {"y", {"y"}, y, {{"units", "km"}, {"standard_name", "projection_y_coordinate"}}},
                           {"crs", {"one"}, {0}, mapping},
                           {"v",
                            turned ? QByteArrayList{"x", "y"} : QByteArrayList{"y", "x"},
                            values,
                            {{"grid_mapping", "crs"}}}})
                << y.back();
        }
    }

    void axesInKilometresKeepTheirPlace() {
        QFETCH(QString, source);
        QFETCH(double, lastRow);
        const Outcome read = readInputs(response(source));
        CHS_SUCCEEDS(read);
        const QgsCoordinateTransform toMetres(QgsCoordinateReferenceSystem("EPSG:4326"), equalArea(),
                                              QgsCoordinateTransformContext());
        QCOMPARE(placed(read).size(), 12U);
        for (const auto& [longitude, latitude, value] : placed(read)) {
            const QgsPointXY place = toMetres.transform(longitude, latitude);
            CHS_NEAR(place.x() / 1000, std::fmod(value, 1000), 0.01);
            // Among uneven rows, a cell reaches halfway to each neighbour.
            CHS_NEAR(place.y() / 1000, std::floor(value / 1000), lastRow == 204 ? 0.01 : 0.76);
        }
    }

    void aCurvilinearGridIsReadAsPolygons() {
        NetcdfVariable lon{"lon", {"j", "i"}, {}, {{"units", "degrees_east"}}};
        NetcdfVariable lat{"lat", {"j", "i"}, {}, {{"units", "degrees_north"}}};
        NetcdfVariable rain{"rain", {"j", "i"}, {}, {{"coordinates", "lon lat"}}};
        for (int j = 0; j < 3; ++j) {
            for (int i = 0; i < 4; ++i) {
                const double east = 179.85 + 0.1 * i + 0.03 * j;
                lon.values.push_back(std::remainder(east, 360));
                lat.values.push_back(0.1 * j - 0.02 * i);
                rain.values.push_back(east + 10 * lat.values.back());
            }
        }
        const QString path = netcdf("curved.nc", {{"j", 3}, {"i", 4}}, {lon, lat, rain});
        const Outcome read = readInputs(response(path));
        CHS_SUCCEEDS(read);
        QCOMPARE(read.response().shapes.size(), 12U);
        for (const auto& [longitude, latitude, value] : placed(read)) {
            CHS_NEAR(std::remainder(value - longitude - 10 * latitude, 360), 0, 1e-4);
        }
        // A cell spans 0.1 x 0.1 + 0.03 x 0.02 square degrees at the equator.
        CHS_NEAR(read.response().shapes.front().measure() / (0.0106 * 111319.5 * 110574.3), 1, 1e-4);
        CHS_REFUSES(readInputs({{"RESPONSES", path}, {"TEMPLATE", path}}), "curved.*not evenly spaced.*cell size");
    }

    void aGeoPackageMayHoldARasterAndFeatures() {
        const QString both = translated(cells(6).save("both.tif"), "both.gpkg", "-ot Float32 -co RASTER_TABLE=cells");
        const QString zones =
            saved(features("Polygon?crs=EPSG:32633&field=v:double", {{rectangle(0, 0, 99, 99), 7}}), "zones.gpkg");
        converted(zones, "both.gpkg", "-update -nln zones");
        QCOMPARE(readInputs(response(both, "1")).response().values, cells(6).values);
        QCOMPARE(readInputs(response(both + "|layername=cells")).response().values, cells(6).values);
        QCOMPARE(readInputs(response("GPKG:" + both + ":cells")).response().values, cells(6).values);
        QCOMPARE(readInputs(response(both + "|layername=zones")).response().values, std::vector{7.0});
        CHS_MATCHES(readInputs(response(both)).warnings, "raster and features.*the features are used");
        const Outcome read = readInputs(response(both, "1") + QVariantMap{{"TEMPLATE", both}, {"MASK", both}});
        CHS_MATCHES(read.log, "masked: 1");
        QCOMPARE(read.request.grid.columns, 4);
    }

    void credentialsAreNoPartOfThePath() {
        const RasterName name = RasterName::fromSource("/vsis3/a.tif|option:A=B|credential:AWS_REGION=x|option:C=D");
        QCOMPARE(QStringList{name.path} + name.options, (QStringList{"/vsis3/a.tif", "A=B", "C=D"}));
    }

    void fillCodesAreFoundBeforeTheScale() {
        const auto scaled = [](double code, const QString& scale) {
            return withGap(code, QString("code%1_%2.tif").arg(code).arg(scale), "-ot Int16 -a_scale " + scale);
        };
        for (const QString option : {"", "ignore=32761..32767", "ignore=3276.2"}) {
            const Outcome read = readInputs(response(scaled(32762, "0.1"), {}, option));
            CHS_NEAR((std::vector{read.response().values.at(4), read.response().values.at(5)}),
                     (std::vector<double>{0.5, NAN}), 1e-12);
            CHS_MATCHES(read.warnings, option.isEmpty() ? "1 cells store 32762.*left out.*ignore=32762" : "^$");
        }
        const QString real = withGap(-9999, "real.tif", "-ot Float32 -a_scale 0.01 -a_offset 273.15");
        CHS_MATCHES(readInputs(response(real, {}, "ignore=-9999")).log, "ignored: 1");
        // A value that occurs is never taken for a stored number.
        CHS_MATCHES(readInputs(response(scaled(6, "0.1"), {}, "ignore=1")).log, "11 used");
        // In a packed file the largest number may be a true extreme.
        const Outcome packed = readInputs(response(scaled(32767, "0.0012345")));
        QCOMPARE(packed.response().values.at(5), 32767 * 0.0012345);
        CHS_MATCHES(packed.warnings, "stores 32767.*ignore=32767");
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

    // No machine could hold the whole of this raster.
    void aVastPopulationIsReadOnlyOverTheResponsesAndTheOutput() {
        Raster near{20, 20, {499500, 100, 0, 5001000, 0, -100}, "EPSG:32633", {}};
        near.fill([](double x, double y) { return 9000 + (x - 500000) + (y - 5000000) / 100; });
        const QString vast = translated(near.save("near.tif"), "vast.vrt", "-srcwin -4000 -40000 60000 60000");
        const Outcome read = readInputs({{"RESPONSES", cells(6).save("small.tif")},
                                         {"EXPOSURE", vast},
                                         {"EXTENT", "500000,500900,5000000,5000300"}});
        CHS_SUCCEEDS(read);
        const Variable& people = *read.request.problem.exposure;
        QVERIFY(people.values.size() < 300);
        QVERIFY(people.grid->bounds().contains({500000, 5000000, 500900, 5000300}));
        const std::vector<double> rows = observations(people);
        for (std::size_t i = 0; i < rows.size(); i += 4) {
            CHS_NEAR(rows[i + 3], 9000 + (rows[i] - 500000) + (rows[i + 1] - 5000000) / 100, 1e-6);
        }
        CHS_REFUSES(readInputs({{"RESPONSES", vast}}), "60000 x 60000 cells.*Clip it");
    }
};

CHS_PLUGIN_SUITE(TestRasterInput)
#include "test_raster_input.moc"
