#include "core/math/pages.h"

#include <memory>

#ifdef __linux__
#include <sys/mman.h>
#endif

namespace chs {

void preferLargePages([[maybe_unused]] void* data, [[maybe_unused]] std::size_t bytes) {
#ifdef MADV_HUGEPAGE
    constexpr std::size_t page = 1U << 21U;
    if (bytes >= 2 * page && std::align(page, page, data, bytes) != nullptr) {
        madvise(data, bytes / page * page, MADV_HUGEPAGE);
    }
#endif
}

} // namespace chs
