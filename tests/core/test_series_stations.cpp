#include "core/api/errors.h"
#include "core/model/model_data.h"
#include "core/series/network/evidence.h"
#include "core/series/network/spreads.h"
#include "tests/core/series_support.h"

using namespace chs;
using namespace chs::series;
using namespace chs::test;

namespace {

double truthOf(Family family, double t) {
    return family == Family::Counts ? std::exp(t) : linkMean(familyOf(family).link(), t, 0);
}

// Counts have an exposure of 10, and successes as many trials.
double readingOf(Family family, double t, Rng& rng) {
    double count = 0;
    for (double sum = -std::log(rng.uniform()); family == Family::Counts && sum < 10 * truthOf(family, t); ++count) {
        sum -= std::log(rng.uniform());
    }
    for (int k = 0; family == Family::Trials && k < 10; ++k) {
        count += rng.uniform() < truthOf(family, t) ? 1 : 0;
    }
    return familyOf(family).counted()   ? count
           : family == Family::Presence ? (t + rng.normal() > 0 ? 1.0 : 0.0)
                                        : truthOf(family, t + 0.05 * rng.normal());
}

} // namespace

class TestSeriesStations : public QObject {
    Q_OBJECT

private slots:
    // The twin writes the covariance of every pair of values down, and solves one system.
    void aSmallFitEqualsItsDenseTwin() {
        Rng rng(1, 0);
        const World world(scattered(14, rng), 8, rng);
        Series series = stationsOf(world, 12, rng, [&](double value) { return value + 0.2 * rng.normal(); });
        series.datings.responses[0].times = {day(0), day(1), day(2), day(5), day(6), day(29), day(30), day(33)};
        SeriesData data = *series.fitted().data().series;
        data.network->spreads = (0.5 * rng.normals(8)).array().exp();
        data.network->theta[SpreadPower] = 0.4;
        const auto uneven = std::make_shared<ModelData>();
        uneven->series = std::make_shared<SeriesData>(data);
        const Model model(uneven);
        Silence silence;
        Workers workers(1, silence.nobody);
        const Network network(data, silence.log, workers);
        const NetworkFit& fit = *data.network;

        struct Value {
            Point place;
            double day = 0;
            double spread = 1;
        };
        const auto covariance = [&](const Value& a, const Value& b) {
            Vector mixture(network.mixture.count() + 1);
            network.mixture.between({a.place.x, a.place.y, 0}, {b.place.x, b.place.y, 0}, 0, mixture.data());
            mixture[mixture.size() - 1] = a.place.x == b.place.x ? 1 : 0;
            const auto decay = [&](Parameter time) {
                return std::exp(-std::abs(a.day - b.day) / std::exp(fit.theta[time]));
            };
            const auto weight = [&](const Value& one) { return std::pow(one.spread, fit.theta[SpreadPower]); };
            return 100 + 100 * (weight(a) - 1) * (weight(b) - 1) + std::exp(2 * fit.theta[LevelSd]) * decay(LevelTime) +
                   weight(a) * weight(b) * mixture.dot(network.variancesOf(fit.theta, StaticSd)) +
                   a.spread * b.spread * decay(DynamicTime) * mixture.dot(network.variancesOf(fit.theta, DynamicSd));
        };
        const auto valueAt = [&](Point place, int t) {
            return Value{place, data.times()[t].start / secondsInDay, fit.spreads[t]};
        };
        std::vector<Value> read;
        std::vector<double> y;
        for (int i = 0; i < 12 * 8; ++i) {
            if (const double value = series.problem.responses[0].values[i]; !std::isnan(value)) {
                read.push_back(valueAt(world.places[i % 12], i / 12));
                y.push_back((value - network.units.centre) / network.units.scale);
            }
        }
        const Matrix all = Matrix::NullaryExpr(countOf(y), countOf(y), [&](Index i, Index j) {
            return covariance(read[i], read[j]) +
                   (i == j ? squared(read[i].spread) * (std::exp(2 * fit.theta[NoiseSd]) + 1e-6) : 0);
        });
        const Table table(model, pointsOf(world.places, 10, 14),
                          {day(2), day(3), periodAround(day(0).start, Unit::Month)});
        for (int k = 0; k < 4; ++k) {
            const Point place = world.places[10 + k];
            std::vector<std::vector<Value>> periods{
                {valueAt(place, 2)},
                {{place, day(3).start / secondsInDay, spreadAt(data.times(), fit, day(3).middle())}},
                {}};
            for (int t = 0; t < 6; ++t) {
                periods[2].push_back(valueAt(place, t));
            }
            for (int p = 0; p < 3; ++p) {
                const auto with = [&](const Value& other) {
                    double sum = 0;
                    std::ranges::for_each(
                        periods[p], [&](const Value& own) { sum += covariance(own, other) / countOf(periods[p]); });
                    return sum;
                };
                const Vector across = Vector::NullaryExpr(countOf(y), [&](Index i) { return with(read[i]); });
                const Vector weights = solvePositive(all, across).x;
                const double own =
                    Vector::NullaryExpr(countOf(periods[p]), [&](Index i) { return with(periods[p][i]); }).mean();
                CHS_NEAR(table.mean(k, p), network.units.centre + network.units.scale * weights.dot(asVector(y)), 1e-6);
                CHS_NEAR(table.sd(k, p), network.units.scale * std::sqrt(fit.inflation * (own - weights.dot(across))),
                         1e-6);
            }
        }
    }

