// What every report says about the run itself.
#pragma once

#include "core/api/report.h"
#include "core/report/page.h"

namespace chs::report {

/// One finding for each warning of the host and of the engine, without repeats.
void addWarnings(std::vector<Finding>& findings, const RunFacts& facts, const std::vector<std::string>& engine);

/// `kinds` holds how each predictor was used, or is empty if that is not known.
void addInputs(Page& page, const Problem& problem, const std::vector<PredictorKind>& kinds, const RunFacts& facts);

/// `rows` are pairs of name and value that come ahead of the common settings.
void addSettings(Page& page, std::vector<Row> rows, const FitOptions& options, const RunFacts& facts);

} // namespace chs::report
