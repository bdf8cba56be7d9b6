#include "core/zones/neighbourhood.h"

#include "core/rules/zones.h"

#include <numbers>

namespace chs::zones {
namespace {

LongArray<NearestPoints::Entry> informativeCentres(const ZoneModel& model) {
    LongArray<NearestPoints::Entry> centres;
    for (std::size_t z = 0; z < model.zones.size(); ++z) {
        if (model.zones[z].informative()) {
            Blob all;
            std::ranges::for_each(model.zones[z].outline.blobs, [&](const Blob& blob) { all.add(blob); });
            centres.push_back({all.centre, z});
        }
    }
    return centres;
}

double scaleFrom(double squares, double count) {
    return (rules::zoneScaleWeight + squares) / (rules::zoneScaleWeight + count);
}

} // namespace

void factorise(Matrix& symmetric) {
    const Index size = symmetric.rows();
    for (Index j = 0; j < size; ++j) {
        double* column = &symmetric(0, j);
        const double least = 1e-10 * column[j];
        for (Index k = 0; k < j; ++k) {
            const double* earlier = &symmetric(0, k);
            for (Index i = j; i < size; ++i) {
                column[i] -= earlier[i] * earlier[j];
            }
        }
        const bool sound = column[j] > least;
        const double pivot = std::sqrt(sound ? column[j] : least);
        for (Index i = j + 1; i < size; ++i) {
            column[i] = sound ? column[i] / pivot : 0;
        }
        column[j] = pivot;
    }
}

void solveLower(const Matrix& factor, Vector& x) {
    for (Index j = 0; j < x.size(); ++j) {
        const double own = x[j] /= factor(j, j);
        for (Index i = j + 1; i < x.size(); ++i) {
            x[i] -= factor(i, j) * own;
        }
    }
}

void solveUpper(const Matrix& factor, Vector& x) {
    for (Index j = x.size() - 1; j >= 0; --j) {
        double rest = x[j];
        for (Index i = j + 1; i < x.size(); ++i) {
            rest -= factor(i, j) * x[i];
        }
        x[j] = rest / factor(j, j);
    }
}

Surroundings::Surroundings(const ZoneModel& model, const Observer& observer)
    : mModel(model),
      mField(Octaves(model.variation.finest, static_cast<int>(model.variation.field.size())), model.variation.field),
      mNearest(informativeCentres(model), observer), mVariances(countOf(model.zones)) {
    for (Index z = 0; z < mVariances.size(); ++z) {
        const ZoneState& zone = model.zones[z];
        mVariances[z] = zone.informative() ? mField.between(zone.outline.blobs, zone.outline.blobs) +
                                                 model.variation.ownVariance(zone.outline) + zone.noise
                                           : infinity;
    }
}

std::vector<Index> Surroundings::around(const Blob& place, Index own) const {
    constexpr int directions = 8;
    // Where the middle of a neighbour of the same size would lie.
    const double reach = std::sqrt(6 * place.spread);
    std::vector<Index> found;
    const auto add = [&](Point position, std::size_t count) {
        for (const std::size_t id : mNearest.find(position, count)) {
            const auto zone = static_cast<Index>(id);
            if (zone != own && countOf(found) < rules::zoneNeighbours && std::ranges::count(found, zone) == 0) {
                found.push_back(zone);
            }
        }
    };
    for (int k = 0; k < directions; ++k) {
        const double angle = 2 * std::numbers::pi * k / directions;
        add({place.centre.x + reach * std::cos(angle), place.centre.y + reach * std::sin(angle)}, 1);
    }
    add(place.centre, rules::zoneNeighbours + 1);
    return found;
}

Neighbourhood::Neighbourhood(const Surroundings& surroundings, Index zone, const Blob& place, const Outline& outline)
    : mSurroundings(surroundings), mOutline(outline), mNeighbours(surroundings.around(place, zone)) {
    const ZoneModel& model = surroundings.model();
    const Index count = countOf(mNeighbours);
    covariances(outline.blobs, outline.concentration, mOwn);
    mFactor.resize(count + 1, count + 1);
    mWhite.setZero(count + 1);
    for (Index j = 0; j < count; ++j) {
        const ZoneState& first = model.zones[mNeighbours[j]];
        mWhite[j] = first.shift;
        mFactor(j, j) = surroundings.variance(mNeighbours[j]);
        for (Index i = j + 1; i < count; ++i) {
            mFactor(i, j) =
                surroundings.field().between(first.outline.blobs, model.zones[mNeighbours[i]].outline.blobs);
        }
    }
    mFactor.row(count) = mOwn.transpose();
    mFactor(count, count) += 1e-7 * model.variation.field.sum();
    factorise(mFactor);
    solveLower(mFactor, mWhite);
    mScale = model.inflation * scaleFrom(mWhite.head(count).squaredNorm(), static_cast<double>(count));
    mLeftOut = {-mWhite[count] * mFactor(count, count), mScale * squared(mFactor(count, count))};
}

void Neighbourhood::observe(double shift, double noise) {
    const Index last = mWhite.size() - 1;
    double& pivot = mFactor(last, last);
    pivot = std::sqrt(squared(pivot) + std::min(noise, 1e30));
    mWhite[last] = (shift - mLeftOut.mean) / pivot;
    if (noise < infinity) {
        mScale = mSurroundings.model().inflation * scaleFrom(mWhite.squaredNorm(), static_cast<double>(last + 1));
    }
    mAlpha = mWhite;
    solveUpper(mFactor, mAlpha);
}

void Neighbourhood::covariances(Blobs blobs, double shared, Vector& result) const {
    const ZoneModel& model = mSurroundings.model();
    const Kernel& field = mSurroundings.field();
    const Index count = countOf(mNeighbours);
    result.resize(count + 1);
    for (Index k = 0; k < count; ++k) {
        result[k] = field.between(blobs, model.zones[mNeighbours[k]].outline.blobs);
    }
    result[count] = field.between(blobs, mOutline.blobs) + model.variation.unit * shared + model.variation.departure;
}

double Neighbourhood::weigh(Vector& covariances) const {
    solveLower(mFactor, covariances);
    const double explained = covariances.squaredNorm();
    solveUpper(mFactor, covariances);
    return explained;
}

Belief leftOut(const Surroundings& surroundings, Index zone) {
    const ZoneModel& model = surroundings.model();
    const ZoneState& state = model.zones[zone];
    Shape scratch;
    const Blob place = blobOf(model.geography->supports().shape(zone, scratch));
    const Belief shift = Neighbourhood(surroundings, zone, place, state.outline).leftOut();
    return {state.level - state.shift + shift.mean, shift.variance};
}

} // namespace chs::zones
