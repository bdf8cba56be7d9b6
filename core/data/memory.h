// How much memory one call into the engine may plan to use.
#pragma once

namespace chs {

/// `given` if it is above zero; or else 70% of what the machine, the process's limit and its control group allow.
double memoryLimitOr(double given);

} // namespace chs
