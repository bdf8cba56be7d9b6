// Predictions from a model of classes, made of those of each class's presence.
#pragma once

#include "core/api/predict.h"
#include "core/base/log.h"
#include "core/model/model_data.h"

namespace chs {

class ClassCells {
public:
    /// The model and the observer must outlive it.
    ClassCells(const ModelData& data, const Grid& grid, const PredictOptions& options, Observer& observer);

    [[nodiscard]] Prediction predict(const Window& window) const;

private:
    const ModelData& mData;
    OnlyCancel mQuiet;
    std::vector<std::unique_ptr<GridPredictor>> mParts;
};

/// A line or a polygon gets each class's share of it.
Prediction predictClasses(const ModelData& data, const std::vector<Shape>& shapes, const PredictOptions& options,
                          Observer& observer);

} // namespace chs
