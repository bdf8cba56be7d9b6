#include "core/base/host.h"

#include <QCoreApplication>
#include <QString>

#include <cpl_vsi.h>

#include <algorithm>
#include <fstream>

#ifdef _WIN32
#include <windows.h>
#endif

namespace chs::host {
namespace {

// What other programs have left, or 0 where the system gives no such figure. macOS compresses and swaps on demand.
double unusedMemory() {
#ifdef _WIN32
    MEMORYSTATUSEX status{};
    status.dwLength = sizeof(status);
    return GlobalMemoryStatusEx(&status) != 0 ? static_cast<double>(status.ullAvailPhys) : 0;
#else
    std::ifstream table("/proc/meminfo");
    for (std::string word; table >> word;) {
        if (double kilobytes = 0; word == "MemAvailable:" && table >> kilobytes) {
            return 1024 * kilobytes;
        }
    }
    return 0;
#endif
}

} // namespace

std::string translated(const char* source) {
    return QCoreApplication::translate("chs", source).toStdString();
}

double freeMemory() {
    // GDAL gives all the memory that the process's limit and its control group allow, in use or not.
    const auto allowed = static_cast<double>(CPLGetUsablePhysicalRAM());
    const double unused = unusedMemory();
    return allowed > 0 && unused > 0 ? std::min(allowed, unused) : std::max(allowed, unused);
}

} // namespace chs::host
