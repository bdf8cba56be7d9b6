// What the fields of a table of zones say of each other: which add up, and which stay within another.
#pragma once

#include "core/api/transfer.h"

namespace chs::zones {

/// In each zone the fields `left` add up to the fields `right`, or to nearly that.
struct Relation {
    /// In place of a field, on the right of means: their fixed sum, such as 100.
    static constexpr int constant = -1;

    std::vector<int> left;
    std::vector<int> right;
    /// True if the left is only never above the right.
    bool ceiling = false;
    double level = 0; ///< Of the constant
};

/// Among the totals, and among the means. A mean that looks like a share has 1 or 100 as its ceiling.
std::vector<Relation> relationsAmong(const std::vector<TransferField>& fields, const Observer& observer);

} // namespace chs::zones
