#include "core/choose/selection.h"

#include "core/api/errors.h"
#include "core/api/text.h"

namespace chs {
namespace {

// Log marginal likelihood that a smoother prior, or noise, must add.
constexpr double smootherGain = 2;
constexpr double noiseGain = 3;
// Real fields are rough within a cell, and some of that passes for noise in the cells' means. Measured on imagery and
// terrain, noise then gains up to about 0.02 for each observation.
constexpr double noiseGainEach = 0.04;
// At points no data can tell the two apart, and the SD is safer if the doubt goes to the field.
constexpr double noiseGainEachPoint = 0.1;
constexpr int highestOrder = 5;

// Sources that are free of error and repeat each other make the system singular but for the floor.
Optimum firstFit(Hierarchy hierarchy, bool rough, Workers& workers, const Progress& progress) {
    for (; hierarchy.floor < 0.1; hierarchy.floor *= 100) {
        if (Optimum fitted(hierarchy, workers, progress, rough); !fitted.failed()) {
            return fitted;
        }
    }
    throw NumericalError(tr("The model's equations are singular. Check that the layers do not contradict each other, "
                            "let their noise be estimated, or choose a larger knot spacing."));
}

void trySmoother(Selection& best, const SelectionOptions& options, Workers& workers, const Progress& progress) {
    while (options.smootherPrior && best.order < highestOrder) {
        const Hierarchy& current = best.fitted.hierarchy();
        const std::vector<double> lengths =
            current.fieldPrior(0).form(current.priors[0].own(best.fitted.mode().theta)).lengths;
        const double shorter = std::min(lengths[0], lengths[1]);
        const double flops = current.structure->dissection->flops * std::pow((best.order + 1.0) / best.order, 3);
        // The orders differ only in waves shorter than this length, so the data must be able to see those.
        if (shorter < (current.approximated() ? 3 : 0.9) * options.resolution || flops > options.mostFlops) {
            return;
        }
        Hierarchy smoother = current;
        smoother.priors[0].prior = options.smootherPrior(best.order + 1);
        smoother.priors[0].hypers[1].start = std::log(std::max(lengths[0], lengths[1]) * 0.7);
        smoother.priors[0].hypers[2].start = std::log(std::min(shorter * 0.6, 6.0));
        smoother.number();
        smoother.analyse(workers);
        Optimum tried(std::move(smoother), workers, progress.part((best.order - 2) / 3.0, (best.order - 1) / 3.0),
                      options.rough);
        if (!(tried.mode().peak > best.fitted.mode().peak + smootherGain)) {
            return;
        }
        best = {std::move(tried), best.order + 1};
    }
}

void tryWithoutNoise(Selection& best, int source, bool rough, Workers& workers, const Progress& progress) {
    // If neighbours say nothing of each other, noise and a field of no range fit alike. Noise is the honest one.
    constexpr double leastExplained = 0.05;
    if (best.fitted.explained(source) < leastExplained) {
        return;
    }
    Hierarchy exact = best.fitted.hierarchy();
    exact.sources[source].logNoise.reset();
    exact.number();
    Optimum tried(std::move(exact), workers, progress, rough);
    const auto count = static_cast<double>(tried.hierarchy().sources[source].y.array().isFinite().count());
    if (tried.mode().peak >
        best.fitted.mode().peak - noiseGain -
            (tried.hierarchy().sources[source].punctual ? noiseGainEachPoint : noiseGainEach) * count) {
        best.fitted = std::move(tried);
    }
}

} // namespace

Optimum::Optimum(Hierarchy hierarchy, Workers& workers, const Progress& progress, bool rough)
    : mHierarchy(std::make_unique<Hierarchy>(std::move(hierarchy))),
      mObjective(std::make_unique<Objective>(*mHierarchy, workers)), mMode(findMode(*mObjective, progress, rough)) {}

void Optimum::refit(const Progress& progress) {
    const Vector evaluated = mMode.theta;
    mMode = findMode(*mObjective, progress, false);
    // A large model starts one step past the last point that was evaluated, and that step may be too far.
    if (failed()) {
        mHierarchy->remember(evaluated);
        mMode = findMode(*mObjective, progress, false);
    }
}

double Optimum::explained(int source) const {
    const Source& s = mHierarchy->sources[source];
    const RowMoments& rows = mObjective->system().rows(source);
    const auto used = rows.c.array() > 0;
    const double mean = used.select(s.y, 0).sum() / static_cast<double>(used.count());
    return 1 - used.select(rows.alpha.cwiseQuotient(rows.c), 0).squaredNorm() /
                   used.select(s.y.array() - mean, 0).square().sum();
}

Selection selectModel(Hierarchy hierarchy, const SelectionOptions& options, Workers& workers,
                      const Progress& progress) {
    Selection best{firstFit(std::move(hierarchy), options.rough, workers, progress.part(0, 0.7))};
    trySmoother(best, options, workers, progress.part(0.7, 0.85));
    const int sources = countOf(best.fitted.hierarchy().sources);
    for (int s = 0; s < sources; ++s) {
        if (best.fitted.hierarchy().sources[s].noiseInDoubt) {
            tryWithoutNoise(best, s, options.rough, workers,
                            progress.part(0.85, 1).part(1.0 * s / sources, (s + 1.0) / sources));
        }
    }
    return best;
}

} // namespace chs
