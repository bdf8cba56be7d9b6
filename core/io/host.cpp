#include "core/base/host.h"

#include "core/api/machine.h"

#include <QCoreApplication>
#include <QString>
#include <QStringList>

#include <cpl_vsi.h>

#include <algorithm>
#include <fstream>

#ifdef _WIN32
#include <windows.h>
#endif

namespace chs {
namespace {

// Zero stands for a figure that is not known.
double leastKnown(double a, double b) {
    return a > 0 && b > 0 ? std::min(a, b) : std::max(a, b);
}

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

double controlGroupLimit(const std::filesystem::path& root) {
    double least = 0;
    std::ifstream groups(root / "proc/self/cgroup");
    for (std::string line; std::getline(groups, line);) {
        // Version 2 has the one line 0::/path, and version 1 has such as 4:memory:/path.
        const QString entry = QString::fromStdString(line);
        const QString controllers = entry.section(u':', 1, 1);
        if (!controllers.isEmpty() && !controllers.split(u',').contains(QLatin1String("memory"))) {
            continue;
        }
        std::filesystem::path folder = root / (controllers.isEmpty() ? "sys/fs/cgroup" : "sys/fs/cgroup/memory");
        for (const QString& name : entry.section(u':', 2).split(u'/')) {
            folder /= name.toStdString();
            std::ifstream file(folder / (controllers.isEmpty() ? "memory.max" : "memory.limit_in_bytes"));
            // Without a limit the file holds the word max, or in version 1 nearly 2^63.
            if (double bytes = 0; file >> bytes && bytes < 1e18) {
                least = leastKnown(least, bytes);
            }
        }
    }
    return least;
}

double allowedMemory() {
    // Before 3.6.3, GDAL reads neither version 2 of the control groups nor the process's own group.
    static const double group = controlGroupLimit("/");
    return leastKnown(static_cast<double>(CPLGetUsablePhysicalRAM()), group);
}

std::string host::translated(const char* source) {
    return QCoreApplication::translate("chs", source).toStdString();
}

double host::freeMemory() {
    return leastKnown(allowedMemory(), unusedMemory());
}

} // namespace chs
