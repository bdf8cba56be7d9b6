// The failures that the engine reports on purpose.
#pragma once

#include <stdexcept>

namespace chs {

/// Something the user can mend. The text names the thing, the cause and the remedy.
class InputError : public std::runtime_error {
public:
    using std::runtime_error::runtime_error;
};

/// The arithmetic broke down on input that looked valid.
class NumericalError : public std::runtime_error {
public:
    using std::runtime_error::runtime_error;
};

/// The observer asked for the work to stop.
class Cancelled : public std::runtime_error {
public:
    Cancelled() : std::runtime_error("Cancelled") {}
};

} // namespace chs
