// A model of classes: one model of presence for each, whose probabilities are scaled to add up to 1.
#pragma once

#include "core/api/model.h"

namespace chs {

struct ClassModels {
    /// In the order of ModelInfo::classCodes. Of two classes only the first has one.
    std::vector<Model> parts;
};

} // namespace chs
