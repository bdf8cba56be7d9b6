// Layers in any CRS meet in one true-to-scale plane, and the output grid is the one asked for.
#include "tests/plugin/harness.h"

#include <qgsdistancearea.h>
#include <qgsproject.h>

#include <cmath>
#include <random>

using namespace chs;
using namespace chs::plugin;
using namespace chs::test;

namespace {

using Transform = std::array<double, 6>;

QString counting(const QString& name, int columns, int rows, const Transform& transform, const QString& crs) {
    int count = 0;
    return Raster{columns, rows, transform, crs, {}}.fill([&](double, double) { return ++count; }).save(name);
}

QgsDistanceArea onEllipsoid(const QString& crs) {
    QgsDistanceArea measure;
    measure.setSourceCrs(QgsCoordinateReferenceSystem(crs), {});
    measure.setEllipsoid("EPSG:7030");
    return measure;
}

std::vector<double> numbersOf(const GridSpec& grid) {
    std::vector<double> numbers(grid.transform.begin(), grid.transform.end());
    numbers.insert(numbers.end(), {1.0 * grid.columns, 1.0 * grid.rows});
    return numbers;
}

} // namespace

class TestFrameAndGrid : public QObject {
    Q_OBJECT

private slots:
    void areasAndDistancesAreTrue_data() {
        QTest::addColumn<QString>("crs");
        QTest::addColumn<QPointF>("corner");
        QTest::addColumn<double>("size");
        QTest::addColumn<double>("areaError");
        QTest::newRow("feet") << "EPSG:2263" << QPointF(1e6, 2e5) << 1000.0 << 1e-3;
        QTest::newRow("degrees") << "EPSG:4326" << QPointF(10, 60) << 0.01 << 1e-3;
        QTest::newRow("four UTM zones") << "EPSG:4326" << QPointF(0, 55) << 1.0 << 1e-3;
        QTest::newRow("antimeridian") << "EPSG:4326" << QPointF(175, -12) << 0.5 << 1e-3;
        QTest::newRow("web Mercator") << "EPSG:3857" << QPointF(1e6, 8e6) << 5000.0 << 1e-3;
        QTest::newRow("near the pole") << "EPSG:4326" << QPointF(20, 88) << 0.5 << 1e-3;
    }

    void areasAndDistancesAreTrue() {
        QFETCH(QString, crs);
        QFETCH(QPointF, corner);
        QFETCH(double, size);
        QFETCH(double, areaError);
        const Transform transform{corner.x(), size, 0, corner.y(), 0, -size};
        const Outcome read =
            readInputs(response(counting(QTest::currentDataTag() + QString(".tif"), 20, 16, transform, crs)));
        CHS_SUCCEEDS(read);
        const Grid& grid = *read.response().grid;
        const QgsDistanceArea truth = onEllipsoid(crs);
        const auto at = [&](int column, int row) {
            return QgsPointXY(corner.x() + column * size, corner.y() - row * size);
        };
        for (const auto& [column, row] : {std::pair(0, 0), std::pair(19, 15), std::pair(9, 7)}) {
            const QgsGeometry cell =
                QgsGeometry::fromRect({at(column, row), at(column + 1, row + 1)}).densifyByCount(20);
            CHS_NEAR(grid.cellArea(column, row) / truth.measureArea(cell), 1, areaError);
        }
        const double diagonal = std::hypot(grid.at(20, 16).x - grid.at(0, 0).x, grid.at(20, 16).y - grid.at(0, 0).y);
        CHS_NEAR(diagonal / truth.measureLine(at(0, 0), at(20, 16)), 1, 0.005);
        QCOMPARE(read.request.grid.crs.authid(), crs);
        CHS_NEAR(read.request.grid.transform[0], corner.x(), 1e-9);
        QCOMPARE(read.request.grid.columns, 80);
    }

    void layersInOtherCrssMeet() {
        const QString zones = saved(features("Polygon?crs=EPSG:32633&field=v:double",
                                             {{rectangle(0, 0, 100, 100), 1}, {rectangle(100, 0, 200, 300), 2}}),
                                    "utm.gpkg");
        const Outcome read =
            readInputs({{"RESPONSES", QStringList{zones, converted(zones, "degrees.gpkg", "-t_srs EPSG:4326"),
                                                  converted(zones, "next_zone.shp", "-t_srs EPSG:32634")}}});
        CHS_SUCCEEDS(read);
        for (const std::size_t k : {1, 2}) {
            // The largest figures are areas, in square metres.
            CHS_NEAR(observations(read.response(k)), observations(read.response(0)), 0.5);
        }
    }

