// The kind of data, where the user leaves it to be decided.
#pragma once

#include "plugin/input/variable_reader.h"

namespace chs::plugin {

/// In the order of the parameter FAMILY, whose first five choices are those of Family.
enum class FamilyChoice { Continuous, Presence, Counts, Trials, Positive, Classes, Automatic };

/// The family of a response whose options do not name one. Classes are a form of presence.
Family generalFamily(FamilyChoice choice);

/// True if the options of a response leave its kind open.
bool leavesKindOpen(const VariableOptions& options);

/// True for a field of words, or a band whose file gives its few values colours or names.
bool showsClasses(const Reading& reading);

/// True if the values, of all their dates, are never negative and pile up at zero.
bool holdsAmounts(const Response& response, const SourceRecord& record);

/// True if no value is negative, but for rounding.
bool mayBeAmounts(const Response& response, const SourceRecord& record);

} // namespace chs::plugin
