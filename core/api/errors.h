// The failures that the engine reports on purpose.
#pragma once

#include <stdexcept>

namespace chs {

/// Either of the next two, for work that can go on without the fit that failed.
class FitError : public std::runtime_error {
public:
    using std::runtime_error::runtime_error;
};

/// Something the user can mend. The text names the thing, the cause and the remedy.
class InputError : public FitError {
public:
    using FitError::FitError;
};

/// The arithmetic broke down on input that looked valid.
class NumericalError : public FitError {
public:
    using FitError::FitError;
};

/// The observer asked for the work to stop.
class Cancelled : public std::runtime_error {
public:
    Cancelled() : std::runtime_error("Cancelled") {}
};

} // namespace chs
