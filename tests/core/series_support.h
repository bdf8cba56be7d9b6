// Simulated series, and their fits and predictions, for the suites of series.
#pragma once

#include "core/api/series.h"
#include "core/math/small.h"
#include "tests/core/support.h"

#include <QTemporaryDir>

namespace chs::test {

inline const Box area{0, 0, 100000, 100000};

inline Time day(int number) {
    return periodAround(secondsOf({2021, 4, 1 + number}), Unit::Day);
}

inline std::vector<Time> days(int count) {
    std::vector<Time> all;
    while (countOf(all) < count) {
        all.push_back(day(countOf(all)));
    }
    return all;
}

// A static field, offsets, a level and a field that decay, with exponential covariances that the engine does not have.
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
        const Vector staticPart = root(30000) * rng.normals(n) + own;
        const Matrix dynamicPart = root(50000);
        const auto shock = [&] {
            const double level = rng.normal();
            return Vector(dynamicPart * rng.normals(n) + Vector::Constant(n, level));
        };
        Vector state = shock();
        for (int t = 0; t < count; ++t) {
            values.col(t) = staticPart + state;
            state = 0.7 * state + std::sqrt(1 - 0.49) * shock();
        }
    }

    std::vector<Point> places;
    Matrix values;
};

inline std::vector<Point> scattered(int count, Rng& rng) {
    std::vector<Point> places;
    while (countOf(places) < count) {
        places.push_back({area.width() * rng.uniform(), area.height() * rng.uniform()});
    }
    return places;
}

inline std::vector<Point> centres(const Grid& grid) {
    std::vector<Point> places;
    std::ranges::for_each(cellsOf(grid), [&](const Shape& cell) { places.push_back(cell.centroid()); });
    return places;
}

inline std::vector<Shape> pointsOf(const std::vector<Point>& places, Index first, Index end) {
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
inline Series stationsOf(const World& world, int count, Rng& rng, const std::function<double(double)>& measure) {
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

inline double rms(const Matrix& values) {
    return std::sqrt(values.cwiseAbs2().mean());
}

inline Matrix blockMeans(const Matrix& values, int side, int factor) {
    Matrix means = Matrix::Zero(values.rows() / factor / factor, values.cols());
    for (int i = 0; i < values.rows(); ++i) {
        means.row(i / side / factor * (side / factor) + i % side / factor) += values.row(i) / (factor * factor);
    }
    return means;
}

inline Matrix monthlyMeans(const Matrix& daily) {
    Matrix months(daily.rows(), 2);
    months << daily.leftCols(30).rowwise().mean(), daily.rightCols(31).rowwise().mean();
    return months;
}

inline Model savedAndLoaded(const Model& model) {
    const QTemporaryDir folder;
    const std::string path = folder.filePath("model.gpkg").toStdString();
    saveModel(model, path);
    return loadModel(path);
}

} // namespace chs::test