    void theProjectsDatumTransformationApplies() {
        const QString gauge = writeFile("datum.csv", "lon,lat,v\n15.01,45.16,1\n");
        const QVariantMap parameters{{"RESPONSES", QStringList{hills().save("hills.tif"), gauge}}};
        QgsCoordinateTransformContext chosen;
        chosen.addCoordinateOperation(
            QgsCoordinateReferenceSystem("EPSG:4326"), QgsCoordinateReferenceSystem("EPSG:32633"),
            "+proj=pipeline +step +proj=unitconvert +xy_in=deg +xy_out=rad +step +proj=utm +zone=33 +ellps=WGS84 "
            "+step +proj=affine +xoff=70");
        QgsProcessingContext context;
        context.setTransformContext(chosen);
        const double usual = readInputs(parameters).response(1).shapes.at(0).centroid().x;
        CHS_NEAR(readInputs(parameters, &context).response(1).shapes.at(0).centroid().x, usual + 70, 1e-6);
    }

    void aRasterInAnotherCrsIsNotResampled() {
        const QString degrees = counting("other.tif", 5, 4, {15, 0.002, 0, 45.16, 0, -0.002}, "EPSG:4326");
        const Outcome read = readInputs({{"RESPONSES", QStringList{hills().save("hills.tif"), degrees}}});
        CHS_SUCCEEDS(read);
        QCOMPARE(read.response(1).values, Raster::load(degrees).values);
        const QgsCoordinateTransform toUtm(QgsCoordinateReferenceSystem("EPSG:4326"), read.request.frame.plane,
                                           QgsCoordinateTransformContext());
        const QgsPointXY corner = toUtm.transform(15.006, 45.158);
        CHS_NEAR(read.response(1).grid->at(3, 1).x, corner.x(), 0.02);
        CHS_NEAR(read.response(1).grid->at(3, 1).y, corner.y(), 0.02);
    }

    void pointsOnBothSidesOfTheAntimeridianAreNeighbours() {
        const QString points = writeFile("fiji.csv", "lon,lat,v\n179.9,-17,1\n-179.9,-17,2\n179.5,-17.4,3\n");
        Raster world{360, 180, {-180, 1, 0, 90, 0, -1}, "EPSG:4326", {}};
        world.fill([](double x, double) { return x; });
        const Outcome read = readInputs({{"RESPONSES", points}, {"PREDICTORS", world.save("world.tif")}});
        CHS_SUCCEEDS(read);
        const std::vector<Shape>& shapes = read.response().shapes;
        const double apart = shapes[1].centroid().x - shapes[0].centroid().x;
        CHS_NEAR(apart / onEllipsoid("EPSG:4326").measureLine({179.9, -17}, {180.1, -17}), 1, 0.005);
        CHS_NEAR(read.request.grid.native().bounds().width(), 0.6, 0.02);
        const Predictor& predictor = read.request.problem.predictors.at(0);
        for (const auto& [shape, longitude] : {std::pair(shapes[0], 179.5), std::pair(shapes[1], -179.5)}) {
            const Point cell = predictor.grid->locate(shape.centroid());
            QCOMPARE(predictor.values.at(static_cast<std::size_t>(cell.x)), longitude);
        }
    }

    void aWorldRasterKeepsItsAreaAndItsGrid() {
        const Outcome read = readInputs(
            {{"RESPONSES", counting("globe.tif", 36, 18, {-180, 10, 0, 90, 0, -10}, "EPSG:4326")}, {"CELL_SIZE", 5}});
        CHS_SUCCEEDS(read);
        const std::vector<double> rows = observations(read.response());
        double area = 0;
        for (std::size_t i = 2; i < rows.size(); i += 4) {
            area += rows[i];
        }
        CHS_NEAR(area / 5.100656e14, 1, 1e-4);
        CHS_NEAR(numbersOf(read.request.grid), (std::vector<double>{-180, 5, 0, 90, 0, -5, 72, 36}), 1e-9);
    }

