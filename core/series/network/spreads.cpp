#include "core/series/network/spreads.h"

#include "core/data/screening.h"
#include "core/rules/series.h"
#include "core/series/network/chain.h"

#include <algorithm>

namespace chs::series {
namespace {

struct Smoothed {
    Vector means;
    Vector variances;
    double deviance = 0;
};

// Kalman's filter and the smoother of Rauch, Tung and Striebel, for one number with this variance and decay time.
Smoothed smooth(const std::vector<Time>& times, const Vector& values, const Vector& chance, double variance,
                double time) {
    const Index count = values.size();
    const auto rho = [&](Index t) {
        return t > 0 ? correlationOver(times[t].middle() - times[t - 1].middle(), time) : 0;
    };
    Smoothed out{Vector::Zero(count), Vector::Zero(count)};
    const auto ahead = [&](Index t) {
        return variance + (t > 0 ? squared(rho(t)) * (out.variances[t - 1] - variance) : 0);
    };
    for (Index t = 0; t < count; ++t) {
        out.means[t] = t > 0 ? rho(t) * out.means[t - 1] : 0;
        out.variances[t] = ahead(t);
        if (const double miss = values[t] - out.means[t]; !std::isnan(miss)) {
            const double total = out.variances[t] + chance[t];
            out.deviance += miss * miss / total + std::log(total);
            out.means[t] += miss * out.variances[t] / total;
            out.variances[t] *= chance[t] / total;
        }
    }
    for (Index t = count - 1; t > 0; --t) {
        const double expected = ahead(t);
        const double gain = out.variances[t - 1] * rho(t) / expected;
        out.means[t - 1] += gain * (out.means[t] - rho(t) * out.means[t - 1]);
        out.variances[t - 1] += gain * gain * (out.variances[t] - expected);
    }
    return out;
}

} // namespace

void smoothSpreads(const std::vector<Time>& times, const Vector& logs, const Vector& chance, NetworkFit& fit) {
    const Summary all(logs);
    const double variance =
        std::max(squared(all.sd) - Summary(logs.array().isFinite().select(chance, missing)).mean, 1e-6);
    Smoothed best{{}, {}, infinity};
    for (const double steps : {0.1, 0.5, 1.0, 2.0, 4.0, 8.0, 16.0, 32.0}) {
        const double time = steps * typicalGap(times);
        if (Smoothed one = smooth(times, logs.array() - all.mean, chance, variance, time);
            one.deviance < best.deviance) {
            best = std::move(one);
            fit.spreadTime = time;
        }
    }
    if (best.means.size() > 0) {
        const Vector squares = (best.means + best.variances / 2).array().exp();
        fit.spreads = (squares / squares.mean()).cwiseSqrt().cwiseMax(rules::leastSpread);
        // The readings that set a spread fit it better than new ones will, by about the doubt that is left in it.
        fit.inflation = std::exp(Summary(logs.array().isFinite().select(best.variances, missing)).mean);
    }
}

double spreadAt(const std::vector<Time>& times, const NetworkFit& fit, double moment) {
    const auto next = static_cast<Index>(std::ranges::upper_bound(times, moment, {}, &Time::middle) - times.begin());
    const auto side = [&](Index t) {
        return t < 0 || t >= countOf(times)
                   ? std::pair(0.0, 0.0)
                   : std::pair(correlationOver(std::abs(times[t].middle() - moment), fit.spreadTime),
                               squared(fit.spreads[t]) - 1);
    };
    const auto [a, before] = side(next - 1);
    const auto [b, after] = side(next);
    return std::sqrt(1 + (a * (1 - b * b) * before + b * (1 - a * a) * after) / (1 - squared(a * b)));
}

} // namespace chs::series
