#include "core/check/coarsening.h"

#include "core/api/errors.h"
#include "core/api/predict.h"
#include "core/check/map_checks.h"
#include "core/data/windows.h"

#include <numbers>

namespace chs {
namespace {

using Cells = Eigen::ArrayXXd; ///< (column, row)

// Large enough to tell a loss of 2%, and small enough for a fit of about a second.
constexpr int mostSide = 48;
constexpr int leastSide = 10;

double lanczos(double distance) {
    const double x = std::numbers::pi * distance;
    return std::abs(distance) < 3 ? 3 * std::sin(x) * std::sin(x / 3) / (x * x) : 0;
}

// At the centre of a cell half as wide as those of `coarse`.
double resampled(const Cells& coarse, Index column, Index row) {
    const Point at{static_cast<double>(column) / 2 - 0.25, static_cast<double>(row) / 2 - 0.25};
    double sum = 0;
    double weights = 0;
    for (Index j = std::max<Index>(row / 2 - 3, 0); j <= std::min(row / 2 + 3, coarse.cols() - 1); ++j) {
        for (Index i = std::max<Index>(column / 2 - 3, 0); i <= std::min(column / 2 + 3, coarse.rows() - 1); ++i) {
            if (!std::isnan(coarse(i, j))) {
                const double weight = lanczos(static_cast<double>(i) - at.x) * lanczos(static_cast<double>(j) - at.y);
                sum += weight * coarse(i, j);
                weights += weight;
            }
        }
    }
    return sum / weights;
}

// Of a few windows, that with the most detail, which is where the errors of the whole map are made.
Window busiest(const Eigen::Map<const Cells>& values) {
    constexpr int steps = 5;
    const auto side = [](Index cells) { return static_cast<int>(std::min<Index>(cells, mostSide) / 2 * 2); };
    Window best{0, 0, side(values.rows()), side(values.cols())};
    double most = 0;
    for (int k = 0; k < steps * steps; ++k) {
        const auto column = static_cast<int>((values.rows() - best.columns) * (k % steps) / (steps - 1));
        const auto row = static_cast<int>((values.cols() - best.rows) * (k / steps) / (steps - 1));
        const Cells steep = (values.block(column, row, best.columns - 1, best.rows) -
                             values.block(column + 1, row, best.columns - 1, best.rows))
                                .abs();
        if (const double detail = steep.isFinite().select(steep, 0).sum(); detail > most) {
            most = detail;
            best = {column, row, best.columns, best.rows};
        }
    }
    return best;
}

} // namespace

std::optional<Check> checkByCoarsening(const Problem& problem, const FitOptions& options, const FitResult& result,
                                       const Observer& observer) {
    const Response& reference = problem.responses.front();
    if (!reference.grid || !familyOf(reference.family).measured() || reference.aggregation != Aggregation::Mean ||
        std::min(reference.grid->columns(), reference.grid->rows()) < leastSide ||
        problem.outputCellSize > 0.75 * std::sqrt(reference.grid->cellSize().x * reference.grid->cellSize().y)) {
        return std::nullopt;
    }
    const Grid& grid = *reference.grid;
    const Eigen::Map<const Cells> values(valuesOf(reference).data(), grid.columns(), grid.rows());
    const Window window = busiest(values);
    Cells fine = values.block(window.column, window.row, window.columns, window.rows);
    // Screening has left out any value that is far beyond all that were fitted.
    const std::vector<double>& fitted = result.sources.front().fitted;
    const Summary usual(Vector::Map(fitted.data(), countOf(fitted)));
    fine = ((fine - usual.mean).abs() < 10 * (usual.high - usual.low)).select(fine, missing);
    const Cells coarse = Cells::NullaryExpr(window.columns / 2, window.rows / 2,
                                            [&](Index i, Index j) { return fine.block<2, 2>(2 * i, 2 * j).mean(); });
    Response blocks;
    blocks.name = reference.name;
    blocks.family = reference.family;
    blocks.grid = gridOf(grid, window, 2);
    blocks.values.assign(coarse.data(), coarse.data() + coarse.size());
    const Grid cells = gridOf(grid, window);
    FitOptions settings = options;
    settings.method = Method::Fast;
    settings.knotSpacing = 0;
    OnlyCancel quiet(observer);
    PredictOptions wanted;
    wanted.uncertainty = false;
    wanted.threads = options.threads;
    std::vector<double> mean;
    try {
        const Problem smaller{{blocks}, problem.predictors, std::nullopt, cells.bounds(), cells.cellSize().x};
        mean = GridPredictor(fit(smaller, settings, quiet).model, cells, wanted, quiet).predictAll().mean;
    } catch (const InputError&) {
        return std::nullopt; // Too little is left of the raster, or of a predictor.
    } catch (const NumericalError&) {
        return std::nullopt;
    }
    std::vector<double> model;
    std::vector<double> plain;
    for (Index k = 0; k < fine.size(); ++k) {
        const Index column = k % window.columns;
        const Index row = k / window.columns;
        if (std::isfinite(coarse(column / 2, row / 2) + mean[k])) {
            model.push_back(mean[k] - fine(k));
            plain.push_back(resampled(coarse, column, row) - fine(k));
        }
    }
    if (countOf(model) < leastSide * leastSide) {
        return std::nullopt;
    }
    return judgeErrors(Vector::Map(model.data(), countOf(model)), Vector::Map(plain.data(), countOf(plain)),
                       [&](double ours, double theirs) {
                           return tr("With %1 cells of %2 averaged 2 x 2 and brought back, the model's RMSE is %3, "
                                     "against %4 for Lanczos resampling.",
                                     model.size(), reference.name, ours, theirs);
                       });
}

} // namespace chs