    void theGridIsTheOneAskedFor_data() {
        QTest::addColumn<QVariantMap>("parameters");
        QTest::addColumn<std::vector<double>>("expected");
        const auto add = [](const char* name, const QVariantMap& parameters, const std::vector<double>& expected) {
            QTest::newRow(name) << parameters << expected;
        };
        const QString fine = counting("fine.tif", 70, 70, {499990, 30, 0, 5001700, 0, -30}, "EPSG:32633");
        const QString turned = counting("turned.tif", 9, 7, {500100, 80, 60, 5000900, 60, -80}, "EPSG:32633");
        add("four cells across", {}, {500000, 25, 0, 5001600, 0, -25, 64, 64});
        add("a fine predictor's cells", {{"PREDICTORS", fine}}, {499990, 30, 0, 5001610, 0, -30, 54, 54});
        add("rotated template", {{"TEMPLATE", turned}}, {500100, 80, 60, 5000900, 60, -80, 9, 7});
        add("the extent grows", {{"CELL_SIZE", 300}}, {500000, 300, 0, 5001600, 0, -300, 6, 6});
        add("extent and size", {{"CELL_SIZE", "30"}, {"EXTENT", "500010,500100,5000005,5000100"}},
            {500010, 30, 0, 5000100, 0, -30, 3, 4});
        add("extent alone", {{"EXTENT", "500010,500100,5000005,5000100 [EPSG:32633]"}},
            {500000, 25, 0, 5000100, 0, -25, 4, 4});
        add("extent of a layer", {{"EXTENT", fine}, {"CELL_SIZE", 700}}, {499990, 700, 0, 5001700, 0, -700, 3, 3});
        add("another CRS", {{"TARGET_CRS", "EPSG:4326"}, {"EXTENT", "15,15.01,45.155,45.16"}, {"CELL_SIZE", 0.001}},
            {15, 0.001, 0, 45.16, 0, -0.001, 10, 5});
    }

    void theGridIsTheOneAskedFor() {
        QFETCH(QVariantMap, parameters);
        QFETCH(std::vector<double>, expected);
        // An extent without a CRS must not be taken to be in the project's.
        QgsProject::instance()->setCrs(QgsCoordinateReferenceSystem("EPSG:3857"));
        QgsProcessingContext context;
        context.setProject(QgsProject::instance());
        const Outcome read = readInputs(response(hills().save("hills.tif")) + parameters, &context);
        CHS_SUCCEEDS(read);
        CHS_NEAR(numbersOf(read.request.grid), expected, 1e-7);
    }

    void anExtentInAnotherCrsIsCovered() {
        const Outcome read = readInputs({{"RESPONSES", hills().save("hills.tif")},
                                         {"CELL_SIZE", 10},
                                         {"EXTENT", "15,15.01,45.155,45.16 [EPSG:4326]"}});
        CHS_SUCCEEDS(read);
        CHS_NEAR(read.request.grid.transform[0], 500000, 1e-3);
        QCOMPARE(read.request.grid.columns, 79); // 0.01 degrees are 786 m here
    }

    void randomGridsKeepEachValueInItsPlace() {
        std::mt19937 random(7);
        const auto uniform = [&](double low, double high) { return std::lerp(low, high, random() / 4294967296.0); };
        for (int trial = 0; trial < 25; ++trial) {
            const double angle = uniform(0, 6.28);
            const double width = uniform(5, 90);
            const double height = uniform(5, 90) * (trial % 2 == 0 ? 1 : -1);
            Raster raster{1 + trial % 7,
                          2 + trial % 5,
                          {uniform(4e5, 6e5), width * std::cos(angle), -height * std::sin(angle), uniform(4e6, 5e6),
                           width * std::sin(angle), height * std::cos(angle)},
                          "EPSG:32633",
                          {}};
            raster.fill([](double x, double y) { return x + 2 * y; });
            const Outcome read = readInputs(response(raster.save(QString("random%1.tif").arg(trial))));
            CHS_SUCCEEDS(read);
            const std::vector<double> rows = observations(read.response());
            QCOMPARE(rows.size(), 4 * raster.values.size());
            for (std::size_t i = 0; i < rows.size(); i += 4) {
                CHS_NEAR(rows[i + 3], rows[i] + 2 * rows[i + 1], 1e-5);
                CHS_NEAR(rows[i + 2], std::abs(width * height), 1e-5);
            }
            QVERIFY(read.request.problem.outputExtent.grown(0.1).contains(read.response().grid->bounds()));
        }
    }
};

CHS_PLUGIN_SUITE(TestFrameAndGrid)
#include "test_frame_and_grid.moc"
