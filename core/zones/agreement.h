// Keeps the moved fields of a table in the relations that they have in its zones.
#pragma once

#include "core/base/log.h"
#include "core/zones/allocation.h"
#include "core/zones/reconcile.h"

namespace chs::zones {

class Agreement {
public:
    /// Finds the relations, and logs the sums among them.
    Agreement(const Transfer& problem, Log& log);

    /// Of a mean that is a share.
    [[nodiscard]] std::optional<double> boundOf(int field) const { return mFields[field].bound; }
    /// True if the field's shares are to be recorded.
    [[nodiscard]] bool concerns(int field) const { return !mFields[field].zones.empty(); }
    /// From any thread, once for each zone that has a figure. `atoms` are the amounts from Allocator::allocate().
    void record(int field, const ZoneModel& model, Index zone, const Weighed& weighed, const Allocation& allocation,
                const Vector& atoms);
    /// Once a field has been moved: the weight of each target.
    void describe(int field, const Figures& figures, Vector weights);

    /// Moves the targets' values, and their intervals with them, until the relations hold.
    void enforce(const std::vector<Weighed>& zones, std::vector<MovedField>& moved, Workers& workers);

private:
    struct Field {
        std::optional<double> bound;
        /// Empty unless it is in a relation.
        std::vector<Parts> zones;
        /// Empty for a total.
        Vector targetWeights;
        bool counted = false;
    };

    void shift(int field, const Vector& changes, MovedField& moved) const;

    std::vector<Relation> mRelations;
    std::vector<Field> mFields;
    std::vector<bool> mUnbounded;
    int mPopulation;
};

} // namespace chs::zones
