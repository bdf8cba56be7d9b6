// A response or latent predictor, checked and put in standard units.
#pragma once

#include "core/data/screening.h"
#include "core/model/model_data.h"

namespace chs {

/// Where the usable values of a variable lie.
struct Footprint {
    Footprint() = default;
    Footprint(const Supports& supports, const Vector& values);

    Index count = 0;
    Box bounds;
    bool areal = false; ///< Cells or polygons
    /// The side of the smaller supports; or, for points and lines, the distance between neighbours.
    double resolution = 0;
};

struct Observed {
    [[nodiscard]] Supports supports() const {
        return centroids.empty() ? Supports::of(*variable) : Supports(centroids);
    }

    const Variable* variable = nullptr;
    std::vector<Shape> centroids; ///< For the naive model
    Footprint footprint;
    Instrument instrument;
    Vector y;
    Vector sizes;
    Vector known;
    Vector shape;
    bool censored = false; ///< Positive, with zeros
    bool neverNegative = false;
    bool perArea = false; ///< Counts whose exposure is the area
    Vector totals;        ///< The measure that each total was divided by
};

/// `reference` is the first response, or null for that itself. `exposure` is per unit of area, or null.
Observed observeResponse(const Response& response, const Observed* reference, const Surface* exposure, Log& log,
                         Workers& workers);
Observed observePredictor(const Predictor& predictor, Vector values);

} // namespace chs
