#include "core/choose/sensor_blur.h"

#include "core/api/errors.h"
#include "core/api/text.h"
#include "core/data/screening.h"
#include "core/geometry/windows.h"
#include "core/math/normal.h"
#include "core/math/small.h"
#include "core/rules/splines.h"
#include "core/stats/family/family.h"

#include <algorithm>

namespace chs {
namespace {

using Cells = Eigen::ArrayXXd;

// Limits of cost: the cells from which the blur is learnt along each side, and the parts along each side of a cell.
constexpr int blurWindow = 96;
constexpr int mostParts = 6;

// The weight that a blurred cell gives to each part, from `reach` cells before it to as many after it.
Vector weightsOf(double blur, int parts, int reach) {
    const Vector weights = Vector::NullaryExpr((2 * reach + 1) * parts, [&](Index k) {
        const double at = (static_cast<double>(k) + 0.5) / parts - reach;
        const double sd = std::max(blur, 1e-6);
        return normalCdf(at / sd) - normalCdf((at - 1) / sd);
    });
    return weights / weights.sum();
}

// What the sensor sees in each cell of a plane of parts. Gaps and what lies beyond the edges have no weight.
Cells sensed(const Cells& fine, int parts, double blur) {
    const auto reach = static_cast<int>(std::ceil(3 * blur));
    const Vector weights = weightsOf(blur, parts, reach);
    const auto gather = [&](Cells plane) {
        for (int axis = 0; axis < 2; ++axis) {
            Cells sums = Cells::Zero(plane.rows(), plane.cols() / parts);
            for (Index j = 0; j < sums.cols(); ++j) {
                const Index first = (j - reach) * parts;
                for (Index k = std::max<Index>(first, 0); k < std::min(first + weights.size(), plane.cols()); ++k) {
                    sums.col(j) += weights[k - first] * plane.col(k);
                }
            }
            plane = sums.transpose();
        }
        return plane;
    };
    return gather(fine.isFinite().select(fine, 0)) / gather(fine.isFinite().cast<double>());
}

// Twice each cell less its two neighbours in the row. A neighbour that is missing counts as the cell itself.
Cells bendAlongRows(const Cells& cells) {
    return Cells::NullaryExpr(cells.rows(), cells.cols(), [&](Index i, Index j) {
        const auto step = [&](Index k) {
            return k >= 0 && k < cells.rows() && !std::isnan(cells(k, j)) ? cells(i, j) - cells(k, j) : 0;
        };
        return std::isnan(cells(i, j)) ? missing : step(i - 1) + step(i + 1);
    });
}

Vector highPass(const Cells& cells) {
    return (bendAlongRows(cells) + bendAlongRows(cells.transpose()).transpose()).reshaped();
}

// The first three terms of the inverse of the blur, as a series in second differences. Further terms would mostly
// raise the waves that the cells alias.
Cells unblurred(Cells cells, double blur) {
    const double variance = squared(blur);
    for (int axis = 0; axis < 2; ++axis) {
        const Cells bend = bendAlongRows(cells);
        cells =
            (cells + variance / 2 * bend + variance * (1 + 3 * variance) / 24 * bendAlongRows(bend)).transpose().eval();
    }
    return cells;
}

// A window of the raster, with the finer rasters on the parts of its cells.
class Scene {
public:
    Scene(const Observed& raster, const std::vector<Surface>& bands, const Window& window, int parts, Workers& workers)
        : mParts(parts) {
        const Grid& whole = *raster.layer.grid;
        values = raster.y.reshaped(whole.columns(), whole.rows())
                     .block(window.column, window.row, window.columns, window.rows);
        const Grid own = gridOf(whole, window);
        const Grid fine(own.columns() * parts, own.rows() * parts, own.meshColumns(), own.meshRows(), own.mesh());
        for (const Surface& band : bands) {
            mBands.emplace_back(band.knownMeans(Supports(fine), workers).reshaped(fine.columns(), fine.rows()));
        }
    }

    /// Adds the logarithm of each band. One that peaks more sharply than the values is otherwise best met by blurring
    /// it.
    void addBends() {
        for (std::size_t b = 0, count = mBands.size(); b < count; ++b) {
            const Summary all(mBands[b].reshaped());
            Cells logs = (mBands[b] - all.low + rules::logOffset * (all.mean - all.low) + 1e-100).log();
            mBands.push_back(std::move(logs));
        }
    }

    struct Regression {
        Vector slopes;
        double squares = infinity;
        /// The number of normal values that would be as even as the detail is. Level ground adds none.
        double count = 0;
    };

    /// Of the values' finest detail on that of the bands, as a sensor with this blur would see them.
    [[nodiscard]] Regression regress(double blur) const {
        Vector y = highPass(values);
        Matrix x(y.size(), countOf(mBands));
        for (Index b = 0; b < x.cols(); ++b) {
            x.col(b) = highPass(values.isFinite().select(sensed(mBands[b], mParts, blur), missing));
        }
        const Eigen::ArrayX<bool> known = (y + x.rowwise().sum()).array().isFinite();
        y = known.select(y, 0);
        x = known.replicate(1, x.cols()).select(x, 0);
        Matrix products = times(x.transpose(), x);
        products.diagonal() = products.diagonal().array() * (1 + 1e-6) + 1e-30;
        const Vector slopes = solvePositive(products, times(x.transpose(), y)).x;
        return {slopes, (y - times(x, slopes)).squaredNorm(),
                3 * squared(y.squaredNorm()) / y.array().square().square().sum()};
    }

