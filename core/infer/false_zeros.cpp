#include "core/infer/false_zeros.h"

#include "core/infer/sites.h"

namespace chs {

// A reading is zero with the chance s + (1 - s) p. The log likelihood is concave in s, so its slope is bisected.
double falseZeroShare(const std::vector<bool>& zero, const std::vector<double>& chance, double leastGain) {
    const auto sum = [&](const auto& term) {
        double total = 0;
        for (std::size_t i = 0; i < zero.size(); ++i) {
            const double p = std::max(chance[i], 1e-300);
            total += term(zero[i] ? (1 - p) / p : -1);
        }
        return total;
    };
    double low = 0;
    double high = 1;
    for (int step = 0; step < 30; ++step) {
        const double share = (low + high) / 2;
        (sum([share](double odds) { return odds / (1 + share * odds); }) > 0 ? low : high) = share;
    }
    return sum([low](double odds) { return std::log1p(low * odds); }) > leastGain ? low : 0;
}

namespace {

// The readings that may be judged, each with what the others say of it.
struct Readings {
    Readings(const Optimum& fitted, int source);

    /// That reading k is a false zero.
    [[nodiscard]] double odds(std::size_t k, double share) const {
        return zero[k] ? share / ((1 - share) * chance[k] + 1e-300) : 0;
    }
    [[nodiscard]] int likelyFalse(double share) const {
        int count = 0;
        for (std::size_t k = 0; k < zero.size(); ++k) {
            count += odds(k, share) > 1 ? 1 : 0;
        }
        return count;
    }

    std::vector<Index> rows;
    std::vector<bool> zero;
    std::vector<double> chance;   ///< Of being zero
    std::vector<double> variance; ///< Of t, without what a discount has added
};

Readings::Readings(const Optimum& fitted, int source) {
    const Source& own = fitted.hierarchy().sources[source];
    if (own.link != Link::Square || own.likelihood == nullptr) {
        return;
    }
    const System& system = fitted.objective().system();
    const Variances variances = fitted.hierarchy().variances(own, system.theta());
    for (Index i = 0; i < own.rows(); ++i) {
        // Of a value below a limit it is not known whether it was zero.
        if (own.used(i) && (own.sizes[i] != 0 || own.y[i] == 0)) {
            const Cavity without = cavity(own, variances, system.rows(source), i);
            const double spread =
                without.variance + variances.noise(i) - (own.known.size() > 0 && own.y[i] == 0 ? own.known[i] : 0);
            if (spread > 0 && std::isfinite(without.mean)) {
                rows.push_back(i);
                zero.push_back(own.y[i] == 0);
                chance.push_back(normalCdf(-without.mean / std::sqrt(spread)));
                variance.push_back(spread);
            }
        }
    }
}

// A zero that is false with the odds o pulls 1 / (1 + o) as hard as a true one, as it would with that much more
// variance. Returns the largest change in a weight.
double discount(Source& source, const Readings& readings, double share) {
    // One of the doubted zeros may well be true.
    const double longestOdds = readings.likelyFalse(share);
    source.known.conservativeResizeLike(Vector::Zero(source.rows()));
    double change = 0;
    for (std::size_t k = 0; k < readings.rows.size(); ++k) {
        if (readings.zero[k]) {
            const double odds = std::min(readings.odds(k, share), longestOdds);
            double& extra = source.known[readings.rows[k]];
            change = std::max(change, std::abs(1 / (1 + odds) - 1 / (1 + extra / readings.variance[k])));
            extra = odds * readings.variance[k];
        }
    }
    ++source.version;
    return change;
}

} // namespace

double falseZeroShare(const Optimum& fitted, int source) {
    const Readings readings(fitted, source);
    return falseZeroShare(readings.zero, readings.chance, rules::falseZeroGain);
}

bool discountFalseZeros(Optimum& fitted, const Dataset& dataset, const Progress& progress) {
    constexpr int mostRounds = 6;
    bool any = false;
    for (int round = 0; round < mostRounds && !fitted.failed(); ++round) {
        double change = 0;
        for (int s = 0; s < countOf(fitted.spec().observations); ++s) {
            const Observed& observed = fitted.spec().observations[s].in(dataset);
            // A link misses light rain rather than any, so its zeros do say something.
            if (!observed.punctual || observed.known.size() > 0 || observed.layer.noise == Noise::None) {
                continue;
            }
            Source& source = fitted.hierarchy().sources[s];
            const Readings readings(fitted, s);
            const double share = falseZeroShare(readings.zero, readings.chance, rules::blockedGain);
            if (readings.likelyFalse(share) >= rules::leastBlocked || source.known.size() > 0) {
                change = std::max(change, discount(source, readings, share));
            }
        }
        if (change == 0) {
            break;
        }
        any = true;
        fitted.refit(progress.part(1.0 * round / mostRounds, (round + 1.0) / mostRounds));
        if (change < 0.1) {
            break;
        }
    }
    return any;
}

} // namespace chs
