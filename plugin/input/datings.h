// From the stamps of the variables that were read to the datings of a series.
#pragma once

#include "plugin/input/fit_inputs.h"

namespace chs::plugin {

/// If the last variable holds one date, it joins the first such series that is alike and lacks that date.
void joinLast(Run& run, std::vector<Response>& responses, std::vector<SourceRecord>& records);
void joinLast(Run& run, std::vector<Predictor>& predictors, std::vector<SourceRecord>& records);

/// Fills in the datings, and logs their spans. A further response that is plainly out of step with the first is
/// shifted.
void settleDatings(Run& run, FitRequest& request);

} // namespace chs::plugin
