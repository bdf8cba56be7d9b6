// One layer's observations, in standard units (the paper's Gaussian and Bernoulli cases):
//
//   t_i = a_i' G x + offset_i + e_i,   Var e_i = known_i + spread_i (sigma^2 shape_i + fine_i)
//
// G holds the slopes of the latent predictors. y_i is t_i itself, or follows the likelihood given t_i.
#pragma once

#include "core/model/design/link_averages.h"
#include "core/model/prior/fine_variation.h"
#include "core/model/prior/prior.h"
#include "core/stats/family/likelihood.h"

#include <optional>

namespace chs {

/// The sites of expectation propagation, one normal approximation of each observation's likelihood: N(mean | t,
/// variance).
struct Sites {
    Vector mean;
    Vector variance;
};

/// An empty vector stands for its neutral value in every row.
struct Source {
    std::shared_ptr<Design> design;
    /// The field whose fine variation it sees.
    int field = Basis::residual;
    bool binary = false; ///< It sees only the sign of t
    const Likelihood* likelihood = nullptr;
    Link link = Link::Identity;
    /// Where supports are large and the link is not the identity; `design` is then the linearisation.
    std::shared_ptr<const LinkAverages> averages;

    Vector y; ///< NaN in rows that are not used
    Vector sizes;
    Vector offset;
    Sites sites;

    std::optional<Hyper> logNoise;
    int noiseIndex = -1;
    double fixedNoise = 0; ///< sigma, if it is not estimated
    Vector known;
    Vector shape;
    Vector spread;
    std::optional<FineTable> fine;
    /// Counts the changes to anything above.
    int version = 0;

    /// Sets sites that suit a field of unit variance.
    void startSites(Workers& workers);

    /// True for a response, and false for a latent predictor's own data.
    [[nodiscard]] bool seesResidual() const { return field == Basis::residual; }
    [[nodiscard]] Index rows() const { return y.size(); }
    [[nodiscard]] bool used(Index i) const { return !std::isnan(y[i]); }
    [[nodiscard]] Datum datum(Index i) const { return {y[i], sizes.size() > 0 ? sizes[i] : 1}; }
    /// False if the source is normal and linear as it stands.
    [[nodiscard]] bool approximated() const { return likelihood != nullptr || link != Link::Identity; }

    /// What a_i' G x is fitted to; 0 in unused rows.
    [[nodiscard]] double target(Index i) const {
        return used(i) ? (likelihood != nullptr ? sites.mean[i] : y[i]) - (offset.size() > 0 ? offset[i] : 0) : 0;
    }
};

/// A source's variances at one value of the hyperparameters.
class Variances {
public:
    /// A wide row is a constraint, which stays regular with this share of the floor.
    static constexpr double wideFloor = 1e-3;

    Variances(const Source& source, double sigma, const FineVariation& fine, double floor)
        : mSource(&source), mSigma2(sigma * sigma), mFloor(floor),
          mTable(source.fine ? source.fine->tabulate(fine) : Vector()) {}

    [[nodiscard]] double spread(Index i) const { return mSource->spread.size() > 0 ? mSource->spread[i] : 1; }
    [[nodiscard]] double fine(Index i) const { return mSource->fine ? mSource->fine->at(mTable, i) : 0; }
    /// Var e_i. The floor keeps the system regular where a source is free of error.
    [[nodiscard]] double noise(Index i, bool wide = false) const {
        const Source& s = *mSource;
        const double own = (mSigma2 + (wide ? wideFloor : 1) * mFloor) * (s.shape.size() > 0 ? s.shape[i] : 1);
        return (s.known.size() > 0 ? s.known[i] : 0) + spread(i) * (own + fine(i));
    }
    /// D_i, the variance of the target about a_i' G x.
    [[nodiscard]] double total(Index i, bool wide = false) const {
        return noise(i, wide) + (mSource->likelihood != nullptr ? mSource->sites.variance[i] : 0);
    }
    /// True if the hyperparameters change every D_i by the same factor.
    [[nodiscard]] bool proportional() const {
        const Source& s = *mSource;
        const bool constant = !s.logNoise && !s.fine;
        const bool scaled = s.likelihood == nullptr && s.known.size() == 0;
        return constant || (scaled && (!s.fine || (s.fine->uniform() && s.shape.size() == 0)));
    }

private:
    const Source* mSource;
    double mSigma2;
    double mFloor;
    Vector mTable;
};

} // namespace chs
