// Kriging of one zone's inside from its own figure and those of its neighbours.
#pragma once

#include "core/geometry/nearest.h"
#include "core/zones/levels.h"

namespace chs::zones {

/// Factorises in place, into the lower triangle. A pivot that rounding has spoilt is raised.
void factorise(Matrix& symmetric);
/// x becomes L^-1 x, or L'^-1 x.
void solveLower(const Matrix& factor, Vector& x);
void solveUpper(const Matrix& factor, Vector& x);

/// What all neighbourhoods of a model share. The model must outlive it.
class Surroundings {
public:
    Surroundings(const ZoneModel& model, const Observer& observer);

    [[nodiscard]] const ZoneModel& model() const { return mModel; }
    [[nodiscard]] const Kernel& field() const { return mField; }
    /// Of a zone's shift, noise included.
    [[nodiscard]] double variance(Index zone) const { return mVariances[zone]; }
    /// Zones on all sides of a place, and then the nearest; without `own`.
    [[nodiscard]] std::vector<Index> around(const Blob& place, Index own) const;

private:
    const ZoneModel& mModel;
    Kernel mField;
    NearestPoints mNearest;
    Vector mVariances;
};

/// The neighbours come first, and the zone itself last.
class Neighbourhood {
public:
    /// `zone` is -1 for a place that is none of the model's.
    Neighbourhood(const Surroundings& surroundings, Index zone, const Blob& place, const Outline& outline);

    /// The zone's shift as its neighbours alone predict it.
    [[nodiscard]] Belief leftOut() const { return mLeftOut; }
    /// Takes in the zone's own figure. Call it before any of the rest.
    void observe(double shift, double noise);

    /// Of the mean over some blobs with each shift. `shared` is the sum over the units of their share in those blobs
    /// times that in the zone.
    void covariances(Blobs blobs, double shared, Vector& result) const;
    /// The same for the zone's own mean.
    [[nodiscard]] const Vector& ownCovariances() const { return mOwn; }
    [[nodiscard]] double kriged(const Vector& covariances) const { return covariances.dot(mAlpha); }
    /// Turns covariances into the kriging weights, and returns the variance that they explain.
    double weigh(Vector& covariances) const;

    [[nodiscard]] const std::vector<Index>& neighbours() const { return mNeighbours; }
    /// The factor on all variances that the shifts here suggest.
    [[nodiscard]] double localScale() const { return mScale; }

private:
    const Surroundings& mSurroundings;
    const Outline& mOutline;
    std::vector<Index> mNeighbours;
    Matrix mFactor;
    Vector mOwn;
    Vector mWhite;
    Vector mAlpha;
    Belief mLeftOut;
    double mScale = 1;
};

/// A zone's level as the trend and its neighbours predict it.
Belief leftOut(const Surroundings& surroundings, Index zone);

} // namespace chs::zones
