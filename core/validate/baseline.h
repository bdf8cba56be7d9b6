// What a GIS user would do without a model.
#pragma once

#include "core/api/validate.h"

#include <span>

namespace chs::validation {

/// Fills `baseline` and `flat` for supports of `target`. Area weighting uses all the kept responses of its family, and
/// the other methods only the first.
///
/// In area weighting each place takes the value of the smallest kept support over it, or else of the nearest, and
/// places are averaged over the target. Totals and counts move as densities, or as rates where every source gives its
/// exposure. A presence or absence makes no probability, so Presence takes the share among the nearest few.
void fillBaseline(const std::vector<Response>& kept, const Response& target, PlainMethod method,
                  std::span<HeldOut> items, const Observer& observer);

} // namespace chs::validation
