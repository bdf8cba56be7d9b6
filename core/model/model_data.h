// All that prediction needs from a fit. It is what the model file holds.
#pragma once

#include "core/api/model.h"
#include "core/model/design/covariate.h"
#include "core/model/gaussian.h"
#include "core/model/prior/fine_variation.h"

#include <cstdint>
#include <optional>

namespace chs {

/// value = centre + scale * standard value, on the link's scale
struct Units {
    double centre = 0;
    double scale = 1;
};

/// The covariance is deviations * deviations', plus that from the precision if there is one.
struct Moments {
    Vector mean;
    Eigen::MatrixXf deviations;
};

/// Of x at one value of the hyperparameters.
struct Precision {
    Layout layout;
    Vector values; ///< H
    SparseRows wide;
    Vector wideVariances;
    Vector multipliers;
    /// The covariance of x over the layout, if it is at hand. It is not saved.
    Vector covariance;
};

/// How one layer measures the field.
struct Instrument {
    Family family = Family::Continuous;
    Units units;
    int node = -1;    ///< Its bias, or a latent predictor's level; -1 for the reference source
    double noise = 0; ///< Variance, in standard units
    /// If not 0, `noise` is for a support of this area or length, and inversely proportional to it.
    double noiseMeasure = 0;
    bool punctual = false; ///< It measures at points, and so sees all the fine variation
};

struct ModelData {
    ModelInfo info;
    Basis basis;
    std::vector<Instrument> responses;
    /// Latent predictor k is field k + 1.
    std::vector<Instrument> latents;
    std::vector<int> latentPredictors; ///< Their positions among all the predictors
    std::vector<Covariate> covariates;
    int firstColumn = 0; ///< Node of the first covariate

    /// Of G x, which the responses see; and of x itself, if there are latent predictors.
    Moments effect;
    Moments raw;
    std::optional<Precision> precision;
    std::vector<FineVariation> fine; ///< For each field

    /// Of the integration grid, for links other than the identity.
    int subdivisions = 1;
    std::optional<Surface> exposure; ///< Per unit of area
    std::optional<Surface> spread;   ///< Multiplies the fine variation and the noise
    double inflation = 1;            ///< Multiplies every variance of the residual field's predictions
    /// What the cells of an error-free raster show beyond the splines.
    std::optional<Surface> cellResiduals;
    /// For preserved totals: the zones with their counts, and observed over fitted.
    std::optional<Variable> zones;
    std::optional<Surface> zoneFactors;

    /// MCMC only: the number of each chain, and what runs must share to be merged.
    std::vector<int> chains;
    std::uint64_t fingerprint = 0;
};

} // namespace chs
