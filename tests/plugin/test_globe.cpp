// The whole globe: any cut of the longitudes, the poles, the antimeridian, and projections with corners off the Earth.
#include "tests/plugin/harness.h"

#include <qgsdistancearea.h>

#include <cmath>
#include <numbers>

using namespace chs;
using namespace chs::plugin;
using namespace chs::test;

namespace {

constexpr double earthArea = 5.100656e14;
const char* const mollweide = "PROJ:+proj=moll +datum=WGS84";
const char* const rotatedPole = "PROJ:+proj=ob_tran +o_proj=longlat +o_lon_p=0 +o_lat_p=39.25 +lon_0=18 +R=6371229";

double warmth(double longitude, double latitude) {
    const double east = longitude * std::numbers::pi / 180;
    const double north = std::clamp(latitude, -90.0, 90.0) * std::numbers::pi / 180;
    return 20 + 10 * std::sin(north) + 8 * std::sin(east + 1) * std::pow(std::cos(north), 2);
}

Raster degrees(double left, double top, double side, int columns, int rows) {
    return Raster{columns, rows, {left, side, 0, top, 0, -side}, "EPSG:4326", {}}.fill(warmth);
}

// NaN where the centre of a cell is off the Earth.
Raster projected(const QString& crs, double halfWidth, double halfHeight, int columns, int rows) {
    const QgsCoordinateTransform transform(QgsCoordinateReferenceSystem(crs), QgsCoordinateReferenceSystem("EPSG:4326"),
                                           QgsCoordinateTransformContext());
    Raster raster{
        columns, rows, {-halfWidth, 2 * halfWidth / columns, 0, halfHeight, 0, -2 * halfHeight / rows}, crs, {}};
    return raster.fill([&](double x, double y) {
        try {
            const QgsPointXY place = transform.transform(x, y);
            const QgsPointXY back = transform.transform(place, Qgis::TransformDirection::Reverse);
            return back.distance(x, y) < 1000 ? warmth(place.x(), place.y()) : NAN;
        } catch (const QgsCsException&) {
            return static_cast<double>(NAN);
        }
    });
}

double areaOf(const Variable& variable) {
    const std::vector<double> rows = observations(variable);
    double area = 0;
    for (std::size_t i = 2; i < rows.size(); i += 4) {
        area += rows[i];
    }
    return area;
}

double trueArea(double west, double south, double east, double north) {
    QgsDistanceArea measure;
    measure.setSourceCrs(QgsCoordinateReferenceSystem("EPSG:4326"), {});
    measure.setEllipsoid("EPSG:7030");
    const QgsGeometry degreeWide = QgsGeometry::fromRect(QgsRectangle(0, south, 1, north)).densifyByCount(100);
    return measure.measureArea(degreeWide) * (east - west);
}

// Over the cells that `truth` has; infinite if the map lacks one of them.
double errorOf(const QString& path, const Raster& truth) {
    const Raster map = Raster::load(path);
    double sum = 0;
    int count = 0;
    for (std::size_t i = 0; i < truth.values.size(); ++i) {
        if (!std::isnan(truth.values[i])) {
            sum += std::pow(map.values.at(i) - truth.values[i], 2);
            ++count;
        }
    }
    return std::isnan(sum) ? INFINITY : std::sqrt(sum / count);
}

Outcome fitTo(const QString& layer, const QVariantMap& more) {
    return runAlgorithm(
        "fit", QVariantMap{{"RESPONSES", layer}, {"KNOT_SPACING", 1.2e6}, {"OUTPUT_MEAN", scratch("mean.tif")}} + more);
}

QVariant shapes(const QString& type, const QStringList& texts) {
    QList<QVariantList> rows;
    for (const QString& text : texts) {
        rows.append({text, static_cast<int>(rows.size())});
    }
    return QVariant::fromValue(features(type + "?crs=EPSG:4326&field=v:double", rows));
}

} // namespace

