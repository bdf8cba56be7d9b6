#include "core/api/spool.h"
#include "core/model/model_data.h"
#include "core/series/series_data.h"
#include "tests/core/series_support.h"

using namespace chs;
using namespace chs::series;
using namespace chs::test;

class TestSeriesStacks : public QObject {
    Q_OBJECT

private slots:
    void cloudsAndALostDateAreFilledFromTheOtherDates() {
        Rng rng(6, 0);
        const Grid grid = Grid::over(area, 16, 16);
        World world(centres(grid), 6, rng, 2);
        world.values.rowwise() += Eigen::RowVectorXd::LinSpaced(6, 0, 25);
        Matrix clouded = world.values;
        clouded.col(1).head(96).setConstant(missing);
        clouded.col(4).setConstant(missing);
        Series series;
        series.add(clouded, days(6)).grid = grid;
        const Model model = series.fitted();
        // The offsets alone, which no single date shows, would leave an error of 2.
        const Table table(model, grid, {day(1), day(4)});
        QVERIFY(rms((table.mean.col(0) - world.values.col(1)).head(96)) < 0.8);
        // With so strong a trend, nothing beats a straight line between the dates around a lost one. The line's error
        // has an SD of 0.83, to which a departure of 0.47 would add 15%.
        const Vector straight = (world.values.col(3) + world.values.col(5)) / 2;
        CHS_NEAR(rms(table.mean.col(1) - straight), 0, 0.47);
        const Table finer(model, Grid::over(area, 32, 32), {day(1)});
        CHS_NEAR(rms(blockMeans(finer.mean, 32, 2) - table.mean.col(0)), 0, 0.05);
        QVERIFY(finer.sd.topRows(384).mean() > finer.sd.bottomRows(384).mean());
        QVERIFY(Table(model, grid, {day(9)}).mean.array().isNaN().all());
    }

    // The predictor's cell means hardly vary, so one date says little of the slope that gives the detail.
    // The error of the shared slope is one draw for all dates, so it is judged apart from the rest. Between worlds,
    // the score has an SD of 0.24, and the ratio of the scatters in the slope one of 0.2 about 0.35.
    void datesShareTheirSlopes() {
        constexpr int worlds = 6;
        constexpr int compared = 2;
        const Grid fine = Grid::over(area, 16, 16);
        double scatter = 0;
        double score = 0;
        for (int run = 0; run < worlds; ++run) {
            Rng rng(11, run);
            Vector detail = rng.normals(256);
            Vector within = detail;
            const Matrix means = blockMeans(detail, 16, 4);
            for (int i = 0; i < 256; ++i) {
                detail[i] -= 0.5 * means(i / 64 * 4 + i % 16 / 4);
                within[i] -= means(i / 64 * 4 + i % 16 / 4);
            }
            Matrix truth(256, 12);
            for (int t = 0; t < 12; ++t) {
                truth.col(t) = 0.5 * World(centres(fine), 1, rng, 0).values + detail;
            }
            const auto fitted = [&](int first, int count) {
                Series series;
                series.add(blockMeans(truth.middleCols(first, count), 16, 4), days(count)).grid =
                    Grid::over(area, 4, 4);
                Predictor& predictor = series.problem.predictors.emplace_back();
                predictor.grid = fine;
                predictor.kind = PredictorKind::Exact;
                Series::fill(predictor, detail, {});
                series.datings.predictors.emplace_back();
                series.options.knotSpacing = 12500;
                return series.fitted();
            };
            const Model model = fitted(0, 12);
            // The truth is of points, which vary more than the means of their cells.
            const Table points(model, pointsOf(centres(fine), 0, 256), days(12));
            const Vector scores = (points.mean - truth).cwiseQuotient(points.sd).cwiseAbs2().rowwise().mean();
            score += Summary((within.array().abs() < 0.3).select(scores, missing)).mean / worlds;
            if (run >= compared) {
                continue;
            }
            Matrix alone(256, 12);
            for (int t = 0; t < 12; ++t) {
                alone.col(t) = Table(fitted(t, 1), fine, days(1)).mean;
            }
            const Table table(model, fine, days(12));
            scatter += Summary(table.mean.transpose() * within).sd / Summary(alone.transpose() * within).sd / compared;
            const auto slope = std::ranges::find(model.info().parameters, "slope[1]", &ParameterSummary::name);
            CHS_NEAR(slope->mean, 1, 3 * slope->sd);
            QVERIFY(run > 0 || Table(savedAndLoaded(model), fine, {day(7)}).mean == table.mean.col(7));
        }
        QVERIFY2(scatter < 0.75, qPrintable(QString::number(scatter)));
        CHS_NEAR(score, 1, 0.3);
    }

    // The date itself is calm wherever it has values, so only the others know which half is rough.
    void aGapIsMoreDoubtfulWhereTheOtherDatesAreRough() {
        Rng rng(12, 0);
        const Grid grid = Grid::over(area, 12, 12);
        Matrix values(144, 8);
        for (int t = 0; t < 8; ++t) {
            values.col(t) = World(centres(grid), 1, rng, 0).values;
            values.col(t).array() -= values.col(t).mean();
            values.col(t).tail(72) /= 6;
            values(t * 17, t) = missing;
        }
        values.col(3).head(24).setConstant(missing);
        values.col(3).tail(24).setConstant(missing);
        values.col(3).segment(24, 48) /= 6;
        Series series;
        Response& response = series.add(values, days(8));
        response.grid = grid;
        response.noise = Noise::None;
        const Table table(series.fitted(), grid, {day(3)});
        QVERIFY(table.sd.topRows(24).mean() > 1.5 * table.sd.bottomRows(24).mean());
    }

