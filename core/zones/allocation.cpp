#include "core/zones/allocation.h"

#include "core/rules/zones.h"

#include <bit>

namespace chs::zones {
namespace {

// Each part of each draw has a stream of its own.
enum class Stream : std::uint64_t { Field, Effects, Zone, Departure, Unit, Slopes };

std::uint64_t keyOf(std::uint64_t seed, Index draw, Stream stream, std::uint64_t place = 0) {
    return std::bit_cast<std::uint64_t>(noiseAt(seed, 8 * draw + static_cast<std::uint64_t>(stream))) +
           0xd1342543de82ef95U * (8 * draw + static_cast<std::uint64_t>(stream) + (seed << 24U)) +
           0xaf251af3b0f025b5U * place;
}

// h(field + shift), where the shift gives the mean `rate`. A rate on a bound of the link is the same everywhere.
Vector meeting(Link link, const Vector& field, const Vector& weights, double rate) {
    if (link != Link::Identity && (rate <= 0 || (link == Link::Probit && rate >= 1))) {
        return Vector::Constant(field.size(), rate);
    }
    const double shift = shiftTo(link, field, weights, linkLocation(link, rate, 0));
    return field.unaryExpr([&](double value) { return linkMean(link, value + shift, 0); });
}

Blob placeOf(const Cut& cut) {
    Blob place;
    std::ranges::for_each(cut.patches, [&](const Cut::Patch& patch) { place.add(patch.place.weighing(patch.area)); });
    return place;
}

// The work on one zone.
class Sharing {
public:
    Sharing(const Surroundings& surroundings, Index zone, const Cut& cut, Vector weights)
        : mSurroundings(surroundings), mModel(surroundings.model()), mLink(mModel.link()), mZone(zone), mCut(cut),
          mState(zone >= 0 ? mModel.zones[zone] : ZoneState()), mWeights(std::move(weights)),
          mTrend(mModel.trend.over(cut)) {
        mWeights *= zone >= 0 ? mState.size / mWeights.sum() : 1;
        if (zone < 0) {
            mState.level = mTrend.dot(mWeights) / mWeights.sum();
        }
        mDeparture = departureOf(cut, mWeights, mModel.trend, mLink, mState.level);
        mShares = byPatch(cut, mDeparture.shares);
        mOutline = outlineOf(cut, mShares);
        mUnits.setZero(cut.units);
        for (int p = 0; p < countOf(cut.patches); ++p) {
            mUnits[cut.patches[p].unit] += mShares[p];
        }
        mAround.emplace(surroundings, zone, placeOf(cut), mOutline);
        mAround->observe(mDeparture.shift, mState.noise);
        if (zone < 0) {
            const Belief shift = mAround->leftOut();
            const Belief rate = naturalMoments(mLink, {mState.level - mDeparture.shift + shift.mean, shift.variance});
            mState.rate = rate.mean;
            mState.doubt = rate.variance;
        }
        Vector kriged(countOf(cut.patches));
        for (Index p = 0; p < kriged.size(); ++p) {
            covariancesOf(p);
            kriged[p] = mAround->kriged(mScratch);
        }
        mField = mTrend + kriged(cut.patchOf);
        mRates = meeting(mLink, mField, mWeights, mState.rate);
    }

    [[nodiscard]] Vector amounts() const { return mRates.cwiseProduct(mWeights); }

    Allocation share(const PredictOptions& options) {
        Allocation result;
        result.weight = mWeights.sum();
        result.published = mZone >= 0;
        const bool whole = options.component == Component::Whole;
        Vector slopes = mWeights;
        Vector rates = mRates;
        if (mLink != Link::Identity || !whole) {
            const double level = linkLocation(mLink, mState.rate, 0);
            const Vector field =
                mField.array() +
                shiftTo(mLink, mField, mWeights, mState.rate > 0 || mLink == Link::Identity ? level : mState.level);
            slopes.array() *= field.unaryExpr([&](double t) { return whole ? linkSlope(mLink, t, 0) : 1; }).array();
            slopes *= whole && (mState.rate <= 0 || (mLink == Link::Probit && mState.rate >= 1)) ? 0 : 1;
            rates = whole ? mRates : options.component == Component::Predictors ? mTrend : (field - mTrend).eval();
        }
        result.amount = rates.dot(mWeights);
        result.doubt = whole ? mState.doubt * squared(result.weight) : 0;
        result.most = result.doubt > 0 ? mState.ceiling * result.weight : result.amount;
        const Vector weights = byPatch(mCut, mWeights);
        const Vector amounts = byPatch(mCut, rates.cwiseProduct(mWeights));
        slopes = byPatch(mCut, slopes);
        double area = 0;
        for (const Cut::Patch& patch : mCut.patches) {
            area += patch.area;
            result.filled += patch.targets == 1 ? patch.area : 0;
        }
        result.filled /= area;
        for (const Cut::Piece& piece : mCut.pieces) {
            Share& share = result.shares.emplace_back();
            share.target = piece.target;
            for (const int p : piece.patches) {
                share.area += mCut.patches[p].area;
                share.weight += weights[p];
                share.amount += amounts[p];
                share.slope += slopes[p];
                share.place.add(mCut.patches[p].place.weighing(mShares[p]));
            }
        }
        if (options.uncertainty) {
            addVariances(options.component, result);
        }
        return result;
    }

