#include "core/series/stack/pooled_prior.h"

#include "core/api/errors.h"
#include "core/choose/choose.h"
#include "core/choose/spread.h"
#include "core/fit/fit.h"
#include "core/infer/false_zeros.h"
#include "core/infer/robust.h"
#include "core/math/pooling.h"
#include "core/math/small.h"
#include "core/model/assembly.h"
#include "core/model/design/row_design.h"
#include "core/rules/series.h"

#include <algorithm>
#include <mutex>

namespace chs::series {
namespace {

template <typename Wanted> DateEstimates lessonsWhere(const std::vector<DateEstimate>& all, const Wanted& wanted) {
    DateEstimates some;
    for (const DateEstimate& dateEstimate : all) {
        if (wanted(dateEstimate)) {
            some.push_back(&dateEstimate);
        }
    }
    return some;
}

struct Shared {
    Pooled pooled;
    int count = 0;
};

Shared sharedOf(const DateEstimates& estimates, std::map<std::string, Belief> DateEstimate::*figures,
                const std::string& name) {
    std::vector<double> means;
    std::vector<double> variances;
    for (const DateEstimate* dateEstimate : estimates) {
        if (const auto found = (dateEstimate->*figures).find(name); found != (dateEstimate->*figures).end()) {
            means.push_back(found->second.mean);
            variances.push_back(found->second.variance);
        }
    }
    const int count = countOf(means);
    return {pool(Eigen::ArrayXd::Map(means.data(), count), Eigen::ArrayXd::Map(variances.data(), count)), count};
}

// The one whose choices are nearest to those of all. Noise that only some windows show is the roughness of the ground.
const DateEstimate& typicalOf(const DateEstimates& chosen) {
    return **std::ranges::min_element(chosen, {}, [&](const DateEstimate* dateEstimate) {
        int distance = 0;
        std::ranges::for_each(chosen, [&](const DateEstimate* other) { distance += dateEstimate->distanceTo(*other); });
        return std::pair(dateEstimate->inputs.window && dateEstimate->noisy.front(), distance);
    });
}

void takeChoices(Spec& spec, const DateEstimate& typical, const std::vector<bool>& noiseInDoubt) {
    for (std::size_t k = 0; k < spec.observations.size(); ++k) {
        const Field& field = fieldOf(spec, spec.observations[k]);
        FieldSettings settings = field.settings();
        settings.order = typical.orders[k];
        spec.replace(field.with(settings));
        if (noiseInDoubt[k] && !typical.noisy[k]) {
            spec.removeHyper(spec.observations[k].noiseName());
        }
    }
}

void takeDetail(Spec& spec, const DateEstimate& typical, const DateEstimates& chosen) {
    FieldSettings settings = spec.residual().settings();
    settings.anisotropic = settings.anisotropic || typical.anisotropic;
    for (const DateEstimate* each : chosen) {
        settings.scales.grain += each->grain / countOf(chosen);
    }
    spec.replace(spec.residual().with(settings));
    for (const Hyper& hyper : spec.residual().hypers()) {
        if (!spec.hasHyper(hyper.name)) {
            spec.setHyper(hyper);
        }
    }
}

// Until the sample is complete, the others only give a start.
void takeHypers(Spec& spec, const DateEstimates& estimates, const Inputs& inputs, bool asPrior) {
    DateEstimates same = estimates;
    std::erase_if(
        same, [&](const DateEstimate* dateEstimate) { return dateEstimate->inputs.predictors != inputs.predictors; });
    for (Hyper& hyper : spec.hypers) {
        const auto [pooled, count] =
            sharedOf(hyper.name.starts_with("predictor") ? same : estimates, &DateEstimate::hypers, hyper.name);
        if (count == 0) {
            continue;
        }
        const Belief belief = conversionOf(spec, hyper.name)
                                  .fromData({pooled.mean, pooled.ofNext() + squared(rules::unseenScatter) / count});
        hyper.start = belief.mean;
        if (asPrior && belief.variance < squared(hyper.sd)) {
            hyper.mean = belief.mean;
            hyper.sd = std::sqrt(belief.variance);
        }
    }
}

Optimum search(const Spec& spec, const Dataset& dataset, Workers& workers, const Progress& progress) {
    if (!spec.latentPredictors().empty()) {
        return Optimum::of(spec, dataset, workers, progress);
    }
    return {assemble(spec, dataset, workers), workers, progress, Search::Sample};
}

bool isUnlike(const Optimum& fitted) {
    return fitted.failed() || !fitted.mode().converged ||
           std::ranges::any_of(fitted.hierarchy().hypers, [](const Hyper& hyper) {
               return !hyper.name.ends_with(".amplitude") &&
                      std::abs(hyper.start - hyper.mean) > rules::unlikeScore * hyper.sd;
           });
}

// The date's own spread and the static one are two views of the same thing, so their logarithms are averaged.
// Their product is too sharp: on monthly winds it raised the RMSE in gaps by a sixth. Set on four stacks (COADS air
// temperature and pressure, the Navy's northward wind, and Esbensen and Kushnir's latent heat).
void letSpreadVary(Optimum& fitted, std::optional<Surface> staticPart, const Dataset& dataset, Workers& workers,
                   const Progress& progress) {
    std::optional<Spread> own = estimateSpread(fitted, dataset, workers);
    if (!own && !staticPart) {
        return;
    }
    if (own && staticPart) {
        const Supports cells(own->factors.grid);
        for (Index i = 0; i < cells.count(); ++i) {
            float& factor = own->factors.values[i];
            factor = static_cast<float>(std::sqrt(factor * staticPart->interpolated(cells.centre(i))));
        }
    }
    Spec spec = fitted.spec();
    spec.inflation = own ? own->optimism : 1;
    spec.spread = std::make_shared<Surface>(std::move(own ? own->factors : *staticPart));
    Hierarchy hierarchy = fitted.hierarchy();
    revise(hierarchy, spec, dataset, workers);
    if (Optimum uneven(std::move(hierarchy), workers, progress, Search::Sample); !uneven.failed()) {
        fitted = std::move(uneven);
    }
}

// What the other dates say of each effect, as one more source. Its errors follow Student's t, so that a date which
// contradicts them keeps its own value.
std::optional<Source> commonEffects(const Optimum& fitted, const Dataset& dataset, const DateEstimates& others,
                                    Workers& workers) {
    const Basis& basis = fitted.hierarchy().basis;
    SparseRows rows;
    std::vector<Belief> beliefs;
    for (const SharedEffect& effect : sharedEffects(fitted, dataset)) {
        const auto [pooled, count] = sharedOf(others, &DateEstimate::effects, effect.name);
        if (count < rules::leastForCommonEffect) {
            continue;
        }
        Belief belief = effect.conversion.fromData({pooled.mean, pooled.ofNext()});
        const double excess = squared(effect.own.mean - belief.mean) - effect.own.variance;
        belief.variance =
            std::max(belief.variance, (rules::robustFreedom * belief.variance + excess) / (rules::robustFreedom + 1));
        if (effect.own.variance > rules::leastCommonWeight * belief.variance) {
            rows.add(basis.firstFixed() + effect.position, 1);
            rows.endRow();
            beliefs.push_back(belief);
        }
    }
    if (beliefs.empty()) {
        return std::nullopt;
    }
    Source source;
    source.design = std::make_shared<RowDesign>(basis, std::move(rows), false, workers);
    source.y = Vector::NullaryExpr(countOf(beliefs), [&](Index k) { return beliefs[k].mean; });
    source.known = Vector::NullaryExpr(countOf(beliefs), [&](Index k) { return beliefs[k].variance; });
    return source;
}

// The hyperparameters are not integrated over. The mean of exp(2 t) is exp(2 (mean + variance)), so raising the
// amplitude by its variance allows for the doubt in it.
void freeze(Optimum& fitted, std::optional<Source> common, Workers& workers, const Progress& progress) {
    Hierarchy& hierarchy = fitted.hierarchy();
    const int amplitude = hierarchy.amplitude();
    Vector theta = hierarchy.start();
    theta[amplitude] += rootOfPower(fitted.mode().information, -1, 1).row(amplitude).squaredNorm();
    hierarchy.spec.frozen = true;
    if (!common && std::abs(theta[amplitude] - fitted.mode().theta[amplitude]) < rules::unseenAmplitude) {
        return;
    }
    Hierarchy last = hierarchy;
    last.remember(theta);
    if (common) {
        last.sources.push_back(std::move(*common));
        last.analyse(workers);
    }
    fitted = Optimum(std::move(last), workers, progress, Search::Full);
}

} // namespace

void PooledPrior::arrange(Problem& problem) const {
    for (auto source = problem.responses.end(); --source != problem.responses.begin();) {
        const auto found = mUses.find(source->name);
        if (found == mUses.end() || source->bias != Bias::Automatic) {
            continue;
        }
        const std::vector<SourceUse>& uses = found->second;
        const SourceUse use =
            *std::ranges::max_element(uses, {}, [&](SourceUse each) { return std::ranges::count(uses, each); });
        // That a source did no good on a few dates is no reason to leave it out of all.
        source->bias = use == SourceUse::Joint       ? Bias::Constant
                       : use == SourceUse::Predictor ? Bias::Varying
                                                     : Bias::Automatic;
    }
}

std::optional<Optimum> PooledPrior::follow(int step, const Draft& draft, const Dataset& dataset,
                                           const FitOptions& options, Workers& workers) const {
    const Inputs inputs = Inputs::of(draft, dataset);
    const DateEstimates chosen = lessonsWhere(mDateEstimates, [&](const DateEstimate& dateEstimate) {
        return dateEstimate.chosen && dateEstimate.inputs.resembles(inputs);
    });
    if (chosen.empty()) {
        return std::nullopt;
    }
    const DateEstimate& typical = typicalOf(chosen);
    Spec spec = draft.spec;
    takeChoices(spec, typical, draft.noiseInDoubt);
    takeDetail(spec, typical, chosen);
    const DateEstimates alike = lessonsWhere(mDateEstimates, [&](const DateEstimate& dateEstimate) {
        return dateEstimate.inputs.resembles(inputs) && dateEstimate.distanceTo(typical) == 0;
    });
    // Fresh fits may have a varying spread, and with it other hyperparameters.
    DateEstimates even = alike;
    std::erase_if(even, [](const DateEstimate* dateEstimate) { return !dateEstimate->even; });
    takeHypers(spec, even.empty() ? alike : even, inputs, mConcluded && !even.empty());
    OnlyCancel quiet(workers.observer());
    const Progress progress(quiet);
    Optimum fitted = search(spec, dataset, workers, progress);
    discountFalseZeros(fitted, dataset, progress);
    resistOutliers(fitted, dataset, progress);
    if (isUnlike(fitted)) {
        return std::nullopt;
    }
    if (mConcluded && !draft.sample && options.varyingSpread && options.prior == PriorKind::Learnt &&
        !fitted.hierarchy().approximated()) {
        letSpreadVary(fitted, mSpread ? std::optional(mSpread->without(step)) : std::nullopt, dataset, workers,
                      progress);
    }
    if (mConcluded && !draft.sample) {
        const DateEstimates others = lessonsWhere(mDateEstimates, [&](const DateEstimate& dateEstimate) {
            return dateEstimate.step != step && dateEstimate.inputs.resembles(inputs) &&
                   dateEstimate.inputs.predictors == inputs.predictors;
        });
        freeze(fitted, commonEffects(fitted, dataset, others, workers), workers, progress);
    }
    fitted.hierarchy().spec.frozen = !draft.sample;
    return fitted.failed() ? std::nullopt : std::optional(std::move(fitted));
}

FitResult PooledPrior::study(int step, Problem problem, bool afresh, const FitOptions& options, Observer& observer) {
    std::mutex mutex;
    std::vector<DateEstimate> estimates;
    const Chooser chooser = [&](const Draft& draft, const Dataset& dataset, Workers& workers,
                                const std::function<Optimum()>& usual) {
        std::optional<Optimum> followed = afresh ? std::nullopt : follow(step, draft, dataset, options, workers);
        const bool chosen = !followed;
        Optimum fitted = chosen ? usual() : std::move(*followed);
        DateEstimate dateEstimate = DateEstimate::of(step, Inputs::of(draft, dataset), fitted, dataset);
        dateEstimate.chosen = chosen;
        const std::scoped_lock lock(mutex);
        estimates.push_back(std::move(dateEstimate));
        return fitted;
    };
    if (!afresh) {
        arrange(problem);
    }
    FitResult result = fitWith(chooser, problem, options, observer);
    const ModelData& data = result.model.data();
    if (!data.hasSplines() || (mDateEstimates.empty() && !data.info.converged)) {
        mVain = mDateEstimates.empty();
        return result;
    }
    mTiled = mDateEstimates.empty() ? data.tiling != nullptr : mTiled;
    std::vector<std::string> joint;
    std::size_t predictors = problem.predictors.size();
    for (int r = 0; r < countOf(problem.responses); ++r) {
        joint.push_back(data.useOf(r) == SourceUse::Joint ? problem.responses[r].name : "");
        predictors += data.useOf(r) == SourceUse::Predictor ? 1 : 0;
        if (afresh && r > 0) {
            mUses[problem.responses[r].name].push_back(data.useOf(r));
        }
    }
    // Windows are fitted side by side, and end in any order.
    std::ranges::stable_sort(estimates, {}, [](const DateEstimate& dateEstimate) {
        return std::tuple(dateEstimate.inputs.spacing, dateEstimate.corner.x, dateEstimate.corner.y);
    });
    for (DateEstimate& dateEstimate : estimates) {
        dateEstimate.kept =
            dateEstimate.inputs.responses == joint && dateEstimate.inputs.predictors.size() == predictors;
        mDateEstimates.push_back(std::move(dateEstimate));
    }
    return result;
}

void PooledPrior::setFreshApart(std::vector<int>& sample) {
    for (int k = 1; k < rules::mostFreshDates && k < countOf(sample); ++k) {
        std::swap(sample[k], sample[std::max(k, k * countOf(sample) / rules::mostFreshDates)]);
    }
}

void PooledPrior::learn(const std::vector<int>& sample, int first, int dates,
                        const std::function<Problem(int)>& problemOf, const FitOptions& options,
                        const Observer& observer, const Progress& progress) {
    const int fresh = std::min(1 + countOf(sample) / rules::datesForFresh, rules::mostFreshDates);
    OnlyCancel quiet(observer);
    for (int k = first; k < countOf(sample) && !mVain; ++k) {
        if (mTiled && (k >= fresh || k > dates / rules::datesForTiledStudy)) {
            break;
        }
        // A date that cannot be fitted says so when its map is asked for.
        try {
            study(sample[k], problemOf(sample[k]), k < fresh, options, quiet);
        } catch (const FitError&) {
            continue;
        }
        progress.report((k + 1.0) / countOf(sample));
    }
    conclude();
}

void PooledPrior::conclude() {
    mSpread = StaticSpread::of(
        lessonsWhere(mDateEstimates, [](const DateEstimate& dateEstimate) { return dateEstimate.kept; }));
    for (DateEstimate& dateEstimate : mDateEstimates) {
        dateEstimate.places = {};
        dateEstimate.squares = {};
    }
    mConcluded = true;
}

Model PooledPrior::apply(int step, Problem problem, const FitOptions& options, Observer& observer) const {
    const Chooser chooser = [&](const Draft& draft, const Dataset& dataset, Workers& workers,
                                const std::function<Optimum()>& usual) {
        std::optional<Optimum> followed = follow(step, draft, dataset, options, workers);
        return followed ? std::move(*followed) : usual();
    };
    arrange(problem);
    return fitWith(chooser, problem, options, observer).model;
}

std::map<std::string, Belief> PooledPrior::meanEffects(int step) const {
    std::map<std::string, Belief> effects;
    for (const DateEstimate& own : mDateEstimates) {
        if (own.step != step || !own.kept) {
            continue;
        }
        const DateEstimates alike = lessonsWhere(mDateEstimates, [&](const DateEstimate& dateEstimate) {
            return dateEstimate.inputs.resembles(own.inputs) && dateEstimate.inputs.predictors == own.inputs.predictors;
        });
        for (const auto& [name, belief] : own.effects) {
            if (const auto [pooled, count] = sharedOf(alike, &DateEstimate::effects, name);
                count >= rules::leastForCommonEffect) {
                effects[name] = {pooled.mean, pooled.variance};
            }
        }
    }
    return effects;
}

} // namespace chs::series
