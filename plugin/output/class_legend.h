// The names and colours of a model's classes.
#pragma once

#include "plugin/framework/fitted.h"

namespace chs::plugin {

struct LegendEntry {
    double code = 0;
    QString name;
    QString colour;
};

/// Empty unless the model is of classes. They are the input's, as far as it has any.
std::vector<LegendEntry> legendOf(const Fitted& fitted);

} // namespace chs::plugin
