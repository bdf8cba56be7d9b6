#include "core/series/network/pieces.h"

#include <algorithm>

namespace chs::series {
namespace {

// A point within this share of the spacing of a station is that station, and has its offset.
constexpr double sameStation = 1e-4;

Matrix scaledColumns(Matrix matrix, const Vector& factors) {
    for (Index j = 0; j < matrix.cols(); ++j) {
        matrix.col(j) *= factors[j];
    }
    return matrix;
}

Matrix stacked(double factor, const Matrix& top, const Matrix& bottom) {
    Matrix both(top.rows() + bottom.rows(), top.cols());
    both.topRows(top.rows()) = factor * top;
    both.bottomRows(bottom.rows()) = bottom;
    return both;
}

// Each Gaussian component's variance in the mean over a piece, and then that of what belongs to single places.
Vector mixtureWithin(const GaussianMixture& mixture, const std::vector<Blob>& blobs) {
    Vector sum = Vector::Zero(mixture.count() + 1);
    Vector one = sum;
    std::vector<GaussianMixture::Place> places;
    for (std::size_t j = 0; j < blobs.size(); ++j) {
        places.push_back(mixture.placeOf(blobs[j].centre));
        for (std::size_t i = 0; i <= j; ++i) {
            mixture.between(places[i], places[j], squared(blobs[i].side) + squared(blobs[j].side), one.data());
            one[mixture.count()] = i == j && blobs[i].side == 0 ? 1 : 0;
            sum += (i == j ? 1 : 2) * blobs[i].weight * blobs[j].weight * one;
        }
    }
    return sum;
}

} // namespace

Pieces::Pieces(const Network& network, const Patch& patch, const ChainPrior& prior, std::vector<Piece> pieces,
               bool uncertain)
    : mNetwork(&network), mPieces(std::move(pieces)), mUncertain(uncertain || network.scale.link != Link::Identity) {
    for (const Piece& piece : mPieces) {
        mBlobs.insert(mBlobs.end(), piece.blobs.begin(), piece.blobs.end());
    }
    krige(patch, prior);
    mSampler = network.covariates->samplerOf(mBlobs);
    mColumns = Matrix::Zero(countOf(network.covariates->columns()), countOf(mBlobs));
    network.covariates->fill(mSampler, nullptr, mColumns);
}

void Pieces::krige(const Patch& patch, const ChainPrior& prior) {
    const Network& network = *mNetwork;
    const GaussianMixture& mixture = network.mixture;
    const Vector& theta = network.data.network->theta;
    const std::array variances{network.variancesOf(theta, DynamicSd), network.variancesOf(theta, StaticSd)};
    std::array<Matrix, 2> covariances;
    covariances.fill(Matrix(prior.stations(), countOf(mBlobs)));
    std::vector<GaussianMixture::Place> places;
    std::ranges::for_each(patch.stations, [&](int i) { places.push_back(mixture.placeOf(network.stations[i])); });
    Vector one(mixture.count() + 1);
    for (Index b = 0; b < countOf(mBlobs); ++b) {
        const Blob& blob = mBlobs[b];
        const GaussianMixture::Place place = mixture.placeOf(blob.centre);
        const int own = blob.side == 0 ? static_cast<int>(network.nearest->find(blob.centre, 1).front()) : -1;
        for (Index i = 0; i < prior.stations(); ++i) {
            const Point station = network.stations[patch.stations[i]];
            const bool same =
                patch.stations[i] == own &&
                std::hypot(station.x - blob.centre.x, station.y - blob.centre.y) <= sameStation * network.spacing;
            mixture.between(same ? places[i] : place, places[i], squared(blob.side), one.data());
            one[mixture.count()] = same ? 1 : 0;
            covariances[0](i, b) = variances[0].dot(one);
            covariances[1](i, b) = variances[1].dot(one);
        }
    }
    Matrix own(mixture.count() + 1, countOf(mPieces));
    for (Index p = 0; p < own.cols(); ++p) {
        own.col(p) = mixtureWithin(mixture, mPieces[p].blobs);
    }
    for (std::size_t k = 0; k < 2; ++k) {
        Kriging& part = k == 0 ? mDynamic : mStatic;
        Matrix weights = product((k == 0 ? prior.dynamicPart : prior.staticPart).matrix, covariances.at(k));
        part.weights = averaged(weights);
        part.remainder =
            (own.transpose() * variances.at(k) - columnDots(part.weights, averaged(covariances.at(k)))).cwiseMax(0);
        part.within = variances.at(k).sum() - columnDots(weights, covariances.at(k)).array();
        for (Index p = 0, b = 0; p < own.cols(); ++p) {
            for (const Index end = b + countOf(mPieces[p].blobs); b < end; ++b) {
                part.within[b] = std::max(part.within[b] - part.remainder[p], 0.0);
            }
        }
        if (mBlobs.size() > mPieces.size()) {
            part.blobWeights = std::move(weights);
        }
    }
}

Matrix Pieces::averaged(const Matrix& ofBlobs) const {
    if (mBlobs.size() == mPieces.size()) {
        return ofBlobs;
    }
    Matrix means = Matrix::Zero(ofBlobs.rows(), countOf(mPieces));
    for (Index p = 0, b = 0; p < means.cols(); ++p) {
        for (const Blob& blob : mPieces[p].blobs) {
            means.col(p) += blob.weight * ofBlobs.col(b++);
        }
    }
    return means;
}

Pieces::Terms Pieces::termsOf(const Chain& chain, const ChainState& state, const Instant& instant) {
    const Network& network = *mNetwork;
    const Index n = chain.prior().stations();
    const Index count = countOf(mPieces);
    const Vector& staticPart = chain.staticMean();
    network.covariates->fill(mSampler, &instant.slice, mColumns);
    Readings rows{instant.spread, instant.weight, {}, {}, {}, {}, {}};
    network.load(mColumns, instant.slice.means, rows);
    const auto kriged = [&](const Kriging& part, const Vector& values) {
        return Vector((part.blobWeights.size() > 0 ? part.blobWeights : part.weights).transpose() * values);
    };
    Vector means =
        instant.spread * kriged(mDynamic, state.mean.head(n)) + instant.weight * kriged(mStatic, staticPart.head(n));
    means += rows.moving.transpose() * Vector(state.mean.tail(rows.moving.rows()));
    means += rows.fixed.transpose() * Vector(staticPart.tail(rows.fixed.rows()));

    Terms terms{{Vector::Zero(count), Vector::Zero(count), Vector::Zero(count)},
                {},
                {},
                {},
                Vector::Zero(count),
                Vector::Ones(count)};
    Vector variances = Vector::Zero(count);
    if (mUncertain) {
        terms.z = stacked(instant.spread, mDynamic.weights, averaged(rows.moving));
        terms.spreadOfZ = product(state.covariance, terms.z);
        terms.w = stacked(instant.weight, mStatic.weights, averaged(rows.fixed));
        addProduct(terms.w, 1, state.onStatic, terms.z, Turn::First);
        const Matrix gaps = averaged(mColumns.array().isNaN().cast<double>());
        for (Index j = 0; j < gaps.rows(); ++j) {
            const double slope = staticPart[n + j] * (network.covariates->columns()[j].dated ? 1 : instant.weight);
            terms.gaps += (slope * gaps.row(j).transpose()).cwiseAbs2();
        }
        variances =
            (columnDots(terms.z, terms.spreadOfZ) + columnDots(terms.w, product(chain.staticCovariance(), terms.w)))
                .cwiseMax(0) +
            squared(instant.spread) * mDynamic.remainder + squared(instant.weight) * mStatic.remainder + terms.gaps;
    }
    const Link link = network.scale.link;
    const double noise = squared(instant.spread) * network.noiseOf(network.data.network->theta, 0);
    for (Index p = 0, b = 0; p < count; ++p) {
        const double variance = variances[p];
        double& mean = terms.sums.mean[p];
        double scatter = 0;
        for (const Blob& blob : mPieces[p].blobs) {
            const double own =
                squared(instant.spread) * mDynamic.within[b] + squared(instant.weight) * mStatic.within[b] + noise;
            mean += blob.weight * linkMean(link, means[b++], variance + own);
            scatter += blob.weight * own;
        }
        const auto varianceWith = [&](double v) {
            return link == Link::Identity ? v : squared(linkSd(link, linkLocation(link, mean, v), v));
        };
        terms.sums.variance[p] = varianceWith(variance);
        terms.sums.readingVariance[p] = std::max(varianceWith(variance + scatter) - terms.sums.variance[p], 0.0);
        terms.slope[p] = variance > 0 ? std::sqrt(terms.sums.variance[p] / variance) : 0;
    }
    return terms;
}

// Var(sum + x) = Var(sum) + 2 Cov(x, sum) + Var(x), where h is taken as straight for the covariance.
void Pieces::accumulate(Running& running, const Terms& terms, double weight, const Chain& chain,
                        const ChainState& state, const Instant& instant) const {
    const Index count = countOf(mPieces);
    const bool first = running.sums.mean.size() == 0;
    if (first) {
        running.sums = {Vector::Zero(count), Vector::Zero(count), Vector::Zero(count)};
        running.dynamicPart = running.staticPart = Vector::Zero(count);
    }
    running.sums.mean += weight * terms.sums.mean;
    running.sums.variance += weight * weight * terms.sums.variance;
    running.sums.readingVariance += weight * weight * terms.sums.readingVariance;
    if (!mUncertain || weight == 1) {
        return;
    }
    const Vector factors = weight * terms.slope;
    if (first) {
        running.carried = Matrix::Zero(terms.z.rows(), count);
        running.w = Matrix::Zero(terms.w.rows(), count);
    } else {
        running.carried = product(state.gain, running.carried);
        running.dynamicPart *= correlationOver(instant.time - running.time, chain.prior().time);
        const Vector shared = columnDots(terms.z, running.carried) +
                              columnDots(terms.w, product(chain.staticCovariance(), running.w)) +
                              instant.spread * running.dynamicPart.cwiseProduct(mDynamic.remainder) +
                              instant.weight * running.staticPart.cwiseProduct(mStatic.remainder);
        running.sums.variance += 2 * factors.cwiseProduct(shared);
    }
    running.carried += scaledColumns(terms.spreadOfZ, factors);
    running.w += scaledColumns(terms.w, factors);
    running.dynamicPart += instant.spread * factors;
    running.staticPart += instant.weight * factors;
    running.time = instant.time;
}

void Pieces::add(const Chain& chain, const ChainState& state, const Instant& instant,
                 const std::vector<std::pair<std::size_t, double>>& periods) {
    const Terms terms = termsOf(chain, state, instant);
    for (const auto& [period, weight] : periods) {
        accumulate(mRunning[period], terms, weight, chain, state, instant);
    }
}

Pieces::Sums Pieces::take(std::size_t period) {
    return std::move(mRunning.extract(period).mapped().sums);
}

} // namespace chs::series
