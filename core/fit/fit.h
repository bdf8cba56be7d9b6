// The steps of a fit after screening, which cross-validation shares with fit().
#pragma once

#include "core/api/fit.h"
#include "core/choose/tile_layout.h"
#include "core/infer/optimum.h"
#include "core/model/model_data.h"

namespace chs {

/// With the memory limit filled in. Throws InputError if a setting is out of range.
FitOptions checkedOptions(FitOptions options);

/// As fit(), with a say in every choice of a spec.
FitResult fitWith(const Chooser& chooser, const Problem& problem, const FitOptions& options, Observer& observer);

/// `info` holds what has been logged so far. The sources' fits may skip supports.
FitResult fitDataset(const std::shared_ptr<const Dataset>& given, const FitOptions& options, ModelInfo info,
                     Observer& observer, const Chooser& chooser = {});

using DatasetFitter = std::function<FitResult(const std::shared_ptr<const Dataset>&, const FitOptions&, Observer&)>;

/// Fits amounts and percentages as plain numbers too, or instead. Other data go to `fitAsItIs` as they are.
FitResult fitWithinLimits(const std::shared_ptr<const Dataset>& dataset, const FitOptions& options, Observer& observer,
                          const Chooser& chooser, const DatasetFitter& fitAsItIs);

/// Adds what a few stations cannot show of their grids: extremes that fell between them, and a local bias.
void adjustForSources(const Dataset& dataset, ModelData& data, Log& log, Workers& workers);

/// The rows of a few zones that are far smaller than all the others.
std::vector<Index> specksOf(const Observed& zones);
/// `data` is that of `model`, which was fitted without those rows. The map gets their values within their outlines.
void keepSpecks(const Model& model, const Observed& zones, const std::vector<Index>& rows, ModelData& data, int threads,
                const Observer& observer);

/// Widens the SD deep in the gaps of a lone raster.
void adjustForGaps(const Dataset& dataset, ModelData& data);

/// The first response holds points along these contour lines. No other line lies between two of them, which bounds the
/// map there.
Model betweenContours(const Model& model, const Dataset& dataset, const Variable& lines, int threads,
                      Observer& observer);

struct Outcome {
    std::shared_ptr<ModelData> data; ///< That of the result's model
    FitResult result;
    /// As it was fitted: wrapped round the world, and on the chart if there is one.
    std::shared_ptr<const Dataset> modelled;
    std::optional<Chart> chart;
};

/// With every response that has rows as a joint source.
Outcome fitArranged(const std::shared_ptr<const Dataset>& dataset, const FitOptions& options, Observer& observer,
                    const Chooser& chooser);
/// For values at points: gives the model a forest in its predictors, if that predicts left-out values better.
void mixInTrees(Outcome& outcome, const FitOptions& options, Observer& observer, Workers& workers);

/// For a search that did not converge.
std::string unsettledWarning(const Optimum& fitted);
/// Checks the map, and brings the model and the sources' fits back to the frame and the supports of `given`.
void finishFit(Outcome& outcome, const Dataset& given, const FitOptions& options, Observer& observer);

/// Fills in `data`. The result lacks its model. There is none, and `data` is of no use, if no sample of the tiles can
/// be fitted.
std::optional<FitResult> fitInTiles(const std::shared_ptr<const Dataset>& dataset, const Draft& draft,
                                    TileLayout layout, const FitOptions& options, ModelData& data, Log& log,
                                    Workers& workers, const Progress& progress);

/// The dataset's one response holds the codes of classes.
FitResult fitClasses(const Problem& problem, const Dataset& dataset, const FitOptions& options, ModelInfo info,
                     Observer& observer);

/// Gives a model of presence the chance that its predictors alone imply, and the result their ranking and curves.
void addSuitability(FitResult& result, const Dataset& dataset, const FitOptions& options, Observer& observer);

/// `reason` says why the first response is taken as published figures.
FitResult fitZones(const Dataset& dataset, const FitOptions& options, const std::string& reason, ModelInfo info,
                   Observer& observer);

/// Adds a model of the first response's totals to `data`, which is that of `model`.
void keepTotals(const Model& model, const Dataset& dataset, const FitOptions& options, ModelData& data, Log& log,
                Workers& workers);

} // namespace chs
