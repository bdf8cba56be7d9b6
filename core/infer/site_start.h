// A first guess at the sites of a presence raster, which saves a tile some sweeps.
// They settle where they would without it.
#pragma once

#include "core/data/observed.h"
#include "core/model/source.h"

namespace chs {

/// Does nothing for other data.
void guessSites(Source& source, const Observed& observed);

} // namespace chs
