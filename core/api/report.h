// Self-contained HTML pages that say how a run went.
#pragma once

#include "core/api/fit.h"

#include <cstddef>
#include <string>
#include <utility>
#include <vector>

namespace chs {

struct Validation;

/// What the host read for one variable.
struct LayerFacts {
    std::string support; ///< Such as "467 polygons"
    std::string crs;
    std::string options; ///< As the user typed them
    /// How many cells or features were left out, for each reason.
    std::vector<std::pair<std::string, std::size_t>> skipped;
};

/// Every so many cells of the rasters that were written, row by row from the north-west. A figure may be empty.
struct MapPreview {
    int columns = 0;
    int rows = 0;
    std::vector<double> mean = {};
    std::vector<double> sd = {};
    /// Of exceeding the threshold, if there is one, or else of presence.
    std::vector<double> probability = {};
    std::optional<double> threshold = {};
    /// True if they describe the total in each cell.
    bool totals = false;
};

/// What only the host knows. All of it is plain UTF-8 text, and any of it may be empty.
struct RunFacts {
    /// In the order of the problem's responses and predictors.
    std::vector<LayerFacts> responses;
    std::vector<LayerFacts> predictors;
    /// Those that the model also holds are shown once.
    std::vector<std::string> warnings;
    /// The plane in which the model worked.
    std::string frame;
    /// The command that repeats the run.
    std::string command;
    /// Names and versions.
    std::string software;
    /// The quantity, for the report's title.
    std::string subject = {};
    MapPreview map = {};
};

/// Verdict, inputs, maps, effects, fit to each source, traces and settings, as UTF-8. Without a preview among the
/// facts it predicts a small grid for the maps. It cross-validates a part of the data. The page's size does not grow
/// with the number of observations.
std::string fitReport(const Problem& problem, const FitOptions& options, const FitResult& result, const RunFacts& facts,
                      Observer& observer);

/// The pages of several fits, one after another in one page.
std::string joinedReport(const std::string& subject, const std::vector<std::string>& pages);

/// Verdict, scores beside the baseline's, and the held-out residuals, as UTF-8.
std::string validationReport(const Problem& problem, const FitOptions& options, const Validation& validation,
                             const RunFacts& facts);

} // namespace chs
