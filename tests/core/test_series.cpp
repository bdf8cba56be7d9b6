#include "core/api/errors.h"
#include "core/api/spool.h"
#include "core/math/small.h"
#include "core/model/model_data.h"
#include "core/series/network/evidence.h"
#include "core/series/network/spreads.h"
#include "tests/core/support.h"

#include <QTemporaryDir>

using namespace chs;
using namespace chs::series;
using namespace chs::test;

namespace {

const Box area{0, 0, 100000, 100000};

Time day(int number) {
    return periodAround(secondsOf({2021, 4, 1 + number}), Unit::Day);
}

std::vector<Time> days(int count) {
    std::vector<Time> all;
    while (countOf(all) < count) {
        all.push_back(day(countOf(all)));
    }
    return all;
}

// A lasting field, offsets, a level and a field that decay, with exponential covariances that the engine does not have.
struct World {
    World(std::vector<Point> where, int count, Rng& rng, double offsets = 0.3)
        : places(std::move(where)), values(countOf(places), count) {
        const Index n = countOf(places);
        const auto root = [&](double range) {
            return rootOfPower(Matrix::NullaryExpr(n, n,
                                                   [&](Index i, Index j) {
                                                       return std::exp(-std::hypot(places[i].x - places[j].x,
                                                                                   places[i].y - places[j].y) /
                                                                       range);
                                                   }),
                               1, 0);
        };
        // One draw in each statement, since compilers differ in the order of operands.
        const Vector own = offsets * rng.normals(n);
        const Vector lasting = root(30000) * rng.normals(n) + own;
        const Matrix passing = root(50000);
        const auto shock = [&] {
            const double level = rng.normal();
            return Vector(passing * rng.normals(n) + Vector::Constant(n, level));
        };
        Vector state = shock();
        for (int t = 0; t < count; ++t) {
            values.col(t) = lasting + state;
            state = 0.7 * state + std::sqrt(1 - 0.49) * shock();
        }
    }

    std::vector<Point> places;
    Matrix values;
};

std::vector<Point> scattered(int count, Rng& rng) {
    std::vector<Point> places;
    while (countOf(places) < count) {
        places.push_back({area.width() * rng.uniform(), area.height() * rng.uniform()});
    }
    return places;
}

std::vector<Point> centres(const Grid& grid) {
    std::vector<Point> places;
    std::ranges::for_each(cellsOf(grid), [&](const Shape& cell) { places.push_back(cell.centroid()); });
    return places;
}

std::vector<Shape> pointsOf(const std::vector<Point>& places, Index first, Index end) {
    std::vector<Shape> shapes;
    std::transform(places.begin() + first, places.begin() + end, std::back_inserter(shapes), Shape::point);
    return shapes;
}

struct Series {
    Series() {
        problem.outputExtent = area;
        problem.outputCellSize = 10000;
        options.budget = 0.02;
    }

    /// `values` is supports x times.
    static Dating fill(Variable& variable, const Matrix& values, std::vector<Time> times) {
        variable.name = "A series";
        variable.values.assign(values.data(), values.data() + values.size());
        std::vector<int> steps(times.size());
        std::iota(steps.begin(), steps.end(), 0);
        return {std::move(times), steps, true};
    }

    Response& add(const Matrix& values, std::vector<Time> times) {
        datings.responses.push_back(fill(problem.responses.emplace_back(), values, std::move(times)));
        return problem.responses.back();
    }

    [[nodiscard]] Model fitted(int threads = 0) const {
        Observer quiet;
        FitOptions own = options;
        own.threads = threads;
        return fitSeries(problem, datings, own, quiet).model;
    }

    Problem problem;
    Datings datings;
    FitOptions options;
};

// A fifth of the readings is missing.
Series stationsOf(const World& world, int count, Rng& rng, const std::function<double(double)>& measure) {
    Matrix readings = world.values.topRows(count);
    for (double& value : readings.reshaped()) {
        value = rng.uniform() < 0.2 ? missing : measure(value);
    }
    Series series;
    series.add(readings, days(static_cast<int>(readings.cols()))).shapes = pointsOf(world.places, 0, count);
    return series;
}

// Targets x periods.
struct Table {
    template <typename Targets> Table(const Model& model, const Targets& targets, const std::vector<Time>& periods) {
        Observer quiet;
        predictSeries(model, targets, periods, {}, quiet,
                      [&](std::size_t p, const Window&, const Prediction& prediction) {
                          mean.conservativeResize(countOf(prediction.mean), countOf(periods));
                          sd.conservativeResize(mean.rows(), mean.cols());
                          mean.col(static_cast<Index>(p)) = asVector(prediction.mean);
                          sd.col(static_cast<Index>(p)) = asVector(prediction.sd);
                      });
    }

