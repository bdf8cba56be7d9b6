// Work space that is used again rather than returned to the system, whose fresh pages are slow to touch.
#pragma once

#include "core/math/pages.h"

#include <array>
#include <bit>
#include <list>
#include <mutex>

namespace chs {

class ScratchPool {
public:
    /// Holds one buffer, or none. A list, so that handing the buffer back cannot fail for want of memory.
    using Buffer = std::list<Recycled>;

    /// At least `size` elements, not initialised.
    Buffer take(std::size_t size) {
        Buffer buffer;
        const std::size_t rounded = std::bit_ceil(size);
        const std::lock_guard lock(mMutex);
        Buffer& shelf = shelfFor(rounded);
        if (shelf.empty()) {
            buffer.emplace_back(static_cast<Index>(rounded));
        } else {
            buffer.splice(buffer.begin(), shelf, shelf.begin());
        }
        return buffer;
    }

    void give(Buffer& buffer) {
        const std::lock_guard lock(mMutex);
        Buffer& shelf = shelfFor(static_cast<std::size_t>(buffer.front().size()));
        shelf.splice(shelf.begin(), buffer);
    }

private:
    Buffer& shelfFor(std::size_t size) { return mShelves[std::countr_zero(size)]; }

    std::mutex mMutex;
    std::array<Buffer, 64> mShelves;
};

} // namespace chs
