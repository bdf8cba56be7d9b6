// The most probable hyperparameters, by Newton's method with the average information (Gilmour, Thompson and
// Cullis 1995).
#pragma once

#include "core/infer/objective.h"

namespace chs {

struct Mode {
    Vector theta;             ///< Where the objective was last evaluated
    double value = -infinity; ///< Minus infinity if the system was singular from the start
    double peak = -infinity;  ///< What the value would be after `step`
    Vector step;              ///< What is left of the way to the maximum
    Matrix information;
    bool converged = false;
    /// True if the way on leads where the equations are singular, which would stop a chain too.
    bool stalled = false;
};

/// True if the model is small enough for its hyperparameters to be explored point by point.
bool cheap(const Hierarchy& hierarchy);

enum class Search {
    Full,
    Rough, ///< That of a large model stops early, for another to go on from
    Sample ///< It stops within about one posterior SD, for a result that is pooled with others
};

/// Starts from the hierarchy's starting values, and replaces them with the result.
Mode findMode(Objective& objective, const Progress& progress, Search search);

} // namespace chs
