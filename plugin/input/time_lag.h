// Finds a source that is out of step with the first, as a grid stamped a day late or in another time zone is.
#pragma once

#include "core/api/dates.h"

namespace chs::plugin {

struct DatedValues {
    const Variable& variable;
    const Dating& dating;
};

struct Lag {
    /// What to add to the dates of the further source, and the same as the value of the option `shift`.
    Shift shift;
    QString text;
    /// Of the two sources' changes over time: as they are dated, and with the shift.
    double correlationAsDated = 0;
    double correlationShifted = 0;
    /// False if both datings have some truth, as where a gauge's day runs from morning to morning.
    bool clear = false;
};

/// Nothing if they are in step, or cannot be compared: one must be a grid, and their periods must be alike.
std::optional<Lag> lagOf(const DatedValues& first, const DatedValues& further);

/// The duration of a typical period, or else the typical gap between instants.
double typicalLengthOf(const std::vector<Time>& times);

} // namespace chs::plugin
