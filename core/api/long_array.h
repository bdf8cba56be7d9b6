// Arrays that may be larger than memory. A long one lies in a temporary file, whose pages the system reads in as they
// are used and drops when it needs the room.
#pragma once

#include <cstddef>
#include <vector>

namespace chs {

/// True if an array of this size goes to a file: above 64 MB, or as many as the environment variable CHS_HELD_MB says.
bool isLong(double bytes);

/// Aligned to 64 bytes. Throws InputError if neither the temporary folder nor memory has room for a long array.
void* takeRoom(std::size_t bytes);
void returnRoom(void* room) noexcept;

template <typename T> struct LongAllocator {
    using value_type = T; // NOLINT(readability-identifier-naming): the standard names it

    LongAllocator() = default;
    template <typename Other> LongAllocator(const LongAllocator<Other>& /*other*/) noexcept {}

    T* allocate(std::size_t count) { return static_cast<T*>(takeRoom(count * sizeof(T))); }
    void deallocate(T* values, std::size_t /*count*/) noexcept { returnRoom(values); }
    bool operator==(const LongAllocator&) const = default;
};

template <typename T> using LongArray = std::vector<T, LongAllocator<T>>;

} // namespace chs
