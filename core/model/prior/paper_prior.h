// The paper's GMRFs of order 1 and 2.
#pragma once

#include "core/model/prior/field_prior.h"

namespace chs {

/// Q = kappa (L + ridge)^order, with L the lattice Laplacian. The ridge, which sets a range the size of the data's
/// extent, makes the prior proper so that the intercept is identified. theta = (log amplitude).
///
/// As in the paper, the field is exactly a spline: nothing varies between the knots.
class PaperPrior final : public FieldPrior {
public:
    PaperPrior(const Basis& basis, int field, const FieldScales& scales, int order, Workers& workers)
        : FieldPrior(basis, field, scales, false, workers), mOrder(order) {
        prepare(order);
    }

    [[nodiscard]] std::vector<Hyper> hypers() const override { return {scales().logAmplitude}; }

    [[nodiscard]] Form form(Theta theta) const override {
        return {theta[0], std::vector<double>(mOrder, scales().extent / (mOrder * mOrder)), {}};
    }

    [[nodiscard]] FineVariation fineVariation(Theta /*theta*/) const override { return {}; }

    [[nodiscard]] std::vector<Figure> figures(Theta theta) const override {
        return {{"field_sd", Figure::Unit::Field, marginalSd(form(theta))}};
    }

private:
    int mOrder;
};

} // namespace chs
