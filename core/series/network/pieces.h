// Targets that one patch speaks for, and their means over periods.
//
// The covariance is separable, so a target's a(t) is its kriging from the stations' a(t), plus a remainder that no
// reading sees and that decays as a does. The same holds for m.
#pragma once

#include "core/series/network/network.h"

namespace chs::series {

/// The part of one target that is nearest to the stations of one patch.
struct Piece {
    Index target = 0;
    double share = 1;        ///< Of the target
    std::vector<Blob> blobs; ///< Their weights add up to 1
};

/// What all pieces need to know of one moment.
struct Instant {
    double time = 0;
    double spread = 1;
    double weight = 1;
    Covariates::Slice slice;
};

class Pieces {
public:
    /// With h, in standard units.
    struct Sums {
        Vector mean;
        Vector variance;
        Vector readingVariance; ///< What a reading adds to it
    };

    /// The network must outlive it.
    Pieces(const Network& network, const Patch& patch, const ChainPrior& prior, std::vector<Piece> pieces,
           bool uncertain);

    [[nodiscard]] const std::vector<Piece>& pieces() const { return mPieces; }

    /// Takes in one moment, with the weight that it has in each period that is under way.
    void add(const Chain& chain, const ChainState& state, const Instant& instant,
             const std::vector<std::pair<std::size_t, double>>& periods);
    /// Ends a period.
    Sums take(std::size_t period);

private:
    /// One of m and a.
    struct Kriging {
        Matrix weights;     ///< stations x pieces
        Matrix blobWeights; ///< stations x blobs; empty if each piece is one blob
        Vector remainder;   ///< For each piece
        Vector within;      ///< For each blob: what the remainder at a point has beyond its piece's
    };
    /// One moment's part of each piece, which is z' e + w' (c - E c) + remainders.
    struct Terms {
        Sums sums;
        Matrix z;
        Matrix spreadOfZ; ///< Cov(e) z
        Matrix w;
        Vector gaps;  ///< Variance from predictors that have no value
        Vector slope; ///< Of h, as the ratio of SDs
    };
    struct Running {
        Sums sums;
        Matrix carried; ///< Cov(e, the sum so far)
        Matrix w;
        Vector dynamicPart; ///< The covariance of the remainder of a with the sum so far, over its variance
        Vector staticPart;
        double time = 0;
    };

    void krige(const Patch& patch, const ChainPrior& prior);
    [[nodiscard]] Matrix averaged(const Matrix& ofBlobs) const;
    [[nodiscard]] Terms termsOf(const Chain& chain, const ChainState& state, const Instant& instant);
    void accumulate(Running& running, const Terms& terms, double weight, const Chain& chain, const ChainState& state,
                    const Instant& instant) const;

    const Network* mNetwork;
    std::vector<Piece> mPieces;
    std::vector<Blob> mBlobs;
    bool mUncertain;
    Kriging mDynamic;
    Kriging mStatic;
    Covariates::Sampler mSampler;
    Matrix mColumns;
    std::map<std::size_t, Running> mRunning;
};

} // namespace chs::series
