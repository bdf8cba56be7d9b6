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

/// Leaves the values unset.
inline void resizeLarge(Vector& values, Index size) {
    if (values.size() != size) {
        values.resize(size);
        preferLargePages(values);
    }
}

} // namespace chs
