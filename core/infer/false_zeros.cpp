#include "core/infer/false_zeros.h"

#include "core/choose/rules.h"
#include "core/infer/sites.h"

namespace chs {

// A reading is zero with the chance s + (1 - s) p. The log likelihood is concave in s, so its slope is bisected.
double falseZeroShare(const std::vector<bool>& zero, const std::vector<double>& chance) {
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
    return sum([low](double odds) { return std::log1p(low * odds); }) > rules::falseZeroGain ? low : 0;
}

double falseZeroShare(const Optimum& fitted, int source) {
    const Source& own = fitted.hierarchy().sources[source];
    if (own.link != Link::Square || own.likelihood == nullptr) {
        return 0;
    }
    const System& system = fitted.objective().system();
    const Variances variances = fitted.hierarchy().variances(own, system.theta());
    std::vector<bool> zero;
    std::vector<double> chance;
    for (Index i = 0; i < own.rows(); ++i) {
        // Of a value below a limit it is not known whether it was zero.
        if (own.used(i) && (own.sizes[i] != 0 || own.y[i] == 0)) {
            const auto [mean, variance] = cavity(own, variances, system.rows(source), i);
            if (const double spread = variance + variances.noise(i); spread > 0 && std::isfinite(mean)) {
                zero.push_back(own.y[i] == 0);
                chance.push_back(normalCdf(-mean / std::sqrt(spread)));
            }
        }
    }
    return falseZeroShare(zero, chance);
}

} // namespace chs
