// What every engine asks of a predictor.
#pragma once

#include "core/data/dataset.h"

namespace chs {

/// Cells along each side of a coarse raster's cell, if it is to be interpolated to cells of this size.
int refinementFor(const Observed& predictor, double cell);

struct Classes {
    std::vector<std::string> names;
    std::vector<double> shares;
    std::vector<double> codes;
};

/// Turns the values into the numbers of their classes, from the commonest. Throws InputError if there are too many.
Classes numberClasses(const ObservedPredictor& predictor, Column& values);

void requireOverlap(const Observed& predictor, const Box& domain);
void warnOfConstant(const Observed& predictor, Log& log);

} // namespace chs
