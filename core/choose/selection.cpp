#include "core/choose/selection.h"

#include "core/choose/priors.h"
#include "core/data/screening.h"
#include "core/model/assembly.h"
#include "core/rules/splines.h"

namespace chs {
namespace {

// The shorter and the longer of a learnt prior's lengths.
std::pair<double, double> lengthsOf(const Optimum& fitted) {
    const Hierarchy& hierarchy = fitted.hierarchy();
    const std::vector<double> lengths =
        hierarchy.residualPrior().form(hierarchy.priors[Basis::residual].own(fitted.mode().theta)).lengths;
    return std::minmax(lengths[0], lengths[1]);
}

// True for a small, lone raster whose cells differ far more along its columns than along its rows, or the reverse, as
// those of zonal climates do. A slanting direction may be an alias of a shorter wave, and then makes the map worse.
bool looksDrawnOut(const Dataset& dataset) {
    // Beyond this many cells a second fit takes seconds. The ratio is judged.
    constexpr Index mostCells = 4096;
    constexpr double leastRatio = 5;
    const Observed& raster = dataset.responses.front();
    if (dataset.responses.size() > 1 || !dataset.predictors.empty() || !raster.layer.grid ||
        raster.y.size() > mostCells || std::min(raster.layer.grid->columns(), raster.layer.grid->rows()) < 3) {
        return false;
    }
    const Eigen::ArrayXXd cells = raster.y.reshaped(raster.layer.grid->columns(), raster.layer.grid->rows());
    const auto inner = [&](Index x, Index y) { return cells.block(1 + x, 1 + y, cells.rows() - 2, cells.cols() - 2); };
    // Second differences, since a plain slope is no sign of a direction.
    const auto bend = [&](Index x, Index y) {
        return Summary((inner(x, y) + inner(-x, -y) - 2 * inner(0, 0)).square().reshaped()).mean;
    };
    const auto [least, most] = std::minmax({bend(1, 0), bend(0, 1)});
    return most > leastRatio * least;
}

// A gain in likelihood that is due to chance grows with the variance of the squared residuals, which is 2 for normal
// ones. One wet gauge among dry ones would otherwise prove a direction, along which the map would rain.
double overconfidence(const Optimum& fitted) {
    if (fitted.hierarchy().approximated()) {
        return 1;
    }
    const RowMoments& rows = fitted.objective().system().rows(0);
    const Summary squares((rows.c.array() > 0).select(rows.alpha.array().square() / rows.c.array(), missing));
    return squares.mean > 0 ? std::max(squared(squares.sd / squares.mean) / 2, 1.0) : 1;
}

class Selector {
public:
    Selector(const Dataset& dataset, const SelectionOptions& options, Workers& workers)
        : mDataset(dataset), mOptions(options), mWorkers(workers) {}

    // Sources that are free of error and repeat each other make the system singular but for the floor.
    [[nodiscard]] Optimum firstFit(Hierarchy hierarchy, Log& log, const Progress& progress) const {
        const double usual = hierarchy.spec.floor;
        for (double& floor = hierarchy.spec.floor; floor < 0.1; floor *= 100) {
            if (Optimum fitted(hierarchy, mWorkers, progress, mOptions.search); !fitted.failed()) {
                if (floor > usual) {
                    log.warn(tr("Values that are free of error repeat or contradict each other, so each is allowed an "
                                "error of %1% of the data's SD. Check for layers that overlap.",
                                100 * std::sqrt(floor)));
                }
                return fitted;
            }
        }
        throw singularError(hierarchy);
    }

    // False if the next order is not better, or not worth a trial.
    bool trySmoother(Optimum& best, const Progress& progress) const {
        const Hierarchy& current = best.hierarchy();
        Spec spec = best.spec();
        FieldSettings settings = spec.residual().settings();
        if (!mayBeSmoother(best)) {
            return false;
        }
        const auto [shorter, longer] = lengthsOf(best);
        const double flops =
            current.structure->dissection->flops * std::pow((settings.order + 1.0) / settings.order, 3);
        if (flops > mOptions.mostFlops) {
            return false;
        }
        ++settings.order;
        spec.replace(spec.residual().with(settings));
        for (const auto& [name, length] :
             {std::pair("field.range", longer * 0.7), std::pair("field.smooth_range", std::min(shorter * 0.6, 6.0))}) {
            Hyper hyper = spec.hyper(name);
            hyper.start = std::log(length);
            spec.setHyper(hyper);
        }
        std::optional<Optimum> smoother = better(best, spec, rules::smootherGain, progress);
        const double least = spec.reference().punctual ? 0 : rules::leastSmoothRange * settings.scales.resolution;
        if (!smoother || lengthsOf(*smoother).first < least) {
            return false;
        }
        best = std::move(*smoother);
        return true;
    }