    [[nodiscard]] double meanSquaredScore(const Matrix& truth) const {
        return (mean - truth).cwiseQuotient(sd).cwiseAbs2().mean();
    }

    Matrix mean;
    Matrix sd;
};

double rms(const Matrix& values) {
    return std::sqrt(values.cwiseAbs2().mean());
}

Matrix blockMeans(const Matrix& values, int side, int factor) {
    Matrix means = Matrix::Zero(values.rows() / factor / factor, values.cols());
    for (int i = 0; i < values.rows(); ++i) {
        means.row(i / side / factor * (side / factor) + i % side / factor) += values.row(i) / (factor * factor);
    }
    return means;
}

Matrix monthlyMeans(const Matrix& daily) {
    Matrix months(daily.rows(), 2);
    months << daily.leftCols(30).rowwise().mean(), daily.rightCols(31).rowwise().mean();
    return months;
}

} // namespace

class TestSeries : public QObject {
    Q_OBJECT

private slots:
    // The twin writes the covariance of every pair of values down, and solves one system.
    void aSmallFitEqualsItsDenseTwin() {
        Rng rng(1, 0);
        World world(scattered(14, rng), 8, rng);
        world.values.col(2) *= 4;
        Series series = stationsOf(world, 12, rng, [&](double value) { return value + 0.2 * rng.normal(); });
        series.datings.responses[0].times = {day(0), day(1), day(2), day(5), day(6), day(29), day(30), day(33)};
        const Model model = series.fitted();
        const SeriesData& data = *model.data().series;
        Silence silence;
        Workers workers(1, silence.nobody);
        const Network network(data, silence.log, workers);
        const NetworkFit& fit = *data.network;
        QVERIFY(fit.spreads.maxCoeff() > 1.2 * fit.spreads.minCoeff());

        struct Value {
            Point place;
            double day = 0;
            double spread = 1;
        };
        const auto covariance = [&](const Value& a, const Value& b) {
            Vector bells(network.bells.count() + 1);
            network.bells.between({a.place.x, a.place.y, 0}, {b.place.x, b.place.y, 0}, 0, bells.data());
            bells[bells.size() - 1] = a.place.x == b.place.x ? 1 : 0;
            const auto decay = [&](Parameter time) {
                return std::exp(-std::abs(a.day - b.day) / std::exp(fit.theta[time]));
            };
            const auto weight = [&](const Value& one) { return std::pow(one.spread, fit.theta[SpreadPower]); };
            return 100 + 100 * (weight(a) - 1) * (weight(b) - 1) + std::exp(2 * fit.theta[LevelSd]) * decay(LevelTime) +
                   weight(a) * weight(b) * bells.dot(network.variancesOf(fit.theta, LastingSd)) +
                   a.spread * b.spread * decay(PassingTime) * bells.dot(network.variancesOf(fit.theta, PassingSd));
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
        const Sample sample{network.patches[0], network.bellsOf(network.patches[0]), network.moments()};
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

    // Of 8 x 25 new places the scores' mean square has an SD of about 0.13 for months, and less for days.
    void daysAndMonthsAreCalibrated() {
        double daily = 0;
        double monthly = 0;
        for (int run = 0; run < 8; ++run) {
            Rng rng(3, run);
            const World world(scattered(55, rng), 61, rng);
            const Model model =
                stationsOf(world, 30, rng, [&](double value) { return value + 0.2 * rng.normal(); }).fitted();
            const std::vector<Shape> others = pointsOf(world.places, 30, 55);
            daily += Table(model, others, days(61)).meanSquaredScore(world.values.bottomRows(25)) / 8;
            monthly += Table(model, others, grouped(days(61), Grouping::Month))
                           .meanSquaredScore(monthlyMeans(world.values.bottomRows(25))) /
                       8;
        }
        CHS_NEAR(daily, 1, 0.2);
        CHS_NEAR(monthly, 1, 0.3);
    }

    void everyFamilyFindsItsField_data() {
        QTest::addColumn<int>("kind");
        int kind = 0;
        for (const char* name : {"continuous", "presence", "counts", "trials", "positive", "rain", "bounded"}) {
            QTest::newRow(name) << kind++;
        }
    }

    void everyFamilyFindsItsField() {
        QFETCH(int, kind);
        const auto family = static_cast<Family>(kind);
        Rng rng(4, 0);
        World world(scattered(25, rng), 20, rng);
        world.values /= 2;
        const auto truthOf = [&](double t) {
            return family == Family::Counts ? std::exp(t) : linkMean(familyOf(family).link(), t, 0);
        };
        Series series = stationsOf(world, 25, rng, [&](double t) {
            double count = 0;
            for (double sum = -std::log(rng.uniform()); family == Family::Counts && sum < 10 * truthOf(t); ++count) {
                sum -= std::log(rng.uniform());
            }
            for (int k = 0; family == Family::Trials && k < 10; ++k) {
                count += rng.uniform() < truthOf(t) ? 1 : 0;
            }
            return familyOf(family).counted()   ? count
                   : family == Family::Presence ? (t + rng.normal() > 0 ? 1.0 : 0.0)
                                                : truthOf(t + 0.05 * rng.normal());
        });
        Response& response = series.problem.responses[0];
        response.family = familyOf(family).declared(family);
        response.sizes.assign(familyOf(family).counted() ? response.values.size() : 0, 10);
        response.range = family == Family::Bounded ? std::optional(Range{0, 1}) : std::nullopt;
        const Table table(series.fitted(), response.shapes, days(20));
        const Matrix truth = world.values.unaryExpr(truthOf);
        QVERIFY(rms(table.mean - truth) < (family == Family::Presence ? 0.8 : 0.5) * rms(truth.array() - truth.mean()));
        const double covered =
            ((table.mean - truth).array().abs() <= 2 * table.sd.array() + 1e-3).cast<double>().mean();
        QVERIFY2(covered > 0.88, qPrintable(QString::number(covered)));
    }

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
        series.add(world.values(gauged, Eigen::all), days(61)).shapes = gauges;
        const Table alone(series.fitted(), fine, days(61));
        const std::vector<Time> months = grouped(days(61), Grouping::Month);
        const Matrix coarse = blockMeans(monthlyMeans(world.values), 16, 2);
        series.add(coarse * Eigen::Vector2d(30, 31).asDiagonal(), months).grid = Grid::over(area, 8, 8);
        const Model model = series.fitted();
        const Table daily(model, fine, days(61));
        const Table monthly(model, fine, months);
        CHS_NEAR(rms(monthlyMeans(daily.mean) - monthly.mean), 0, 1e-9);
        // Only the bias that nine gauges suggest is left.
        const Matrix misses = blockMeans(monthly.mean, 16, 2) - coarse;
        CHS_NEAR(rms(misses.rowwise() - misses.colwise().mean()), 0, 0.03);
        CHS_NEAR(rms(misses), 0, 0.3);
        QVERIFY(rms(daily.mean - world.values) < 0.85 * rms(alone.mean - world.values));
        CHS_NEAR(Table(model, pointsOf(places, 0, 256), days(61)).meanSquaredScore(world.values), 1, 0.5);
        series.problem.responses[1].noise = Noise::None;
        CHS_NEAR(rms(blockMeans(monthlyMeans(Table(series.fitted(), fine, days(61)).mean), 16, 2) - coarse), 0, 1e-3);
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
        Response& gauges = series.add(rain(gauged, Eigen::all), days(30));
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
        // With so strong a trend, nothing beats a straight line between the dates around a lost one.
        const Vector straight = (world.values.col(3) + world.values.col(5)) / 2;
        CHS_NEAR(rms(table.mean.col(1) - world.values.col(4)) / rms(straight - world.values.col(4)), 1, 0.15);
        const Table finer(model, Grid::over(area, 32, 32), {day(1)});
        CHS_NEAR(rms(blockMeans(finer.mean, 32, 2) - table.mean.col(0)), 0, 0.05);
        QVERIFY(finer.sd.topRows(384).mean() > finer.sd.bottomRows(384).mean());
        QVERIFY(Table(model, grid, {day(9)}).mean.array().isNaN().all());
    }

    // The predictor's cell means hardly vary, so one date says little of the slope that gives the detail.
    void datesShareTheirSlopes() {
        Rng rng(11, 0);
        const Grid fine = Grid::over(area, 16, 16);
        Matrix detail = rng.normals(256);
        const Matrix means = blockMeans(detail, 16, 4);
        for (int i = 0; i < 256; ++i) {
            detail(i) -= 0.5 * means(i / 64 * 4 + i % 16 / 4);
        }
        Matrix truth(256, 12);
        for (int t = 0; t < 12; ++t) {
            truth.col(t) = 0.5 * World(centres(fine), 1, rng, 0).values + detail;
        }
        const auto fitted = [&](int first, int count) {
            Series series;
            series.add(blockMeans(truth.middleCols(first, count), 16, 4), days(count)).grid = Grid::over(area, 4, 4);
            Predictor& predictor = series.problem.predictors.emplace_back();
            predictor.grid = fine;
            predictor.kind = PredictorKind::Exact;
            Series::fill(predictor, detail, {});
            series.datings.predictors.emplace_back();
            series.options.knotSpacing = 12500;
            return series.fitted();
        };
        const Model model = fitted(0, 12);
        Matrix alone(256, 12);
        for (int t = 0; t < 12; ++t) {
            alone.col(t) = Table(fitted(t, 1), fine, days(1)).mean;
        }
        const Table table(model, fine, days(12));
        QVERIFY(rms(table.mean - truth) < 0.75 * rms(alone - truth));
        CHS_NEAR(table.meanSquaredScore(truth), 1, 0.3);
        const auto slope = std::ranges::find(model.info().parameters, "slope[1]", &ParameterSummary::name);
        CHS_NEAR(slope->mean, 1, 3 * slope->sd);

        const QTemporaryDir folder;
        const std::string path = folder.filePath("model.gpkg").toStdString();
        saveModel(model, path);
        QVERIFY(Table(loadModel(path), fine, {day(7)}).mean == table.mean.col(7));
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
        const QTemporaryDir folder;
        const std::string path = folder.filePath("model.gpkg").toStdString();
        saveModel(model, path);
        const Model loaded = loadModel(path);
        const Grid grid = Grid::over({0, 0, 5000, 5000}, 5, 5);
        QVERIFY(Table(loaded, grid, {day(0), day(2)}).mean == Table(model, grid, {day(0), day(2)}).mean);
        const Model date = loaded.data().series->cache->get(FitCache::Kind::Plain, 2, [&] { return Model(model); });
        QVERIFY(date.data().tiling != nullptr);
    }

    void aSpooledStackGivesWhatOneInMemoryDoes() {
        Rng rng(13, 0);
        const Grid grid = Grid::over(area, 6, 6);
        Matrix values = World(centres(grid), 3, rng).values;
        values.col(1).head(9).setConstant(missing);
        Series held;
        held.add(values, days(3)).grid = grid;
        held.options.knotSpacing = area.width() / 6;
        Series spooled = held;
        const auto spool = std::make_shared<Spool>();
        spooled.datings.responses[0].steps = {2, 0, 1};
        for (const int t : spooled.datings.responses[0].steps) {
            spool->append({values.col(t).data(), 36});
        }
        spooled.datings.responses[0].spool = spool;
        spooled.problem.responses[0].values = {};
        const QTemporaryDir folder;
        const std::string path = folder.filePath("model.gpkg").toStdString();
        saveModel(spooled.fitted(), path);
        QVERIFY(Table(loadModel(path), grid, days(3)).mean == Table(held.fitted(), grid, days(3)).mean);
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
        const Model model = series.fitted();
        const QTemporaryDir folder;
        const std::string path = folder.filePath("model.gpkg").toStdString();
        saveModel(model, path);
        const Model loaded = loadModel(path);
        QVERIFY(loaded.data().series->predictors[0].layer.values.empty());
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

    void manyStationsAreSolvedInGroups() {
        Rng rng(7, 0);
        const World world(scattered(260, rng), 3, rng);
        const Model model = stationsOf(world, 220, rng, [](double value) { return value; }).fitted();
        const Table table(model, pointsOf(world.places, 220, 260), days(3));
        QVERIFY(rms(table.mean - world.values.bottomRows(40)) < 0.7);
        CHS_NEAR(table.meanSquaredScore(world.values.bottomRows(40)), 1, 0.45);
    }

    void aSavedModelPredictsTheSameOnAnyThreads() {
        Rng rng(8, 0);
        const Series series =
            stationsOf(World(scattered(15, rng), 6, rng), 15, rng, [](double value) { return value; });
        const QTemporaryDir folder;
        const std::string path = folder.filePath("model.gpkg").toStdString();
        saveModel(series.fitted(1), path);
        const Grid grid = Grid::over(area, 20, 20);
        QVERIFY(Table(loadModel(path), grid, days(6)).sd == Table(series.fitted(3), grid, days(6)).sd);
        Observer quiet;
        QVERIFY_EXCEPTION_THROWN(GridPredictor(loadModel(path), grid, {}, quiet), InputError);
    }

    void validationHoldsOutReadingsDatesOrPlaces() {
        Rng rng(9, 0);
        const Series series =
            stationsOf(World(scattered(20, rng), 15, rng, 1), 20, rng, [](double value) { return value; });
        std::map<Split, Validation> results;
        for (const Split split : {Split::Random, Split::Dates, Split::Places}) {
            Observer quiet;
            results[split] = crossValidateSeries(series.problem, series.datings, {}, {split, 0, 3}, quiet).validation;
            std::map<std::size_t, int> folds;
            for (const HeldOut& item : split == Split::Random ? std::vector<HeldOut>() : results[split].heldOut) {
                QCOMPARE(folds.try_emplace(split == Split::Dates ? item.time : item.support, item.fold).first->second,
                         item.fold);
            }
            CHS_NEAR(results[split].model.coverage, 0.94, 0.06);
        }
        QVERIFY(results[Split::Random].model.rmse < 0.6 * results[Split::Random].baseline.rmse);
        QVERIFY(results[Split::Random].model.rmse < 0.7 * results[Split::Places].model.rmse);
    }
};

QTEST_APPLESS_MAIN(TestSeries)
#include "test_series.moc"
