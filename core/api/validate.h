// Cross-validation: refit without part of one source, predict that part and score the predictions.
#pragma once

#include "core/api/fit.h"

#include <cstddef>
#include <limits>
#include <string>
#include <vector>

namespace chs {

/// In the order of the SPLIT parameter.
enum class Split {
    Blocks,
    Random,
    Source,
    Dates,  ///< Of a series
    Places, ///< Of a series: each station, cell or zone at all times
    /// Whichever of the others makes the held-out values as hard to predict as the map is.
    LikeMap,
    /// Only LikeMap leads here: neighbouring cells or zones are merged, and then recovered from their means or totals.
    Merged
};

/// What the model is compared with.
enum class PlainMethod { AreaWeighting, InverseDistance, GapFilling, Lanczos };

struct ValidationOptions {
    Split split = Split::LikeMap;
    /// The response, from 0, that is held out and scored. The other variables stay whole.
    int source = 0;
    int folds = 5;
    /// Side of the blocks in frame units; 0 gives each fold about five. With LikeMap, a side means blocks.
    double blockSize = 0;
    /// Every observation is held out once; of more than this many, a seeded sample is scored.
    std::size_t mostScored = 100000;
};

/// One held-out observation and its predictions, in its own units (for Presence, a probability).
struct HeldOut {
    static constexpr double unknown = std::numeric_limits<double>::quiet_NaN();

    std::size_t support = 0; ///< Position in Variable::values
    int fold = 0;            ///< From 0
    double observed = 0;
    double predicted = unknown;
    /// SD, 95% interval and CRPS of the predictive distribution; not for Presence.
    double sd = unknown;
    double lower = unknown;
    double upper = unknown;
    double crps = unknown;
    /// The predictive probability of a lower value, with ties broken at random; uniform if the model is right.
    double rank = unknown;
    /// By the plain method, from the kept supports.
    double baseline = unknown;
    /// By the overall level of the kept supports.
    double flat = unknown;
    /// Of a series: the position among the times of its source.
    int time = -1;
    /// Values of one block were held out together, and their errors are alike.
    std::size_t block = 0;
};

/// A score that does not apply is NaN.
struct Scores {
    double rmse = HeldOut::unknown;
    double mae = HeldOut::unknown;
    double bias = HeldOut::unknown; ///< Mean of predicted minus observed
    double crps = HeldOut::unknown;
    double coverage = HeldOut::unknown; ///< Of 95% intervals
    double brier = HeldOut::unknown;
    double logScore = HeldOut::unknown;
    double auc = HeldOut::unknown;
};

struct Validation {
    /// As resolved: the split, folds and block size in use.
    ValidationOptions options;
    PlainMethod plain = PlainMethod::AreaWeighting;
    Family family = Family::Continuous;
    /// In the order of the supports.
    std::vector<HeldOut> heldOut;
    Scores model;
    Scores baseline;
    Scores flat;
    /// Of the fits, each once.
    std::vector<std::string> warnings;
};

/// FitOptions::seed also decides the folds. Throws as fit() does.
Validation crossValidate(const Problem& problem, const FitOptions& fitOptions, const ValidationOptions& options,
                         Observer& observer);

/// A sentence that says what was held out, and what the baseline is.
std::string describe(const Validation& validation);

/// The support of one value. A cell is a polygon.
Shape supportOf(const Variable& variable, std::size_t index);

} // namespace chs
