// Series: variables with a time, fitted in one run and predicted for any of their periods. docs/time.md has the model.
#pragma once

#include "core/api/calendar.h"
#include "core/api/predict.h"
#include "core/api/report.h"
#include "core/api/validate.h"

#include <functional>

namespace chs {

class Spool;

/// What a value is over its own period. It matters only beside a source whose periods have another length.
enum class Accumulation { Automatic, Mean, Total };

/// When the values of one variable hold.
struct Dating {
    /// In order. Empty for a variable that does not change.
    std::vector<Time> times;
    /// Positions in `times`: one for each value, or if `stacked` one for each layer.
    std::vector<int> steps;
    /// True if the values, and all that goes with them, are layers that each hold every support.
    bool stacked = false;
    /// False for numbered steps.
    bool calendar = true;
    Accumulation accumulation = Accumulation::Automatic;
    /// For a stack: if set, the layers are here, and the variable's own values are not used.
    std::shared_ptr<const Spool> spool = {};
    /// Likewise for Variable::knownSd and Response::sizes.
    std::shared_ptr<const Spool> knownSdSpool = {};
    std::shared_ptr<const Spool> sizeSpool = {};
    /// For a table that is not stacked: if set, the position of each value's shape, so that a place is held only once.
    std::vector<int> places = {};
};

/// One for each variable of a problem.
struct Datings {
    std::vector<Dating> responses;
    std::vector<Dating> predictors;

    [[nodiscard]] bool any() const;
};

/// Each once, as a series takes them.
std::vector<Shape> distinctShapes(const std::vector<Shape>& shapes);
/// Keeps each shape once, with its first id, and renumbers the positions in `places`. The values stay as they are.
void mergeShapes(Variable& variable, std::vector<int>& places);

/// The result has no `sources` or `curves`. Throws as fit() does.
FitResult fitSeries(Problem problem, const Datings& datings, const FitOptions& options, Observer& observer);

/// The times of the reference source; empty unless the model is of a series.
const std::vector<Time>& timesOf(const Model& model);
bool hasCalendar(const Model& model);

/// Receives the mean over one of the periods, by its position, for some of the targets. Shapes lie along one row.
using SeriesSink = std::function<void(std::size_t period, const Window& window, const Prediction& prediction)>;

/// Up to this many shapes reach the sink in one window.
inline constexpr int seriesBatch = 16384;

/// A period stands for the mean of the model's times that lie in it, or else for the time that holds it. Stations can
/// also be predicted between and beyond their times; other series give NaN there. Windows start at multiples of 256.
/// Only the whole field can be predicted, and no draws.
void predictSeries(const Model& model, const Grid& grid, const std::vector<Time>& periods,
                   const PredictOptions& options, Observer& observer, const SeriesSink& sink);
void predictSeries(const Model& model, const std::vector<Shape>& shapes, const std::vector<Time>& periods,
                   const PredictOptions& options, Observer& observer, const SeriesSink& sink);

/// Row k is shapes[which[k]] over periods[k]. `sizes` is as for predictShapes(), with one for each row.
Prediction predictDated(const Model& model, const std::vector<Shape>& shapes, const std::vector<std::size_t>& which,
                        const std::vector<Time>& periods, const std::vector<double>& sizes,
                        const PredictOptions& options, Observer& observer);

struct SeriesValidation {
    /// HeldOut::support counts the supports of `places`.
    Validation validation;
    /// The problem with each distinct support once, and its mean over time.
    Problem places;
    /// Of the source that was scored.
    std::vector<Time> times;
};

/// Random holds out single readings. The baseline is that of crossValidate() on each date, or, where dates are held
/// out, a straight line in time.
SeriesValidation crossValidateSeries(Problem problem, const Datings& datings, const FitOptions& fitOptions,
                                     const ValidationOptions& options, Observer& observer);

/// Verdict, the series at a few places, maps, effects and settings, as UTF-8.
std::string seriesReport(const FitResult& result, const FitOptions& options, const RunFacts& facts, Observer& observer);

} // namespace chs
