// Applies a model's adjustments to what the rest of it predicts.
#pragma once

#include "core/predict/field.h"

namespace chs {

class AdjustedSource final : public FieldSource {
public:
    /// The view, which is of the whole field, and the workers must outlive it.
    AdjustedSource(const View& view, std::unique_ptr<FieldSource> inner, Workers& workers)
        : mView(view), mInner(std::move(inner)), mWorkers(workers) {}

    [[nodiscard]] bool prepareFor(const Grid& grid, const Window& window) override {
        return mInner->prepareFor(grid, window);
    }
    [[nodiscard]] FieldAverages predict(const Supports& targets, bool small, bool withDraws) override;

private:
    const View& mView;
    std::unique_ptr<FieldSource> mInner;
    Workers& mWorkers;
};

} // namespace chs
