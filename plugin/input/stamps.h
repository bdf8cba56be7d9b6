// The times of a variable as they were read.
#pragma once

#include "core/api/dates.h"
#include "core/api/variable_table.h"

namespace chs::plugin {

struct Stamps {
    /// Steps 1, 2, 3 ... for a series without dates.
    static Stamps numbered(const std::vector<double>& numbers);

    /// If `stacked`, one for each layer of values. Empty for a variable without times.
    std::vector<Stamp> each;
    bool stacked = false;
    bool calendar = true;
    /// True if the option `time` gave one date for the whole variable, which may then join others in a series.
    bool single = false;
    PeriodRule rule = PeriodRule::Automatic;
    Accumulation accumulation = Accumulation::Automatic;
    /// From the option `shift`. It is not yet added to `each`.
    std::optional<Shift> shift = {};
    /// Unless `stacked`: for each value, its position in `each` and among the variable's shapes.
    std::vector<int> rows = {};
    std::vector<int> places = {};
    /// The layers, if they are too many for memory; and their known SDs and sizes, if they have any.
    std::shared_ptr<Spool> spool = {};
    std::shared_ptr<Spool> knownSdSpool = {};
    std::shared_ptr<Spool> sizeSpool = {};

    /// Takes the rule, the accumulation and the shift.
    void follow(const VariableOptions& options);
    [[nodiscard]] Dating dating() &&;
};

/// What stands for every band, or every dated column, in place of a band or field.
bool namesAll(const QString& column);
DateOrder dateOrderOf(const VariableOptions& options);
/// The date in the option `time`, and `count` - 1 more, each one period after the last. Refuses anything else.
Stamps stampsFromOption(const VariableOptions& options, int count);

} // namespace chs::plugin
