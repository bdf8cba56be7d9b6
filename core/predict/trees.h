// Mixes a model's forest into what its spatial part predicts.
#pragma once

#include "core/predict/field.h"

namespace chs {

class TreeSource final : public FieldSource {
public:
    using Maker = std::unique_ptr<FieldSource> (*)(const View&, const PredictOptions&, Workers&);

    /// True if the model has a forest, and it has a share in the part that is viewed.
    [[nodiscard]] static bool suits(const View& view, Component component);

    /// The arguments must outlive it. `makeSpatial` gives the source of the spatial model alone.
    TreeSource(const View& view, const PredictOptions& options, Maker makeSpatial, Workers& workers);

    [[nodiscard]] bool prepareFor(const Grid& grid, const Window& window) override {
        const bool whole = !mWhole || mWhole->prepareFor(grid, window);
        return mSpatial->prepareFor(grid, window) && whole;
    }
    [[nodiscard]] FieldAverages predict(const Supports& targets, bool small, bool withDraws) override;

private:
    /// For each place: what the forest adds to `part`, and the factor on its variances. The spatial
    /// model is asked about `around`, which are the places themselves or small squares about them.
    [[nodiscard]] Matrix mixedAt(const Supports& places, const Supports& around, const FieldAverages& part, bool small);

    const View& mView;
    std::unique_ptr<FieldSource> mSpatial;
    /// The weights follow the whole model's variance. Where that is not what was asked for, these predict it.
    PredictOptions mWholeOptions;
    View mWholeView;
    std::unique_ptr<FieldSource> mWhole;
    Workers& mWorkers;
};

} // namespace chs
