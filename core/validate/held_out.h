// The model's predictions of observations that it did not see.
#pragma once

#include "core/api/validate.h"

#include <span>

namespace chs::validation {

/// Fills the model's part of each item, in the units of `target`. The items are in the order of their supports.
///
/// The model's reference source has the family of `target`, and is `target` itself if `seen`. Otherwise the error
/// of a continuous or positive source is not known, and the true value stands for the measurement.
void predictHeldOut(const Model& model, const Response& target, bool seen, const FitOptions& options,
                    std::span<HeldOut> items, Observer& observer);

} // namespace chs::validation
