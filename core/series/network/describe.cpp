#include "core/check/judge.h"
#include "core/geometry/inverse_distance.h"
#include "core/rules/series.h"
#include "core/series/network/learn.h"

#include <algorithm>

namespace chs::series {
namespace {

constexpr double reach = 1.959963984540054;

void addEffects(const Network& network, const Learnt& learnt, Units units, ModelInfo& info) {
    const auto add = [&](const std::string& name, Index row, double centre, double factor) {
        const double mean = centre + factor * learnt.effects[row];
        const double sd = factor * learnt.effectSds[row];
        info.parameters.push_back({name, mean, sd, mean - reach * sd, mean + reach * sd, missing, missing, {}});
    };
    add("intercept", network.interceptRow(), units.centre, units.scale);
    for (int k = 1; k < countOf(network.sources); ++k) {
        add("bias[" + std::to_string(network.sources[k] + 1) + "]", network.interceptRow() + k, 0, units.scale);
    }
    const auto& columns = network.covariates->columns();
    for (Index j = 0; j < countOf(columns); ++j) {
        add(columns[j].name, j, 0, units.scale / columns[j].sd);
    }
}

void addHypers(const Network& network, const Learnt& learnt, Units units, ModelInfo& info) {
    const auto add = [&](const char* name, Parameter place, double factor) {
        const double value = factor * std::exp(learnt.fit.theta[place]);
        const double sd = learnt.sds[place];
        info.parameters.push_back({name,
                                   value,
                                   value * sd,
                                   value * std::exp(-reach * sd),
                                   value * std::exp(reach * sd),
                                   missing,
                                   missing,
                                   {}});
    };
    const double step = typicalGap(network.data.times()) / secondsInDay;
    // The correlation is down to about 0.13 at twice the typical width of the Gaussian components.
    add("lasting_sd", StaticSd, units.scale);
    add("lasting_range", StaticRange, 2 * network.spacing);
    add("station_offset_sd", StaticOwnSd, units.scale);
    add("field_sd", DynamicSd, units.scale);
    add("range", DynamicRange, 2 * network.spacing);
    add("decay_days", DynamicTime, step);
    add("level_sd", LevelSd, units.scale);
    add("level_decay_days", LevelTime, step);
    if (!familyOf(network.scale.family).binary() && network.noiseOf(learnt.fit.theta, 0) > 0) {
        add("noise_sd[1]", NoiseSd, units.scale);
    }
}

// A measured value on the link's scale, in the data's units.
double naturalOf(const Network& network, double mean, double variance = 0) {
    return familyOf(network.scale.family).fromNatural(linkMean(network.scale.link, mean, variance), network.units);
}

// From the other stations' readings of the same date.
double inverseDistance(const Network& network, int step, Index i) {
    const Point own = network.stations[network.readings[i].station];
    std::vector<std::pair<double, double>> others;
    for (Index k = network.starts[step]; k < network.starts[step + 1]; ++k) {
        const Network::Reading other = network.readings[k];
        const Point place = network.stations[other.station];
        if (other.source == 0 && other.station != network.readings[i].station) {
            others.emplace_back(std::hypot(place.x - own.x, place.y - own.y), other.datum.y);
        }
    }
    const auto end = others.begin() + std::min<Index>(InverseDistance::neighbours, countOf(others));
    std::partial_sort(others.begin(), end, others.end());
    InverseDistance mean;
    std::for_each(others.begin(), end,
                  [&](const auto& other) { mean.add(naturalOf(network, other.second), other.first, 0); });
    return mean.value();
}

std::vector<Check> checkReadings(const Network& network, const Learnt& learnt) {
    constexpr Index mostCompared = 20000;
    const Index stride = countOf(network.readings) / mostCompared + 1;
    std::vector<ErrorPair> errors;
    const double overall = Summary(learnt.fit.values).sd;
    int wild = 0;
    std::string named;
    for (int t = 0; t + 1 < countOf(network.starts); ++t) {
        for (Index i = network.starts[t]; i < network.starts[t + 1]; ++i) {
            const Network::Reading reading = network.readings[i];
            const double mean = learnt.leftOutMeans[i];
            const double variance = learnt.leftOutVariances[i];
            const double expected = naturalOf(network, mean, variance);
            const double given = naturalOf(network, reading.datum.y);
            // One wild value widens its date's spread, so it is also judged by the usual one.
            const double usual = variance / std::max(1.0, squared(learnt.fit.spreads[t])) + learnt.fit.variances[i];
            const bool lone = squared(reading.datum.y - mean) >
                              0.6 * variance * static_cast<double>(network.starts[t + 1] - network.starts[t]);
            if (reading.likelihood == nullptr && lone &&
                squared(reading.datum.y - mean) >
                    std::max(squared(rules::wildScore) * usual, squared(rules::wildSds * overall)) &&
                wild++ < 5) {
                named += (named.empty() ? "" : "; ") +
                         tr("%1 at %2, where %3 was expected", given, network.data.times()[t].name, expected);
            }
            const double other = reading.source == 0 && i % stride == 0 ? inverseDistance(network, t, i) : missing;
            if (std::isfinite(other)) {
                errors.push_back({expected - given, other - given, static_cast<std::size_t>(reading.station)});
            }
        }
    }
    std::vector<Check> checks;
    if (!errors.empty()) {
        checks.push_back(judgeErrors(errors, [](double ours, double plain) {
            return tr("Single readings that are left out are missed by %1 (RMSE), and by %2 with inverse distance "
                      "weighting of the same date.",
                      ours, plain);
        }));
    }
    if (wild > 0) {
        checks.push_back(
            {Check::Outcome::Doubtful,
             tr("%1 reading(s) are far from what the others predict: %2. If that is a mistake, correct it, "
                "or give the option noise=robust to resist it.",
                wild, named)});
    }
    return checks;
}

} // namespace

std::vector<Check> describe(const Network& network, const Learnt& learnt, ModelInfo& info, Log& log) {
    const Link link = network.scale.link;
    const Units units = link == Link::Square   ? Units{0, std::sqrt(network.units.scale)}
                        : link == Link::Probit ? Units()
                                               : network.units;
    addEffects(network, learnt, units, info);
    addHypers(network, learnt, units, info);
    info.converged = learnt.converged;
    info.domain = network.domain;
    info.reach = network.reach;
    info.knowsExposure = network.exposure != nullptr;
    log.note(tr("%1 readings at %2 places share one model: a pattern that all dates share, each place's own offset, "
                "and a changing part whose correlation between neighbouring times is %3.",
                network.readings.size(), network.stations.size(),
                std::round(100 * correlationOver(1, std::exp(learnt.fit.theta[DynamicTime]))) / 100));
    if (const double ratio = learnt.fit.spreads.maxCoeff() / learnt.fit.spreads.minCoeff(); ratio > 1.05) {
        log.note(tr("The spread is %1 times as large at some times as at others.", std::round(10 * ratio) / 10));
    }
    if (network.patches.size() > 1) {
        log.note(tr("The places are solved in %1 overlapping groups.", network.patches.size()));
    }
    if (!learnt.converged) {
        log.warn(tr("The search for the ranges and the decay did not settle, so the SDs may be off. Cross-validate to "
                    "check them."));
    }
    std::vector<Check> checks =
        familyOf(network.scale.family).measured() ? checkReadings(network, learnt) : std::vector<Check>();
    for (const Check& check : checks) {
        check.outcome == Check::Outcome::Passed ? log.note(check.text) : log.warn(check.text);
    }
    return checks;
}

} // namespace chs::series
