// Predictions that go on beyond a model's domain, as far as its reach.
#pragma once

#include "core/predict/field.h"

namespace chs {

class Outskirts final : public FieldSource {
public:
    /// `inner` answers within the domain. The view must outlive this.
    Outskirts(const View& view, std::unique_ptr<LatticeSource> inner)
        : mView(view), mInner(std::move(inner)), mDomain(view.data.spec.lattice().domain()),
          mReach(view.data.reachOfSplines()) {}

    [[nodiscard]] bool prepareFor(const Grid& grid, const Window& window) override;
    [[nodiscard]] FieldAverages predict(const Supports& targets, bool small, bool withDraws) override;

private:
    [[nodiscard]] FieldAverages predictWithin(const Supports& targets, bool small, bool withDraws);
    /// The part that is beyond the domain and within the reach.
    [[nodiscard]] Shape outerPart(const Shape& shape) const;

    const View& mView;
    std::unique_ptr<LatticeSource> mInner;
    Box mDomain;
    Box mReach;
    /// The cells of the prepared grid that may touch the domain.
    Window mInnerCells;
};

} // namespace chs
