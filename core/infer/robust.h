// Errors with heavy tails, as a normal error whose variance is raised where the other observations disagree.
#pragma once

#include "core/infer/optimum.h"

namespace chs {

/// For the sources with Noise::Robust, fits again until their variances settle. Returns, for each observation of the
/// spec, how many values end with less than a quarter of the usual weight.
std::vector<Index> resistOutliers(Optimum& fitted, const Dataset& dataset, const Progress& progress);

} // namespace chs
