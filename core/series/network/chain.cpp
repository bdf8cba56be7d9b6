#include "core/series/network/chain.h"

#include <algorithm>
#include <cmath>

namespace chs::series {
namespace {

// The prior precision of u at one time, with each part multiplied by factor(its decay time).
template <typename Factor> Matrix scaledPrecision(const ChainPrior& prior, const Factor& factor) {
    const Index n = prior.stations();
    Matrix block = Matrix::Zero(prior.movingSize(), prior.movingSize());
    block.topLeftCorner(n, n) = factor(prior.time) * prior.dynamicPart.matrix;
    for (Index k = 0; k < prior.scalarSds.size(); ++k) {
        block(n + k, n + k) = factor(prior.scalarTimes[k]) / squared(prior.scalarSds[k]);
    }
    return block;
}

double priorLogDeterminant(const ChainPrior& prior, const std::vector<double>& times) {
    double sum = prior.staticPart.logDeterminant + 2 * prior.fixedSds.array().log().sum();
    for (std::size_t t = 0; t < times.size(); ++t) {
        const auto fresh = [&](double time) {
            return t == 0 ? 0 : std::log1p(-squared(correlationOver(times[t] - times[t - 1], time)));
        };
        sum += prior.dynamicPart.logDeterminant + static_cast<double>(prior.stations()) * fresh(prior.time);
        for (Index k = 0; k < prior.scalarSds.size(); ++k) {
            sum += 2 * std::log(prior.scalarSds[k]) + fresh(prior.scalarTimes[k]);
        }
    }
    return sum;
}

} // namespace

double correlationOver(double gap, double time) {
    return std::min(std::exp(-gap / time), 0.9999);
}

struct Chain::Sums {
    Matrix precision;
    Vector side;
    double deviance = 0;
};

Chain::Chain(ChainPrior prior, std::vector<double> times, Source source, double bytes, const Workers& workers)
    : mPrior(std::move(prior)), mTimes(std::move(times)), mSource(std::move(source)), mWorkers(&workers),
      mPivots(mTimes.size()) {
    const Index n = mPrior.stations();
    const Index size = mPrior.staticSize();
    const int count = countOf(mTimes);
    const double room = bytes / (8.0 * static_cast<double>(mPrior.movingSize() * (mPrior.movingSize() + size)));
    mStride = room >= count ? count : static_cast<int>(std::max(std::sqrt(count), room / 2)) + 1;

    Sums sums{Matrix::Zero(size, size), Vector::Zero(size), priorLogDeterminant(mPrior, mTimes)};
    sums.precision.topLeftCorner(n, n) = mPrior.staticPart.matrix;
    sums.precision.diagonal().tail(size - n) = mPrior.fixedSds.cwiseAbs2().cwiseInverse();
    // From the last time to the first, so that the answers come in their own order.
    for (int t = count - 1; t >= 0; --t) {
        eliminate(t, &sums);
        if (t + 1 < count && t + 1 > mStride && (t + 1) % mStride != 0) {
            mPivots[t + 1] = {};
        }
    }
    Inverse inverse = inverseOf(sums.precision);
    mStaticCovariance = std::move(inverse.matrix);
    mStaticMean = mStaticCovariance * sums.side;
    mLogLikelihood = -(sums.deviance + inverse.logDeterminant - mStaticMean.dot(sums.side)) / 2;
}

Matrix Chain::coupling(int t) const {
    return scaledPrecision(mPrior, [&](double time) {
        const double rho = correlationOver(mTimes[t] - mTimes[t - 1], time);
        return rho / (1 - rho * rho);
    });
}

Matrix Chain::priorBlock(int t) const {
    return scaledPrecision(mPrior, [&](double time) {
        const double before = t > 0 ? squared(correlationOver(mTimes[t] - mTimes[t - 1], time)) : 0;
        const double after = t + 1 < countOf(mTimes) ? squared(correlationOver(mTimes[t + 1] - mTimes[t], time)) : 0;
        return 1 / (1 - before) + after / (1 - after);
    });
}

void Chain::eliminate(int t, Sums* sums) {
    mWorkers->checkCancelled();
    const Index d = mPrior.movingSize();
    Matrix block = priorBlock(t);
    Matrix border = Matrix::Zero(d, mPrior.staticSize());
    Vector side = Vector::Zero(d);
    const Readings readings = mSource(t);
    for (Index i = 0; i < readings.values.size(); ++i) {
        const double weight = 1 / readings.variances[i];
        const Marginals::Row row = Marginals::rowOf(mPrior, readings, i);
        for (const auto& [j, x] : row) {
            if (j >= d && sums == nullptr) {
                break;
            }
            (j < d ? side[j] : sums->side[j - d]) += weight * x * readings.values[i];
            for (const auto& [k, y] : row) {
                if (j < d) {
                    (k < d ? block(j, k) : border(j, k - d)) += weight * x * y;
                } else if (k >= d) {
                    sums->precision(j - d, k - d) += weight * x * y;
                }
            }
        }
        if (sums != nullptr) {
            sums->deviance += weight * squared(readings.values[i]) - std::log(weight);
        }
    }
    if (t + 1 < countOf(mTimes)) {
        const Pivot& later = mPivots[t + 1];
        const Matrix link = coupling(t + 1);
        addProduct(block, -1, link, product(later.covariance, link));
        addProduct(border, 1, link, later.onStatic);
        side += link * later.mean;
    }
    Inverse inverse = inverseOf(block);
    Pivot& pivot = mPivots[t];
    pivot.covariance = std::move(inverse.matrix);
    pivot.onStatic = product(pivot.covariance, border);
    pivot.mean = pivot.covariance * side;
    if (sums != nullptr) {
        addProduct(sums->precision, -1, border, pivot.onStatic, Turn::First);
        sums->side -= border.transpose() * pivot.mean;
        sums->deviance += inverse.logDeterminant - side.dot(pivot.mean);
    }
}

const ChainState& Chain::next() {
    const int t = mNext++;
    if (mPivots[t].mean.size() == 0) {
        for (int k = std::min((t / mStride + 1) * mStride, countOf(mTimes)) - 1; k >= t; --k) {
            eliminate(k, nullptr);
        }
    }
    Pivot pivot = std::move(mPivots[t]);
    ChainState state{pivot.mean - pivot.onStatic * mStaticMean, -pivot.onStatic, pivot.covariance, {}};
    if (t > 0) {
        state.gain = product(pivot.covariance, coupling(t));
        state.mean += state.gain * mState.mean;
        addProduct(state.onStatic, 1, state.gain, mState.onStatic);
        addProduct(state.covariance, 1, product(state.gain, mState.covariance), state.gain, Turn::Second);
    }
    mState = std::move(state);
    return mState;
}

Marginals::Marginals(const Chain& chain, const ChainState& state)
    : mChain(chain), mState(state), mAcross(product(state.onStatic, chain.staticCovariance())),
      mMoving(state.covariance) {
    addProduct(mMoving, 1, mAcross, state.onStatic, Turn::Second);
}

Marginals::Row Marginals::rowOf(const ChainPrior& prior, const Readings& readings, Index i) {
    const Index n = prior.stations();
    const Index d = prior.movingSize();
    Row row;
    row.reserve(2 + readings.moving.rows() + readings.fixed.rows());
    row.emplace_back(readings.stations[i], readings.spread);
    for (Index k = 0; k < readings.moving.rows(); ++k) {
        row.emplace_back(n + k, readings.moving(k, i));
    }
    row.emplace_back(d + readings.stations[i], readings.weight);
    for (Index k = 0; k < readings.fixed.rows(); ++k) {
        row.emplace_back(d + n + k, readings.fixed(k, i));
    }
    return row;
}

double Marginals::mean(const Row& row) const {
    const Index d = mMoving.rows();
    double sum = 0;
    for (const auto& [j, x] : row) {
        sum += x * (j < d ? mState.mean[j] : mChain.staticMean()[j - d]);
    }
    return sum;
}

double Marginals::covariance(const Row& first, const Row& second) const {
    const Index d = mMoving.rows();
    double sum = 0;
    for (const auto& [j, x] : first) {
        for (const auto& [k, y] : second) {
            sum += x * y *
                   (j < d ? (k < d ? mMoving(j, k) : mAcross(j, k - d))
                          : (k < d ? mAcross(k, j - d) : mChain.staticCovariance()(j - d, k - d)));
        }
    }
    return sum;
}

} // namespace chs::series
