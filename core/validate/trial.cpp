#include "core/validate/trial.h"

#include "core/api/errors.h"
#include "core/check/judge.h"
#include "core/data/screening.h"
#include "core/geometry/windows.h"
#include "core/stats/family/family.h"
#include "core/validate/plan.h"
#include "core/validate/sampling.h"

#include <algorithm>

namespace chs {
namespace {

// Enough values to tell a loss of 2%, and few enough for fits of about a second in all.
constexpr int quickSide = 56;
constexpr int slowSide = 32;
constexpr std::size_t mostShapes = 600;

// Of a few windows, that with the most detail, which is where the errors of the whole map are made.
Window busiestWindow(const Response& raster, int mostSide) {
    constexpr int steps = 8;
    const Eigen::Map<const Eigen::ArrayXXd> values(valuesOf(raster).data(), raster.grid->columns(),
                                                   raster.grid->rows());
    Window best{0, 0, std::min(raster.grid->columns(), mostSide), std::min(raster.grid->rows(), mostSide)};
    double most = 0;
    for (int k = 0; k < steps * steps; ++k) {
        const auto column = static_cast<int>((values.rows() - best.columns) * (k % steps) / (steps - 1));
        const auto row = static_cast<int>((values.cols() - best.rows) * (k / steps) / (steps - 1));
        const Eigen::ArrayXXd steep = (values.block(column, row, best.columns - 1, best.rows) -
                                       values.block(column + 1, row, best.columns - 1, best.rows))
                                          .abs();
        if (const double detail = steep.isFinite().select(steep, 0).sum(); detail > most) {
            most = detail;
            best = {column, row, best.columns, best.rows};
        }
    }
    return best;
}

// Some of a variable's supports.
struct Selection {
    Selection(const Grid& whole, const Window& window) {
        for (Index k = 0; k < Index{window.columns} * window.rows && window.columns > 0; ++k) {
            supports.push_back((window.row + k / window.columns) * whole.columns() + window.column +
                               k % window.columns);
        }
        grid = supports.empty() ? std::nullopt : std::optional(gridOf(whole, window));
    }
    explicit Selection(std::vector<std::size_t> shapes) : supports(std::move(shapes)) {}

    template <typename Values> [[nodiscard]] auto of(const Values& values) const {
        std::vector<std::remove_cvref_t<decltype(values[0])>> some;
        for (std::size_t k = 0; k < supports.size() && values.size() > 0; ++k) {
            some.push_back(values[supports[k]]);
        }
        return some;
    }

    [[nodiscard]] Variable variable(const Variable& whole) const {
        Variable part{whole.name, grid, {}, of(valuesOf(whole)), whole.noise, of(knownSdsOf(whole)), whole.atCentroids};
        ShapeReader shapes(whole);
        for (std::size_t k = 0; k < supports.size() && !grid; ++k) {
            part.shapes.push_back(shapes[supports[k]]);
        }
        return part;
    }

    [[nodiscard]] Response response(const Response& whole) const {
        Response part = validation::withoutSupports(whole);
        static_cast<Variable&>(part) = variable(whole);
        part.sizes = of(sizesOf(whole));
        part.censoring = of(whole.censoring);
        return part;
    }

    std::vector<std::size_t> supports;
    std::optional<Grid> grid;
};

Selection touching(const Variable& variable, const Box& box) {
    if (variable.grid) {
        return {*variable.grid, windowOver(*variable.grid, box)};
    }
    std::vector<std::size_t> found;
    ShapeReader shapes(variable);
    for (std::size_t i = 0; i < shapes.size(); ++i) {
        if (shapes[i].bounds().intersects(box)) {
            found.push_back(i);
        }
    }
    return Selection(std::move(found));
}

// The busiest window of a raster, or the shapes that are nearest to the middle of them all.
Selection sampleOf(const Response& source, bool quick) {
    if (source.grid) {
        return {*source.grid, busiestWindow(source, quick ? quickSide : slowSide)};
    }
    const LongArray<std::size_t> used = validation::usedSupports(source);
    LongArray<NearestPoints::Entry> entries;
    Point middle;
    for (const std::size_t i : used) {
        const Point at = entries.emplace_back(NearestPoints::Entry{validation::centreOf(source, i), i}).position;
        middle = {middle.x + at.x / countOf(used), middle.y + at.y / countOf(used)};
    }
    std::vector<std::size_t> nearest = NearestPoints(std::move(entries), Observer()).find(middle, mostShapes);
    std::ranges::sort(nearest);
    return Selection(std::move(nearest));
}

bool hasValues(const Variable& variable) {
    return std::ranges::any_of(variable.values, [](double value) { return std::isfinite(value); });
}

Problem excerpt(const Problem& problem, const Response& reference, bool quick) {
    Problem part{
        {sampleOf(reference, quick).response(reference)}, {}, std::nullopt, {}, problem.outputCellSize, problem.world};
    part.outputExtent = boundsOf(part.responses.front());
    const Box near = part.outputExtent.grown(std::max(part.outputExtent.width(), part.outputExtent.height()) / 20);
    for (const Response& whole : std::span(problem.responses).subspan(1)) {
        part.responses.push_back(touching(whole, near).response(whole));
    }
    for (const Predictor& whole : problem.predictors) {
        part.predictors.push_back(
            {touching(whole, near).variable(whole), whole.kind, whole.curve, whole.knotSpacing, whole.classNames});
    }
    part.responses.erase(std::remove_if(part.responses.begin() + 1, part.responses.end(), std::not_fn(hasValues)),
                         part.responses.end());
    std::erase_if(part.predictors, std::not_fn(hasValues));
    if (problem.exposure) {
        part.exposure = touching(*problem.exposure, near).variable(*problem.exposure);
    }
    return part;
}

} // namespace

std::vector<Check> checkByTrial(const Problem& problem, const FitOptions& options, bool onlyDownscaling,
                                Observer& observer) {
    // A part of the layer might not show which of its values are codes for missing data.
    Silence silence;
    Response reference = problem.responses.front();
    const Column usable = usableValues(reference, silence.log);
    std::ranges::copy(usable, valuesOf(reference).begin());
    validation::Plan plan = validation::planFor(problem, reference, options.preserveTotals, {}, observer);
    if (plan.split == Split::Random || (onlyDownscaling && plan.split != Split::Merged)) {
        return {};
    }
    // One fold of a raster has values enough. Other fits are slow if they have several sources or errors that are not
    // normal.
    const bool quick = problem.responses.size() == 1 && familyOf(reference.family).linear() && !reference.range;
    plan.mostFits = quick ? plan.mostFits : reference.grid ? 1 : 2;
    FitOptions settings = options;
    settings.method = Method::Fast;
    OnlyCancel quiet(observer);
    const Problem part = excerpt(problem, reference, quick);
    std::vector<Check> checks;
    try {
        checks = judgeValidation(validation::validate(part, settings, {}, plan, quiet));
    } catch (const FitError&) {
        return {}; // Too little is left of the values, or of a predictor.
    }
    if (validation::usedSupports(reference).size() > validation::usedSupports(part.responses.front()).size()) {
        checks.front().text =
            tr("%1 That test used only a part of the data, whose errors may be larger than the map's.",
               checks.front().text);
    }
    // The last check is that of the intervals. They are those of another fit, which had fewer or coarser values.
    if (!familyOf(reference.family).binary()) {
        checks.back().outcome = std::min(checks.back().outcome, Check::Outcome::Doubtful);
    }
    for (const Check& check : checks) {
        if (check.outcome != Check::Outcome::Passed) {
            observer.warning(check.text);
        }
    }
    return checks;
}

} // namespace chs
