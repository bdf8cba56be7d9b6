#include "plugin/output/rescaling.h"

#include <cmath>
#include <numbers>

namespace chs::plugin {
namespace {

// The rungs are at these normal scores. Between them the quantiles are taken as straight, which moves a probability by
// about 0.01 where the SD is half the mean of a lognormal value.
constexpr std::array ladder{-4.0, -2.5, -1.7, -1.0, -0.5, 0.0, 0.5, 1.0, 1.7, 2.5, 4.0};

double chanceBelow(double score) {
    return std::erfc(-score / std::numbers::sqrt2) / 2;
}

// Zero is the same threshold on every scale.
bool needsLadder(const PredictOptions& asked) {
    return asked.threshold.value_or(0) != 0;
}

double chanceAbove(double threshold, std::span<const std::vector<double>> rungs, std::size_t target) {
    if (std::isnan(rungs.front()[target])) {
        return rungs.front()[target];
    }
    for (std::size_t k = 0; k < ladder.size(); ++k) {
        if (const double above = rungs[k][target]; above > threshold) {
            if (k == 0) {
                return 1;
            }
            const double below = rungs[k - 1][target];
            return chanceBelow(-std::lerp(ladder.at(k - 1), ladder.at(k), (threshold - below) / (above - below)));
        }
    }
    return 0;
}

} // namespace

std::vector<std::vector<double>*> figuresOf(Prediction& prediction) {
    Prediction& p = prediction;
    std::vector figures{&p.mean,  &p.sd,      &p.observationSd, &p.probability,
                        &p.total, &p.totalSd, &p.coverage,      &p.novelty};
    for (auto* bands : {&p.quantiles, &p.draws, &p.observationQuantiles, &p.classShares, &p.classSds}) {
        for (std::vector<double>& band : *bands) {
            figures.push_back(&band);
        }
    }
    return figures;
}

PredictOptions withLadder(PredictOptions asked) {
    if (needsLadder(asked)) {
        std::ranges::transform(ladder, std::back_inserter(asked.quantiles), chanceBelow);
    }
    return asked;
}

void readLadder(Prediction& prediction, const PredictOptions& asked) {
    const std::size_t own = asked.quantiles.size();
    if (prediction.quantiles.size() <= own) {
        return;
    }
    for (std::size_t i = 0; i < prediction.probability.size(); ++i) {
        prediction.probability[i] =
            chanceAbove(asked.threshold.value_or(0), std::span(prediction.quantiles).subspan(own), i);
    }
    prediction.quantiles.resize(own);
    prediction.observationQuantiles.resize(std::min(own, prediction.observationQuantiles.size()));
}

void rescale(Prediction& prediction, std::size_t target, double factor, double shift) {
    const auto change = [&](std::vector<double>& figure, double added) {
        if (!figure.empty()) {
            figure[target] = factor * figure[target] + added;
        }
    };
    change(prediction.mean, shift);
    change(prediction.sd, 0);
    change(prediction.observationSd, 0);
    for (auto* bands : {&prediction.quantiles, &prediction.observationQuantiles, &prediction.draws}) {
        std::ranges::for_each(*bands, [&](std::vector<double>& band) { change(band, shift); });
    }
    if (std::isnan(factor) && !prediction.probability.empty()) {
        prediction.probability[target] = factor;
    }
}

void turnIntoTotals(Prediction& prediction) {
    for (std::size_t i = 0; i < prediction.mean.size(); ++i) {
        const double mean = prediction.mean[i];
        const bool spread = !prediction.sd.empty() && prediction.sd[i] > 0;
        // Where the mean and the SD are both zero, so is the total, unless it is unknown.
        rescale(prediction, i,
                mean != 0 ? prediction.total[i] / mean
                : spread  ? prediction.totalSd[i] / prediction.sd[i]
                          : prediction.total[i]);
    }
}

} // namespace chs::plugin