    void theGradientIsThatOfTheLikelihoodAndMemoryChangesNothing() {
        Rng rng(2, 0);
        const Grid grid = Grid::over(area, 4, 4);
        Series series = stationsOf(World(scattered(20, rng), 12, rng), 20, rng,
                                   [&](double value) { return value + 0.3 * rng.normal(); });
        for (const int count : {1, 12}) {
            Predictor& predictor = series.problem.predictors.emplace_back();
            predictor.grid = grid;
            const Dating dating = Series::fill(predictor, World(centres(grid), count, rng).values, days(count));
            series.datings.predictors.push_back(count > 1 ? dating : Dating());
        }
        const Model model = series.fitted();
        Silence silence;
        Workers workers(1, silence.nobody);
        const Network network(*model.data().series, silence.log, workers);
        NetworkFit fit = *model.data().series->network;
        fit.theta += 0.3 * rng.normals(fit.theta.size());
        fit.spreads = (0.3 * rng.normals(12)).array().exp();
        const Sample sample{network.patches[0], network.mixtureOf(network.patches[0]), network.moments()};
        const Vector gradient = evidenceOf(network, fit, sample, workers).gradient;
        for (Index k = 0; k < gradient.size(); ++k) {
            const auto at = [&](double shift) {
                NetworkFit moved = fit;
                moved.theta[k] += shift;
                return evidenceOf(network, moved, sample, workers).value;
            };
            CHS_NEAR(gradient[k], (at(1e-4) - at(-1e-4)) / 2e-4, 1e-4);
        }
        Chain whole = network.chainOf(fit, sample.patch, sample.pairs, sample.moments, infinity, workers);
        Chain sparing = network.chainOf(fit, sample.patch, sample.pairs, sample.moments, 0, workers);
        for (int t = 0; t < 12; ++t) {
            QVERIFY(whole.next().mean == sparing.next().mean);
        }
    }

    // A world has one static pattern, so its mean squared score has an SD of 0.3 for days and 0.5 for months, however
    // many places are tried. Each tolerance is four standard errors.
    void daysAndMonthsAreCalibrated() {
        constexpr int worlds = 48;
        double daily = 0;
        double monthly = 0;
        for (int run = 0; run < worlds; ++run) {
            Rng rng(3, run);
            const World world(scattered(55, rng), 61, rng);
            const Model model =
                stationsOf(world, 30, rng, [&](double value) { return value + 0.2 * rng.normal(); }).fitted();
            const std::vector<Shape> others = pointsOf(world.places, 30, 55);
            daily += Table(model, others, days(61)).meanSquaredScore(world.values.bottomRows(25)) / worlds;
            monthly += Table(model, others, grouped(days(61), Grouping::Month))
                           .meanSquaredScore(monthlyMeans(world.values.bottomRows(25))) /
                       worlds;
        }
        CHS_NEAR(daily, 1, 0.2);
        CHS_NEAR(monthly, 1, 0.3);
    }

