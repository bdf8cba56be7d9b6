#include "core/data/memory.h"

#include <cpl_vsi.h>

namespace chs {

double memoryLimitOr(double given) {
    if (given > 0) {
        return given;
    }
    const auto usable = static_cast<double>(CPLGetUsablePhysicalRAM());
    return usable > 0 ? 0.7 * usable : 8e9;
}

} // namespace chs
