#include "core/api/fit.h"

#include "core/api/errors.h"
#include "core/check/review.h"
#include "core/choose/spread.h"
#include "core/infer/diagnostics.h"
#include "core/infer/exactness.h"
#include "core/infer/fast.h"
#include "core/infer/importance.h"
#include "core/infer/mcmc.h"
#include "core/infer/parameters.h"

#include <algorithm>
#include <bit>
#include <utility>

namespace chs {
namespace {

void letSpreadVary(Optimum& fitted, const Assembly& assembly, ModelData& data, Log& log, Workers& workers,
                   const Progress& progress) {
    Hierarchy& hierarchy = fitted.hierarchy();
    std::vector<Supports> supports;
    supports.reserve(assembly.observed.size());
    for (const Observed* observed : assembly.observed) {
        supports.push_back(observed->supports());
    }
    if (auto spread =
            estimateSpread(hierarchy, fitted.objective().system(), supports, assembly.selection.resolution, workers)) {
        data.spread = std::move(spread->factors);
        data.inflation = spread->optimism;
    }
    if (!data.spread) {
        if (!cheap(hierarchy)) {
            fitted.refit(progress);
        }
        return;
    }
    applySpread(*data.spread, supports, hierarchy, workers);
    fitted.refit(progress);
    if (fitted.failed()) {
        std::fill(data.spread->values.begin(), data.spread->values.end(), 1.0F);
        applySpread(*std::exchange(data.spread, std::nullopt), supports, hierarchy, workers);
        data.inflation = 1;
        fitted.refit(progress.part(1, 1));
        return;
    }
    const auto [low, high] = std::minmax_element(data.spread->values.begin(), data.spread->values.end());
    log.note(
        tr("The field's spread varies over the map: its local SD is %1 times as large in some places as in others.",
           std::round(10 * std::sqrt(*high / *low)) / 10));
}

bool wantsSampling(const Optimum& fitted, const FitOptions& options, Log& log) {
    if (options.method != Method::Automatic) {
        return options.method == Method::Mcmc;
    }
    const bool sampled = !fitted.mode().converged && cheap(fitted.hierarchy());
    log.note(sampled ? tr("Method: MCMC, because the fast method did not settle and the model is small.")
             : fitted.hierarchy().approximated()
                 ? tr("Method: fast, because expectation propagation comes close to MCMC in a fraction of the time.")
                 : tr("Method: fast, because with normal data the fields are integrated out exactly."));
    return sampled;
}

// Chains can be pooled if they had the same data and model, in which case they began from the same approximation.
std::uint64_t fingerprintOf(const Hierarchy& hierarchy) {
    std::uint64_t hash = 14695981039346656037ULL;
    const auto add = [&](double value) {
        hash = (hash ^ std::bit_cast<std::uint32_t>(static_cast<float>(value))) * 1099511628211ULL;
    };
    for (const Source& source : hierarchy.sources) {
        std::for_each(source.y.begin(), source.y.end(), [&](double y) { add(std::isnan(y) ? 1e30 : y); });
    }
    for (const Hyper& hyper : hierarchy.hypers) {
        add(hyper.mean);
        add(std::round(hyper.start * 16) + 1000);
    }
    return hash;
}

void storePosterior(Posterior posterior, const Hierarchy& hierarchy, const std::vector<const Observed*>& observed,
                    ModelData& data) {
    for (int field = 0; field < countOf(data.basis.fields); ++field) {
        // The SD is averaged, since the mean of the variance is set by a few very rough fields that are barely
        // credible.
        const auto sds = [&](const Vector& theta) {
            return Vector(hierarchy.fineVariation(field, theta).variances.cwiseSqrt());
        };
        data.fine.push_back({posterior.average(sds).cwiseAbs2()});
    }
    for (std::size_t s = 0; s < observed.size(); ++s) {
        const Source& source = hierarchy.sources[s];
        Instrument instrument = observed[s]->instrument;
        instrument.noise += posterior.average(
            [&](const Vector& theta) { return Vector::Constant(1, squared(hierarchy.noiseSd(source, theta))); })[0];
        (source.field == 0 ? data.responses : data.latents).push_back(instrument);
    }
    data.effect = std::move(posterior.effect);
    if (hierarchy.sources.front().link == Link::Log) {
        // Prediction adds half of both variances to the log of the mean, for any link.
        const double noise = data.responses.front().noise - observed.front()->instrument.noise;
        data.effect.mean[data.basis.firstFixed()] -= (data.fine.front().variance(0) + noise) / 2;
    }
    data.raw = std::move(posterior.raw);
    data.precision = std::move(posterior.precision);
    data.info.converged = posterior.converged;
}

Optimum findOptimum(Assembly& assembly, const FitOptions& options, ModelData& data, Log& log, Workers& workers,
                    const Progress& progress) {
    const bool maySpread =
        options.varyingSpread && options.prior == PriorKind::Learnt && !assembly.hierarchy.approximated();
    assembly.selection.rough = maySpread;
    auto [fitted, order] =
        selectModel(std::move(assembly.hierarchy), assembly.selection, workers, progress.part(0, 0.8));
    if (order > 2) {
        log.note(tr("The field is very smooth, so its prior is of order %1.", order));
    }
    reviewNoise(fitted, assembly.observed, log);
    if (maySpread) {
        letSpreadVary(fitted, assembly, data, log, workers, progress.part(0.8, 1));
    }
    if (fitted.failed()) {
        throw NumericalError(tr("The model's equations became singular. Try a larger knot spacing."));
    }
    return std::move(fitted);
}

Posterior runChains(const Hierarchy& hierarchy, const Posterior& start, const ParameterTable& table,
                    const FitOptions& options, ModelData& data, Log& log, Workers& workers, const Progress& progress) {
    log.phase(tr("Sampling"));
    const Judge judge = [&](const std::vector<Matrix>& chains) { return shortfall(table.summarise(chains)); };
    Posterior posterior = sample(hierarchy, start, options, judge, workers, progress);
    log.note(tr("MCMC ran %1 chains, each with %2 draws after %3 of warm-up.", posterior.chains.size(),
                posterior.chains.front().cols(), options.sampler.warmup));
    for (int c = 0; c < options.sampler.chains; ++c) {
        data.chains.push_back(options.sampler.firstChain + c);
    }
    data.fingerprint = fingerprintOf(hierarchy);
    return posterior;
}

// What needs the stored posterior: the fit to each source, and the corrections that make the map honour them.
std::vector<SourceFit> compareWithSources(const Optimum& fitted, const Plan& plan, ModelData& data, Log& log,
                                          Workers& workers) {
    std::vector<SourceFit> sources;
    sources.reserve(plan.responses.size());
    for (int r = 0; r < countOf(plan.responses); ++r) {
        sources.push_back(sourceFit(fitted, r, plan.responses[r], workers));
    }
    restoreNaturalMeans(fitted, data, workers);
    keepCellResiduals(fitted, plan, data, log, workers);
    if (plan.options.preserveTotals) {
        keepZones(plan.responses.front(), sources.front(), data, log, workers);
    }
    warnOfNegatives(plan, data, log, workers);
    return sources;
}

} // namespace

FitResult fit(const Problem& problem, const FitOptions& options, Observer& observer) {
    Workers workers(options.threads, observer);
    auto data = std::make_shared<ModelData>();
    Log log(observer, data->info);
    const Progress whole(observer);
    const double fastShare = options.method == Method::Mcmc ? 0.1 : 0.97;
    const Progress fast = whole.part(0, fastShare);

    log.phase(tr("Checking the data"));
    const Plan plan = makePlan(problem, options, *data, log, workers);
    fast.report(0.03);
    log.phase(tr("Averaging the splines over the supports"));
    Assembly assembly = assemble(plan, *data, log, workers, fast.part(0.05, 0.15));
    warnOfCollinearity(assembly, *data, log, workers);

    log.phase(tr("Estimating the range, smoothness and noise"));
    const Optimum fitted = findOptimum(assembly, options, *data, log, workers, fast.part(0.15, 0.85));

    log.phase(tr("Working out the uncertainty"));
    const Hierarchy& hierarchy = fitted.hierarchy();
    const ParameterTable table(plan, *data, hierarchy);
    Posterior posterior = approximate(fitted.objective(), fitted.mode(), fast.part(0.85, 0.9));
    data->info.sampled = wantsSampling(fitted, options, log);
    if (data->info.sampled) {
        posterior =
            runChains(hierarchy, posterior, table, plan.options, *data, log, workers, whole.part(fastShare, 0.99));
    } else if (needsWeighing(hierarchy, posterior)) {
        posterior = weigh(fitted.objective(), std::move(posterior), fast.part(0.9, 1));
    }
    data->info.parameters = table.summarise(posterior);
    if (!posterior.converged) {
        log.warn(data->info.sampled ? convergenceWarning(data->info.parameters)
                                    : tr("The fast method did not settle, so the SDs may be off. Run again with MCMC, "
                                         "or with a larger knot spacing."));
    }

    FitResult result;
    result.curves = table.curves(posterior);
    storePosterior(std::move(posterior), hierarchy, assembly.observed, *data);
    result.sources = compareWithSources(fitted, plan, *data, log, workers);
    result.model = Model(std::move(data));
    whole.report(1);
    return result;
}

} // namespace chs
