// A stack that is too long for memory is interpreted a few layers at a time, and goes to a spool.
#pragma once

#include "plugin/input/variable_reader.h"

namespace chs::plugin {

using Tally = decltype(SourceRecord::skipped);
void addUp(Tally& all, const Tally& more);

/// Moves the values, SDs and sizes of some layers to the ends of the spools. `sizes` may be null. Where `known`, which
/// is one layer, has no value yet, it takes the first of theirs.
void moveToSpools(Variable& layers, std::vector<double>* sizes, Stamps& stamps, std::vector<double>& known);

/// Has `interpret` change all the values. Of a long stack, the variable then keeps only the first value of each
/// support, and the record gets the spools and the count of values.
void interpretAll(Reading& reading, const std::function<void()>& interpret);

/// The first value of each of these many cells, among all the layers that `more` gives.
std::vector<double> firstValues(const std::function<std::vector<double>()>& more, std::size_t cells);
/// For a long stack whose cells have become polygons: reads its first layers, and has all keep only these cells.
void keepCells(Reading& reading, std::vector<std::size_t> kept, std::size_t cells);

} // namespace chs::plugin
