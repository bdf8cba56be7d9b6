// Tracts, wards and postcodes are drawn to hold about as many people each, so a small one is densely settled. The zones
// show whether that holds for the figures at hand, as they do for any other predictor.
#pragma once

#include "core/api/transfer.h"

namespace chs::zones {

/// The logarithm of each target's area, if totals are spread by area over targets that divide the zones unevenly.
std::optional<Predictor> targetSizes(const Transfer& problem, const Observer& observer);

} // namespace chs::zones
