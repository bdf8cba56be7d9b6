#include "core/infer/diagnostics.h"

#include "core/api/text.h"
#include "core/math/normal.h"
#include "core/math/types.h"

#include <algorithm>
#include <numeric>

namespace chs {
namespace {

double quantile(const std::vector<double>& sorted, double probability) {
    const double position = probability * static_cast<double>(sorted.size() - 1);
    const auto below = static_cast<std::size_t>(position);
    return std::lerp(sorted[below], sorted[std::min(below + 1, sorted.size() - 1)], position - std::floor(position));
}

// Ties share their mean rank.
Matrix normalScores(const Matrix& draws) {
    std::vector<Index> order(draws.size());
    std::iota(order.begin(), order.end(), 0);
    std::sort(order.begin(), order.end(), [&](Index a, Index b) { return draws(a) < draws(b); });
    Matrix scores(draws.rows(), draws.cols());
    for (Index first = 0, end = 0; first < draws.size(); first = end) {
        while (end < draws.size() && draws(order[end]) == draws(order[first])) {
            ++end;
        }
        const double rank = static_cast<double>(first + end + 1) / 2;
        const double score = normalQuantile((rank - 0.375) / (static_cast<double>(draws.size()) + 0.25));
        std::for_each(&order[first], &order[first] + (end - first), [&](Index i) { scores(i) = score; });
    }
    return scores;
}

// Of chains in columns.
struct Dispersion {
    explicit Dispersion(const Matrix& draws) : centred(draws.rowwise() - draws.colwise().mean()) {
        const auto n = static_cast<double>(draws.rows());
        const Eigen::ArrayXd means = draws.colwise().mean();
        within = autocovariance(0) * n / (n - 1);
        pooled = autocovariance(0) + (means - means.mean()).square().sum() / static_cast<double>(means.size() - 1);
    }
    [[nodiscard]] double autocovariance(Index lag) const {
        const Index count = centred.rows() - lag;
        return centred.topRows(count).cwiseProduct(centred.bottomRows(count)).sum() /
               static_cast<double>(centred.size());
    }
    [[nodiscard]] double correlation(Index lag) const { return 1 - (within - autocovariance(lag)) / pooled; }
    [[nodiscard]] double rhat() const { return std::sqrt(pooled / within); }

    Matrix centred;
    double within = 0;
    double pooled = 0;
};

// Geyer's initial monotone sequence.
double effectiveSize(const Dispersion& spread) {
    double even = 1;
    double pair = even + spread.correlation(1);
    double lowest = infinity;
    double time = -1;
    for (Index lag = 2; lag < spread.centred.rows() - 3 && pair > 0; lag += 2) {
        lowest = std::min(lowest, pair);
        time += 2 * lowest;
        even = spread.correlation(lag);
        pair = even + spread.correlation(lag + 1);
    }
    time += even > 0 || pair >= 0 ? even : 0;
    const auto draws = static_cast<double>(spread.centred.size());
    return draws / std::max(time, 1 / std::log10(draws));
}

} // namespace

void summariseChains(ParameterSummary& parameter) {
    std::vector<double> all;
    std::size_t length = std::numeric_limits<std::size_t>::max();
    for (const std::vector<double>& chain : parameter.chains) {
        all.insert(all.end(), chain.begin(), chain.end());
        length = std::min(length, chain.size());
    }
    parameter.mean = parameter.sd = parameter.q025 = parameter.q975 = parameter.ess = parameter.rhat = missing;
    const auto pooled = Vector::Map(all.data(), countOf(all)).array();
    if (all.size() < 2 || !pooled.allFinite()) {
        return;
    }
    std::sort(all.begin(), all.end());
    parameter.mean = pooled.mean();
    parameter.sd = std::sqrt((pooled - parameter.mean).square().sum() / (countOf(all) - 1));
    parameter.q025 = quantile(all, 0.025);
    parameter.q975 = quantile(all, 0.975);
    if (length < 8 || all.front() == all.back()) {
        return;
    }
    const auto half = static_cast<Index>(length / 2);
    Matrix split(half, 2 * countOf(parameter.chains));
    for (Index c = 0; c < split.cols(); ++c) {
        split.col(c) = Vector::Map(parameter.chains[c / 2].data() + (c % 2 == 0 ? 0 : length - half), half);
    }
    const Dispersion bulk(normalScores(split));
    const Dispersion folded(normalScores((split.array() - quantile(all, 0.5)).abs()));
    parameter.rhat = std::max(bulk.rhat(), folded.rhat());
    parameter.ess = effectiveSize(bulk);
}

bool isKeyParameter(const ParameterSummary& parameter) {
    return parameter.name == "intercept" || parameter.name.starts_with("bias[") || parameter.name.starts_with("slope[");
}

double shortfall(const std::vector<ParameterSummary>& parameters, const ParameterSummary** worst) {
    double most = 0;
    for (const ParameterSummary& parameter : parameters) {
        const bool key = isKeyParameter(parameter);
        double factor = std::max((key ? 400 : 100) / parameter.ess, (parameter.rhat - 1) / (key ? 0.01 : 0.05));
        factor = std::isnan(factor) ? infinity : factor;
        if (!parameter.chains.empty() && factor > most) {
            most = factor;
            if (worst != nullptr) {
                *worst = &parameter;
            }
        }
    }
    return most;
}

std::string convergenceWarning(const std::vector<ParameterSummary>& parameters) {
    const ParameterSummary* worst = nullptr;
    if (shortfall(parameters, &worst) <= 1) {
        return {};
    }
    const bool key = isKeyParameter(*worst);
    return tr(
        "MCMC has not converged: %1 has ESS %2 and R-hat %3, where at least %4 and at most %5 are needed. Ask for "
        "more draws, or use the fast method.",
        worst->name, std::floor(worst->ess), worst->rhat, key ? 400 : 100, key ? 1.01 : 1.05);
}

} // namespace chs
