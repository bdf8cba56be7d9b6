// What the options of a row make of the values that were read.
#pragma once

#include "plugin/input/variable_reader.h"

namespace chs::plugin {

/// The family of a response: its `family` option, the one that `present` or `trials` implies, or else `general`.
/// Refuses options that do not go with it.
Family familyOf(const VariableOptions& options, Family general);

// Each takes the values out of `reading`, and completes its record.
Response asResponse(Reading& reading, const VariableOptions& options, Family family, const std::vector<Shape>& mask,
                    bool classes = false);
Predictor asPredictor(Reading& reading, const VariableOptions& options);
Variable asExposure(Reading& reading, const VariableOptions& options);

/// Blanks the values whose cell centre or centroid lies in one of the polygons, and returns how many. `places` is as
/// Stamps::places.
std::size_t applyMask(Variable& variable, const std::vector<Shape>& mask, const std::vector<int>& places = {});

} // namespace chs::plugin
