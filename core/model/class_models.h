// A model of classes: one model of presence for each, whose probabilities are scaled to add up to 1.
#pragma once

#include "core/api/model.h"

namespace chs {

struct ClassModels {
    /// Added to each probability, so that their sum stays above zero where every class is thought absent.
    static constexpr double least = 1e-6;

    /// In the order of ModelInfo::classCodes. Of two classes only the first has one.
    std::vector<Model> parts;
    /// Each probability is raised to this before they are scaled. A mean of several forecasts is too timid without it
    /// (Ranjan and Gneiting 2010).
    double power = 1;
};

} // namespace chs
