#include "core/base/memory.h"

#include "core/api/errors.h"
#include "core/api/text.h"
#include "core/base/host.h"

#include <cmath>

namespace chs {

double memoryLimitOr(double given) {
    if (given > 0) {
        return given;
    }
    const double free = host::freeMemory();
    return free > 0 ? 0.7 * free : 8e9;
}

void requireMemory(double bytes, double limit, const std::string& remedy) {
    if (bytes > limit) {
        throw InputError(tr("The fit would need about %1 GB of memory, and %2 GB can be used. %3", bytes / 1e9,
                            limit / 1e9, remedy));
    }
}

std::string tooManyValues(const std::string& name, std::size_t count, double excess) {
    return tr("%1 has %2 values. Clip the layers, or average them to cells %3 times as wide.", name, count,
              std::ceil(std::sqrt(2 * excess)));
}

} // namespace chs
