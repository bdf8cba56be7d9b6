// A fitted model, and the file that holds it.
#pragma once

#include "core/api/problem.h"

#include <algorithm>
#include <limits>
#include <map>
#include <memory>
#include <string>
#include <vector>

namespace chs {

struct ModelData;

/// One row of the summary table, in the data's own units. An unknown figure is NaN.
struct ParameterSummary {
    /// intercept, bias[2], slope[1], class[1:forest], noise_sd[1], field_sd, range ...; positions count from 1.
    std::string name;
    double mean = 0;
    double sd = 0;
    double q025 = 0;
    double q975 = 0;
    double ess = std::numeric_limits<double>::quiet_NaN();
    double rhat = std::numeric_limits<double>::quiet_NaN();
    /// MCMC only: the draws of each chain.
    std::vector<std::vector<double>> chains;
};

/// Every model answers this far. A place that is further away is more likely to have the wrong CRS than to be wanted.
inline Box reachAround(const Box& domain) {
    return domain.grown(std::max(domain.width(), domain.height()));
}

struct ModelInfo {
    /// Of the reference source. It sets the scale of predictions.
    Family family = Family::Continuous;
    Aggregation aggregation = Aggregation::Mean;
    bool sampled = false; ///< Fitted by MCMC
    bool converged = false;
    /// True if the model holds an exposure layer, or Counts were taken per unit of area.
    bool knowsExposure = false;
    Box domain; ///< Where it was fitted: the data and the output area
    Box reach;  ///< Where it can predict: well beyond the domain, and as far as it holds its predictors
    double knotSpacing = 0;
    int coefficients = 0;
    std::vector<std::string> responseNames;
    std::vector<std::string> predictorNames;
    /// As resolved, so never Automatic.
    std::vector<PredictorKind> predictorKinds;
    std::vector<ParameterSummary> parameters;
    /// What the observer was told.
    std::vector<std::string> notes;
    std::vector<std::string> warnings;
    /// Empty unless the model is of classes. The codes rise, and there is a name for each.
    std::vector<double> classCodes;
    std::vector<std::string> classNames;
    /// True if it can predict Component::Suitability.
    bool hasSuitability = false;
};

/// Cheap to copy, and safe to read from several threads.
class Model {
public:
    Model() = default;
    explicit Model(std::shared_ptr<const ModelData> data);

    [[nodiscard]] const ModelInfo& info() const;
    /// Throws std::out_of_range for an unknown name.
    [[nodiscard]] const ParameterSummary& parameter(const std::string& name) const;
    /// Internal to the engine.
    [[nodiscard]] const ModelData& data() const;

    /// The host's own facts (frame CRS, default grid, provenance). They are saved and loaded untouched.
    std::map<std::string, std::string> metadata;

private:
    std::shared_ptr<const ModelData> mData;
};

/// The newest version that loadModel() reads, and the one that saveModel() writes.
inline constexpr int modelFormatVersion = 4;

/// Writes a GeoPackage at `path` (UTF-8), whatever its extension. The caller moves it into place.
void saveModel(const Model& model, const std::string& path);

/// Throws InputError, naming the file, if it is not a model, is damaged or is from a later version.
Model loadModel(const std::string& path);

/// Pools MCMC runs of one problem that differ only in their chains. Throws InputError otherwise.
Model mergeChains(const std::vector<Model>& models);

} // namespace chs
