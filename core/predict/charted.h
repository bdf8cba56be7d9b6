// Predictions from a model that lives on a chart, for targets in the frame.
#pragma once

#include "core/predict/field.h"

namespace chs {

class ChartedSource final : public FieldSource {
public:
    ChartedSource(const Chart& chart, std::unique_ptr<FieldSource> onChart)
        : mChart(chart), mSource(std::move(onChart)) {}

    [[nodiscard]] bool prepareFor(const Grid& grid, const Window& window) override;
    [[nodiscard]] FieldAverages predict(const Supports& targets, bool small, bool withDraws) override;

private:
    Chart mChart;
    std::unique_ptr<FieldSource> mSource;
    Grid mGrid;
};

} // namespace chs