    // A map of cells is far more costly to fit twice than one of points, so it must show a direction first.
    void tryDirection(Optimum& best, Log& log, const Progress& progress) const {
        Spec spec = best.spec();
        FieldSettings settings = spec.residual().settings();
        const auto atPoints = [&](const Observation& each) { return !each.in(mDataset).footprint.areal; };
        if (settings.prior != PriorKind::Learnt || settings.anisotropic ||
            !(std::ranges::all_of(spec.observations, atPoints) || looksDrawnOut(mDataset)) ||
            mOptions.search == Search::Sample || best.hierarchy().approximated() || !best.hierarchy().slopes.empty() ||
            best.hierarchy().structure->dissection->flops > mOptions.mostFlops) {
            return;
        }
        settings.anisotropic = true;
        spec.replace(spec.residual().with(settings));
        for (const Hyper& hyper : spec.residual().hypers()) {
            if (!spec.hasHyper(hyper.name)) {
                spec.setHyper(hyper);
            }
        }
        if (std::optional<Optimum> stretched =
                better(best, spec, rules::directionGain * overconfidence(best), progress)) {
            log.note(tr("The pattern is drawn out along one direction, which the map follows."));
            best = std::move(*stretched);
        }
    }

    // A smooth field with a grain, as one of ships' reports has, fits a smooth spectrum except in its left-out errors.
    // Its cells are still kept, but what would pass for their noise goes on within them.
    void measureGrain(Optimum& best, const Progress& progress) const {
        Spec spec = best.spec();
        FieldSettings settings = spec.residual().settings();
        const Observation& cells = spec.reference();
        if (settings.prior != PriorKind::Learnt || settings.order == 1 || best.hierarchy().approximated() ||
            !isDownscaledAlone(cells, mDataset) || !mDataset.predictors.empty() || spec.hasHyper(cells.noiseName()) ||
            cells.in(mDataset).known.size() > 0 || lengthsOf(best).first < settings.scales.resolution) {
            return;
        }
        const RowMoments& rows = best.objective().system().rows(0);
        // The slope of the likelihood in the variance of a noise, where that is zero.
        if (!(rows.alpha.squaredNorm() > rows.c.sum())) {
            return;
        }
        Spec noisy = spec;
        const double start = std::log(static_cast<double>((rows.c.array() > 0).count()) / rows.c.sum()) / 2;
        noisy.setHyper(Hyper{start, familyOf(cells.family).priors().logNoiseSd, start}.named(cells.noiseName()));
        if (const std::optional<Optimum> tried = better(best, noisy, -infinity, progress)) {
            settings.scales.grain =
                std::exp(2 * (tried->spec().hyper(cells.noiseName()).start - spec.hyper("field.amplitude").start));
            spec.replace(spec.residual().with(settings));
            if (std::optional<Optimum> grained = better(best, spec, -infinity, progress)) {
                best = std::move(*grained);
            }
        }
    }

    void tryWithoutNoise(Optimum& best, int source, const Progress& progress) const {
        if (best.explained(source) < rules::leastExplained) {
            return;
        }
        Spec spec = best.spec();
        const Observation& observation = spec.observations[source];
        spec.removeHyper(observation.noiseName());
        const auto count = static_cast<double>(best.hierarchy().sources[source].y.array().isFinite().count());
        const double each = observation.in(mDataset).footprint.areal ? rules::noiseGainEach : rules::noiseGainEachPoint;
        if (std::optional<Optimum> exact = better(best, spec, -rules::noiseGain - each * count, progress)) {
            best = std::move(*exact);
        }
    }

private:
    [[nodiscard]] std::optional<Optimum> better(const Optimum& best, const Spec& spec, double leastGain,
                                                const Progress& progress) const {
        Hierarchy other = best.hierarchy();
        revise(other, spec, mDataset, mWorkers);
        Optimum tried(std::move(other), mWorkers, progress, mOptions.search);
        return !tried.failed() && tried.mode().peak > best.mode().peak + leastGain ? std::optional(std::move(tried))
                                                                                   : std::nullopt;
    }

    const Dataset& mDataset;
    const SelectionOptions& mOptions;
    Workers& mWorkers;
};

} // namespace

bool mayBeSmoother(const Optimum& fitted) {
    const Spec& spec = fitted.spec();
    const FieldSettings& settings = spec.residual().settings();
    // The orders differ only in waves shorter than the shorter length, so the data must be able to see those.
    return settings.prior == PriorKind::Learnt && settings.order > 1 && settings.order < rules::highestOrder &&
           lengthsOf(fitted).first >=
               (familyOf(spec.reference().family).measured() ? 0.9 : 3) * settings.scales.resolution;
}

Optimum selectModel(Hierarchy hierarchy, const Dataset& dataset, const SelectionOptions& options, Log& log,
                    Workers& workers, const Progress& progress) {
    const Selector selector(dataset, options, workers);
    Optimum best = selector.firstFit(std::move(hierarchy), log, progress.part(0, 0.7));
    selector.tryDirection(best, log, progress.part(0.7, 0.7));
    for (int step = 0; selector.trySmoother(best, progress.part(0.7 + 0.05 * step, 0.75 + 0.05 * step)); ++step) {
    }
    selector.measureGrain(best, progress.part(0.85, 0.85));
    const int sources = countOf(options.noiseInDoubt);
    for (int s = 0; s < sources; ++s) {
        if (options.noiseInDoubt[s]) {
            selector.tryWithoutNoise(best, s, progress.part(0.85, 1).part(1.0 * s / sources, (s + 1.0) / sources));
        }
    }
    return best;
}

} // namespace chs