    // Conditioning by kriging: a draw from the prior, less what the figures would have told of it.
    [[nodiscard]] Eigen::MatrixXf draw(const PredictOptions& options, const Matrix& zoneDraws) {
        const Index count = options.draws;
        const Index patches = countOf(mCut.patches);
        const Index last = countOf(mAround->neighbours());
        const auto place = mZone >= 0
                               ? static_cast<std::uint64_t>(mZone)
                               : std::bit_cast<std::uint64_t>(mOutline.blobs[0].centre.x + mOutline.blobs[0].centre.y);
        Matrix errors(patches, count);
        std::vector<Vector> weights(count);
        std::vector<Vector> trends(count);
        for (Index d = 0; d < count; ++d) {
            errors.col(d) = drawPrior(options.seed, d, place);
            Trend other{mModel.trend.columns, Vector::Zero(mModel.trend.effects.size()), {}};
            for (Index k = 0; k < other.effects.size(); ++k) {
                other.effects += mModel.trend.root.col(k) * noiseAt(keyOf(options.seed, d, Stream::Effects), k);
            }
            trends[d] = other.over(mCut) + rules::slopeDoubt * noiseAt(keyOf(options.seed, d, Stream::Slopes), place) *
                                               (mTrend.array() - mTrend.dot(mDeparture.shares)).matrix();
            weights[d].resize(last + 1);
            for (Index k = 0; k < last; ++k) {
                const Index neighbour = mAround->neighbours()[k];
                weights[d][k] = zoneDraws(d, neighbour) + other.effects.dot(mModel.zones[neighbour].columns);
            }
            weights[d][last] =
                errors.col(d).dot(mShares) + other.effects.dot(mDeparture.columns) +
                (mState.informative() ? std::sqrt(mState.noise) * noiseAt(keyOf(options.seed, d, Stream::Zone), place)
                                      : 0);
            mAround->weigh(weights[d]);
        }
        for (Index p = 0; p < patches; ++p) {
            covariancesOf(p);
            for (Index d = 0; d < count; ++d) {
                errors(p, d) -= mScratch.dot(weights[d]);
            }
        }
        Eigen::MatrixXf result(count, countOf(mCut.pieces));
        for (Index d = 0; d < count; ++d) {
            const Vector error = trends[d] + std::sqrt(mAround->localScale()) * errors(mCut.patchOf, d);
            const Vector amounts = byPatch(mCut, ratesOfDraw(options.component, error).cwiseProduct(mWeights));
            for (Index k = 0; k < result.cols(); ++k) {
                result(d, k) = static_cast<float>(amounts(mCut.pieces[k].patches).sum());
            }
        }
        return result;
    }

private:
    void covariancesOf(Index patch) {
        const Blob blob = mCut.patches[patch].place.weighing(1);
        mAround->covariances({&blob, 1}, mUnits[mCut.patches[patch].unit], mScratch);
    }

    [[nodiscard]] Vector drawPrior(std::uint64_t seed, Index d, std::uint64_t place) const {
        const Variation& variation = mModel.variation;
        const std::uint64_t own = keyOf(seed, d, Stream::Departure, place);
        Vector departure = Vector::NullaryExpr(countOf(mCut.patches), [&](Index p) {
            return departureKernel().draw(mCut.patches[p].place, own, mOutline.spread);
        });
        departure.array() += noiseAt(own, 0) - departure.dot(mShares);
        return std::sqrt(variation.departure) * departure + Vector::NullaryExpr(departure.size(), [&](Index p) {
                   const Cut::Patch& patch = mCut.patches[p];
                   return mSurroundings.field().draw(patch.place, keyOf(seed, d, Stream::Field)) +
                          std::sqrt(variation.unit) * noiseAt(keyOf(seed, d, Stream::Unit, place), patch.unit);
               });
    }

