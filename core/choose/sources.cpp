#include "core/choose/sources.h"

#include "core/base/sample_rows.h"
#include "core/rules/splines.h"
#include "core/stats/weights.h"

#include <algorithm>
#include <utility>

namespace chs {
namespace {

// On the reference source's link scale, where the two measure the same thing.
double onScaleOf(const Observed& reference, const Observed& source, Index i) {
    const FamilyModel& own = familyOf(source.family);
    if (std::isnan(source.y[i])) {
        return missing;
    }
    if (own.counted()) {
        return std::sqrt(naturalValue(source, i));
    }
    const double value =
        own.link() == Link::Log && source.family != reference.family ? std::exp(source.y[i]) : source.y[i];
    return familyOf(reference.family).link() == Link::Square ? std::sqrt(std::max(value, 0.0)) : value;
}

ObservedPredictor asPredictor(const Observed& source, const Observed& reference, int position) {
    ObservedPredictor predictor{source, PredictorKind::Exact, Curve::Automatic, 0, {}, position};
    predictor.y = Vector::NullaryExpr(source.y.size(), [&](Index i) { return onScaleOf(reference, source, i); });
    predictor.family = Family::Continuous;
    predictor.layer.noise = Noise::Automatic;
    predictor.known = predictor.sizes = Column();
    predictor.censored = predictor.suppressed = false;
    return predictor;
}

struct Comparison {
    double first = missing; ///< RMSE
    double second = missing;
    double score = 0; ///< By how many standard errors the first is worse
};

Comparison compare(const Column& first, const Column& second) {
    const auto both = (first + second).array().isFinite();
    const Summary loss(both.select(first.array().square() - second.array().square(), missing));
    if (loss.count < rules::leastToJudgeSources) {
        return {missing, missing, first.array().isFinite().count() < second.array().isFinite().count() ? infinity : 0};
    }
    const auto rmse = [&](const Column& errors) {
        return std::sqrt(Summary(both.select(errors.array().square(), missing)).mean);
    };
    return {rmse(first), rmse(second), loss.sd > 0 ? loss.mean / loss.sd * std::sqrt(loss.count) : 0};
}

// The reference's values and an areal source's at the same places, on the reference's scale, each missing where the
// other is. Of a large reference they are a sample.
struct Pairs {
    Vector source;
    Vector reference;
    Summary own{Vector()};

