#include "core/infer/infer.h"

#include "core/data/screening.h"
#include "core/infer/diagnostics.h"
#include "core/infer/exactness.h"
#include "core/infer/false_zeros.h"
#include "core/infer/fast.h"
#include "core/infer/importance.h"
#include "core/infer/mcmc.h"
#include "core/infer/summary.h"

#include <algorithm>

namespace chs {
namespace {

Posterior runChains(const Hierarchy& hierarchy, const Posterior& start, const FitOptions& options, Log& log,
                    Workers& workers, const Progress& progress) {
    log.phase(tr("Sampling"));
    const ParameterTable table(hierarchy, 0);
    const Judge judge = [&](const std::vector<Matrix>& chains) {
        Posterior drawn;
        drawn.chains = chains;
        return shortfall(summarise(table, drawn));
    };
    Posterior posterior = sample(hierarchy, start, options, judge, workers, progress);
    log.note(tr("MCMC ran %1 chains, each with %2 draws after %3 of warm-up.", posterior.chains.size(),
                posterior.chains.front().cols(), posterior.warmup));
    return posterior;
}

double biasVariance(const Spec& spec, const Observation& observation, const std::vector<ParameterSummary>& parameters) {
    double variance = 0;
    for (const std::string& name : observation.terms) {
        if (spec.find(name)->part() == Term::Part::Bias && !parameters.empty()) {
            variance += squared(std::ranges::find(parameters, name, &ParameterSummary::name)->sd /
                                linkUnits(observation).scale);
        }
    }
    return variance;
}

// Classes that separate cleanly leave the size of the field in doubt, but not its sign. A normal distribution cannot
// say that: it would give a fair chance of presence deep among absences. The probability Phi(m / sqrt(1 + v)) ignores a
// factor on the whole field to the extent v / (1 + v), so that share of the doubt in the size is moved into the mean.
void settleSize(const Optimum& fitted, Moments& effect, Workers& workers) {
    const Source& source = fitted.hierarchy().sources.front();
    const auto used = source.y.array().isFinite();
    const Vector mean = used.select(source.design->apply(effect.mean, workers), 0);
    const double variance = Summary(used.select(fitted.objective().system().rows(0).variance, missing)).mean;
    if (!(mean.squaredNorm() > 0 && variance > 0)) {
        return;
    }
    const double share = variance / (1 + variance);
    double moved = 0;
    for (Index k = 0; k < effect.deviations.cols(); ++k) {
        const Vector own = source.design->apply(effect.deviations.col(k).cast<double>(), workers);
        const double factor = share * mean.dot(own) / mean.squaredNorm();
        effect.deviations.col(k) -= (factor * effect.mean).cast<float>();
        moved += factor * factor;
    }
    effect.mean *= std::sqrt(1 + moved);
}

} // namespace

Posterior integrate(const Optimum& fitted, Posterior first, Integration how, const FitOptions& options, Log& log,
                    Workers& workers, const Progress& progress) {
    if (how == Integration::Mcmc) {
        return runChains(fitted.hierarchy(), first, options, log, workers, progress);
    }
    if (how == Integration::Importance) {
        if (std::optional<Posterior> weighed = weigh(fitted.objective(), first, progress)) {
            return std::move(*weighed);
        }
        log.note(tr("Importance sampling found too few usable points, so three points on each axis stand instead. "
                    "MCMC would give a surer SD."));
    }
    return first;
}

void storePosterior(const Optimum& fitted, Posterior posterior, const Dataset& dataset, ModelData& data, Log& log,
                    Workers& workers) {
    const Hierarchy& hierarchy = fitted.hierarchy();
    data.spec = hierarchy.spec;
    data.info.family = familyOf(data.spec.reference().family).declared(data.spec.reference().family);
    if (!data.spec.frozen) {
        data.info.parameters = summarise(ParameterTable(hierarchy, countOf(data.info.predictorNames)), posterior);
    }
    data.info.converged = posterior.converged;
    data.info.sampled = !posterior.chainNumbers.empty();
    data.chains = posterior.chainNumbers;
    data.fingerprint = data.info.sampled ? fingerprintOf(hierarchy, workers) : 0;
    for (int field = 0; field < countOf(hierarchy.basis.fields); ++field) {
        // The SD is averaged, since the mean of the variance is set by a few very rough fields that are barely
        // credible.
        const auto sds = [&](const Vector& theta) {
            return Vector(hierarchy.fineVariation(field, theta).variances.cwiseSqrt());
        };
        data.fine.push_back({posterior.average(sds).cwiseAbs2()});
        const Vector& theta = fitted.mode().theta;
        data.waves.push_back(hierarchy.fieldPrior(field).waveVariances(hierarchy.priors[field].own(theta)));
        data.waves.back().slope = hierarchy.multipliers(theta)[hierarchy.basis.firstNode(field)];
    }
    data.describeKnots();
    data.effect = std::move(posterior.effect);
    if (hierarchy.onlyPresence() && hierarchy.slopes.empty() && data.effect.deviations.cols() > 0) {
        settleSize(fitted, data.effect, workers);
    }
    for (int s = 0; s < countOf(data.spec.observations); ++s) {
        const Source& source = hierarchy.sources[s];
        const Observation& observation = data.spec.observations[s];
        const double noise = posterior.average(
            [&](const Vector& theta) { return Vector::Constant(1, squared(hierarchy.noiseSd(source, theta))); })[0];
        const double known = observation.in(dataset).known.size() > 0
                                 ? Summary(source.y.array().isFinite().select(source.known, missing)).mean
                                 : 0;
        const Footprint& footprint = observation.in(dataset).footprint;
        const bool zones =
            (familyOf(observation.family).counted() && footprint.areal) || (s == 0 && scalesRain(hierarchy, dataset));
        data.errors.push_back({known + noise, biasVariance(data.spec, observation, data.info.parameters),
                               zones ? squared(footprint.resolution) : 0,
                               footprint.areal ? 0 : falseZeroShare(fitted, s)});
        if (s == 0 && source.link == Link::Log) {
            // Prediction adds half of both variances to the log of the mean, for any link.
            data.effect.mean[hierarchy.basis.intercept()] -= (data.fine[Basis::residual].variance(0) + noise) / 2;
        }
    }
    data.raw = std::move(posterior.raw);
    data.precision = posterior.precision ? std::make_shared<Precision>(std::move(*posterior.precision)) : nullptr;
    restoreNaturalMeans(fitted, dataset, data, workers);
    keepResiduals(fitted, dataset, data, log, workers);
}

ModelData infer(const Spec& spec, const Dataset& dataset, Workers& workers) {
    Silence silence;
    const Progress progress(silence.nobody);
    const Optimum fitted = Optimum::of(spec, dataset, workers, progress);
    if (fitted.failed()) {
        throw singularError(fitted.hierarchy());
    }
    ModelData data;
    storePosterior(fitted, approximate(fitted.objective(), fitted.mode(), progress), dataset, data, silence.log,
                   workers);
    return data;
}

} // namespace chs
