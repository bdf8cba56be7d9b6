// Amounts and percentages. A link keeps them possible, but its fit can run away where most values lie on a limit. Plain
// numbers always give a sane map, which is then brought within the limits.
#include "core/api/predict.h"
#include "core/api/text.h"
#include "core/choose/priors.h"
#include "core/data/screening.h"
#include "core/fit/fit.h"
#include "core/model/adjustments.h"
#include "core/model/tiling.h"
#include "core/predict/within_limits.h"
#include "core/rules/splines.h"
#include "core/stats/weights.h"

namespace chs {
namespace {

Range limitsOf(const Observed& observed) {
    return observed.family == Family::Rain ? Range{0, infinity} : observed.range;
}

// Screening holds a value on a limit as one that is censored there. Null if any other value is censored, which only
// the link can take, or if the quantity has no limits or no spread.
std::shared_ptr<const Dataset> asPlainNumbers(const Dataset& dataset) {
    const Family family = dataset.responses.front().family;
    if ((family != Family::Rain && family != Family::Bounded) || Summary(dataset.responses.front().y).constant()) {
        return nullptr;
    }
    const auto plain = std::make_shared<Dataset>(dataset);
    for (Observed& response : plain->responses) {
        if (response.family != family) {
            continue;
        }
        // Undoing a blur would take values beyond the limits.
        if (response.blur.value_or(0) > 0) {
            return nullptr;
        }
        response.blur = 0;
        const auto [low, high] = limitsOf(response);
        const double rounding = family == Family::Rain ? 0 : 1.001 * (high - low) / 100;
        for (Index i = 0; i < response.y.size(); ++i) {
            if (response.isCensored(i)) {
                const double limit = response.sizes[i] == 0 ? low : high;
                if (std::abs(response.y[i] - limit) > rounding) {
                    return nullptr;
                }
                response.y[i] = std::isnan(response.y[i]) ? missing : limit;
            }
        }
        // A dry cell is dry, whatever its neighbours show.
        if (dataset.responses.size() == 1 && response.isRainRaster()) {
            response.layer.noise = Noise::None;
        }
        response.family = Family::Continuous;
        response.censored = false;
        response.sizes = Column();
    }
    return plain;
}

// The parts of a cell that lies near a limit can differ but little.
Surface mostSdsOf(const Observed& raster, Range limits, Units units) {
    const auto y = raster.y.array();
    return Surface::of(*raster.layer.grid,
                       Column(rules::mostRelativeSd * (y - limits.low).min(limits.high - y) / units.scale));
}

Column leftOutErrors(const FitResult& result, const Observed& reference) {
    const SourceFit& fit = result.sources.front();
    Column errors = Vector::Constant(reference.y.size(), missing);
    for (std::size_t entry = 0; entry < fit.leftOut.size(); ++entry) {
        const auto i = static_cast<Index>(fit.supportOf(entry));
        errors[i] = fit.leftOut[entry] - reference.y[i];
    }
    return errors;
}

// `fitQuietly` may be empty.
FitResult withinLimits(FitResult result, const Dataset& plain, const Observed& declared,
                       const std::function<FitResult(const std::shared_ptr<const Dataset>&)>& fitQuietly,
                       Workers& workers) {
    const auto data = std::make_shared<ModelData>(result.model.data());
    const Observed& reference = plain.responses.front();
    const Range limits = limitsOf(declared);
    const Observation& observation = data->spec.reference();
    const Units units = observation.units;
    Adjustments& adjustments = ownAdjustments(*data);
    adjustments.limits = {(limits.low - units.centre) / units.scale, (limits.high - units.centre) / units.scale};
    const Spec& finest = data->tiling ? data->tiling->levels.back().spec : data->spec;
    if (isDownscaledAlone(observation, plain) && !finest.hasHyper(observation.noiseName()) &&
        reference.known.size() == 0) {
        constexpr double mostParts = 2e7;
        const double wanted = plain.outputCellSize > 0 ? reference.footprint.resolution / plain.outputCellSize : 4;
        const double most = std::sqrt(mostParts / static_cast<double>(reference.y.size()));
        const auto parts = static_cast<int>(std::max(2.0, std::min({std::round(wanted), most, 32.0})));
        std::optional<Model> curved;
        double weight = 0;
        if (fitQuietly) {
            const auto bent = std::make_shared<Dataset>(plain);
            bent->responses.front().y =
                reference.y.unaryExpr([&](double value) { return toCurvedScale(value, limits); });
            FitResult other = fitQuietly(bent);
            for (double& value : other.sources.front().leftOut) {
                value = std::clamp(fromCurvedScale(value, limits), limits.low, limits.high);
            }
            const Column errors = leftOutErrors(other, reference);
            const Column plainErrors = leftOutErrors(result, reference);
            const auto both = (errors + plainErrors).array().isFinite();
            weight =
                both.any() ? precisionWeight(Column(both.select(errors, 0)), Column(both.select(plainErrors, 0))) : 0.5;
            curved = other.model;
        }
        adjustments.shifts =
            shiftsWithin(result.model, curved ? &*curved : nullptr, weight, reference, limits, parts, workers);
        adjustments.mostSds = mostSdsOf(reference, limits, units);
    }
    data->info.family = familyOf(declared.family).declared(declared.family);
    for (const auto member : {&SourceFit::fitted, &SourceFit::leftOut}) {
        for (double& value : result.sources.front().*member) {
            value = std::clamp(value, limits.low, limits.high);
        }
    }
    result.model = Model(data);
    return result;
}

// Where few gauges are wet, the link's doubt about the spread turns into rain between them, which no gauge shows. The
// plain model's mean over the whole area has no such bias.
bool makesUpRain(const Model& linked, const Model& plain, const Observed& reference, int threads, Observer& observer) {
    PredictOptions wanted;
    wanted.threads = threads;
    const std::vector area{Shape::rectangle(reference.footprint.bounds.grown(reference.footprint.resolution / 10))};
    const Prediction expected = predictShapes(plain, area, {}, wanted, observer);
    wanted.uncertainty = false;
    const double excess = predictShapes(linked, area, {}, wanted, observer).mean[0] - expected.mean[0];
    return excess > rules::mostExcessSds * expected.sd[0] && excess > rules::mostExcessShare * expected.mean[0];
}

Index troublesOf(const FitResult& result) {
    return (result.model.info().converged ? 0 : 1) + std::ssize(result.checks) -
           std::ranges::count(result.checks, Check::Outcome::Passed, &Check::outcome);
}

} // namespace

FitResult fitWithinLimits(const std::shared_ptr<const Dataset>& dataset, const FitOptions& options, Observer& observer,
                          const Chooser& chooser, const DatasetFitter& fitAsItIs) {
    const Observed& reference = dataset->responses.front();
    const bool raster = reference.layer.grid && dataset->responses.size() == 1;
    // The dates of a series share what they learn, so they must all be of one kind.
    const bool free = options.method != Method::Mcmc && reference.aggregation == Aggregation::Mean &&
                      !dataset->exposure && (raster || (!chooser && reference.punctual));
    const std::shared_ptr<const Dataset> plain = free ? asPlainNumbers(*dataset) : nullptr;
    if (!plain) {
        return fitAsItIs(dataset, options, observer);
    }
    Workers workers(options.threads, observer);
    HeldMessages ofPlain(observer);
    OnlyCancel quiet(observer);
    const auto fitQuietly = [&](const std::shared_ptr<const Dataset>& other) {
        return fitAsItIs(other, options, quiet);
    };
    // The bands between contours bound only a map of plain numbers.
    const bool settled = raster || dataset->alongContours;
    FitResult result = withinLimits(fitAsItIs(plain, options, settled ? observer : ofPlain), *plain, reference,
                                    chooser ? nullptr : std::function(fitQuietly), workers);
    if (settled) {
        return result;
    }
    FitOptions fast = options;
    fast.method = Method::Fast;
    HeldMessages ofLink(observer);
    try {
        FitResult linked = fitAsItIs(dataset, fast, ofLink);
        const Observed& values = plain->responses.front();
        // The link's intervals have the better shape, so it is kept unless its checks or left-out values speak against
        // it.
        if (troublesOf(linked) <= troublesOf(result) &&
            !makesUpRain(linked.model, result.model, reference, options.threads, quiet) &&
            stackingWeight(leftOutErrors(linked, values), leftOutErrors(result, values), 1) >= 0.5) {
            ofLink.release();
            return linked;
        }
    } catch (const NumericalError&) {
        observer.progress(1);
    }
    ofPlain.release();
    const auto data = std::make_shared<ModelData>(result.model.data());
    Log(observer, data->info)
        .note(tr("%1 is mapped as plain numbers that are held within their limits, because a curved scale meets its "
                 "values less well.",
                 reference.layer.name));
    result.model = Model(data);
    return result;
}

} // namespace chs
