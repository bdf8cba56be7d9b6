#include "core/model/parameter_table.h"

#include <algorithm>

namespace chs {

ParameterTable::ParameterTable(const Hierarchy& hierarchy, int predictors) : mHierarchy(hierarchy) {
    for (const auto& term : spec().terms) {
        term->summarise(spec().placeOf(term->name()), *this);
    }
    add({Intercept, 0}, "intercept",
        [parts = mInterceptParts, units = linkUnits(spec().reference())](const Vector& state) {
            double level = 0;
            for (const Formula& part : parts) {
                level += part(state);
            }
            return units.centre + units.scale * level;
        });
    for (int p = 0; p < predictors; ++p) {
        if (std::ranges::find(spec().terms, p, &Term::predictor) == spec().terms.end()) {
            add({Slopes, p}, numbered("slope", p), {});
        }
    }
    for (const Observation& observation : spec().observations) {
        if (spec().hasHyper(observation.noiseName())) {
            add({observation.isResponse() ? Noises : Latents, observation.position},
                numbered(observation.isResponse() ? "noise_sd" : "predictor_noise_sd", observation.position),
                [scale = linkUnits(observation).scale, at = ofHyper(observation.noiseName())](const Vector& state) {
                    return scale * std::exp(state[at]);
                });
        }
    }
    std::ranges::stable_sort(mRows, {}, &Row::rank);
}

Index ParameterTable::ofHyper(const std::string& name) const {
    return std::ranges::find(mHierarchy.hypers, name, &Hyper::name) - mHierarchy.hypers.begin();
}

void ParameterTable::add(Rank rank, std::string name, Formula formula, bool kinked) {
    mRows.push_back({std::move(name), std::move(formula), kinked, rank});
}

void ParameterTable::addSlope(Rank rank, std::string name, Units units, Index at) {
    const auto times = [at](double factor) { return [=](const Vector& state) { return factor * state[at]; }; };
    add(rank, std::move(name), times(linkUnits(spec().reference()).scale / units.scale));
    addToIntercept(times(-units.centre / units.scale));
}

void ParameterTable::addField(Rank rank, int field, const std::string& prefix, const std::string& suffix,
                              double scale) {
    using Unit = FieldPrior::Figure::Unit;
    const auto figures = [&prior = mHierarchy.fieldPrior(field), &term = mHierarchy.priors[field]](
                             const Vector& state) { return prior.figures(term.own(state)); };
    int number = 0;
    for (const FieldPrior::Figure& figure : figures(mHierarchy.start())) {
        const double unit = figure.unit == Unit::Field    ? scale
                            : figure.unit == Unit::Length ? mHierarchy.basis.fields[field].spacing()
                                                          : 1;
        add(
            rank, std::string(prefix).append(figure.name).append(suffix),
            [figures, unit, k = number++](const Vector& state) { return unit * figures(state)[k].value; },
            figure.unit == Unit::Length);
    }
}

} // namespace chs