    void preciseReadingsThatHardlyChangeKeepTheirPattern_data() {
        QTest::addColumn<double>("growth");
        QTest::addColumn<double>("noise");
        QTest::addColumn<int>("exact");
        QTest::newRow("a pattern that grows") << 0.1 << 0.0 << 0;
        QTest::newRow("the same, said to be exact") << 0.1 << 0.0 << 1;
        QTest::newRow("a steady pattern with a trace of noise") << 0.0 << 0.001 << 0;
    }

    // Every date has the same pattern, so the series should do as well as the first date alone.
    void preciseReadingsThatHardlyChangeKeepTheirPattern() {
        QFETCH(double, growth);
        QFETCH(double, noise);
        QFETCH(int, exact);
        Rng rng(18, 0);
        const std::vector<Point> places = scattered(60, rng);
        const Matrix truth = Matrix::NullaryExpr(60, 20, [&](Index i, Index t) {
            const double pattern =
                4 + std::sin(places[i].x / 25000) + std::cos(places[i].y / 30000) + 0.1 * std::sin(7.0 * i);
            return pattern * (1 + growth * t) + 0.5 * t;
        });
        const auto missOf = [&](int count) {
            Series series;
            Response& response = series.add(
                truth.topLeftCorner(25, count) + noise * rng.normals(25 * count).reshaped(25, count), days(count));
            response.shapes = pointsOf(places, 0, 25);
            response.noise = exact != 0 ? Noise::None : Noise::Automatic;
            return rms(Table(series.fitted(), pointsOf(places, 25, 60), days(1)).mean - truth.col(0).tail(35));
        };
        const double alone = missOf(1);
        QVERIFY(missOf(20) < 1.5 * alone);
    }

    void everyFamilyFindsItsField_data() {
        QTest::addColumn<int>("kind");
        int kind = 0;
        for (const char* name : {"continuous", "presence", "counts", "trials", "positive", "rain", "bounded"}) {
            QTest::newRow(name) << kind++;
        }
    }

    // Intervals are judged where a reading is missing. Where there is one they rest on the noise alone, and so little
    // of it cannot be told from each place's own variation. Presence says so little that it needs more worlds.
    void everyFamilyFindsItsField() {
        QFETCH(int, kind);
        const auto family = static_cast<Family>(kind);
        const int worlds = family == Family::Presence ? 12 : 3;
        double missed = 0;
        double covered = 0;
        for (int run = 0; run < worlds; ++run) {
            Rng rng(4, run);
            World world(scattered(25, rng), 20, rng);
            world.values /= 2;
            Series series = stationsOf(world, 25, rng, [&](double t) { return readingOf(family, t, rng); });
            Response& response = series.problem.responses[0];
            response.family = familyOf(family).declared(family);
            response.sizes.assign(familyOf(family).counted() ? response.values.size() : 0, 10);
            response.range = family == Family::Bounded ? std::optional(Range{0, 1}) : std::nullopt;
            const Table table(series.fitted(), response.shapes, days(20));
            const Matrix truth = world.values.unaryExpr([&](double t) { return truthOf(family, t); });
            const auto gaps = Matrix::Map(response.values.data(), 25, 20).array().isNaN().eval();
            const auto inside = ((table.mean - truth).array().abs() <= 2 * table.sd.array() + 1e-3).eval();
            missed += rms(table.mean - truth) / rms(truth.array() - truth.mean()) / worlds;
            covered += 1.0 * (gaps && inside).count() / gaps.count() / worlds;
        }
        QVERIFY2(missed < (family == Family::Presence ? 0.8 : 0.5), qPrintable(QString::number(missed)));
        QVERIFY2(covered > 0.88, qPrintable(QString::number(covered)));
    }

