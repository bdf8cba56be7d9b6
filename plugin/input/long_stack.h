// A stack that is too long for memory is interpreted a few layers at a time, and goes to a spool.
#pragma once

#include "plugin/input/variable_reader.h"

namespace chs {

/// Has `interpret` change all the values. Of a long stack, the variable then keeps only each cell's mean, and the
/// record gets the spool and the count of values.
void interpretAll(Reading& reading, const std::function<void()>& interpret);

} // namespace chs
