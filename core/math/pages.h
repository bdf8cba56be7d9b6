// Touching fresh memory one small page at a time can cost more than the arithmetic done in it.
#pragma once

#include "core/math/types.h"

namespace chs {

/// A hint for a buffer that is about to be filled. It does nothing for small ones, or where the system has no such
/// hint.
void preferLargePages(void* data, std::size_t bytes);

inline void preferLargePages(Vector& values) {
    preferLargePages(values.data(), sizeof(double) * values.size());
}

/// Leaves the values unset. It takes a spare vector of that size if there is one.
void resizeLarge(Vector& values, Index size);

/// A vector whose memory is kept as a spare when it ends, for the next tile or trial of the same size.
struct Recycled : Vector {
    Recycled() = default;
    explicit Recycled(Index size) { resizeLarge(*this, size); }
    Recycled(const Recycled&) = default;
    Recycled& operator=(const Recycled&) = default;
    Recycled(Recycled&&) noexcept = default;
    Recycled& operator=(Recycled&&) noexcept = default;
    ~Recycled();
};

/// Spares are kept only while one of these exists, and then only up to a bound.
class SpareKeeper {
public:
    SpareKeeper();
    SpareKeeper(const SpareKeeper&) = delete;
    SpareKeeper& operator=(const SpareKeeper&) = delete;
    SpareKeeper(SpareKeeper&&) = delete;
    SpareKeeper& operator=(SpareKeeper&&) = delete;
    ~SpareKeeper();
};

} // namespace chs
