#include "core/zones/agreement.h"

#include "core/rules/zones.h"

namespace chs::zones {
namespace {

// The parts of a zone that the targets fill are its pieces, which have been given its slivers. Pieces of another may
// overlap or leave a rest, so its parts are its patches.
bool isFilled(const Cut& cut) {
    double area = 0;
    double filled = 0;
    for (const Cut::Patch& patch : cut.patches) {
        area += patch.area;
        filled += patch.targets == 1 ? patch.area : 0;
    }
    return filled / area >= rules::leastFilled;
}

std::string sideText(const Transfer& problem, const std::vector<int>& side, double level) {
    std::string text;
    for (const int field : side) {
        text +=
            (text.empty() ? "" : " + ") + (field == Relation::constant ? asText(level) : problem.fields[field].label());
    }
    return text;
}

} // namespace

Agreement::Agreement(const Transfer& problem, Log& log)
    : mRelations(relationsAmong(problem.fields, log.observer())), mFields(problem.fields.size()),
      mUnbounded(problem.fields.size()), mPopulation(problem.population.value_or(-1)) {
    for (const Relation& relation : mRelations) {
        for (const auto* side : {&relation.left, &relation.right}) {
            for (const int field : *side) {
                if (field != Relation::constant) {
                    mFields[field].zones.resize(problem.zones.size());
                }
            }
        }
        if (!relation.ceiling) {
            log.note(tr("In the zones %1 = %2, and the targets keep that.", sideText(problem, relation.left, 0),
                        sideText(problem, relation.right, relation.level)));
        } else if (relation.right.front() == Relation::constant) {
            mFields[relation.left.front()].bound = relation.level;
        }
    }
}

void Agreement::record(int field, const ZoneModel& model, Index zone, const Weighed& weighed,
                       const Allocation& allocation, const Vector& atoms) {
    if (allocation.shares.empty()) {
        return;
    }
    Parts& parts = mFields[field].zones[zone];
    if (isFilled(*weighed.cut)) {
        const auto column = [&](double Share::*member) -> Vector {
            return Vector::NullaryExpr(countOf(allocation.shares),
                                       [&](Index k) { return allocation.shares[k].*member; });
        };
        parts = {model.units.scale * column(&Share::amount), column(&Share::weight)};
    } else {
        parts = {byPatch(*weighed.cut, atoms),
                 byPatch(*weighed.cut, weighed.weights) * (model.zones[zone].size / weighed.weights.sum())};
    }
    parts.amounts += model.units.centre * parts.weights;
}

void Agreement::describe(int field, const Figures& figures, Vector weights) {
    mFields[field].targetWeights = figures.summed() ? Vector() : std::move(weights);
    mFields[field].counted = figures.counted();
    mUnbounded[field] = figures.link() == Link::Identity;
}

void Agreement::enforce(const std::vector<Weighed>& zones, std::vector<MovedField>& moved, Workers& workers) {
    if (mRelations.empty()) {
        return;
    }
    // The amounts become their changes.
    workers.forEach(countOf(zones), [&](Index z) {
        std::vector<Parts> parts(mFields.size());
        for (int k = 0; k < countOf(mFields); ++k) {
            parts[k] = concerns(k) ? mFields[k].zones[z] : Parts();
        }
        reconcile(parts, mRelations, mPopulation, mUnbounded);
        for (int k = 0; k < countOf(mFields); ++k) {
            if (concerns(k)) {
                mFields[k].zones[z].amounts = parts[k].amounts - mFields[k].zones[z].amounts;
            }
        }
    });
    for (int k = 0; k < countOf(mFields); ++k) {
        Vector changes = Vector::Zero(countOf(moved[k].value));
        for (std::size_t z = 0; z < mFields[k].zones.size(); ++z) {
            const Vector& own = mFields[k].zones[z].amounts;
            const Cut& cut = *zones[z].cut;
            const bool filled = isFilled(cut);
            for (Index p = 0; own.size() > 0 && p < countOf(cut.pieces); ++p) {
                changes[cut.pieces[p].target] += filled ? own[p] : own(cut.pieces[p].patches).sum();
            }
        }
        shift(k, changes, moved[k]);
    }
}

void Agreement::shift(int field, const Vector& changes, MovedField& moved) const {
    const Field& own = mFields[field];
    const double least = mUnbounded[field] ? -infinity : 0;
    const double most = own.bound.value_or(infinity);
    for (Index i = 0; i < changes.size(); ++i) {
        const double change = own.targetWeights.size() > 0 ? changes[i] / own.targetWeights[i] : changes[i];
        // A target that is made of whole zones keeps their figures to the last digit.
        if (!(std::abs(change) > 1e-12 * std::abs(moved.value[i]))) {
            continue;
        }
        const double value = moved.value[i] = std::clamp(moved.value[i] + change, least, most);
        const auto end = [&](double before) { return own.counted ? std::round(before + change) : before + change; };
        moved.lower[i] = std::clamp(end(moved.lower[i]), least, value);
        moved.upper[i] = std::clamp(end(moved.upper[i]), value, most);
    }
}

} // namespace chs::zones
