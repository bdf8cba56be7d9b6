// The knots of each field, from the supports, the output cells and a budget.
#pragma once

#include "core/api/fit.h"
#include "core/data/dataset.h"
#include "core/math/lattice.h"

namespace chs {

struct Knots {
    Lattice lattice;
    double wanted = 0; ///< The spacing that the data ask for
    bool limited = false;
};

class KnotPlanner {
public:
    /// The responses must outlive it.
    KnotPlanner(const std::vector<Observed>& responses, const Box& domain, double outputCell,
                const FitOptions& options);

    /// Of the residual field, beside latent predictors with these resolutions.
    [[nodiscard]] Knots residual(const std::vector<double>& latentResolutions) const;
    /// True if latent predictors with these resolutions leave the fit a small one.
    [[nodiscard]] bool hasRoomFor(const std::vector<double>& latentResolutions) const;
    /// False if so many latent predictors make one sample of such tiles cost more than a whole fit may.
    [[nodiscard]] bool affordsTiles(Lattice lattice, const std::vector<double>& latentResolutions) const;
    /// Its knot lines are among those of the residual field, unless `spacing` is given.
    [[nodiscard]] Lattice latent(const Lattice& residual, const Footprint& footprint, double spacing) const;
    /// Multiply-adds that one factorisation may take.
    [[nodiscard]] double mostFlops() const;

    /// What one response asks for.
    [[nodiscard]] double spacingFor(const Observed& response) const;
    /// Over the whole domain, and in step with the finest raster.
    [[nodiscard]] Lattice latticeNear(double spacing) const;
    /// Knot intervals along each side of a tile's window.
    [[nodiscard]] int windowKnots() const;

private:
    [[nodiscard]] double wantedSpacing() const;
    [[nodiscard]] double load(const Lattice& lattice, const std::vector<double>& latentResolutions) const;

    const std::vector<Observed>& mResponses;
    Box mDomain;
    double mOutputCell;
    FitOptions mOptions;
    /// The finest response raster whose cell edges the knots can follow.
    const Grid* mAnchor = nullptr;
    double mMostNodes;
};

} // namespace chs