    Pairs(const Observed& first, const Observed& other, Workers& workers) {
        constexpr Index usual = 100000;
        const Supports supports = first.supports();
        std::vector<Shape> shapes;
        std::vector<double> values;
        Shape scratch;
        for (const Index i :
             sampleRows(supports.count(), usual, [&](Index row) { return !std::isnan(first.y[row]); })) {
            shapes.push_back(supports.shape(i, scratch));
            values.push_back(onScaleOf(first, first, i));
        }
        const Column cells = Vector::NullaryExpr(other.y.size(), [&](Index i) { return onScaleOf(first, other, i); });
        source =
            surfaceOf(other, cells, Burn::Mean, other.footprint.bounds, workers).knownMeans(Supports(shapes), workers);
        reference = source.array().isFinite().select(Vector::Map(values.data(), source.size()), missing);
        own = Summary(reference);
    }
    [[nodiscard]] bool enough() const { return own.count >= rules::leastToJudgeSources && own.sd > 0; }
};

// The paper's model says that the two differ by a constant. If they do, differences between their values at the same
// place vary much less than either; this is the share that is left. It is 0 if that cannot be told.
double shareLeftByConstant(const Observed& reference, const Observed& source, Workers& workers) {
    if (!source.layer.grid || source.family != reference.family || !familyOf(source.family).linear()) {
        return 0;
    }
    const Pairs pairs(reference, source, workers);
    return pairs.enough() ? squared(Summary(pairs.reference - pairs.source).sd / pairs.own.sd) : 0;
}

// The share of the reference's variance that a source explains by itself. It is 1 if that cannot be told.
double shareExplained(const Observed& reference, const Observed& source, Workers& workers) {
    if (!source.footprint.areal) {
        return 1;
    }
    const Pairs pairs(reference, source, workers);
    if (!pairs.enough()) {
        return 1;
    }
    const Summary other(pairs.source);
    const Summary products((pairs.reference.array() - pairs.own.mean) * (pairs.source.array() - other.mean));
    return other.sd > 0 ? squared(products.mean / (pairs.own.sd * other.sd)) : 0;
}

void noteGridAsTruth(const Dataset& dataset, Log& log) {
    const Observed& reference = dataset.responses.front();
    const auto stations = std::find_if(dataset.responses.begin() + 1, dataset.responses.end(),
                                       [](const Observed& each) { return each.punctual; });
    if (reference.layer.grid && stations != dataset.responses.end()) {
        log.note(tr("%1 comes first, so that grid is taken as the truth, and %2 as biased. To correct a grid by "
                    "stations, put the stations first.",
                    reference.layer.name, stations->layer.name));
    }
}

// What the open sources, as `choice` has them, are worth beside a fit without them.
void weighSources(SourceChoice& choice, const std::vector<int>& open, const Column& errors, const SourceTrials& trials,
                  const std::string& reference, Log& log) {
    Arrangement without = choice.chosen;
    double trust = 0;
    for (const int r : open) {
        if (std::exchange(without.uses[r], SourceUse::LeftOut) != SourceUse::LeftOut) {
            trust = std::max(trust, without.trusts[r]);
        }
    }
    if (without.uses == choice.chosen.uses) {
        return;
    }
    const Column alone = trials.errors(without);
    const Comparison found = compare(errors, alone);
    const double weight = stackingWeight(errors, alone, trust);
    const bool stacks = trials.canStack(choice.chosen.uses, without.uses);
    if (stacks ? weight == 0 : found.score > (weight < 0.5 ? 0 : rules::clearScore)) {
        log.note(tr("The further sources are left out after all: with them, left-out values of %1 are missed by %2 "
                    "(RMSE), and without them by %3.",
                    reference, found.first, found.second));
        choice.chosen = std::move(without);
        return;
    }
    log.note(tr("With the further sources, left-out values of %1 are missed by %2 (RMSE), and without them by %3.",
                reference, found.first, found.second));
    choice.weight = stacks ? weight : 1;
    choice.plain = std::move(without.uses);
}

} // namespace

bool keepsExtremes(const Dataset& dataset, int response) {
    const Observed& reference = dataset.responses.front();
    const auto suits = [&](const Observed& source) {
        return source.layer.grid && source.family == reference.family && source.aggregation == reference.aggregation;
    };
    // Of several grids only one can add its extremes, or a storm would count twice.
    return reference.punctual && familyOf(reference.family).measured() && reference.family != Family::Bounded &&
           std::ranges::find_if(dataset.responses, suits) - dataset.responses.begin() == response;
}

Dataset arranged(const Dataset& dataset, const Arrangement& arrangement) {
    const std::vector<SourceUse>& uses = arrangement.uses;
    Dataset result = dataset;
    result.outputExtent.include(mappableDomain(dataset));
    for (int r = 1; r < countOf(uses); ++r) {
        if (uses[r] == SourceUse::Predictor) {
            result.predictors.push_back(asPredictor(dataset.responses[r], dataset.responses.front(), r));
            const double trust = arrangement.trusts[r];
            result.predictors.back().margin =
                std::min(trust < 1 ? rules::sourceMargin * trust / (1 - trust) : infinity,
                         keepsExtremes(dataset, r) ? rules::extrapolationMargin : infinity);
        }
        if (uses[r] != SourceUse::Joint) {
            result.responses[r] = {};
            result.responses[r].layer.name = dataset.responses[r].layer.name;
            result.responses[r].layer.noise = Noise::None;
        }
    }
    return result;
}

SourceChoice chooseSources(const Dataset& dataset, const SourceTrials& trials, Log& log, Workers& workers) {
    const Observed& reference = dataset.responses.front();
    const int count = countOf(dataset.responses);
    SourceChoice choice{{std::vector(count, SourceUse::Joint), std::vector(count, 1.0)}};
    std::vector<SourceUse>& uses = choice.chosen.uses;
    std::vector<int> open;
    noteGridAsTruth(dataset, log);
    const bool judged = reference.footprint.count >= rules::leastToJudgeSources && !Summary(reference.y).constant();
    for (int r = 1; r < count; ++r) {
        const Observed& source = dataset.responses[r];
        const bool flat = Summary(source.y).constant() && !familyOf(source.family).counted();
        const SourceUse apart = source.footprint.areal && !flat ? SourceUse::Predictor : SourceUse::LeftOut;
        // Fewer values than the reference has cannot outvote it, and their noise is estimated. But a few cells or zones
        // speak for all the land between the stations.
        const bool weighty =
            source.footprint.count >= reference.footprint.count || (source.footprint.areal && reference.punctual);
        const bool automatic = source.bias == Bias::Automatic && weighty;
        if (source.bias == Bias::Varying ||
            (automatic && (judged || (reference.censored && reference.y.maxCoeff<Eigen::PropagateNumbers>() == 0)))) {
            uses[r] = apart;
        }
        if (automatic && judged) {
            open.push_back(r);
            choice.chosen.trusts[r] = shareExplained(reference, source, workers);
        }
    }
    if (open.empty()) {
        return choice;
    }
    const double variance = squared(Summary(Vector::NullaryExpr(reference.y.size(), [&](Index i) {
                                        return std::isnan(reference.y[i]) ? missing : givenValue(reference, i);
                                    })).sd);
    Column errors = trials.errors(choice.chosen);
    for (const int r : open) {
        const Observed& source = dataset.responses[r];
        const std::string apart =
            uses[r] == SourceUse::Predictor
                ? tr("%1 has a scale error and a bias that varies over the map, so only its pattern is used",
                     source.layer.name)
                : tr("%1 is left out", source.layer.name);
        if (shareLeftByConstant(reference, source, workers) > rules::mostLeftByConstant) {
            log.note(tr("%1: it differs from %2 by far more than a constant.", apart, reference.layer.name));
            continue;
        }
        std::vector<SourceUse> joint = uses;
        joint[r] = SourceUse::Joint;
        Column others = trials.errors({joint, choice.chosen.trusts});
        const Comparison found = compare(others, errors);
        const bool bold =
            uses[r] == SourceUse::Predictor && squared(found.first) > rules::mostBlamedOnReference * variance;
        if (found.score <= (bold ? -rules::clearScore : 0)) {
            log.note(
                tr("%1 has a constant bias. Left-out values of %2 are then missed by %3 (RMSE), and otherwise by %4.",
                   source.layer.name, reference.layer.name, found.first, found.second));
            uses = std::move(joint);
            errors = std::move(others);
        } else {
            const std::string fact =
                tr("%1. Left-out values of %2 are then missed by %3 (RMSE), and with a constant bias by %4.", apart,
                   reference.layer.name, found.second, found.first);
            log.note(found.score > 0 ? fact : tr("%1 That gain is too doubtful to take the misses for noise.", fact));
        }
    }
    weighSources(choice, open, errors, trials, reference.layer.name, log);
    return choice;
}

} // namespace chs
