// Weighted sums of several models' predictions of the same targets.
#pragma once

#include "core/predict/field.h"

namespace chs {

/// The models saw much the same data, so their errors are nearly the same, and their SDs are averaged. Their draws
/// are independent, so those are scaled to keep that SD.
class Blend {
public:
    Blend(Index count, const View& view, bool uncertainty, int draws);

    /// Adds the targets from `from` on to those from `to` on, one for each weight.
    void add(Index to, const FieldAverages& part, Index from, const Eigen::Ref<const Eigen::ArrayXd>& weights);
    [[nodiscard]] FieldAverages finish();

private:
    FieldAverages mSum;
    Vector mSquaredWeights;
};

} // namespace chs
