// The periods that are asked of a series: how much of each it holds, and the sums over them.
#pragma once

#include "core/api/series.h"

namespace chs::plugin {

class Algorithm;
class Run;
enum class Level;

/// PERIOD and PERIOD_SUM.
void addPeriod(Algorithm& algorithm, Level level);
/// The periods that PERIOD asks for; none for a model without times. Refuses what the times cannot give.
std::vector<Time> periodsOf(const Run& run, const std::vector<Time>& times, bool calendar, Family family);
std::vector<Time> periodsOf(const Run& run, const Model& model);

/// What a series holds of a period.
struct Period {
    /// One of the series' times, and the share of it that lies in the period.
    struct Part {
        Time time;
        double share = 1;
    };

    /// The name of a broken period says how much of it is held, as in "2016-01 (4 of 31 days)".
    Time time;
    /// 1 for a whole period.
    double share = 1;
    /// From the first moment that is held to the last. For a whole period, its own start and end.
    Range span;
    /// How many of the series' values add up to its sum; NaN if that is not known.
    double values = 1;
    std::vector<Part> parts = {};
};

std::vector<Period> heldPeriods(const Model& model, const std::vector<Time>& periods);
/// Warns of the broken periods, and returns that warning; or else nothing.
QString warnOfBroken(Run& run, const std::vector<Period>& periods);

/// Gives the sink the mean over each of the times. Each serves the period whose position is in `owners`.
using MeansOver =
    std::function<void(const std::vector<Time>& times, const std::vector<std::size_t>& owners, const SeriesSink& sink)>;
/// Gives the sink the sum over each period. Probabilities stay those of the mean: see withLadder().
void predictSums(Family family, const std::vector<Period>& periods, const MeansOver& predict, const SeriesSink& sink);

} // namespace chs::plugin
