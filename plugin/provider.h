// The Processing provider "changeofsupport".
#pragma once

namespace chs {

/// Adds the provider to QGIS unless it is there already. False if QGIS refuses it.
bool registerProvider();
/// Runs under way go on: each holds its own copy of its algorithm.
void unregisterProvider();

} // namespace chs
