#include "core/zones/likelihood.h"

#include "core/math/small.h"
#include "core/rules/zones.h"
#include "core/zones/neighbourhood.h"

#include <map>
#include <numeric>

namespace chs::zones {
namespace {

// Those of the earlier zones that are nearest to the one of this rank, nearest last.
std::vector<std::size_t> earlierNeighbours(const LongArray<NearestPoints::Entry>& ranked, const NearestPoints& all,
                                           std::size_t rank) {
    constexpr std::size_t wanted = rules::zoneConditions;
    const Point here = ranked[rank].position;
    std::vector<std::size_t> found(rank);
    if (rank * rank > 100 * wanted * ranked.size()) {
        found = all.find(here, 2 * wanted * ranked.size() / rank);
        std::erase_if(found, [&](std::size_t other) { return other >= rank; });
    } else {
        std::iota(found.begin(), found.end(), 0);
    }
    const auto end = found.begin() + static_cast<Index>(std::min(wanted, found.size()));
    std::ranges::partial_sort(found, end, {}, [&](std::size_t k) {
        return std::pair(squared(ranked[k].position.x - here.x) + squared(ranked[k].position.y - here.y), k);
    });
    return {std::make_reverse_iterator(end), found.rend()};
}

} // namespace

Ordering::Ordering(const std::vector<Point>& centres, int mostFactors, const Observer& observer) {
    // In a scrambled order, the first zones lie far apart and so tell the long range.
    constexpr std::size_t firstKept = 40;
    std::vector<std::pair<double, Index>> order;
    for (Index z = 0; z < countOf(centres); ++z) {
        if (!std::isnan(centres[z].x)) {
            order.emplace_back(noiseAt(0, z), z);
        }
    }
    std::ranges::sort(order);
    LongArray<NearestPoints::Entry> ranked;
    ranked.reserve(order.size());
    for (const auto& [key, zone] : order) {
        ranked.push_back({centres[zone], ranked.size()});
    }
    const NearestPoints all(ranked, observer);
    const std::size_t stride = (order.size() + mostFactors - 1) / mostFactors;
    std::map<std::size_t, int> numbers;
    for (std::size_t rank = 0; rank < order.size(); rank += rank < firstKept ? 1 : stride) {
        std::vector<std::size_t> ranks = earlierNeighbours(ranked, all, rank);
        ranks.push_back(rank);
        std::vector<int>& factor = factors.emplace_back();
        for (const std::size_t other : ranks) {
            const auto [found, fresh] = numbers.try_emplace(other, countOf(members));
            if (fresh) {
                members.push_back(order[other].second);
            }
            factor.push_back(found->second);
        }
    }
}

ZoneLikelihood::ZoneLikelihood(const Ordering& ordering, const std::vector<ZoneState>& states, const Trend& trend,
                               const Octaves& octaves, double side)
    : mOrdering(ordering), mStates(states), mTrend(trend), mOctaves(octaves), mSide(side) {
    std::map<std::pair<int, int>, int> numbers;
    for (const std::vector<int>& factor : ordering.factors) {
        std::vector<int>& own = mPairsOf.emplace_back();
        for (std::size_t j = 0; j < factor.size(); ++j) {
            for (std::size_t i = j; i < factor.size(); ++i) {
                const auto [found, fresh] = numbers.try_emplace(std::minmax(factor[i], factor[j]), countOf(mPairs));
                if (fresh) {
                    mPairs.push_back(found->first);
                }
                own.push_back(found->second);
            }
        }
    }
}

void ZoneLikelihood::measure(Workers& workers) {
    mBetween.resize(mOctaves.count(), countOf(mPairs));
    workers.forRanges(countOf(mPairs), 256, [&](Index begin, Index end) {
        for (Index k = begin; k < end; ++k) {
            mBetween.col(k) =
                mOctaves.between(mStates[mPairs[k].first].outline.blobs, mStates[mPairs[k].second].outline.blobs);
        }
    });
}

// The octaves' variances grow as length^(2 H) up to the reach, and fall beyond it.
Variation ZoneLikelihood::variation(const Vector& theta) const {
    const double power = 2 / (1 + std::exp(-theta[Roughness]));
    const auto shape = [&](double length) {
        return std::pow(length, power) / (1 + std::pow(length * std::exp(-theta[Reach]), power + 1));
    };
    return {mOctaves.length(0),
            Vector::NullaryExpr(mOctaves.count(),
                                [&](Index k) {
                                    return std::exp(2 * theta[Amplitude]) *
                                           shape(mOctaves.length(static_cast<int>(k)) / mSide) / shape(1);
                                }),
            std::exp(2 * theta[DepartureSd]), std::exp(2 * theta[UnitSd])};
}

Vector ZoneLikelihood::effectPrecisions(const Vector& theta) const {
    constexpr double levelSd = 10;
    Vector result = Vector::Constant(mTrend.effects.size(), 1 / squared(levelSd));
    Index first = 1;
    for (const Columns& own : mTrend.columns) {
        result.segment(first, own.count).setConstant(std::exp(-2 * theta[ClassSd]));
        if (own.kind != Columns::Kind::Classes) {
            result[first] = std::exp(-2 * theta[SlopeSd]);
        }
        first += own.count;
    }
    return result;
}

ZoneLikelihood::Whitening ZoneLikelihood::whiten(const Variation& variation) const {
    const Vector covariances =
        Vector::NullaryExpr(mBetween.cols(), [&](Index k) { return variation.field.dot(mBetween.col(k)); });
    const double trace = 1e-7 * variation.field.sum();
    Whitening result;
    Matrix matrix;
    for (std::size_t f = 0; f < mPairsOf.size(); ++f) {
        const std::vector<int>& factor = mOrdering.factors[f];
        const Index size = countOf(factor);
        matrix.resize(size, size);
        auto pair = mPairsOf[f].begin();
        for (Index j = 0; j < size; ++j) {
            for (Index i = j; i < size; ++i) {
                matrix(i, j) = covariances[*pair++];
            }
            const ZoneState& state = mStates[factor[j]];
            matrix(j, j) += variation.departure + variation.unit * state.outline.concentration + state.noise + trace;
        }
        factorise(matrix);
        result.logDeterminant += 2 * std::log(matrix(size - 1, size - 1));
        solveUpper(matrix, result.rows.emplace_back(Vector::Unit(size, size - 1)));
    }
    return result;
}

ZoneLikelihood::Whitening ZoneLikelihood::whiten(double variance) const {
    Whitening result;
    for (const std::vector<int>& factor : mOrdering.factors) {
        result.rows.emplace_back(Vector::Unit(countOf(factor), countOf(factor) - 1) /
                                 std::sqrt(variance + mStates[factor.back()].noise));
    }
    return result;
}

ZoneLikelihood::Regression ZoneLikelihood::regress(const Whitening& whitening, const Vector& precisions) const {
    const Index count = precisions.size();
    Regression result{precisions.asDiagonal(), -precisions.cwiseProduct(mTrend.effects),
                      precisions.dot(mTrend.effects.cwiseAbs2())};
    Vector columns(count);
    for (std::size_t f = 0; f < whitening.rows.size(); ++f) {
        double shift = 0;
        columns.setZero();
        for (Index k = 0; k < whitening.rows[f].size(); ++k) {
            const ZoneState& state = mStates[mOrdering.factors[f][k]];
            shift += whitening.rows[f][k] * state.shift;
            columns += whitening.rows[f][k] * state.columns;
        }
        for (Index j = 0; j < count; ++j) {
            result.precision.col(j) += columns[j] * columns;
        }
        result.side += shift * columns;
        result.squares += shift * shift;
    }
    return result;
}

double ZoneLikelihood::logValue(const Vector& theta) const {
    const Whitening whitening = whiten(variation(theta));
    const Vector precisions = effectPrecisions(theta);
    const Regression regression = regress(whitening, precisions);
    const Solution step = solvePositive(regression.precision, regression.side);
    return (regression.side.dot(step.x) - regression.squares - whitening.logDeterminant - step.logDeterminant +
            precisions.array().log().sum()) /
           2;
}

ThetaMode findMode(const ZoneLikelihood& likelihood, const std::vector<Hyper>& priors, Workers& workers) {
    constexpr double delta = 0.02;
    ThetaMode mode{Vector::NullaryExpr(countOf(priors), [&](Index k) { return priors[k].start; }),
                   Vector::Zero(countOf(priors))};
    std::vector<Index> free;
    for (Index k = 0; k < countOf(priors); ++k) {
        if (!priors[k].held) {
            free.push_back(k);
        }
    }
    const Index count = countOf(free);
    const auto valueAt = [&](const Vector& change) {
        Vector theta = mode.theta;
        double prior = 0;
        for (Index k = 0; k < count; ++k) {
            prior += priors[free[k]].logDensity(theta[free[k]] += change[k]);
        }
        return prior + likelihood.logValue(theta);
    };
    double value = valueAt(Vector::Zero(count));
    for (int iteration = 0; iteration < 40 && !mode.converged; ++iteration) {
        // Entry (i, j) is a step up along i and j; the diagonal is one along i, and the last column one down.
        Matrix probes(count, count + 1);
        workers.forEach(probes.size(), [&](Index k) {
            const Index i = k % count;
            const Index j = k / count;
            if (j >= i) {
                const Vector along = delta * Vector::Unit(count, i);
                probes(i, j) = valueAt(j == count ? (-along).eval()
                                       : j == i   ? along
                                                  : (along + delta * Vector::Unit(count, j)).eval());
            }
        });
        const Vector slope = (probes.diagonal() - probes.col(count)) / (2 * delta);
        const Matrix curvature = Matrix::NullaryExpr(count, count, [&](Index i, Index j) {
            return (i == j ? 2 * value - probes(i, i) - probes(i, count)
                           : probes(i, i) + probes(j, j) - probes(std::min(i, j), std::max(i, j)) - value) /
                   squared(delta);
        });
        // No direction is flatter than the widest prior.
        const Matrix root = rootOfPower(curvature, -1, 0.25);
        Vector step = times(root, times(root.transpose(), slope));
        mode.sds(free) = root.rowwise().norm();
        mode.converged = !(slope.dot(step) > 0.02);
        step /= std::max(1.0, step.cwiseAbs().maxCoeff() / 1.5);
        double tried = valueAt(step);
        for (int halving = 0; halving < 8 && !(tried > value); ++halving) {
            tried = valueAt(step /= 2);
        }
        if (!(tried > value)) {
            break;
        }
        mode.theta(free) += step;
        value = tried;
    }
    return mode;
}

} // namespace chs::zones