class TestGlobe : public QObject {
    Q_OBJECT

private slots:
    void initTestCase() {
        degrees(-180, 90, 10, 36, 18).save("world.tif");
        CHS_SUCCEEDS(fitTo(degrees(-5, 95, 10, 36, 19).save("from_0.tif"), {{"OUTPUT_MODEL", scratch("model.gpkg")}}));
        const Raster own = Raster::load(scratch("mean.tif"));
        QCOMPARE(own.transform, (std::array<double, 6>{-5, 2.5, 0, 90, 0, -2.5}));
        CHS_NEAR(errorOf(scratch("mean.tif"), degrees(-5, 90, 2.5, 144, 72)), 0, 0.1);
    }

    void anyCutHoldsTheEarthOnce_data() {
        QTest::addColumn<QString>("layer");
        QTest::newRow("from 0, rows on the poles") << scratch("from_0.tif");
        QTest::newRow("from 20") << degrees(20, 90, 10, 36, 18).save("from_20.tif");
        QTest::newRow("from -280") << degrees(-280, 90, 10, 36, 18).save("from_280.tif");
        QTest::newRow("first column repeated") << degrees(-185, 95, 10, 37, 19).save("repeated.tif");
        QTest::newRow("mirrored") << Raster{36, 18, {360, -10, 0, -90, 0, 10}, "EPSG:4326", {}}.fill(warmth).save(
            "mirrored.tif");
    }

    void anyCutHoldsTheEarthOnce() {
        QFETCH(QString, layer);
        // Between them these areas cross every cut.
        for (const Raster& area : {degrees(-30, 60, 2, 30, 15), degrees(60, 20, 4, 40, 10)}) {
            const QVariantMap onto{{"TEMPLATE", area.save("area.tif")}};
            const Outcome read = readInputs(response(layer) + onto);
            CHS_SUCCEEDS(read);
            CHS_NEAR(areaOf(read.response()) / earthArea, 1, 1e-6);
            const Box data = read.response().grid->bounds();
            const Box output = read.request.problem.outputExtent;
            QVERIFY(output.xMin > data.xMin + 5e6 && output.xMax < data.xMax - 5e6);
            CHS_SUCCEEDS(fitTo(layer, onto));
            CHS_NEAR(errorOf(scratch("mean.tif"), area), 0, 0.05);
        }
    }

    void aRowOnThePoleIsHalfARow() {
        const Outcome read = readInputs(response(scratch("from_0.tif")));
        CHS_NEAR(read.response().grid->cellArea(3, 0) / trueArea(0, 85, 10, 90), 1, 1e-4);
    }

    void aSavedModelPredictsOntoAnyGrid_data() {
        QTest::addColumn<QString>("grid");
        QTest::newRow("across its edge") << degrees(-30, 60, 2, 30, 15).save("europe.tif");
        QTest::newRow("another cut") << degrees(-180, 90, 5, 72, 36).save("other_cut.tif");
        QTest::newRow("round the pole") << projected("EPSG:3413", 4e6, 4e6, 21, 21).save("arctic.tif");
        QTest::newRow("Mollweide") << projected(mollweide, 18.1e6, 9.05e6, 60, 30).save("mollweide_grid.tif");
    }

    void aSavedModelPredictsOntoAnyGrid() {
        QFETCH(QString, grid);
        const Outcome outcome = runAlgorithm("predictraster", {{"MODEL", scratch("model.gpkg")},
                                                               {"TEMPLATE", grid},
                                                               {"OUTPUT_MEAN", scratch("mean.tif")},
                                                               {"OUTPUT_SD", scratch("sd.tif")}});
        CHS_SUCCEEDS(outcome);
        CHS_NEAR(errorOf(scratch("mean.tif"), Raster::load(grid)), 0, 0.15);
        QVERIFY(!outcome.warnings.contains("does not reach"));
    }