    /// The bands show what the blur has moved between the cells. What they leave unexplained is taken as smooth.
    [[nodiscard]] Cells boxMeans(const Vector& slopes, double blur) const {
        Cells fine = Cells::Zero(values.rows() * mParts, values.cols() * mParts);
        for (Index b = 0; b < slopes.size(); ++b) {
            fine += slopes[b] * mBands[b];
        }
        const Cells guided = sensed(fine, mParts, 0) + unblurred(values - sensed(fine, mParts, blur), blur);
        return guided.isFinite().select(guided, unblurred(values, blur));
    }

    Cells values;

private:
    int mParts;
    std::vector<Cells> mBands;
};

// Of a few windows along the diagonals, that with the most values.
Window fullestWindow(const Observed& raster) {
    const Grid& grid = *raster.layer.grid;
    const auto known = raster.y.reshaped(grid.columns(), grid.rows()).array().isFinite();
    Window best{0, 0, std::min(grid.columns(), blurWindow), std::min(grid.rows(), blurWindow)};
    Index most = -1;
    for (const auto& [across, down] :
         {std::pair(2, 2), {1, 1}, {3, 3}, {1, 3}, {3, 1}, {0, 0}, {4, 4}, {0, 4}, {4, 0}}) {
        const Window tried{(grid.columns() - best.columns) * across / 4, (grid.rows() - best.rows) * down / 4,
                           best.columns, best.rows};
        if (const Index count = known.block(tried.column, tried.row, tried.columns, tried.rows).count(); count > most) {
            most = count;
            best = tried;
        }
    }
    return best;
}

// Zero unless a blur as wide as a sensor's explains the detail clearly better than none does.
double blurOf(const Scene& scene) {
    constexpr double step = 0.1;
    constexpr int steps = 9;
    std::vector<double> squares;
    for (int k = 0; k <= steps; ++k) {
        squares.push_back(scene.regress(k * step).squares);
    }
    const auto best = std::ranges::min_element(squares) - squares.begin();
    if (best == 0 || best == steps || !(scene.regress(0).count >= rules::leastForBlur) ||
        !(squares[best] < rules::mostLeftByBlur * squares[0])) {
        return 0;
    }
    const double before = squares[best - 1] - squares[best];
    const double after = squares[best + 1] - squares[best];
    const double blur = step * (static_cast<double>(best) + (before - after) / (2 * (before + after)));
    return blur >= rules::leastBlur ? blur : 0;
}

// The rasters that are fine enough to show the blur of the reference source.
struct FinerBands {
    explicit FinerBands(const Dataset& dataset) {
        const Observed& raster = dataset.responses.front();
        for (const ObservedPredictor& predictor : dataset.predictors) {
            const double ratio = raster.footprint.resolution / predictor.footprint.resolution;
            if (predictor.layer.grid && predictor.kind != PredictorKind::Categorical &&
                ratio > rules::leastRatioForBlur) {
                surfaces.push_back(Surface::of(*predictor.layer.grid, predictor.y));
                parts = std::max(parts, static_cast<int>(std::min<double>(std::round(ratio), mostParts)));
            }
        }
    }

    std::vector<Surface> surfaces;
    int parts = 1;
};

bool mayBeBlurred(const Observed& raster) {
    return raster.layer.grid && familyOf(raster.family).linear() && !raster.censored &&
           raster.aggregation == Aggregation::Mean;
}

} // namespace

double learntBlur(const Dataset& dataset, Workers& workers) {
    const Observed& raster = dataset.responses.front();
    if (!mayBeBlurred(raster)) {
        return 0;
    }
    const auto [bands, parts] = FinerBands(dataset);
    if (bands.empty()) {
        return 0;
    }
    Scene scene(raster, bands, fullestWindow(raster), parts, workers);
    const double blur = blurOf(scene);
    scene.addBends();
    return blur > 0 && blurOf(scene) > 0 ? blur : 0;
}

void noteBlur(const std::string& raster, double blur, Log& log) {
    log.note(
        tr("The finer rasters show that %1 is blurred, as by a sensor, with an SD of %2 cells. The map undoes that, "
           "so it is sharper than the cells and does not average back to each. If they are exact means, give the "
           "option blur=0.",
           raster, std::round(100 * blur) / 100));
}

std::shared_ptr<const Dataset> withoutSensorBlur(const Dataset& dataset, Log& log, Workers& workers) {
    const Observed& raster = dataset.responses.front();
    const double blur = raster.blur ? *raster.blur : learntBlur(dataset, workers);
    if (blur == 0) {
        return nullptr;
    }
    if (!mayBeBlurred(raster)) {
        throw InputError(
            tr("%1 has the option blur, which only a raster of continuous means can have. Remove that option.",
               raster.layer.name));
    }
    if (!raster.blur) {
        noteBlur(raster.layer.name, blur, log);
    }
    const auto [bands, parts] = FinerBands(dataset);
    const Scene sample(raster, bands, fullestWindow(raster), parts, workers);
    const Vector slopes = bands.empty() ? Vector() : sample.regress(blur).slopes;
    const auto result = std::make_shared<Dataset>(dataset);
    result->responses.front().blur = blur;
    const Grid& grid = *raster.layer.grid;
    auto cells = result->responses.front().y.reshaped(grid.columns(), grid.rows());
    const int margin = static_cast<int>(std::ceil(3 * blur)) + 2;
    const int step = std::max(4 * margin, 100000 / grid.columns());
    for (int row = 0; row < grid.rows(); row += step) {
        const int rows = std::min(step, grid.rows() - row);
        const Window strip =
            intersection({0, row - margin, grid.columns(), rows + 2 * margin}, Supports(grid).window());
        cells.middleCols(row, rows) =
            Scene(raster, bands, strip, parts, workers).boxMeans(slopes, blur).middleCols(row - strip.row, rows);
    }
    return result;
}

} // namespace chs
