#include "core/choose/sharpening.h"

#include "core/choose/pilot.h"
#include "core/math/blur.h"
#include "core/model/term/joint_effect.h"
#include "core/rules/splines.h"
#include "core/stats/family/family.h"

#include <algorithm>
#include <deque>

namespace chs {
namespace {

// Limits of cost: beyond them, effects are straight lines.
constexpr double mostFlexibleCells = 2e7;
constexpr std::size_t mostFlexibleBands = 30;

double sideOf(const Grid& grid) {
    return std::sqrt(grid.cellSize().x * grid.cellSize().y);
}

// Each cell less a blur of it and its eight neighbours, whose SD is 0.7 cells.
LongArray<float> finestDetail(const Grid& grid, const LongArray<float>& values, Workers& workers) {
    const Index columns = grid.columns();
    LongArray<float> detail(values.size());
    workers.forEach(grid.rows(), [&](Index row) {
        for (Index column = 0; column < columns; ++column) {
            float sum = 0;
            float weights = 0;
            for (Index j = std::max<Index>(row - 1, 0); j <= std::min<Index>(row + 1, grid.rows() - 1); ++j) {
                for (Index i = std::max<Index>(column - 1, 0); i <= std::min(column + 1, columns - 1); ++i) {
                    const float value = values[j * columns + i];
                    const float weight =
                        std::isnan(value) ? 0.0F : (j == row ? 2.0F : 1.0F) * (i == column ? 2.0F : 1.0F);
                    sum += weight > 0 ? weight * value : 0;
                    weights += weight;
                }
            }
            detail[row * columns + column] = values[row * columns + column] - sum / weights;
        }
    });
    return detail;
}

void damp(const Grid& grid, LongArray<float>& values, Workers& workers) {
    const LongArray<float> detail = finestDetail(grid, values, workers);
    std::ranges::transform(values, detail, values.begin(), [](float value, float own) {
        return value - static_cast<float>(1 - rules::keptDetail) * own;
    });
}

// The variance of the values within blocks of about one support, each drawn towards its neighbours and towards all.
Surface varianceWithin(const Grid& grid, const LongArray<float>& values, double supportSide, double factor) {
    const int step = std::min({static_cast<int>(std::round(supportSide / sideOf(grid))), grid.columns(), grid.rows()});
    const auto cells = Eigen::ArrayXXf::Map(values.data(), grid.columns(), grid.rows());
    const Eigen::ArrayXXd own =
        Eigen::ArrayXXd::NullaryExpr(grid.columns() / step, grid.rows() / step, [&](Index i, Index j) {
            const auto block = cells.block(i * step, j * step, step, step);
            return (block - block.mean()).square().mean();
        });
    const Eigen::ArrayXXd near = blurred(own, 0.6, 1) / blurred(Eigen::ArrayXXd::Ones(own.rows(), own.cols()), 0.6, 1);
    const Eigen::ArrayXXd variances = factor * (near + rules::commonDetailError * (own.mean() - near));
    const auto whole = [&](double column, double row) {
        return grid.at(column * grid.columns() / static_cast<double>(own.rows()),
                       row * grid.rows() / static_cast<double>(own.cols()));
    };
    return Surface::of(Grid::mapped(static_cast<int>(own.rows()), static_cast<int>(own.cols()), whole),
                       variances.reshaped());
}

Covariate covariateOf(const Grid& grid, LongArray<float> values) {
    Covariate covariate;
    covariate.surface = {grid, std::move(values)};
    return covariate;
}

bool sameCells(const Grid& a, const Grid& b) {
    return a.columns() == b.columns() && a.rows() == b.rows() &&
           std::ranges::equal(a.mesh(), b.mesh(), [](Point p, Point q) { return p.x == q.x && p.y == q.y; });
}

void logExtras(const Pilot& pilot, Log& log) {
    std::string used;
    for (const auto& [group, name] :
         {std::pair(Pilot::Bends, tr("curves")), std::pair(Pilot::Products, tr("interactions")),
          std::pair(Pilot::Drifts, tr("slopes that vary over the map"))}) {
        used += pilot.uses(group) ? (used.empty() ? "" : ", ") + name : "";
    }
    log.note(
        used.empty()
            ? tr("The fine predictors act through straight lines, because nothing else predicts left-out values "
                 "better.")
            : tr("These predict left-out values better than straight lines, and are used at half their strength: %1.",
                 used));
}

} // namespace

bool sharpens(const Dataset& dataset, const ObservedPredictor& predictor) {
    const Observed& reference = dataset.responses.front();
    const auto coarse = [&](const Observed& response) {
        return response.footprint.count == 0 ||
               (response.footprint.areal &&
                response.footprint.resolution >= rules::leastSharpening * predictor.footprint.resolution);
    };
    return predictor.layer.grid && predictor.source < 0 && predictor.curve != Curve::Smooth &&
           familyOf(reference.family).measured() && reference.footprint.count >= rules::leastForPilot &&
           std::ranges::all_of(dataset.responses, coarse);
}

std::vector<std::shared_ptr<const Term>> Sharpening::terms(double left) && {
    std::vector<std::shared_ptr<const Term>> all;
    if (extras) {
        all.push_back(extras);
    }
    if (detail && detail->doubt) {
        LongArray<float>& variances = detail->doubt->variances.values;
        Eigen::ArrayXf::Map(variances.data(), countOf(variances)) *= static_cast<float>(left);
        all.push_back(std::make_shared<JointEffect>("detail", std::move(*detail), rules::keptDetailSd));
    }
    return all;
}

Sharpening sharpen(const Dataset& dataset, const std::vector<Covariate*>& covariates, Log& log, Workers& workers) {
    if (covariates.empty()) {
        return {};
    }
    const Observed& reference = dataset.responses.front();
    const auto side = [](const Covariate* each) { return sideOf(each->surface.grid); };
    Bands bands{(*std::ranges::min_element(covariates, {}, side))->surface.grid, {}, {}};
    const Grid& grid = bands.grid;
    std::deque<Surface> resampled;
    for (const Covariate* covariate : covariates) {
        const Surface& own = covariate->surface;
        bands.values.push_back(
            sameCells(own.grid, grid)
                ? &own.values
                : &resampled.emplace_back(Surface::of(grid, own.average(Supports(grid), 0, workers))).values);
        bands.flexible.push_back(dataset.predictors[covariate->predictor].curve == Curve::Automatic &&
                                 covariate->columns() == 1);
    }
    const FamilyModel& family = familyOf(reference.family);
    const bool flexible = std::ranges::count(bands.flexible, true) > 0 && covariates.size() <= mostFlexibleBands &&
                          static_cast<double>(grid.cellCount()) <= mostFlexibleCells &&
                          reference.footprint.count >= rules::leastForCurve;
    const Pilot pilot(bands, reference, family.toStandard(reference.y, family.units(reference)), flexible, workers);
    LongArray<float> lines = pilot.lines(workers);
    Sharpening result;
    const bool several = covariates.size() > 1;
    if (flexible) {
        logExtras(pilot, log);
    }
    if (pilot.uses(Pilot::Bends) || pilot.uses(Pilot::Products) || pilot.uses(Pilot::Drifts)) {
        LongArray<float> extras = pilot.extras(workers);
        damp(grid, extras, workers);
        // A prior as firm as the data halves the weight.
        result.extras =
            std::make_shared<JointEffect>("extras", covariateOf(grid, std::move(extras)), pilot.extrasError());
    }
    Covariate detail = covariateOf(grid, finestDetail(grid, lines, workers));
    if (several) {
        damp(grid, lines, workers);
        std::ranges::for_each(covariates,
                              [&](Covariate* each) { damp(each->surface.grid, each->surface.values, workers); });
        log.note(
            tr("The finest detail of the fine predictors is mostly their own noise, so a half of it is kept unless "
               "the data show otherwise."));
    }
    log.note(tr("Straight lines in the fine predictors explain %1% of the differences between neighbouring values of "
                "%2. The SD allows for less within them.",
                std::round(100 * (1 - pilot.unexplained())), reference.layer.name));
    const double supportSide = reference.footprint.resolution;
    // A blur was undone with the predictors' own detail, so the finest of it agrees with them whether or not they are
    // right.
    const double share = reference.blur.value_or(0) > 0
                             ? rules::mostDetailError * std::sqrt(pilot.unexplained())
                             : (several ? rules::detailErrorOfSeveral : rules::detailErrorOfOne) * pilot.finestError();
    detail.doubt = {varianceWithin(grid, lines, supportSide, std::min(share, rules::mostDetailError)), sideOf(grid),
                    supportSide};
    result.detail = std::move(detail);
    return result;
}

} // namespace chs