    // Between worlds, the error has an SD of 0.02 and the score one of 0.13.
    void manyStationsAreSolvedInGroups() {
        Rng rng(7, 0);
        const World world(scattered(420, rng), 3, rng);
        const Model model = stationsOf(world, 220, rng, [](double value) { return value; }).fitted();
        const Table table(model, pointsOf(world.places, 220, 420), days(3));
        QVERIFY(rms(table.mean - world.values.bottomRows(200)) < 0.7);
        CHS_NEAR(table.meanSquaredScore(world.values.bottomRows(200)), 1, 0.45);
    }

    void aSavedModelPredictsTheSameOnAnyThreads() {
        Rng rng(8, 0);
        const Series series =
            stationsOf(World(scattered(15, rng), 6, rng), 15, rng, [](double value) { return value; });
        const Model loaded = savedAndLoaded(series.fitted(1));
        const Grid grid = Grid::over(area, 20, 20);
        QVERIFY(Table(loaded, grid, days(6)).sd == Table(series.fitted(3), grid, days(6)).sd);
        Observer quiet;
        QVERIFY_EXCEPTION_THROWN(GridPredictor(loaded, grid, {}, quiet), InputError);
    }

    // The readings of one place, or of one date, are missed together, so a world's coverage has an SD of 0.05.
    void validationHoldsOutReadingsDatesOrPlaces() {
        constexpr int worlds = 10;
        std::map<Split, double> coverages;
        for (int run = 0; run < worlds; ++run) {
            Rng rng(9, run);
            const Series series =
                stationsOf(World(scattered(20, rng), 15, rng, 1), 20, rng, [](double value) { return value; });
            std::map<Split, Validation> results;
            for (const Split split : {Split::Random, Split::Dates, Split::Places}) {
                Observer quiet;
                results[split] =
                    crossValidateSeries(series.problem, series.datings, {}, {split, 0, 3}, quiet).validation;
                std::map<std::size_t, int> folds;
                for (const HeldOut& item : split == Split::Random ? std::vector<HeldOut>() : results[split].heldOut) {
                    QCOMPARE(
                        folds.try_emplace(split == Split::Dates ? item.time : item.support, item.fold).first->second,
                        item.fold);
                }
                coverages[split] += results[split].model.coverage / worlds;
            }
            QVERIFY(results[Split::Random].model.rmse < 0.6 * results[Split::Random].baseline.rmse);
            QVERIFY(results[Split::Random].model.rmse < 0.7 * results[Split::Places].model.rmse);
        }
        for (const auto& entry : coverages) {
            CHS_NEAR(entry.second, 0.94, 0.06);
        }
    }

    // A row that is given twice counts once, but the same value at another time is a reading of its own.
    void aTableOfPlacesIsTheStackOfItsStations() {
        Rng rng(17, 0);
        Series stack = stationsOf(World(scattered(10, rng), 6, rng), 10, rng, [](double value) { return value; });
        std::vector<double>& values = stack.problem.responses[0].values;
        values[3] = values[13] = 1;
        Series table = stack;
        Dating& dating = table.datings.responses[0] = {days(6), {0}};
        dating.places = {3};
        table.problem.responses[0].values.insert(table.problem.responses[0].values.begin(), 1);
        for (int i = 0; i < 60; ++i) {
            dating.steps.push_back(i / 10);
            dating.places.push_back(i % 10);
        }
        const Model model = table.fitted();
        QCOMPARE(model.data().series->network->values.size(), asVector(values).array().isFinite().count());
        const Grid grid = Grid::over(area, 5, 5);
        CHS_NEAR(rms(Table(model, grid, days(6)).mean - Table(stack.fitted(), grid, days(6)).mean), 0, 1e-6);
        dating.places.back() = 10;
        QVERIFY_EXCEPTION_THROWN(static_cast<void>(table.fitted()), InputError);
    }
};

QTEST_APPLESS_MAIN(TestSeriesStations)
#include "test_series_stations.moc"
