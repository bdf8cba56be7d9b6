// What the Python loader calls.
#include "plugin/provider.h"

#include <QtGlobal>
#include <qgsconfig.h>

extern "C" {

/// 1 if the provider is now registered.
Q_DECL_EXPORT int chsRegisterProvider() {
    return chs::plugin::registerProvider() ? 1 : 0;
}

Q_DECL_EXPORT void chsUnregisterProvider() {
    chs::plugin::unregisterProvider();
}

/// The QGIS version that the library was built for, such as 32216.
Q_DECL_EXPORT int chsQgisVersion() {
    return _QGIS_VERSION_INT;
}
}
