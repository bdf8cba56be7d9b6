// The times of a variable as they were read, and what becomes of them.
#pragma once

#include "core/api/dates.h"
#include "core/api/variable_table.h"

namespace chs {

class Run;
struct FitRequest;

struct Stamps {
    /// Steps 1, 2, 3 ... for a series without dates.
    static Stamps numbered(const std::vector<double>& numbers);

    /// For each value, or if `stacked` for each layer of values. Empty for a variable without times.
    std::vector<Stamp> each;
    bool stacked = false;
    bool calendar = true;
    /// True if the option `time` gave one date for the whole variable, which may then join others in a series.
    bool single = false;
    PeriodRule rule = PeriodRule::Automatic;
    Accumulation accumulation = Accumulation::Automatic;
    /// The layers, if they are too many for memory.
    std::shared_ptr<const Spool> spool = {};

    /// Takes the rule and the accumulation.
    void follow(const VariableOptions& options);
    [[nodiscard]] Dating dating() const;
};

/// What stands for every band, or every dated column, in place of a band or field.
bool namesAll(const QString& column);
DateOrder dateOrderOf(const VariableOptions& options);
/// The date in the option `time`, and `count` - 1 more, each one period after the last. Refuses anything else.
Stamps stampsFromOption(const VariableOptions& options, int count);

/// Joins the variables that hold one date each into series, fills in the datings, and logs their spans.
void settleDatings(Run& run, FitRequest& request);

} // namespace chs
