// From the field's averages to the figures of a prediction, on the data's own scale.
#pragma once

#include "core/model/prediction.h"
#include "core/predict/field.h"

namespace chs {

/// What each target's mean is multiplied by to give its total; NaN where that is not known. `given` is empty or has
/// one entry for each target.
Vector targetSizes(const View& view, const Supports& targets, const FieldAverages& field,
                   const std::vector<double>& given, Workers& workers);

/// `factors` is empty, or multiplies each target's rate.
Prediction figuresOf(const View& view, const PredictOptions& options, const Supports& targets,
                     const FieldAverages& field, const Vector& sizes, const Vector& factors, Workers& workers);

} // namespace chs
