// A first guess at the sites of a source, which saves a tile some sweeps.
// They settle where they would without it.
#pragma once

#include "core/data/observed.h"
#include "core/model/source.h"

namespace chs {

/// Does nothing where its family has no guess.
void guessSites(Source& source, const Observed& observed);

} // namespace chs