    [[nodiscard]] Vector ratesOfDraw(Component component, const Vector& error) const {
        if (component != Component::Whole) {
            const Vector field = mField.array() + shiftTo(mLink, mField, mWeights, mState.level);
            return component == Component::Predictors ? mTrend : (field + error - mTrend).eval();
        }
        // A figure that is in doubt moves with the draw's own mean.
        const double level = linkLocation(mLink, mState.rate, 0);
        const double rate = mState.doubt > 0 ? linkMean(mLink, level + error.dot(mDeparture.shares), 0) : mState.rate;
        return meeting(mLink, mField + error, mWeights, rate);
    }

    // The blobs of a piece, and the sums over the units of its share times the zone's, and times itself.
    std::pair<double, double> describe(const Cut::Piece& piece, double total) {
        mBlobs.assign(piece.patches.size() > 1 ? mModel.geography->blocks * mModel.geography->blocks : 1, {});
        double shared = 0;
        double own = 0;
        for (const int p : piece.patches) {
            const Cut::Patch& patch = mCut.patches[p];
            const double share = mShares[p] / total;
            mBlobs[mBlobs.size() > 1 ? patch.block : 0].add(patch.place.weighing(share));
            shared += share * mUnits[patch.unit];
            own += share * (share + 2 * mPieceUnits[patch.unit]);
            mPieceUnits[patch.unit] += share;
        }
        std::ranges::for_each(piece.patches, [&](int p) { mPieceUnits[mCut.patches[p].unit] = 0; });
        std::erase_if(mBlobs, [](const Blob& blob) { return !(blob.weight > 0); });
        return {shared, own};
    }

    void addVariances(Component component, Allocation& result) {
        const Trend& trend = mModel.trend;
        const Variation& variation = mModel.variation;
        const Index count = trend.effects.size();
        const Index last = countOf(mAround->neighbours());
        const double ownVariance = mAround->ownCovariances()[last];
        Matrix columns = Matrix::Zero(count, countOf(mCut.patches));
        for (Index atom = 0; atom < mWeights.size(); ++atom) {
            trend.forEachColumn(mCut.values.data() + atom * mCut.values.rows(), [&](int column, double value) {
                columns(column, mCut.patchOf[atom]) += mDeparture.shares[atom] * value;
            });
        }
        mPieceUnits.setZero(mUnits.size());
        result.effects.setZero(count, countOf(mCut.pieces));
        const Blob middle = placeOf(mCut).weighing(1);
        const Blob part{middle.centre, middle.spread / 16, 1};
        const auto within = [&](const Kernel& kernel, double unit) {
            return kernel.between({&part, 1}, {&part, 1}, unit) - kernel.between({&middle, 1}, {&middle, 1}, unit);
        };
        const double field = within(mSurroundings.field(), 1);
        result.crossing =
            field / (field + variation.departure * within(departureKernel(), middle.spread) + variation.unit);
        const auto detail = [&](Blobs a, Blobs b) { return departureKernel().between(a, b, mOutline.spread); };
        const double ofZone = detail(mOutline.blobs, mOutline.blobs);
        Vector contrast(count);
        for (Index k = 0; k < countOf(mCut.pieces); ++k) {
            const Cut::Piece& piece = mCut.pieces[k];
            Share& share = result.shares[k];
            const double total = share.place.weight;
            if (!(total > 0) || (piece.patches.size() == mCut.patches.size() && component == Component::Whole)) {
                continue;
            }
            contrast.setZero();
            std::ranges::for_each(piece.patches, [&](int p) { contrast += columns.col(p) / total; });
            if (component != Component::Predictors) {
                const auto [shared, own] = describe(piece, total);
                mAround->covariances(mBlobs, shared, mScratch);
                const double prior =
                    mSurroundings.field().between(mBlobs, mBlobs) + variation.unit * own + variation.departure +
                    ownVariance - 2 * mScratch[last] +
                    variation.departure * (detail(mBlobs, mBlobs) - 2 * detail(mBlobs, mOutline.blobs) + ofZone);
                mScratch -= mAround->ownCovariances();
                contrast -= mDeparture.columns;
                share.variance = mAround->localScale() * std::max(prior - mAround->weigh(mScratch), 0.0) +
                                 squared(rules::slopeDoubt * contrast.dot(trend.effects));
                for (Index n = 0; n <= last && count > 1; ++n) {
                    contrast -=
                        mScratch[n] * (n < last ? mModel.zones[mAround->neighbours()[n]].columns : mDeparture.columns);
                }
            }
            // The level's doubt goes with the field's, as only their sum is well known.
            contrast[0] = 0;
            for (Index j = 0; j < count; ++j) {
                result.effects(j, k) = static_cast<float>(trend.root.col(j).dot(contrast));
            }
        }
    }

