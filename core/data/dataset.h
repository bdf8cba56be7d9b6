// A problem after screening. Every later step reads this, and none judges a value again.
#pragma once

#include "core/data/observed.h"
#include "core/geometry/surface.h"

#include <memory>

namespace chs {

struct ObservedPredictor : Observed {
    PredictorKind kind = PredictorKind::Automatic;
    Curve curve = Curve::Automatic;
    double knotSpacing = 0;
    std::vector<std::string> classNames;
    /// The response that it is made from, or -1 for one of the problem's own predictors.
    int source = -1;
    /// Its effect is held level this share of its range at the data beyond that range.
    double margin = infinity;
    /// As Predictor::surroundings.
    std::shared_ptr<const Observed> surroundings = nullptr;
};

struct Dataset {
    /// The first is the reference source.
    std::vector<Observed> responses;
    std::vector<ObservedPredictor> predictors;
    /// Per unit of area. Null unless a response uses it.
    std::shared_ptr<const Surface> exposure;
    Box outputExtent;
    double outputCellSize = 0;
    Box world = {};
    /// The exposure as it was given, if it is of polygons.
    std::shared_ptr<const Observed> exposurePolygons = nullptr;
    /// True if the reference source's points lie along contour lines.
    bool alongContours = false;
};

/// Leaves out the values that cannot be used, and has each family check and transform its own. Throws InputError.
Dataset screen(const Problem& problem, double memoryLimit, Log& log, Workers& workers);

/// The part of that which judges the usableValues() of one response. Points may then lack their shapes, unless they
/// are totals or counts without sizes. The footprint is left unset.
Observed screenValues(const Problem& problem, const Response& response, Column usable, const Surface* exposure,
                      Log& log, Workers& workers);

/// Of the responses and the output. Throws InputError unless the responses can make a map there.
Box mappableDomain(const Dataset& dataset);

/// On the scale of the map: a value, a density or a rate.
double naturalValue(const Observed& observed, Index i);
/// What turns that into the value as it was given.
double sizeOf(const Observed& observed, Index i);
inline double givenValue(const Observed& observed, Index i) {
    return sizeOf(observed, i) * naturalValue(observed, i);
}

/// A raster's own cells, or else the shapes burnt into cells over the domain.
Surface surfaceOf(const Observed& observed, const Numbers& values, Burn burn, const Box& domain, Workers& workers);

/// The most cells that shapes are burnt into, or that a raster is refined to: 16 MB for each predictor.
inline constexpr double mostBurntCells = 4e6;

} // namespace chs
