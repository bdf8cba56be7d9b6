#include "core/validate/scores.h"

#include "core/stats/family/family.h"

#include <algorithm>
#include <cmath>
#include <numbers>

namespace chs::validation {
namespace {

constexpr double z975 = 1.959963984540054;
constexpr std::size_t slices = 50;
// One sure and wrong prediction must not make the log score infinite.
constexpr double leastProbability = 1e-6;

// The chance that a presence is ranked above an absence, with ties as halves.
double areaUnderCurve(const std::vector<HeldOut>& items, double HeldOut::*prediction) {
    std::vector<double> absences;
    for (const HeldOut& item : items) {
        if (item.observed == 0) {
            absences.push_back(item.*prediction);
        }
    }
    std::sort(absences.begin(), absences.end());
    double wins = 0;
    for (const HeldOut& item : items) {
        if (item.observed != 0) {
            const auto [from, to] = std::equal_range(absences.begin(), absences.end(), item.*prediction);
            wins += static_cast<double>(from - absences.begin()) + static_cast<double>(to - from) / 2;
        }
    }
    const double pairs = static_cast<double>(absences.size()) * static_cast<double>(items.size() - absences.size());
    return pairs > 0 ? wins / pairs : HeldOut::unknown;
}

} // namespace

void describeNormal(HeldOut& item) {
    const double error = item.observed - item.predicted;
    item.lower = item.predicted - z975 * item.sd;
    item.upper = item.predicted + z975 * item.sd;
    if (item.sd == 0) {
        item.crps = std::abs(error);
        item.rank = error == 0 ? 0.5 : error > 0 ? 1 : 0;
        return;
    }
    const double z = error / item.sd;
    item.rank = std::erfc(-z / std::numbers::sqrt2) / 2;
    item.crps = error * (2 * item.rank - 1) +
                item.sd * std::numbers::inv_sqrtpi * (std::numbers::sqrt2 * std::exp(-z * z / 2) - 1);
}

std::vector<double> quantileLevels() {
    std::vector<double> levels;
    for (std::size_t k = 0; k < slices; ++k) {
        levels.push_back((static_cast<double>(k) + 0.5) / slices);
    }
    levels.insert(levels.end(), {0.025, 0.975});
    return levels;
}

// CRPS = 2 * integral over p of (y - q(p)) (p - [y < q(p)]), by the midpoint rule.
void describeQuantiles(HeldOut& item, const std::vector<double>& quantiles, double uniform) {
    double loss = 0;
    double below = 0;
    double tied = 0;
    for (std::size_t k = 0; k < slices; ++k) {
        const double error = item.observed - quantiles[k];
        loss += error * ((static_cast<double>(k) + 0.5) / slices - (error < 0 ? 1 : 0));
        below += error > 0 ? 1 : 0;
        tied += error == 0 ? 1 : 0;
    }
    item.crps = 2 * loss / slices;
    // The observation lies between the level of the last quantile below it and that of the first above it.
    const double from = std::max(0.0, (below - 0.5) / slices);
    const double to = std::min(1.0, (below + tied + 0.5) / slices);
    item.rank = from + uniform * (to - from);
    item.lower = quantiles[slices];
    item.upper = quantiles[slices + 1];
}

Scores score(const std::vector<HeldOut>& items, double HeldOut::*prediction, Family family) {
    const auto mean = [&](const auto& term) {
        double sum = 0;
        for (const HeldOut& item : items) {
            sum += term(item, item.*prediction - item.observed);
        }
        return sum / static_cast<double>(items.size());
    };
    Scores scores;
    const double squared = mean([](const HeldOut&, double error) { return error * error; });
    scores.bias = mean([](const HeldOut&, double error) { return error; });
    if (familyOf(family).binary()) {
        scores.brier = squared;
        scores.logScore = mean(
            [](const HeldOut&, double error) { return -std::log(std::max(1 - std::abs(error), leastProbability)); });
        scores.auc = areaUnderCurve(items, prediction);
        return scores;
    }
    scores.rmse = std::sqrt(squared);
    scores.mae = mean([](const HeldOut&, double error) { return std::abs(error); });
    scores.crps = scores.mae;
    if (prediction == &HeldOut::predicted) {
        scores.crps = mean([](const HeldOut& item, double) { return item.crps; });
        scores.coverage = mean([](const HeldOut& item, double) {
            return item.lower <= item.observed && item.observed <= item.upper ? 1.0 : 0.0;
        });
    }
    return scores;
}

} // namespace chs::validation
