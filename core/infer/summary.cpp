#include "core/infer/summary.h"

#include "core/infer/diagnostics.h"
#include "core/math/rng.h"
#include "core/stats/family/quadrature.h"

#include <algorithm>

namespace chs {
namespace {

// The same mirrored pairs of normals every time, so that the summary needs no seed.
Matrix statesOf(const Posterior& posterior) {
    constexpr Index pairs = 1000;
    Rng rng(0, 0);
    Matrix states(posterior.dimension, 2 * pairs);
    for (Index d = 0; d < pairs; ++d) {
        const Vector z = rng.normals(posterior.dimension);
        states.col(d) = posterior.state(z);
        states.col(pairs + d) = posterior.state(-z);
    }
    return states;
}

// A formula without a kink is close to a monotone function of one direction in z, along which it is integrated.
ParameterSummary summariseRow(const ParameterTable::Row& row, const Posterior& posterior,
                              const std::vector<Matrix>& drawn) {
    ParameterSummary result{row.name, missing, missing, missing, missing, missing, missing, {}};
    if (!row.formula) {
        return result;
    }
    if (!posterior.chains.empty() || row.kinked) {
        for (const Matrix& chain : drawn.empty() ? posterior.chains : drawn) {
            std::vector<double>& draws = result.chains.emplace_back(chain.cols());
            for (Index d = 0; d < chain.cols(); ++d) {
                draws[d] = row.formula(chain.col(d));
            }
        }
        summariseChains(result);
        if (posterior.resampled || !drawn.empty()) {
            result.chains.clear();
            result.ess = result.rhat = missing;
        }
        return result;
    }
    const auto at = [&](const Vector& z) { return row.formula(posterior.state(z)); };
    const Vector direction = Vector::NullaryExpr(posterior.dimension, [&](Index k) {
                                 const Vector unit = Vector::Unit(posterior.dimension, k);
                                 return at(unit) - at(-unit);
                             }).stableNormalized();
    const NormalRule& rule = NormalRule::coarse();
    const double median = at(0 * direction);
    double sum = 0;
    double squares = 0;
    for (std::size_t k = 0; k < rule.nodes.size(); ++k) {
        const double change = at(rule.nodes[k] * direction) - median;
        sum += rule.weights[k] * change;
        squares += rule.weights[k] * change * change;
    }
    result.mean = median + sum;
    result.sd = std::sqrt(std::max(0.0, squares - sum * sum));
    const double z = normalQuantile(0.975);
    std::tie(result.q025, result.q975) = std::minmax({at(-z * direction), at(z * direction)});
    return result;
}

EffectCurve curveOf(const Covariate& covariate, Index first, double scale, const Posterior& posterior) {
    constexpr int points = 33;
    EffectCurve curve{covariate.predictor, {}, {}, {}};
    for (int p = 0; p < points; ++p) {
        const auto value = static_cast<float>(std::lerp(covariate.low, covariate.high, p / (points - 1.0)));
        Vector terms(covariate.columns());
        for (int k = 0; k < terms.size(); ++k) {
            covariate.evaluate(k, &value, 1, &terms[k]);
        }
        const auto effect = [&](const Vector& state) { return scale * terms.dot(state.segment(first, terms.size())); };
        const ParameterSummary summary = summariseRow({"", effect}, posterior, {});
        curve.x.push_back(covariate.scaling.original(value));
        curve.mean.push_back(summary.mean);
        curve.sd.push_back(summary.sd);
    }
    return curve;
}

} // namespace

std::vector<ParameterSummary> summarise(const ParameterTable& table, const Posterior& posterior) {
    const std::vector<Matrix> drawn =
        posterior.chains.empty() ? std::vector{statesOf(posterior)} : std::vector<Matrix>();
    std::vector<ParameterSummary> result(table.rows().size());
    std::ranges::transform(table.rows(), result.begin(),
                           [&](const ParameterTable::Row& row) { return summariseRow(row, posterior, drawn); });
    return result;
}

std::vector<EffectCurve> effectCurves(const ParameterTable& table, const Posterior& posterior) {
    const Spec& spec = table.spec();
    std::vector<EffectCurve> result;
    for (const auto& term : spec.terms) {
        if (const Covariate* covariate = term->covariate();
            covariate != nullptr && term->predictor() >= 0 && !covariate->categorical()) {
            result.push_back(curveOf(*covariate, table.ofNode(spec.placeOf(term->name()).node),
                                     linkUnits(spec.reference()).scale, posterior));
        }
    }
    return result;
}

} // namespace chs