    void layersWithDifferentCutsMeet() {
        const QString pacific = degrees(150, 20, 10, 7, 4).save("pacific.tif");
        const Outcome read =
            readInputs({{"RESPONSES", QStringList{scratch("world.tif"), scratch("from_0.tif"), pacific}},
                        {"PREDICTORS", QStringList{scratch("from_0.tif"), pacific}}});
        CHS_SUCCEEDS(read);
        const Projector projector(QgsCoordinateReferenceSystem("EPSG:4326"), read.request.frame, {});
        const std::vector<Predictor>& predictors = read.request.problem.predictors;
        for (const Variable* variable :
             std::vector<const Variable*>{&read.response(1), &read.response(2), &predictors[0], &predictors[1]}) {
            const std::vector<double> rows = observations(*variable);
            for (std::size_t i = 0; i < rows.size(); i += 4) {
                const Point place = projector.fromFrame(Point{rows[i], rows[i + 1]});
                QVERIFY(std::abs(place.y) > 60 || std::abs(rows[i + 3] - warmth(place.x, place.y)) < 0.1);
            }
        }
        QVERIFY(read.request.frame.world.grown(1).contains(read.response(2).shapes.at(6).bounds()));
        CHS_NEAR(areaOf(read.response(2)) / trueArea(150, -20, 220, 20), 1, 1e-4);
        CHS_NEAR(areaOf(predictors[1]), areaOf(read.response(2)), 1);
    }

    void aShapeAcrossTheEdgeKeepsItsMeasure_data() {
        QTest::addColumn<QString>("wkt");
        QTest::addColumn<double>("area");
        const double strait = trueArea(170, 10, 195, 20);
        QTest::newRow("past 180") << "Polygon((170 10,195 10,195 20,170 20,170 10))" << strait;
        QTest::newRow("stepping to -165") << "Polygon((170 10,-165 10,-165 20,170 20,170 10))" << strait;
        QTest::newRow("crossing itself as written")
            << "Polygon((170 10,175 10,175 0,-175 0,-175 10,-165 10,-165 20,170 20,170 10))"
            << strait + trueArea(175, 0, 185, 10);
        QTest::newRow("two parts") << "MultiPolygon(((170 10,180 10,180 20,170 20,170 10)),"
                                      "((-180 10,-165 10,-165 20,-180 20,-180 10)))"
                                   << strait;
        QTest::newRow("with a hole")
            << "Polygon((170 10,195 10,195 20,170 20,170 10),(178 12,183 12,183 14,178 14,178 12))"
            << strait - trueArea(178, 12, 183, 14);
        QTest::newRow("across Greenwich") << "Polygon((-20 10,5 10,5 20,-20 20,-20 10))" << strait;
        QTest::newRow("Antarctica") << "Polygon((-180 -90,180 -90,180 -70,-180 -70,-180 -90))"
                                    << trueArea(-180, -90, 180, -70);
    }

    void aShapeAcrossTheEdgeKeepsItsMeasure() {
        QFETCH(QString, wkt);
        QFETCH(double, area);
        for (const QString& world : {scratch("world.tif"), scratch("from_0.tif")}) {
            const Outcome read = readInputs({{"RESPONSES", QVariantList{world, shapes("MultiPolygon", {wkt})}}});
            CHS_SUCCEEDS(read);
            QCOMPARE(read.warnings, QString());
            CHS_NEAR(read.response(1).shapes.at(0).measure() / area, 1, 1e-4);
            QVERIFY(read.request.frame.world.grown(100).contains(read.response(1).shapes.at(0).bounds()));
        }
    }

    void aLineAcrossTheEdgeTakesTheShortWay() {
        const QVariant lines = shapes("LineString", {"LineString(170 30,-170 30)", "LineString(10 30,30 30)"});
        const Outcome read = readInputs({{"RESPONSES", QVariantList{scratch("world.tif"), lines}}});
        CHS_SUCCEEDS(read);
        CHS_NEAR(read.response(1).shapes.at(0).measure(), read.response(1).shapes.at(1).measure(), 1);
    }

