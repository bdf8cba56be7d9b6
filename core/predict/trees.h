// Mixes a model's forest into what its spatial part predicts.
#pragma once

#include "core/predict/field.h"

namespace chs {

class TreeSource final : public FieldSource {
public:
    /// True if the model has a forest, and it has a share in the part that is viewed.
    [[nodiscard]] static bool suits(const View& view, Component component);

    /// The view and the workers must outlive it.
    TreeSource(const View& view, std::unique_ptr<FieldSource> spatial, Workers& workers)
        : mView(view), mSpatial(std::move(spatial)), mWorkers(workers) {}

    [[nodiscard]] bool prepareFor(const Grid& grid, const Window& window) override {
        return mSpatial->prepareFor(grid, window);
    }
    [[nodiscard]] FieldAverages predict(const Supports& targets, bool small, bool withDraws) override;

private:
    const View& mView;
    std::unique_ptr<FieldSource> mSpatial;
    Workers& mWorkers;
};

} // namespace chs
