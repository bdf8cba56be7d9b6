#include "core/choose/choose.h"

#include "core/api/errors.h"
#include "core/base/memory.h"
#include "core/choose/priors.h"
#include "core/choose/selection.h"
#include "core/choose/spread.h"
#include "core/infer/exactness.h"
#include "core/infer/false_zeros.h"
#include "core/infer/robust.h"
#include "core/model/assembly.h"
#include "core/rules/splines.h"

#include <algorithm>

namespace chs {
namespace {

Hierarchy assembleWithin(const Spec& spec, const Dataset& dataset, const FitOptions& options, Workers& workers) {
    Hierarchy hierarchy = assemble(spec, dataset, workers);
    const bool sampled = options.method == Method::Mcmc;
    // Each chain holds two factorisations.
    const double bytes = (sampled ? 2 * options.sampler.chains + 1 : 2) * hierarchy.structure->bytes();
    const double spacing = 1.5 * spec.lattice().spacing() * std::sqrt(bytes / options.memoryLimit);
    requireMemory(bytes, options.memoryLimit,
                  sampled ? tr("Use the fast method, fewer chains, or a knot spacing of at least %1 m.", spacing)
                          : tr("Choose a knot spacing of at least %1 m, or fewer overlapping supports.", spacing));
    return hierarchy;
}

// A latent predictor's own data settle its noise and smoothness. Returns its unknowns.
Vector fitPredictor(Spec& spec, int observation, const Draft& draft, const Dataset& dataset, const FitOptions& options,
                    Log& log, Workers& workers, const Progress& progress) {
    // A higher order would widen the separators of the joint system, so it is for small problems only.
    constexpr int mostNodesForSmoother = 20000;
    const Observation& own = spec.observations[observation];
    const std::string& name = own.in(dataset).layer.name;
    log.phase(tr("Fitting %1", name));
    Hierarchy alone = assembleWithin(spec.predictorAlone(own.position), dataset, options, workers);
    if (alone.sources.front().y.array().isFinite().count() < 2) {
        if (draft.sample) {
            // This window lies beyond the predictor, so it says nothing of it, and its slope stays at zero.
            for (Hyper& hyper : spec.hypers) {
                hyper.held = hyper.held || hyper.name.starts_with(own.terms.front());
            }
            return Vector::Zero(alone.basis.nodes());
        }
        throw InputError(tr(
            "%1 has fewer than two values in or near the responses' area. Check its CRS and extent, or leave it out.",
            name));
    }
    const SelectionOptions selection{{draft.noiseInDoubt[observation]},
                                     spec.basis().firstFixed() < mostNodesForSmoother ? draft.mostFlops : 0,
                                     draft.sample ? Search::Sample : Search::Full};
    const Optimum fitted = selectModel(std::move(alone), dataset, selection, log, workers, progress);
    spec.adoptPredictor(fitted.spec());
    return fitted.objective().mean();
}

// The responses add little to what a predictor's own data say of its range and noise.
void holdPredictors(Hierarchy& hierarchy, const Dataset& dataset, Log& log, Workers& workers) {
    Spec spec = hierarchy.spec;
    for (const Observation& observation : spec.observations) {
        if (observation.isResponse()) {
            continue;
        }
        const auto& term = static_cast<const LatentPredictor&>(*spec.find(observation.terms.front()));
        for (Hyper& hyper : spec.hypers) {
            hyper.held = hyper.held || (hyper.name.starts_with(term.name()) && hyper.name != term.slopeName());
        }
        log.note(tr("%1 keeps the range and noise that its own data gave, because the model is large.",
                    observation.in(dataset).layer.name));
    }
    revise(hierarchy, spec, dataset, workers);
}

void letSpreadVary(Optimum& fitted, Search search, const Dataset& dataset, Log& log, Workers& workers,
                   const Progress& progress) {
    std::optional<Spread> spread = estimateSpread(fitted, dataset, workers);
    if (!spread) {
        if (!cheap(fitted.hierarchy()) && search == Search::Full) {
            fitted.refit(progress);
        }
        return;
    }
    const Spec even = fitted.spec();
    Spec uneven = even;
    uneven.spread = std::make_shared<Surface>(std::move(spread->factors));
    uneven.inflation = spread->optimism;
    revise(fitted.hierarchy(), uneven, dataset, workers);
    fitted.refit(progress, search);
    if (fitted.failed()) {
        revise(fitted.hierarchy(), even, dataset, workers);
        fitted.refit(progress.part(1, 1));
        log.note(tr("The field's spread seems to vary over the map, but it is kept even, because the equations became "
                    "singular."));
        return;
    }
    const auto [low, high] = std::ranges::minmax(uneven.spread->values);
    log.note(tr("The values vary %1 times as much in some places as in others, and the SD follows that.",
                std::round(10 * std::sqrt(high / low)) / 10));
}

bool needsWeighing(const Hierarchy& hierarchy, const Posterior& first) {
    double variance = 0;
    for (Index k = 0; k < countOf(hierarchy.hypers); ++k) {
        const Vector z = Vector::Unit(first.dimension, k);
        variance += squared((first.state(z) - first.state(-z))[hierarchy.amplitude()] / 2);
    }
    return hierarchy.slopes.empty() && countOf(hierarchy.hypers) <= rules::mostWeighedHypers &&
           variance > squared(rules::wideAmplitude) && hierarchy.cost() < (hierarchy.approximated() ? 8e7 : 2e8);
}

} // namespace

bool keepsCurvedMeans(const Hierarchy& hierarchy) {
    for (int s = 0; s < countOf(hierarchy.spec.observations); ++s) {
        const Source& source = hierarchy.sources[s];
        if (source.averages && familyOf(hierarchy.spec.observations[s].family).measured() && !source.logNoise &&
            source.known.size() == 0) {
            return true;
        }
    }
    return false;
}

void logChoices(const Optimum& fitted, const Dataset& dataset, Log& log) {
    if (const int order = fitted.spec().residual().settings().order; order > 2) {
        log.note(tr("The values vary very smoothly, so the map does too (order %1).", order));
    } else if (order == 1) {
        log.note(
            tr("The field is rough from one cell to the next, so its prior is of order 1 and its splines linear."));
    }
    for (int s = 0; s < countOf(fitted.spec().observations); ++s) {
        const Variable& layer = fitted.spec().observations[s].in(dataset).layer;
        const Source& source = fitted.hierarchy().sources[s];
        if (s == 0 && scalesRain(fitted.hierarchy(), dataset)) {
            log.note(tr("%1: the map is scaled to meet each cell, so dry cells stay dry. With noise=constant it is "
                        "smoothed instead.",
                        layer.name));
        } else if (layer.noise == Noise::Automatic && source.likelihood == nullptr) {
            log.note(source.logNoise ? tr("%1: its noise is estimated.", layer.name)
                     : isDownscaledAlone(fitted.spec().observations[s], dataset)
                         ? tr("%1: each cell is taken as exact, so the map averages back to it. To smooth noisy cells, "
                              "give the option noise=constant.",
                              layer.name)
                         : tr("%1 shows no noise, so its values are taken as exact.", layer.name));
        }
    }
}

Optimum choose(const Draft& draft, const Dataset& dataset, const FitOptions& options, Log& log, Workers& workers,
               const Progress& progress) {
    if (draft.chooser) {
        Draft own = draft;
        own.chooser = nullptr;
        return draft.chooser(own, dataset, workers,
                             [&] { return choose(own, dataset, options, log, workers, progress); });
    }
    Spec spec = draft.spec;
    const int responses = spec.responses();
    const int latents = countOf(spec.observations) - responses;
    std::vector<Vector> guides;
    guides.reserve(latents);
    for (int k = 0; k < latents; ++k) {
        guides.push_back(fitPredictor(spec, responses + k, draft, dataset, options, log, workers,
                                      progress.part(0, 0.15).part(1.0 * k / latents, (k + 1.0) / latents)));
    }
    log.phase(tr("Preparing the cells and features"));
    Hierarchy hierarchy = assembleWithin(spec, dataset, options, workers);
    for (int k = 0; k < latents; ++k) {
        hierarchy.setGuide(k, guides[k]);
    }
    if (!cheap(hierarchy)) {
        holdPredictors(hierarchy, dataset, log, workers);
    }

    log.phase(tr("Estimating the range, smoothness and noise"));
    const bool maySpread =
        !draft.sample && options.varyingSpread && options.prior == PriorKind::Learnt && !hierarchy.approximated();
    const SelectionOptions selection{{draft.noiseInDoubt.begin(), draft.noiseInDoubt.begin() + responses},
                                     draft.mostFlops,
                                     draft.sample || draft.background ? Search::Sample
                                     : maySpread                      ? Search::Rough
                                                                      : Search::Full};
    Optimum fitted = selectModel(std::move(hierarchy), dataset, selection, log, workers, progress.part(0.15, 0.85));
    const bool blocked = discountFalseZeros(fitted, dataset, progress.part(0.85, 0.85));
    const std::vector<Index> doubted = resistOutliers(fitted, dataset, progress.part(0.85, 0.85));
    if (!fitted.failed() && (blocked || std::ranges::any_of(doubted, [](Index count) { return count > 0; }))) {
        // The wild values had a say in the first choice of smoothness.
        fitted = selectModel(fitted.hierarchy(), dataset, selection, log, workers, progress.part(0.85, 0.85));
    }
    if (blocked) {
        log.note(
            tr("Some gauges clearly read zero whatever falls, so each zero counts by the chance that it is true."));
    }
    for (std::size_t s = 0; s < doubted.size(); ++s) {
        if (doubted[s] > 0) {
            log.note(tr("%1: %2 value(s) disagree with their neighbours, and count for little.",
                        spec.observations[s].in(dataset).layer.name, doubted[s]));
        }
    }
    logChoices(fitted, dataset, log);
    if (maySpread) {
        letSpreadVary(fitted, draft.background ? Search::Sample : Search::Full, dataset, log, workers,
                      progress.part(0.85, 1));
    }
    if (fitted.failed()) {
        throw singularError(fitted.hierarchy());
    }
    return fitted;
}

Integration chooseIntegration(const Hierarchy& hierarchy, const Posterior& first, const FitOptions& options, Log& log) {
    if (options.method == Method::Mcmc) {
        return Integration::Mcmc;
    }
    if (!needsWeighing(hierarchy, first)) {
        return Integration::Axes;
    }
    log.note(tr("So few observations leave the range and the spread uncertain, and the SD allows for that."));
    return Integration::Importance;
}

} // namespace chs
