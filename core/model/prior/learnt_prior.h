// The default prior, whose range and smoothness come from the data.
#pragma once

#include "core/model/prior/field_prior.h"

namespace chs {

/// Spectrum 1 / ((1 + l^2 k^2) (1 + s^2 k^2)^(order - 1)): level beyond the range l, as rough as the paper's order 1
/// between l and s, and smooth below s. With s = l it is a Matern field of smoothness order - 1. At order 1, s is idle.
///
/// theta = (log amplitude, log l, log s), and then the anisotropy's (a, b).
class LearntPrior final : public FieldPrior {
public:
    /// Nodes that the lattice should have beyond each edge.
    static constexpr int margin = 6;

    LearntPrior(const Basis& basis, int field, const FieldScales& scales, int order, bool anisotropic,
                Workers& workers);

    static std::vector<Hyper> defaultHypers(const FieldScales& scales, bool anisotropic);
    [[nodiscard]] std::vector<Hyper> hypers() const override { return defaultHypers(scales(), mAnisotropic); }
    [[nodiscard]] Form form(Theta theta) const override;
    [[nodiscard]] FineVariation fineVariation(Theta theta) const override;
    [[nodiscard]] std::vector<Figure> figures(Theta theta) const override;

    [[nodiscard]] Matrix bend(Theta theta, const Vector& score) const override;

private:
    static constexpr int angles = 4;

    int mOrder;
    bool mAnisotropic;
    /// bands x angles: what the splines pass of each frequency, and the lattice's stand-in for k^2 there.
    Matrix mPassed;
    Matrix mSymbol;
};

} // namespace chs
