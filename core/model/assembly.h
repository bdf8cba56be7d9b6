// Puts a spec and a dataset together as the matrices of a hierarchy. It chooses nothing.
#pragma once

#include "core/model/hierarchy.h"

namespace chs {

/// The dataset has the spec's variables, with any values on any supports within its knots.
Hierarchy assemble(const Spec& spec, const Dataset& dataset, Workers& workers);

/// The same without Hierarchy::analyse(), so that sources can still be added.
Hierarchy assembleSources(const Spec& spec, const Dataset& dataset, Workers& workers);

/// Moves a hierarchy to a spec that differs only in hyperparameters, in which sources have noise, in the order of the
/// residual field's prior or in the spread. Designs and sites are kept, so the next fit starts warm. A change of
/// spread also reaches the copies of the hierarchy, which share its priors.
void revise(Hierarchy& hierarchy, const Spec& spec, const Dataset& dataset, Workers& workers);

/// Of each support, in knot spacings; one for all the cells of a raster.
Vector supportSides(const Observed& observed, const Lattice& lattice);

} // namespace chs
