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

} // namespace chs
