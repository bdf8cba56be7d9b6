// Markov priors on a field's spline weights.
//
//   Q = tau M (1 + l_1^2 M^-1 L) ... (1 + l_p^2 M^-1 L)
//
// with L the lattice Laplacian (after Lindgren, Rue and Lindstrom 2011), which stands for a field with the spectrum 1 /
// (tau (1 + l_1^2 k^2) ... (1 + l_p^2 k^2)). A kind of prior is a subclass that says how its hyperparameters give tau
// and the lengths.
#pragma once

#include "core/model/prior/fine_variation.h"
#include "core/model/prior/laplacian.h"
#include "core/model/prior/prior.h"
#include "core/model/prior/wave_variances.h"

#include <string>

namespace chs {

/// What a prior needs to know of the data. Lengths are in knot spacings.
struct FieldScales {
    double resolution = 1; ///< Distance between neighbouring observations, and at least 1
    double extent = 1;     ///< Diagonal of the data's bounds
    Hyper logAmplitude;    ///< Log SD of the field within one unit of log frequency, near the resolution
    /// The chance that the spectrum flattens past the shortest wave that the data can see.
    double roughShare = 0;
    /// The variance of the part of a cell's value that it does not share with its neighbours, over that of the
    /// amplitude.
    double grain = 0;
    /// Targets up to this side keep all the fine variation that survives averaging over them.
    double wholeSide = 1;

    [[nodiscard]] double observations() const { return squared(extent / resolution) / 2; }
};

class FieldPrior : public Prior {
public:
    struct Form {
        double logAmplitude = 0;
        std::vector<double> lengths;
        Anisotropy anisotropy;
    };

    /// A figure for the summary table.
    struct Figure {
        enum class Unit { Field, Length, None };
        std::string name;
        Unit unit;
        double value;
    };

    FieldPrior(const Basis& basis, int field, const FieldScales& scales, bool anisotropic, Workers& workers);

    [[nodiscard]] virtual Form form(Theta theta) const = 0;
    [[nodiscard]] virtual FineVariation fineVariation(Theta theta) const = 0;
    [[nodiscard]] virtual std::vector<Figure> figures(Theta theta) const = 0;

    /// Of the weights, where the lattice Laplacian has the eigenvalue `k2`.
    [[nodiscard]] double spectrum(const Form& form, double k2) const {
        return std::exp(-logTau(form)) / polynomial(form, k2);
    }

    [[nodiscard]] WaveVariances waveVariances(Theta theta) const;

    /// Multiplies the variance of the field's increments around each node. log det Q is then taken as that of the
    /// even field plus a constant, which holds closely where the factors vary slowly.
    void setSpread(const Stencil::Plane& factors);

    void widen(Layout& layout) const override;
    void addPrecision(Theta theta, const Layout& layout, Vector& values, Workers& workers) const override;
    [[nodiscard]] double logDeterminant(Theta theta, Workers& workers) const override;
    [[nodiscard]] Vector score(Theta theta, const Layout& layout, const Vector& s, const Vector& x,
                               Workers& workers) const override;
    [[nodiscard]] Matrix directions(Theta theta, const Vector& x, Workers& workers) const override;

protected:
    /// Subclasses call this once they can answer form().
    void prepare(int order);
    [[nodiscard]] const FieldScales& scales() const { return mScales; }
    [[nodiscard]] const Lattice& lattice() const { return mLattice; }
    [[nodiscard]] double logTau(const Form& form) const;
    /// At squared frequency `k2`.
    [[nodiscard]] static double polynomial(const Form& form, double k2);
    /// SD of the field at a point, over the frequencies that the lattice carries.
    [[nodiscard]] double marginalSd(const Form& form) const;

private:
    /// R_k = M (M^-1 L)^k, weighted by the spread, for k = 0 ... order.
    [[nodiscard]] std::vector<Stencil> powers(const Anisotropy& anisotropy) const;
    /// Q is the sum of coefficient k times R_k.
    [[nodiscard]] Vector coefficients(const Form& form) const;
    [[nodiscard]] Vector traces(const std::vector<Stencil>& powers, const Layout& layout, const Vector& s,
                                const Vector& x, Workers& workers) const;
    [[nodiscard]] double logDeterminant(const Form& form, Workers& workers) const;
    [[nodiscard]] Form formNear(Theta theta, int k, double step) const;

    Lattice mLattice;
    int mField;
    int mFirstNode;
    int mOrder = 0;
    FieldScales mScales;
    Laplacian mLaplacian;
    Stencil::Plane mWeight;
    std::vector<Stencil> mIsotropicPowers;
};

} // namespace chs