    const Surroundings& mSurroundings;
    const ZoneModel& mModel;
    Link mLink;
    Index mZone;
    const Cut& mCut;
    ZoneState mState;
    Vector mWeights;
    Vector mTrend;
    Departure mDeparture;
    Vector mShares; ///< Of the patches
    Outline mOutline;
    Vector mUnits; ///< Their shares
    std::optional<Neighbourhood> mAround;
    Vector mField; ///< Up to a shift
    Vector mRates;
    Vector mScratch;
    std::vector<Blob> mBlobs;
    Vector mPieceUnits;
};

} // namespace

void Allocation::fitTo(Link link, const Vector& factors) {
    Vector field(countOf(shares));
    Vector weights(countOf(shares));
    bool changed = filled < 1;
    for (Index k = 0; k < field.size(); ++k) {
        Share& share = shares[k];
        field[k] = linkLocation(link, share.amount / share.weight, 0);
        if (const double factor = factors.size() > 0 ? factors[share.target] : missing; factor >= 0) {
            const double used = std::max(factor, 1e-100);
            share.weight *= used;
            share.amount *= used;
            share.slope *= used;
            changed = true;
        }
        weights[k] = share.weight;
    }
    if (!changed || !published || filled < rules::leastFilled) {
        return;
    }
    // Slivers take their people along, unless the targets say how many they have.
    const double growth = factors.size() > 0 ? 1 : weight / weights.sum();
    weight = (weights *= growth).sum();
    amount = link == Link::Probit ? std::min(amount, weight) : amount;
    const Vector rates = meeting(link, field, weights, amount / weight);
    for (Index k = 0; k < field.size(); ++k) {
        Share& share = shares[k];
        share.weight = weights[k];
        share.slope *= link == Link::Log && share.amount > 0 ? rates[k] * weights[k] / share.amount : growth;
        share.amount = rates[k] * weights[k];
    }
}

Allocator::Allocator(const ZoneModel& model, const PredictOptions& options, Workers& workers)
    : mModel(model), mOptions(options), mSurroundings(model, workers.observer()),
      mZoneDraws(options.uncertainty ? options.draws : 0, countOf(model.zones)) {
    workers.forRanges(mZoneDraws.rows() > 0 ? mZoneDraws.cols() : 0, 16, [&](Index begin, Index end) {
        for (Index z = begin; z < end; ++z) {
            const ZoneState& state = model.zones[z];
            const double sd = std::sqrt(model.variation.ownVariance(state.outline) + state.noise);
            for (Index d = 0; d < mZoneDraws.rows() && state.informative(); ++d) {
                mZoneDraws(d, z) = sd * noiseAt(keyOf(options.seed, d, Stream::Zone, 1), z);
                for (const Blob& blob : state.outline.blobs) {
                    mZoneDraws(d, z) +=
                        blob.weight * mSurroundings.field().draw(blob, keyOf(options.seed, d, Stream::Field));
                }
            }
        }
    });
}

Allocation Allocator::allocate(Index zone, const Cut& cut, Vector weights, Vector* amounts) const {
    if (weights.size() == 0 || (cut.pieces.empty() && amounts == nullptr)) {
        return {};
    }
    Sharing sharing(mSurroundings, zone, cut, std::move(weights));
    if (amounts != nullptr) {
        *amounts = mModel.units.scale * sharing.amounts();
    }
    Allocation result = sharing.share(mOptions);
    if (mZoneDraws.rows() > 0) {
        result.draws = sharing.draw(mOptions, mZoneDraws);
    }
    return result;
}

} // namespace chs::zones
