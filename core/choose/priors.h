// The priors of a field and of each source's noise, scaled to the data.
#pragma once

#include "core/model/spec.h"

namespace chs {

/// For the field that these observations see.
FieldSettings fieldSettings(const Dataset& dataset, const std::vector<Observation>& observations,
                            const Lattice& lattice, const FitOptions& options);

/// Gives each observation its noise and fine variation. True for those whose data are to decide whether there is any
/// noise.
std::vector<bool> chooseNoise(Spec& spec, const Dataset& dataset, const FitOptions& options);

/// True for a raster that is the only response, and is to be made finer. Its cells cannot tell their noise from rough
/// ground, and smoothing rough ground makes a map worse than resampling. So they are exact, unless the user says not.
bool isDownscaledAlone(const Observation& observation, const Dataset& dataset);

} // namespace chs
