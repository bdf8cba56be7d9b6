// The most probable hyperparameters, by Newton's method with the average information.
#pragma once

#include "core/inference/objective.h"

namespace chs {

struct Mode {
    Vector theta;             ///< Where the objective was last evaluated
    double value = -infinity; ///< Minus infinity if the system was singular from the start
    Vector step;              ///< What is left of the way to the maximum
    Matrix information;
    bool converged = false;
};

/// True if the model is small enough for its hyperparameters to be explored point by point.
bool cheap(const Hierarchy& hierarchy);

/// Starts from the hierarchy's starting values, and replaces them with the result.
Mode findMode(Objective& objective, const Progress& progress);

} // namespace chs
