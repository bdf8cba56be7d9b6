#include "core/infer/parameters.h"

#include "core/infer/diagnostics.h"
#include "core/math/rng.h"
#include "core/model/family/quadrature.h"

#include <algorithm>

namespace chs {
namespace {

std::string numbered(const std::string& name, std::size_t position) {
    return name + "[" + std::to_string(position + 1) + "]";
}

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

} // namespace

ParameterTable::ParameterTable(const Plan& plan, const ModelData& data, const Hierarchy& hierarchy)
    : mPlan(plan), mData(data), mHierarchy(hierarchy), mUnits(plan.responses.front().instrument.units) {
    mRows.push_back({"intercept", {}});
    for (std::size_t r = 1; r < plan.responses.size(); ++r) {
        const Instrument& instrument = plan.responses[r].instrument;
        const bool alike = instrument.family == plan.responses.front().instrument.family;
        mRows.push_back({numbered("bias", r),
                         [shift = instrument.units.centre - (alike ? mUnits.centre : 0), scale = instrument.units.scale,
                          at = place(instrument.node)](const Vector& state) { return shift + scale * state[at]; }});
    }
    std::vector<Formula> shifts;
    shifts.reserve(data.info.predictorNames.size());
    for (int p = 0; p < countOf(data.info.predictorNames); ++p) {
        shifts.push_back(addPredictor(p));
    }
    mRows.front().formula = [shifts, units = mUnits, at = place(data.basis.firstFixed())](const Vector& state) {
        double level = state[at];
        for (const Formula& shift : shifts) {
            level -= shift(state);
        }
        return units.centre + units.scale * level;
    };
    addField(0, "", "", mUnits.scale);
    for (std::size_t r = 0; r < plan.responses.size(); ++r) {
        addNoise(hierarchy.sources[r], numbered("noise_sd", r), plan.responses[r].instrument.units.scale);
    }
    for (int k = 0; k < countOf(plan.latents); ++k) {
        const Instrument& instrument = plan.latents[k].instrument;
        const std::string suffix = numbered("", data.latentPredictors[k]);
        mRows.push_back({"predictor_intercept" + suffix,
                         [units = instrument.units, at = place(instrument.node)](const Vector& state) {
                             return units.centre + units.scale * state[at];
                         }});
        addField(k + 1, "predictor_", suffix, instrument.units.scale);
        addNoise(hierarchy.sources[plan.responses.size() + k], "predictor_noise_sd" + suffix, instrument.units.scale);
    }
}

ParameterTable::Formula ParameterTable::addPredictor(int position) {
    const auto times = [](double factor, Index at) { return [=](const Vector& state) { return factor * state[at]; }; };
    const auto slope = [&](Units units, Index at) {
        mRows.push_back({numbered("slope", position), times(mUnits.scale / units.scale, at)});
        return times(units.centre / units.scale, at);
    };
    for (int k = 0; k < countOf(mPlan.latents); ++k) {
        if (mData.latentPredictors[k] == position) {
            return slope(mPlan.latents[k].instrument.units, mHierarchy.slopes[k].index);
        }
    }
    Index first = place(mData.firstColumn);
    for (const Covariate& covariate : mData.covariates) {
        if (covariate.predictor != position) {
            first += covariate.columns();
            continue;
        }
        if (!covariate.categorical()) {
            return slope({covariate.centre, covariate.scale}, first);
        }
        for (int k = 0; k < covariate.columns(); ++k) {
            mRows.push_back({"class[" + std::to_string(position + 1) + ":" + mPlan.classNames.at(position)[k + 1] + "]",
                             times(mUnits.scale, first + k)});
        }
        return [&covariate, first](const Vector& state) {
            return state.segment(first, covariate.columns())
                .dot(Vector::Map(&covariate.shares[1], covariate.columns()));
        };
    }
    mRows.push_back({numbered("slope", position), {}});
    return times(0, 0);
}

void ParameterTable::addField(int field, const std::string& prefix, const std::string& suffix, double scale) {
    using Unit = FieldPrior::Figure::Unit;
    const auto figures = [&prior = mHierarchy.fieldPrior(field), &term = mHierarchy.priors[field]](
                             const Vector& state) { return prior.figures(term.own(state)); };
    int number = 0;
    for (const FieldPrior::Figure& figure : figures(mHierarchy.start())) {
        const double unit = figure.unit == Unit::Field    ? scale
                            : figure.unit == Unit::Length ? mData.basis.fields[field].spacing()
                                                          : 1;
        mRows.push_back({std::string(prefix).append(figure.name).append(suffix),
                         [figures, unit, k = number++](const Vector& state) { return unit * figures(state)[k].value; },
                         figure.unit == Unit::Length});
    }
}

void ParameterTable::addNoise(const Source& source, const std::string& name, double scale) {
    if (source.logNoise) {
        mRows.push_back(
            {name, [scale, at = source.noiseIndex](const Vector& state) { return scale * std::exp(state[at]); }});
    }
}

// A formula without a kink is close to a monotone function of one direction in z, along which it is integrated.
ParameterSummary ParameterTable::summarise(const Row& row, const Posterior& posterior) {
    ParameterSummary result{row.name, missing, missing, missing, missing, missing, missing, {}};
    if (!row.formula) {
        return result;
    }
    if (!posterior.chains.empty() || row.kinked) {
        const std::vector<Matrix> drawn =
            posterior.chains.empty() ? std::vector{statesOf(posterior)} : std::vector<Matrix>();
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

std::vector<ParameterSummary> ParameterTable::summarise(const Posterior& posterior) const {
    std::vector<ParameterSummary> table(mRows.size());
    std::transform(mRows.begin(), mRows.end(), table.begin(),
                   [&](const Row& row) { return summarise(row, posterior); });
    return table;
}

std::vector<ParameterSummary> ParameterTable::summarise(const std::vector<Matrix>& chains) const {
    Posterior posterior;
    posterior.chains = chains;
    return summarise(posterior);
}

std::vector<EffectCurve> ParameterTable::curves(const Posterior& posterior) const {
    constexpr int points = 33;
    std::vector<EffectCurve> result;
    Index first = place(mData.firstColumn);
    for (const Covariate& covariate : mData.covariates) {
        if (!covariate.categorical()) {
            EffectCurve& curve = result.emplace_back(EffectCurve{covariate.predictor, {}, {}, {}});
            for (int p = 0; p < points; ++p) {
                const auto value = static_cast<float>(std::lerp(covariate.low, covariate.high, p / (points - 1.0)));
                Vector terms(covariate.columns());
                for (int k = 0; k < terms.size(); ++k) {
                    covariate.evaluate(k, &value, 1, &terms[k]);
                }
                const auto effect = [&](const Vector& state) {
                    return mUnits.scale * terms.dot(state.segment(first, terms.size()));
                };
                const ParameterSummary summary = summarise({"", effect}, posterior);
                curve.x.push_back(covariate.centre + covariate.scale * value);
                curve.mean.push_back(summary.mean);
                curve.sd.push_back(summary.sd);
            }
        }
        first += covariate.columns();
    }
    return result;
}

} // namespace chs
