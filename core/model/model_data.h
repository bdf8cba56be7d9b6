// All that prediction needs from a fit. It is what the model file holds.
#pragma once

#include "core/api/model.h"
#include "core/data/chart.h"
#include "core/model/gaussian.h"
#include "core/model/prior/fine_variation.h"
#include "core/model/prior/wave_variances.h"
#include "core/model/tiling.h"

#include <cstdint>
#include <optional>

namespace chs {

namespace zones {
struct ZoneModel;
Box domainOf(const ZoneModel& model);
} // namespace zones

/// The covariance is deviations * deviations', plus that from the precision if there is one.
struct Moments {
    Vector mean;
    Eigen::MatrixXf deviations;
};

/// Of x at one value of the hyperparameters.
struct Precision {
    Layout layout;
    Recycled values; ///< H
    SparseRows wide;
    Vector wideVariances;
    Vector multipliers;
    /// The covariance of x over the layout, if it is at hand. It is not saved.
    Recycled covariance;
};

/// What a new measurement by one source adds to the field, in standard units.
struct MeasurementError {
    double noise = 0; ///< Variance
    double biasVariance = 0;
    /// If not 0, the noise is each zone's own departure of the true rate, and this is the area of a typical zone.
    double zoneArea = 0;
    /// Of rain: the share of readings that are zero whatever falls.
    double falseZeros = 0;
};

/// What error-free points show beyond the splines.
struct PointResiduals {
    std::vector<Point> places;
    Vector values;
    /// False if they are to move points only, because they would upset the means of error-free areas.
    bool inAreas = true;
};

enum class SourceUse {
    Joint,     ///< It measures the field, with a constant bias
    Predictor, ///< As a SourceEffect
    LeftOut
};

/// A source that is not joint has no rows in the spec's observation of it.
struct SourceRole {
    SourceUse use = SourceUse::Joint;
    /// In the frame, of a raster that is not joint, from which its bias is mapped.
    std::optional<Surface> values;
};

struct Adjustments;
struct ClassModels;
struct SeriesData;
struct Suitability;
struct TreeMix;

struct ModelData {
    [[nodiscard]] SourceUse useOf(int response) const {
        return sources.empty() ? SourceUse::Joint : sources[response].use;
    }
    /// False for a model of published figures alone, which has only `info` and `zoneModel`.
    [[nodiscard]] bool hasSplines() const { return !spec.terms.empty(); }
    /// Fills in the domain, the reach, the knot spacing and the number of coefficients of `info`.
    void describeKnots();
    /// As ModelInfo::reach, on the chart if there is one.
    [[nodiscard]] Box reachOfSplines() const;

    ModelInfo info;
    Spec spec;
    std::vector<SourceRole> sources; ///< For each response; or empty if all are joint

    /// Of G x, which the responses see; and of x itself, if there are latent predictors.
    Moments effect;
    Moments raw;
    std::shared_ptr<const Precision> precision; ///< Null after MCMC
    std::vector<FineVariation> fine;            ///< For each field
    /// For each field. A file of release 1.6 or earlier has none, and its model ends with its knots.
    std::vector<WaveVariances> waves;
    /// Empty, or for each field: the raster of a latent predictor in standard units, which serves beyond the domain.
    std::vector<std::optional<Surface>> surroundings;
    std::vector<MeasurementError> errors; ///< For each observation of the spec

    /// What the cells of an error-free raster show beyond the splines.
    std::optional<Surface> cellResiduals;
    /// For each cell of a raster of rain, its value over the field's mean there. Dry cells have zero.
    std::optional<Surface> cellFactors;
    std::optional<PointResiduals> pointResiduals;
    /// If there is one, it predicts the whole field.
    std::shared_ptr<const zones::ZoneModel> zoneModel;
    /// How files of formats 1 and 2 preserve totals: the zones with their counts, and observed over fitted.
    std::optional<Variable> zones;
    std::optional<Surface> zoneFactors;

    /// If there is one, the spec and the tiles lie on it, and only `info` and the zones in the frame.
    std::optional<Chart> chart;
    /// Null unless finer levels lie over this model.
    std::shared_ptr<const Tiling> tiling;
    /// A factor on every variance, from the errors of nearby cells that were left out.
    std::optional<Surface> localVariance;

    /// Null unless a forest has some weight beside the spatial model.
    std::shared_ptr<const TreeMix> trees;
    /// Null unless something is known of the map that the spatial model does not hold.
    std::shared_ptr<const Adjustments> adjustments;
    /// Null unless the chance of presence was also fitted from the predictors alone.
    std::shared_ptr<const Suitability> suitability;
    /// Null unless the model is of classes, which then has nothing else but `info`.
    std::shared_ptr<const ClassModels> classes;
    /// Null unless the model is of a series, which then has nothing else but `info`.
    std::shared_ptr<const SeriesData> series;

    /// Of a scenario, which is never saved: for each predictor, in the frame, what Prediction::novelty describes.
    std::vector<Surface> novelty;

    /// MCMC only: the number of each chain, and what runs must share to be merged.
    std::vector<int> chains;
    std::uint64_t fingerprint = 0;
};

/// Gives the model adjustments of its own, which start as those that it shared with its copies.
Adjustments& ownAdjustments(ModelData& data);

/// The output area, or only a part of it if the model is tiled, since all of that would take as long as the map.
Box previewExtent(const ModelData& data, const Box& outputExtent);

} // namespace chs
