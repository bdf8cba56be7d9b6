#include "core/model/model_data.h"
#include "core/series/series_data.h"
#include "tests/core/series_support.h"

using namespace chs;
using namespace chs::test;

class TestSeriesPeriods : public QObject {
    Q_OBJECT

private slots:
    void dailyMapsAddUpToMonthlyTotals() {
        Rng rng(5, 0);
        const Grid fine = Grid::over(area, 16, 16);
        std::vector<Point> places = centres(fine);
        World world(places, 61, rng, 0);
        world.values.array() += 10;
        std::vector<Index> gauged;
        Series series;
        std::vector<Shape> gauges;
        for (Index i = 5; i < 256; i += 29) {
            gauged.push_back(i);
            gauges.push_back(Shape::point(places[i]));
        }
        series.add(world.values(gauged, Eigen::indexing::all), days(61)).shapes = gauges;
        const Table alone(series.fitted(), fine, days(61));
        const std::vector<Time> months = grouped(days(61), Grouping::Month);
        const Matrix coarse = blockMeans(monthlyMeans(world.values), 16, 2);
        series.add(coarse * Eigen::Vector2d(30, 31).asDiagonal(), months).grid = Grid::over(area, 8, 8);
        const Model model = series.fitted();
        const Table daily(model, fine, days(61));
        const Table monthly(model, fine, months);
        CHS_NEAR(rms(monthlyMeans(daily.mean) - monthly.mean), 0, 1e-9);
        // Only the bias that nine gauges suggest is left, and the SD of the whole area's mean says how large it may be.
        const Matrix misses = blockMeans(monthly.mean, 16, 2) - coarse;
        CHS_NEAR(rms(misses.rowwise() - misses.colwise().mean()), 0, 0.03);
        CHS_NEAR(rms(misses), 0, 3 * rms(Table(model, Grid::over(area, 1, 1), months).sd));
        QVERIFY(rms(daily.mean - world.values) < 0.85 * rms(alone.mean - world.values));
        CHS_NEAR(Table(model, pointsOf(places, 0, 256), days(61)).meanSquaredScore(world.values), 1, 0.5);
        series.problem.responses[1].noise = Noise::None;
        CHS_NEAR(rms(blockMeans(monthlyMeans(Table(series.fitted(), fine, days(61)).mean), 16, 2) - coarse), 0, 1e-3);
    }

    // Each month's gauges tell the bias with an error of their own. Fitted alone, the months would keep all of it.
    void monthsShareTheBiasOfTheirGrid() {
        Rng rng(19, 0);
        const Grid grid = Grid::over(area, 6, 6);
        const std::vector<Time> months = grouped(days(365), Grouping::Month);
        const Matrix truth = World(centres(grid), 12, rng, 0).values;
        const std::vector<Index> gauged{1, 4, 8, 15, 18, 23, 26, 34};
        const Matrix errors = 0.3 * rng.normals(8 * 12).reshaped(8, 12);
        Matrix daily(8, 365);
        for (int t = 0; t < 365; ++t) {
            const int month = (civilOf(day(t).start).month + 8) % 12;
            daily.col(t) = truth(gauged, month) + errors.col(month) + 0.3 * rng.normals(8);
        }
        Series series;
        Response& gauges = series.add(daily, days(365));
        std::ranges::for_each(gauged, [&](Index i) { gauges.shapes.push_back(Shape::point(centres(grid)[i])); });
        Response& product = series.add(truth.array() + 2, months);
        product.grid = grid;
        product.bias = Bias::Constant;
        series.datings.responses[1].accumulation = Accumulation::Mean;
        series.options.knotSpacing = area.width() / 6;
        const Model model = series.fitted();
        const auto scatterOf = [&](const Model& own) {
            return Summary((Table(own, grid, months).mean - truth).colwise().mean().transpose()).sd;
        };
        // A month that had its own bias would take it from its eight gauges, and so have the mean of their errors.
        QVERIFY(scatterOf(model) < 0.75 * Summary(errors.colwise().mean().transpose()).sd);
    }

    // One gauge has almost no rain, which on the log scale would be the largest figure of all.
    void aDryGaugeDoesNotSetTheBiasOfMonthlyRain() {
        Rng rng(16, 0);
        const Grid grid = Grid::over(area, 6, 6);
        const std::vector<Point> places = centres(grid);
        Matrix rain = (World(places, 30, rng, 0).values.array() + 1).max(0).square();
        rain.row(1).setZero();
        rain(1, 4) = 1e-4;
        const std::vector<Index> gauged{1, 4, 8, 15, 18, 23, 26, 34};
        Series series;
        Response& gauges = series.add(rain(gauged, Eigen::indexing::all), days(30));
        std::ranges::for_each(gauged, [&](Index i) { gauges.shapes.push_back(Shape::point(places[i])); });
        gauges.family = Family::Positive;
        Matrix month = rain.rowwise().mean();
        month(1) = 0.3;
        Response& product = series.add(month, grouped(days(30), Grouping::Month));
        product.grid = grid;
        product.family = Family::Positive;
        series.options.knotSpacing = area.width() / 6;
        // On the log scale the maps would miss by thousands of times the mean.
        QVERIFY(rms(Table(series.fitted(), grid, grouped(days(30), Grouping::Month)).mean - month) < month.mean());
    }
};

QTEST_APPLESS_MAIN(TestSeriesPeriods)
#include "test_series_periods.moc"
