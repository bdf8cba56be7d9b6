#include "plugin/framework/limits.h"

#include "core/api/machine.h"
#include "plugin/framework/strings.h"

#include <QFileInfo>

#include <algorithm>
#include <cmath>
#include <filesystem>
#include <limits>

#ifndef _WIN32
#include <sys/resource.h>
#endif

namespace chs::plugin {

double usableMemory() {
    const double bytes = allowedMemory();
    return bytes > 0 ? bytes : std::numeric_limits<double>::infinity();
}

double freeDisk(const QString& file) {
    // QStorageInfo knows nothing where the mount is out of sight, as in a chroot.
    std::error_code error;
    const auto volume = std::filesystem::space(QFileInfo(file).absolutePath().toStdU16String(), error);
    const bool known = !error && volume.capacity > 0;
    return known ? static_cast<double>(volume.available) : std::numeric_limits<double>::infinity();
}

double roomInFiles() {
    const double room = freeDisk(QString::fromStdU16String((folderForLargeFiles() / "array").u16string()));
#ifndef _WIN32
    if (rlimit limit{}; getrlimit(RLIMIT_AS, &limit) == 0) {
        return std::min(room, static_cast<double>(limit.rlim_cur));
    }
#endif
    return room;
}

QString sizeText(double bytes) {
    return bytes < 1e9 ? qtr("%1 MB", std::round(bytes / 1e4) / 100) : qtr("%1 GB", std::round(bytes / 1e8) / 10);
}

double roundedUp(double value) {
    const double power = std::pow(10, std::floor(std::log10(value)));
    for (const double step : {1.0, 2.0, 2.5, 5.0}) {
        if (step * power >= value * (1 - 1e-9)) {
            return step * power;
        }
    }
    return 10 * power;
}

} // namespace chs::plugin