    void theMapOfARegionIsWholeAndThatOfTheWorldIsCutAsItsLayer() {
        const QString islands = "MultiPolygon(((176 -19,180 -19,180 -16,176 -16,176 -19)),"
                                "((-180 -19,-178 -19,-178 -16,-180 -16,-180 -19)))";
        const QVariantMap cells{{"CELL_SIZE", 1}};
        const Box region =
            readInputs(response(shapes("MultiPolygon", {islands})) + cells).request.grid.native().bounds();
        CHS_NEAR(std::remainder(region.xMin, 360), 176, 1e-9);
        CHS_NEAR(region.width(), 6, 1e-9);
        const QVariant countries = shapes("MultiPolygon", {islands, "Polygon((-120 0,0 0,0 50,-120 50,-120 0))",
                                                           "Polygon((0 0,170 0,170 50,0 50,0 0))"});
        const Box world = readInputs(response(countries) + cells).request.grid.native().bounds();
        CHS_NEAR((std::vector{world.xMin, world.xMax}), (std::vector{-180.0, 180.0}), 1e-9);
    }

    void aRotatedPoleKeepsSquareCellsAndTruePlaces() {
        Raster cells{20, 20, {-1, 0.11, 0, 1, 0, -0.11}, rotatedPole, {}};
        const QString path = cells.fill([](double x, double y) { return x + 2 * y; }).save("rotated.tif");
        // The origin of this grid is at 18 E, 50.75 N.
        const QString gauge = writeFile("origin.csv", "lon,lat,v\n18,50.75,0\n");
        const Outcome read = readInputs({{"RESPONSES", QStringList{path, gauge}}});
        CHS_SUCCEEDS(read);
        const Grid& grid = *read.response().grid;
        CHS_NEAR((std::vector{grid.cellSize().x, grid.cellSize().y}), (std::vector{12232.0, 12232.0}), 5);
        const Point place = grid.locate(read.response(1).shapes.at(0).centroid());
        CHS_NEAR((std::vector{place.x, place.y}), (std::vector{1 / 0.11, 1 / 0.11}), 0.01);

        CHS_SUCCEEDS(fitTo(path, {{"KNOT_SPACING", 3e4}, {"OUTPUT_MODEL", scratch("rotated.gpkg")}}));
        CHS_SUCCEEDS(runAlgorithm("predictfeatures", {{"MODEL", scratch("rotated.gpkg")},
                                                      {"INPUT", shapes("Point", {"Point(18 51.25)"})},
                                                      {"OUTPUT", scratch("north.gpkg")}}));
        CHS_NEAR(fieldOf(scratch("north.gpkg"), "mean"), 1, 0.01);
    }

    void cornersMayLieOffTheEarth_data() {
        QTest::addColumn<QString>("layer");
        QTest::addColumn<double>("share");
        QTest::newRow("Mollweide") << projected(mollweide, 18.1e6, 9.05e6, 48, 24).save("mollweide.tif") << 1.0;
        QTest::newRow("sinusoidal")
            << projected("PROJ:+proj=sinu +datum=WGS84", 20.1e6, 10.05e6, 48, 24).save("sinusoidal.tif") << 1.0;
        // A satellite at this height sees 42% of the Earth.
        QTest::newRow("geostationary")
            << projected("PROJ:+proj=geos +h=35785831 +lon_0=140 +datum=WGS84", 5.6e6, 5.6e6, 40, 40).save("disc.tif")
            << 0.42;
    }

    void cornersMayLieOffTheEarth() {
        QFETCH(QString, layer);
        QFETCH(double, share);
        // The cells whose centres are off the Earth have no data, and take a little of it with them.
        const double covered = areaOf(readInputs(response(layer)).response()) / earthArea;
        QVERIFY2(covered < share && covered > share - 0.04, qPrintable(QString::number(covered)));
        CHS_SUCCEEDS(fitTo(layer, {{"TEMPLATE", layer}}));
        CHS_NEAR(errorOf(scratch("mean.tif"), Raster::load(layer)), 0, 0.1);
        QVERIFY(std::isnan(Raster::load(scratch("mean.tif")).values.front()));

        const QVariantMap draws{{"OUTPUT_DRAWS", scratch("draws.tif")}, {"DRAWS", 2}, {"CELL_SIZE", 5}};
        CHS_REFUSES(fitTo(layer, draws + QVariantMap{{"CELL_SIZE", 1e6}}), "OUTPUT_DRAWS.*TARGET_CRS.*EPSG:4326");
        CHS_SUCCEEDS(fitTo(layer, draws + QVariantMap{{"TARGET_CRS", "EPSG:4326"}}));
    }