    void everyDateKeepsToTheMemoryLimit() {
        Rng rng(15, 0);
        Series series;
        series.add(rng.normals(4 * 90 * 90), days(4)).grid = Grid::over(area, 90, 90);
        series.options.budget = 1;
        series.options.memoryLimit = 6e7;
        const Model model = series.fitted();
        const Model loaded = savedAndLoaded(model);
        const Grid grid = Grid::over({0, 0, 5000, 5000}, 5, 5);
        QVERIFY(Table(loaded, grid, {day(0), day(2)}).mean == Table(model, grid, {day(0), day(2)}).mean);
        const Model date = loaded.data().series->cache->get(FitCache::Kind::Plain, 2, [&] { return Model(model); });
        QVERIFY(date.data().tiling != nullptr);
    }

    void aSpooledStackGivesWhatOneInMemoryDoes_data() {
        QTest::addColumn<int>("kind");
        QTest::newRow("plain") << 0;
        QTest::newRow("with SDs") << 1;
        QTest::newRow("with exposures") << 2;
    }

    void aSpooledStackGivesWhatOneInMemoryDoes() {
        QFETCH(int, kind);
        const bool known = kind == 1;
        const Family family = kind == 2 ? Family::Counts : Family::Continuous;
        Rng rng(13, 0);
        const Grid grid = Grid::over(area, 6, 6);
        Matrix values = World(centres(grid), 3, rng).values;
        values.col(1).head(9).setConstant(missing);
        Series held;
        held.add(values, days(3)).grid = grid;
        held.options.knotSpacing = area.width() / 6;
        Response& own = held.problem.responses[0];
        if (family == Family::Counts) {
            std::ranges::for_each(own.values, [](double& value) { value = std::round(10 * std::exp(value / 3)); });
        }
        own.family = family;
        own.noise = known ? Noise::Known : Noise::Automatic;
        std::vector<double>& extra = known ? own.knownSd : own.sizes;
        extra.resize(known || family == Family::Counts ? own.values.size() : 0);
        std::ranges::generate(extra, [&] { return 0.2 + rng.uniform() / 2; });
        Series spooled = held;
        Dating& dating = spooled.datings.responses[0];
        dating.steps = {2, 0, 1};
        const auto moved = [&](std::vector<double>& all) {
            auto spool = all.empty() ? nullptr : std::make_shared<Spool>();
            for (const int t : spool ? dating.steps : std::vector<int>()) {
                spool->append({all.data() + 36 * t, 36});
            }
            all.clear();
            return spool;
        };
        dating.spool = moved(spooled.problem.responses[0].values);
        dating.knownSdSpool = moved(spooled.problem.responses[0].knownSd);
        dating.sizeSpool = moved(spooled.problem.responses[0].sizes);
        QVERIFY(Table(savedAndLoaded(spooled.fitted()), grid, days(3)).mean ==
                Table(held.fitted(), grid, days(3)).mean);
        const auto scoreOf = [](const Series& series) {
            Observer quiet;
            return crossValidateSeries(series.problem, series.datings, series.options, {Split::Random, 0, 2}, quiet)
                .validation.model.rmse;
        };
        QCOMPARE(scoreOf(spooled), scoreOf(held));
    }

    void aLongStackInAModelFileIsSpooled() {
        Rng rng(14, 0);
        Series series = stationsOf(World(scattered(12, rng), 9, rng), 12, rng, [](double value) { return value; });
        Predictor& predictor = series.problem.predictors.emplace_back();
        predictor.grid = Grid::over(area, 500, 500);
        series.datings.predictors.push_back(Series::fill(predictor, rng.normals(9 * 250000), days(9)));
        predictor.noise = Noise::Known;
        predictor.knownSd.assign(predictor.values.size(), 0.5);
        const Model model = series.fitted();
        const Model loaded = savedAndLoaded(model);
        const Panel& panel = loaded.data().series->predictors[0];
        QVERIFY(panel.layer.values.empty() && panel.layer.knownSd.empty());
        QCOMPARE(panel.valuesAt(8, Content::KnownSds).back(), 0.5);
        const Grid grid = Grid::over(area, 5, 5);
        QVERIFY(Table(loaded, grid, days(9)).mean == Table(model, grid, days(9)).mean);
    }

    void smallCountsBorrowFromOtherDatesAndADateMayHaveNone() {
        Rng rng(10, 0);
        const Grid grid = Grid::over(area, 8, 8);
        const Vector rates = 4 * (0.5 * rng.normals(64)).array().exp();
        Matrix counts = Matrix::Zero(64, 8);
        for (Index i = 0; i < 64 * 7; ++i) {
            for (double sum = -std::log(rng.uniform()); sum < rates[i % 64]; ++counts(i)) {
                sum -= std::log(rng.uniform());
            }
        }
        Series series;
        Response& response = series.add(counts, days(8));
        response.shapes = cellsOf(grid);
        response.family = Family::Counts;
        response.sizes.assign(response.values.size(), 1);
        const Table table(series.fitted(), response.shapes, {day(3), day(7)});
        QVERIFY(rms(table.mean.col(0) - rates) < 0.7 * rms(counts.col(3) - rates));
        CHS_NEAR(table.mean.col(1).maxCoeff(), 0.5 / 64, 1e-9);
    }
};

QTEST_APPLESS_MAIN(TestSeriesStacks)
#include "test_series_stacks.moc"
