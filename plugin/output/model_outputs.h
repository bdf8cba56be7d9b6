// The outputs that hold a model or describe its parameters.
#pragma once

#include "plugin/framework/fitted.h"

#include <QVariantMap>

namespace chs::plugin {

/// OUTPUT_MODEL, OUTPUT_SUMMARY, OUTPUT_CHAINS and CONVERGED.
void addModelOutputs(Algorithm& algorithm, bool modelByDefault);
/// Writes those that are wanted, and returns CONVERGED.
QVariantMap writeModelOutputs(Run& run, const Fitted& fitted);

} // namespace chs::plugin
