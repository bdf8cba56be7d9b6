// What the engine's suites share: random shapes, small problems, and dense twins of sparse things.
#pragma once

#include "core/api/fit.h"
#include "core/api/predict.h"
#include "core/math/rng.h"
#include "core/model/design/design.h"

#include <QtTest>

#include <numbers>

/// Fails with both numbers if they differ by more than the tolerance.
#define CHS_NEAR(actual, expected, tolerance)                                                                          \
    do {                                                                                                               \
        const double chsActual = (actual);                                                                             \
        const double chsExpected = (expected);                                                                         \
        QVERIFY2(std::abs(chsActual - chsExpected) <= (tolerance),                                                     \
                 qPrintable(QStringLiteral("%1 is not %2").arg(chsActual, 0, 'g', 10).arg(chsExpected, 0, 'g', 10)));  \
    } while (false)

namespace chs::test {

class Transcript : public Observer {
public:
    void info(const std::string& message) override { notes += message + "\n"; }
    void warning(const std::string& message) override { warnings += message + "\n"; }

    std::string notes;
    std::string warnings;
};

inline bool mentions(const std::string& text, const std::string& words) {
    return text.find(words) != std::string::npos;
}

inline Vector asVector(const std::vector<double>& values) {
    return Vector::Map(values.data(), countOf(values));
}

/// A polygon that every ray from its centre crosses once.
inline Shape star(Point centre, double radius, Rng& rng) {
    std::vector<Point> ring;
    for (int k = 0; k < 7; ++k) {
        const double angle = 2 * std::numbers::pi * (k + 0.8 * rng.uniform()) / 7;
        const double reach = radius * (0.5 + 0.5 * rng.uniform());
        ring.push_back({centre.x + reach * std::cos(angle), centre.y + reach * std::sin(angle)});
    }
    return Shape::polygon(ring);
}

inline std::vector<Shape> cellsOf(const Grid& grid) {
    std::vector<Shape> cells;
    cells.reserve(grid.cellCount());
    for (int i = 0; i < grid.columns() * grid.rows(); ++i) {
        cells.push_back(grid.cell(i % grid.columns(), i / grid.columns()));
    }
    return cells;
}

inline Matrix denseOf(const Design& design, Index nodes, Workers& workers) {
    Matrix result(design.rows(), nodes);
    for (Index node = 0; node < nodes; ++node) {
        result.col(node) = design.apply(Vector::Unit(nodes, node), workers);
    }
    return result;
}

inline Matrix denseOf(const Layout& layout, const Vector& values) {
    const Pattern pattern = layout.augmentedPattern({});
    Matrix result = Matrix::Zero(layout.basis().nodes(), layout.basis().nodes());
    for (int e = 0; e < countOf(pattern.rows); ++e) {
        if (pattern.rows[e] >= pattern.columns[e]) {
            result(pattern.rows[e], pattern.columns[e]) = result(pattern.columns[e], pattern.rows[e]) = values[e];
        }
    }
    return result;
}

/// A sum of random waves with unit variance, whose mean over a box is known exactly.
class Waves {
public:
    Waves(double length, std::uint64_t seed, int count = 40) {
        Rng rng(seed, 77);
        for (int k = 0; k < count; ++k) {
            const double scale = 1 / (length * std::sqrt(rng.normals(4).squaredNorm() / 4));
            mWaves.push_back({scale * rng.normal(), scale * rng.normal(), 2 * std::numbers::pi * rng.uniform()});
        }
    }

    [[nodiscard]] double mean(const Box& box) const {
        const auto sinc = [](double u) { return u == 0 ? 1 : std::sin(u) / u; };
        double sum = 0;
        for (const auto& [kx, ky, phase] : mWaves) {
            sum += std::cos(kx * (box.xMin + box.xMax) / 2 + ky * (box.yMin + box.yMax) / 2 + phase) *
                   sinc(kx * box.width() / 2) * sinc(ky * box.height() / 2);
        }
        return sum * std::sqrt(2.0 / countOf(mWaves));
    }

private:
    std::vector<std::array<double, 3>> mWaves;
};

inline constexpr Box square{0, 0, 1200, 1200};

/// A raster of `side` x `side` cells over the square, with the value of each cell's box.
template <typename Kind = Response, typename Function>
Kind raster(const std::string& name, int side, const Function& value) {
    Kind result;
    result.name = name;
    result.grid = Grid::over(square, side, side);
    for (const Shape& cell : cellsOf(*result.grid)) {
        result.values.push_back(value(cell.bounds()));
    }
    return result;
}

inline Problem problemOf(std::vector<Response> responses, std::vector<Predictor> predictors = {}) {
    return {std::move(responses), std::move(predictors), std::nullopt, square, 25};
}

/// Few knots, so that a fit takes milliseconds.
inline FitOptions quick(Method method = Method::Fast, double knotSpacing = 50) {
    FitOptions options;
    options.method = method;
    options.knotSpacing = knotSpacing;
    options.threads = 1;
    return options;
}

inline Model fitted(const Problem& problem, const FitOptions& options = quick()) {
    Observer observer;
    return fit(problem, options, observer).model;
}

inline Prediction onGrid(const Model& model, const Grid& grid, const PredictOptions& options = {}) {
    Observer observer;
    return GridPredictor(model, grid, options, observer).predictAll();
}

inline Prediction onShapes(const Model& model, const std::vector<Shape>& shapes, const PredictOptions& options = {},
                           const std::vector<double>& sizes = {}) {
    Observer observer;
    return predictShapes(model, shapes, sizes, options, observer);
}

} // namespace chs::test
