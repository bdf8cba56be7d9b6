// The exact posterior of values at n stations through time.
//
// The unknowns are u(t) = (a(t), scalars(t)) for each time, which decay as exp(-gap / time), and c = (m, fixed
// effects), which last. Their precision is block tridiagonal in u with a border for c, so the work grows with the
// number of times.
#pragma once

#include "core/math/workers.h"
#include "core/series/network/dense.h"

namespace chs::series {

struct ChainPrior {
    Inverse dynamicPart; ///< Of the covariance of a
    Inverse staticPart;  ///< Of that of m
    double time = 1;
    Vector scalarSds;
    Vector scalarTimes;
    Vector fixedSds;

    [[nodiscard]] Index stations() const { return dynamicPart.matrix.rows(); }
    [[nodiscard]] Index movingSize() const { return stations() + scalarSds.size(); }
    [[nodiscard]] Index staticSize() const { return stations() + fixedSds.size(); }
};

/// Of two times that are this far apart. It stays below 1, so that the precision is finite.
double correlationOver(double gap, double time);

/// One time's readings: value(i) = spread a(station) + scalars' moving(i) + weight m(station) + effects' fixed(i) +
/// error.
struct Readings {
    double spread = 1;
    double weight = 1;
    std::vector<int> stations;
    Vector values;
    Vector variances;
    Matrix moving;
    Matrix fixed;
};

/// u = mean + onStatic (c - E c) + e, where e has this covariance and is independent of c. Cov(e, any earlier e) is
/// `gain` times that of the time before.
struct ChainState {
    Vector mean;
    Matrix onStatic;
    Matrix covariance;
    Matrix gain;
};

class Chain {
public:
    using Source = std::function<Readings(int)>;

    /// Eliminates every time, and keeps about `bytes` of the work. The rest is done again as next() reaches it.
    Chain(ChainPrior prior, std::vector<double> times, Source source, double bytes, const Workers& workers);

    [[nodiscard]] const ChainPrior& prior() const { return mPrior; }
    /// Less n/2 log(2 pi). NaN if the arithmetic broke down.
    [[nodiscard]] double logLikelihood() const { return mLogLikelihood; }
    [[nodiscard]] const Vector& staticMean() const { return mStaticMean; }
    [[nodiscard]] const Matrix& staticCovariance() const { return mStaticCovariance; }

    /// The first time, and then each later one.
    const ChainState& next();

private:
    /// u(t) given u(t - 1) and c has this covariance, and the mean `mean` - `onStatic` c + covariance coupling u(t -
    /// 1).
    struct Pivot {
        Matrix covariance;
        Matrix onStatic;
        Vector mean;
    };
    struct Sums;

    /// Minus the block of the precision between times t - 1 and t.
    [[nodiscard]] Matrix coupling(int t) const;
    [[nodiscard]] Matrix priorBlock(int t) const;
    /// With the sums for c and the likelihood, unless they are null.
    void eliminate(int t, Sums* sums);

    ChainPrior mPrior;
    std::vector<double> mTimes;
    Source mSource;
    const Workers* mWorkers;
    int mStride = 1;
    std::vector<Pivot> mPivots;
    double mLogLikelihood = 0;
    Vector mStaticMean;
    Matrix mStaticCovariance;
    int mNext = 0;
    ChainState mState;
};

/// The joint posterior of one time's u and c, from which that of each reading's true value follows.
class Marginals {
public:
    Marginals(const Chain& chain, const ChainState& state);

    using Row = std::vector<std::pair<Index, double>>;
    /// Over (u, c).
    [[nodiscard]] static Row rowOf(const ChainPrior& prior, const Readings& readings, Index i);

    [[nodiscard]] double mean(const Row& row) const;
    [[nodiscard]] double covariance(const Row& first, const Row& second) const;
    [[nodiscard]] const Matrix& moving() const { return mMoving; }
    /// Cov(u, c)
    [[nodiscard]] const Matrix& across() const { return mAcross; }

private:
    const Chain& mChain;
    const ChainState& mState;
    Matrix mAcross;
    Matrix mMoving;
};

} // namespace chs::series
