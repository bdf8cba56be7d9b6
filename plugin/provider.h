// The Processing provider "changeofsupport".
#pragma once

namespace chs::plugin {

/// Adds the provider to QGIS unless it is there already. False if QGIS refuses it.
bool registerProvider();
/// Takes the algorithms out of QGIS. The empty provider stays, unseen, because open dialogs and models point to it and
/// would crash at their next run. Runs under way go on: each holds its own copy of its algorithm.
void unregisterProvider();

} // namespace chs::plugin
