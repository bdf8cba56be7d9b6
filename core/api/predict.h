// Prediction from a fitted model onto cells or shapes.
#pragma once

#include "core/api/model.h"
#include "core/api/observer.h"

#include <cstdint>
#include <memory>
#include <optional>
#include <vector>

namespace chs {

/// In the order of the COMPONENT parameter.
enum class Component { Whole, Predictors, Residual, LatentPredictor, Bias, Suitability };

struct PredictOptions {
    Component component = Component::Whole;
    /// For Component::LatentPredictor: position from 0 among all predictors.
    int predictor = 0;
    /// The response source, from 0, whose new measurements the observation figures describe, or whose bias is wanted.
    int source = 0;
    /// On the scale of Prediction::mean. Presence ignores it.
    std::optional<double> threshold = {};
    /// Probabilities strictly between 0 and 1.
    std::vector<double> quantiles = {};
    /// Number of joint posterior draws (cells only).
    int draws = 0;
    /// False skips all the work for uncertainty where the mean does not need it; only `mean`, `total` and
    /// `coverage` are then filled.
    bool uncertainty = true;
    std::uint64_t seed = 1;
    int threads = 0;
    /// Bytes that the uncertainty may use; 0 takes most of the machine's.
    double memoryLimit = 0;
};

/// One entry for each target, NaN where the model does not reach.
///
/// The whole field is on the data's scale: the value, the latent field for Presence, the rate per unit of
/// exposure for Counts, the proportion for Trials. The predictors' part and the residual are on the link scale.
struct Prediction {
    /// Of the true average over the target.
    std::vector<double> mean;
    std::vector<double> sd;
    /// Of a new measurement, on the scale of `mean`.
    std::vector<double> observationSd;
    /// Of presence, or else of exceeding the threshold; empty if there is neither.
    std::vector<double> probability;
    /// The mean times the target's exposure (Counts, Trials), or else times its covered area or length.
    /// NaN where that is not known.
    std::vector<double> total;
    std::vector<double> totalSd;
    /// The share of the target that the figures describe; 0 beyond the model's reach.
    std::vector<double> coverage;
    /// [k][target], of the true average.
    std::vector<std::vector<double>> quantiles;
    /// [k][target], of a new measurement: a count for Counts, successes for Trials. Shapes only.
    std::vector<std::vector<double>> observationQuantiles;
    /// [k][target]
    std::vector<std::vector<double>> draws;
    /// [class][target], for a model of classes: its probability at a place, or its share of an area, and the SD of
    /// that. `mean` is then the code of the likeliest class, and `sd` the chance that this is wrong.
    std::vector<std::vector<double>> classShares = {};
    std::vector<std::vector<double>> classSds = {};
    /// For the cells of a scenario: how far any predictor lies beyond the range that was fitted, in widths of that
    /// range.
    std::vector<double> novelty = {};
};

/// Predicts a grid window by window. The model, and the observer, must outlive it.
class GridPredictor {
public:
    /// Does the work that all windows share, and reports its progress.
    GridPredictor(const Model& model, const Grid& grid, const PredictOptions& options, Observer& observer);
    GridPredictor(const GridPredictor&) = delete;
    GridPredictor& operator=(const GridPredictor&) = delete;
    GridPredictor(GridPredictor&&) = delete;
    GridPredictor& operator=(GridPredictor&&) = delete;
    ~GridPredictor();

    /// Cells row by row. Windows of about a million cells are efficient.
    [[nodiscard]] Prediction predict(const Window& window) const;
    [[nodiscard]] Prediction predictAll() const;

private:
    class Implementation;
    std::unique_ptr<Implementation> mImplementation;
};

/// `sizes` is empty, or holds each shape's exposure or number of trials (NaN if unknown), which then takes the
/// place of the model's own exposure in totals and new measurements.
Prediction predictShapes(const Model& model, const std::vector<Shape>& shapes, const std::vector<double>& sizes,
                         const PredictOptions& options, Observer& observer);

} // namespace chs
