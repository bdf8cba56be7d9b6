// Values that stand for missing data without being declared as nodata.
#pragma once

#include "plugin/input/variable_reader.h"

namespace chs::plugin {

/// Blanks what the option `ignore` names, and notes each of its items that matches nothing.
void applyIgnore(Reading& reading, const QString& option);

/// Finds the fill codes of a scaled raster, which the engine could not tell once they are scaled.
void screenFillCodes(Reading& reading, const QString& ignoreOption);

} // namespace chs::plugin