    void theDefaultAreaReachesTheEdgeOfTheEarth() {
        const QString layer = projected(mollweide, 18.1e6, 9.05e6, 48, 24).save("edge.tif");
        const Outcome read = readInputs({{"RESPONSES", layer}, {"TARGET_CRS", "EPSG:4326"}, {"CELL_SIZE", 1}});
        const Box box = read.request.grid.native().bounds();
        CHS_NEAR((std::vector{box.xMin, box.yMin, box.xMax, box.yMax}), (std::vector{-180.0, -90.0, 180.0, 90.0}), 0.5);
    }

    void aProjectedMapOfTheWorldIsAsWideAsTheWorld() {
        const Outcome read =
            readInputs(response(scratch("from_0.tif")) + QVariantMap{{"TARGET_CRS", mollweide}, {"CELL_SIZE", 1e5}});
        CHS_NEAR(read.request.grid.transform[0], -18040096, 100);
    }

    void aGridMayGoRoundAPole() {
        for (const double left : {-180.0, 0.0}) {
            const Raster cap = degrees(left, 90, 10, 36, 3);
            const QString path = cap.save("cap.tif");
            CHS_SUCCEEDS(fitTo(path, {{"TEMPLATE", path}}));
            CHS_NEAR(errorOf(scratch("mean.tif"), cap), 0, 0.1);
        }
        const Raster arctic = projected("EPSG:3413", 2e6, 2e6, 10, 10);
        const Outcome outcome =
            fitTo(scratch("cap.tif"), {{"PREDICTORS", degrees(-180, 90, 5, 72, 36).save("fine_world.tif")},
                                       {"PREDICTOR_VARIABLES", "1,1,kind=exact"},
                                       {"TEMPLATE", arctic.save("arctic_grid.tif")}});
        CHS_SUCCEEDS(outcome);
        QVERIFY2(!outcome.warnings.contains("covers only"), qPrintable(outcome.warnings));
        CHS_NEAR(errorOf(scratch("mean.tif"), arctic), 0, 0.2);
    }

    void aProjectedWorldPredictorServesBothSidesOfItsEdge() {
        const Outcome read =
            readInputs({{"RESPONSES", degrees(170, 10, 2, 10, 10).save("equator.tif")},
                        {"PREDICTORS", projected("EPSG:3857", 20037508, 1e7, 80, 40).save("web.tif")}});
        CHS_SUCCEEDS(read);
        const Projector projector(QgsCoordinateReferenceSystem("EPSG:4326"), read.request.frame, {});
        const std::vector<double> rows = observations(read.request.problem.predictors.at(0));
        for (std::size_t i = 0; i < rows.size(); i += 4) {
            const Point place = projector.fromFrame(Point{rows[i], rows[i + 1]});
            CHS_NEAR(rows[i + 3], warmth(place.x, place.y), 0.02);
        }
        QVERIFY(rows.front() < -1e6 && rows[rows.size() - 4] > 1e6);
    }

    void aCrsThatLeadsNowhereIsRefused() {
        Raster site = hills();
        site.crs = R"(WKT:LOCAL_CS["site",UNIT["foot",0.3048]])";
        const QString local = site.save("site.tif");
        const QString utm = hills().save("hills.tif");
        CHS_REFUSES(readInputs({{"RESPONSES", QStringList{utm, local}}}), "Response 2 \\(site\\).*No transformation");
        CHS_REFUSES(readInputs({{"RESPONSES", local}, {"PREDICTORS", utm}}), "Predictor 1 \\(hills\\).*No transf");
        CHS_REFUSES(readInputs({{"RESPONSES", utm}, {"TEMPLATE", local}}), "output grid.*No transformation");
        CHS_NEAR(readInputs({{"RESPONSES", local}, {"PREDICTORS", local}}).response().grid->cellSize().x, 30.48, 1e-9);
    }
};

CHS_PLUGIN_SUITE(TestGlobe)
#include "test_globe.moc"
