#include "core/choose/predictors.h"

#include "core/api/errors.h"
#include "core/choose/covariates.h"
#include "core/choose/sharpening.h"
#include "core/choose/tree_effect.h"
#include "core/geometry/refinement.h"
#include "core/model/term/source_effect.h"
#include "core/rules/splines.h"
#include "core/screen/predictors.h"

#include <algorithm>
#include <map>

namespace chs {
namespace {

// The share of the reference source's observations at which the predictor has a value.
double coveredShare(const Observed& predictor, const Box& domain, const Observed& reference) {
    const Footprint& footprint = predictor.footprint;
    constexpr int steps = 40;
    std::vector<Point> probes;
    const Supports supports = reference.supports();
    for (Index i = 0; i < supports.count(); i += supports.count() / 3000 * 2 + 1) {
        if (!std::isnan(reference.y[i])) {
            probes.push_back(supports.centre(i));
        }
    }
    for (int k = 0; k < steps * steps && probes.size() < 100; ++k) {
        const int row = k / steps;
        probes.push_back({domain.xMin + domain.width() * (k * 7 % steps + 0.5) / steps,
                          domain.yMin + domain.height() * ((row + k * 17) % steps + 0.5) / steps});
    }
    const auto covered = [&](Point probe) {
        if (!predictor.layer.grid) {
            return footprint.bounds.grown(footprint.areal ? 0 : footprint.resolution)
                .contains({probe.x, probe.y, probe.x, probe.y});
        }
        const Grid& grid = *predictor.layer.grid;
        const Point at = grid.locate(probe);
        return at.x >= 0 && at.x < grid.columns() && at.y >= 0 && at.y < grid.rows() &&
               !std::isnan(predictor.y[static_cast<Index>(at.y) * grid.columns() + static_cast<Index>(at.x)]);
    };
    return static_cast<double>(std::count_if(probes.begin(), probes.end(), covered)) / countOf(probes);
}

// Latent fields are solved together, so their time grows as the cube of their number.
bool affordsLatents(const Dataset& dataset) {
    return std::ranges::count_if(dataset.predictors, [](const ObservedPredictor& each) {
               return !each.layer.grid && each.source < 0 && each.kind == PredictorKind::Automatic;
           }) <= rules::mostLatentLayers;
}

struct Choice {
    PredictorKind kind;
    std::string reason;
    int refinement = 1; ///< Cells along each side of a coarse one, if it is to be interpolated
};

Choice chooseKind(const Observed& predictor, const Dataset& dataset, const KnotPlanner& planner,
                  std::vector<double> resolutions) {
    const Footprint& footprint = predictor.footprint;
    const double outputCell = dataset.outputCellSize;
    const double cell = outputCell > 0 ? outputCell : planner.residual({}).lattice.spacing();
    if (!predictor.layer.grid && !affordsLatents(dataset)) {
        return {PredictorKind::Exact, tr("there are too many such layers for each to have a field; each feature keeps "
                                         "its own value, and the places between are interpolated")};
    }
    if (!predictor.layer.grid || predictor.layer.atCentroids) {
        return {PredictorKind::Latent, tr("it is not a raster")};
    }
    if (predictor.layer.noise != Noise::Automatic && predictor.layer.noise != Noise::None) {
        return {PredictorKind::Latent, tr("it has noise")};
    }
    if (footprint.resolution <= rules::widestExactCell * cell) {
        return {PredictorKind::Exact, tr("its cells are about as fine as the output's, or finer")};
    }
    const int parts = refinementFor(predictor, cell);
    if (const Footprint& reference = dataset.responses.front().footprint;
        reference.areal && footprint.resolution < rules::leastLatentCell * reference.resolution) {
        return {
            PredictorKind::Exact,
            tr("its cells are about as fine as the response's; it is interpolated smoothly, keeping each cell's mean"),
            parts};
    }
    resolutions.push_back(footprint.resolution);
    if (footprint.resolution >= planner.residual({}).lattice.spacing() && planner.hasRoomFor(resolutions)) {
        return {PredictorKind::Latent, tr("its cells are coarser than the output's")};
    }
    return {PredictorKind::Exact,
            tr("estimating its finer detail would make this fit slow; it is interpolated smoothly, keeping each cell's "
               "mean"),
            parts};
}

std::shared_ptr<Effect> classEffect(const Dataset& dataset, int position, const Box& domain, Workers& workers) {
    std::vector<std::string> names;
    Covariate covariate = classCovariate(dataset.predictors[position], domain, names, workers);
    covariate.predictor = position;
    const double sd = familyOf(dataset.responses.front().family).priors().fixedSd / 2;
    return std::make_shared<Effect>(std::move(covariate), sd, std::move(names));
}

void addPredictor(const Dataset& dataset, int position, const Box& domain, const KnotPlanner& planner,
                  PredictorUses& uses, std::vector<Covariate>& exact, Log& log, Workers& workers) {
    const ObservedPredictor& predictor = dataset.predictors[position];
    const std::string& name = predictor.layer.name;
    requireOverlap(predictor, domain);
    if (predictor.source >= 0) {
        const double cell =
            dataset.outputCellSize > 0 ? dataset.outputCellSize : planner.residual({}).lattice.spacing();
        const int parts = predictor.layer.grid && predictor.footprint.resolution > rules::widestExactCell * cell
                              ? refinementFor(predictor, cell)
                              : 1;
        uses.effects.push_back(std::make_shared<SourceEffect>(
            predictor.source, exactCovariate(dataset, position, parts, domain, log, workers)));
        return;
    }
    const double covered = coveredShare(predictor, domain, dataset.responses.front());
    Choice choice{predictor.kind, {}};
    if (choice.kind == PredictorKind::Automatic) {
        choice = chooseKind(predictor, dataset, planner, uses.latentResolutions);
        log.note(choice.kind == PredictorKind::Latent ? tr("%1 is treated as latent, because %2.", name, choice.reason)
                                                      : tr("%1 is treated as exact, because %2.", name, choice.reason));
    }
    uses.kinds.push_back(choice.kind);
    if (Summary(predictor.y).constant()) {
        warnOfConstant(predictor, log);
        return;
    }
    if (covered < 0.95) {
        log.warn(tr("%1 covers only about %2% of the responses' area. Elsewhere it is estimated, and the SD is larger.",
                    name, std::round(100 * covered)));
    }
    if (choice.kind != PredictorKind::Categorical) {
        warnOfClassCodes(predictor.layer, predictor.y, tr("If they are classes, use kind=categorical."), log);
    }
    if (choice.kind == PredictorKind::Latent) {
        uses.latents.push_back(position);
        uses.latentResolutions.push_back(predictor.footprint.resolution);
        return;
    }
    if (choice.kind == PredictorKind::Categorical) {
        uses.effects.push_back(classEffect(dataset, position, domain, workers));
    } else {
        exact.push_back(exactCovariate(dataset, position, choice.refinement, domain, log, workers));
    }
}

} // namespace

PredictorUses choosePredictors(const Dataset& dataset, const Box& domain, const KnotPlanner& planner, bool trees,
                               Log& log, Workers& workers) {
    PredictorUses uses;
    std::vector<Covariate> exact;
    for (int position = 0; position < countOf(dataset.predictors); ++position) {
        workers.checkCancelled();
        addPredictor(dataset, position, domain, planner, uses, exact, log, workers);
    }
    std::vector<Covariate*> fine;
    for (Covariate& covariate : exact) {
        if (sharpens(dataset, dataset.predictors[covariate.predictor])) {
            fine.push_back(&covariate);
        }
    }
    Sharpening sharpening = sharpen(dataset, fine, log, workers);
    std::vector<std::shared_ptr<const Term>> joint;
    const TreeEffect forest = trees ? treeEffect(dataset, exact, log, workers) : TreeEffect();
    if (forest.term) {
        joint.push_back(forest.term);
    }
    std::ranges::move(std::move(sharpening).terms(forest.left), std::back_inserter(joint));
    uses.sharedSlopes = countOf(exact) >= rules::leastSharedSlopes;
    if (uses.sharedSlopes) {
        log.note(tr("The slopes of the %1 exact predictors are drawn towards zero, as far as the data suggest.",
                    exact.size()));
    }
    for (Covariate& covariate : exact) {
        uses.effects.push_back(std::make_shared<Effect>(std::move(covariate),
                                                        familyOf(dataset.responses.front().family).priors().fixedSd,
                                                        std::vector<std::string>()));
    }
    std::ranges::stable_sort(uses.effects, {}, [](const auto& effect) { return effect->covariate()->predictor; });
    std::ranges::copy(joint, std::back_inserter(uses.effects));
    return uses;
}

} // namespace chs
