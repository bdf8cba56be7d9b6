// Makes the fields that were shared out one by one agree with each other, within each zone.
#pragma once

#include "core/math/types.h"
#include "core/zones/relations.h"

namespace chs::zones {

/// One field of one zone, in parts that do not overlap. Both are empty if the zone has no figure.
struct Parts {
    /// In the field's units; for a mean, times the weight.
    Vector amounts;
    Vector weights;
};

/// Changes the amounts of one zone as little as it can, until the relations hold in every part as they do in the zone.
/// Each field keeps its sum and its sign, and the field `held` stays as it is. Fields that are `unbounded` may be
/// negative.
void reconcile(std::vector<Parts>& fields, const std::vector<Relation>& relations, int held,
               const std::vector<bool>& unbounded);

} // namespace chs::zones
