#include "core/math/pages.h"

#include <algorithm>
#include <array>
#include <memory>
#include <mutex>

#ifdef __linux__
#include <sys/mman.h>
#endif

namespace chs {
namespace {

// In elements. The allocator itself keeps smaller blocks.
constexpr Index leastSpare = 1 << 13;
constexpr Index mostSpare = 1 << 25;

struct Spares {
    std::mutex mutex;
    int keepers = 0;
    /// From the newest to the oldest, and then empty ones.
    std::array<Vector, 128> vectors;
};

Spares& spares() {
    static Spares all;
    return all;
}

} // namespace

void preferLargePages([[maybe_unused]] void* data, [[maybe_unused]] std::size_t bytes) {
#ifdef MADV_HUGEPAGE
    constexpr std::size_t page = 1U << 21U;
    if (bytes >= 2 * page && std::align(page, page, data, bytes) != nullptr) {
        madvise(data, bytes / page * page, MADV_HUGEPAGE);
    }
#endif
}

void resizeLarge(Vector& values, Index size) {
    if (values.size() == size) {
        return;
    }
    if (size >= leastSpare) {
        const std::lock_guard lock(spares().mutex);
        auto& vectors = spares().vectors;
        if (const auto found = std::ranges::find(vectors, size, &Vector::size); found != vectors.end()) {
            values.swap(*found);
            Vector().swap(*found);
            std::rotate(found, found + 1, vectors.end());
            return;
        }
    }
    values.resize(size);
    preferLargePages(values);
}

Recycled::~Recycled() {
    if (size() < leastSpare || size() > mostSpare) {
        return;
    }
    const std::lock_guard lock(spares().mutex);
    auto& vectors = spares().vectors;
    if (spares().keepers == 0) {
        return;
    }
    swap(vectors.back());
    std::rotate(vectors.begin(), vectors.end() - 1, vectors.end());
    Index kept = 0;
    for (Vector& each : vectors) {
        if ((kept += each.size()) > mostSpare) {
            Vector().swap(each);
        }
    }
}

SpareKeeper::SpareKeeper() {
    const std::lock_guard lock(spares().mutex);
    ++spares().keepers;
}

SpareKeeper::~SpareKeeper() {
    const std::lock_guard lock(spares().mutex);
    if (--spares().keepers == 0) {
        spares().vectors = {};
    }
}

} // namespace chs
