// Random numbers that are the same with every compiler.
#pragma once

#include "core/math/types.h"

#include <cmath>
#include <cstdint>
#include <random>

namespace chs {

/// One step of SplitMix64, for numbers that are to depend on nothing but their keys.
inline std::uint64_t mixed(std::uint64_t hash, std::uint64_t word) {
    hash += word + 0x9e3779b97f4a7c15ULL;
    hash = (hash ^ (hash >> 30U)) * 0xbf58476d1ce4e5b9ULL;
    hash = (hash ^ (hash >> 27U)) * 0x94d049bb133111ebULL;
    return hash ^ (hash >> 31U);
}

/// The standard fixes the Mersenne twister and seed_seq but not the distributions, so those are written here.
class Rng {
public:
    /// Each stream of a seed, such as one for each chain, is independent of the others.
    Rng(std::uint64_t seed, std::uint64_t stream) : mEngine(seeded(seed, stream)) {}

    /// In the open interval (0, 1).
    double uniform() { return (static_cast<double>(mEngine() >> 12U) + 0.5) * 0x1p-52; }

    /// Marsaglia's polar method.
    double normal() {
        if (mHasSpare) {
            mHasSpare = false;
            return mSpare;
        }
        for (;;) {
            const double u = 2 * uniform() - 1;
            const double v = 2 * uniform() - 1;
            const double radius = u * u + v * v;
            if (radius < 1) {
                const double factor = std::sqrt(-2 * std::log(radius) / radius);
                mSpare = v * factor;
                mHasSpare = true;
                return u * factor;
            }
        }
    }

    Vector normals(Index count) {
        Vector values(count);
        for (double& value : values) {
            value = normal();
        }
        return values;
    }

private:
    static std::mt19937_64 seeded(std::uint64_t seed, std::uint64_t stream) {
        std::seed_seq words{seed & 0xffffffffU, seed >> 32U, stream & 0xffffffffU, stream >> 32U};
        return std::mt19937_64(words);
    }

    std::mt19937_64 mEngine;
    double mSpare = 0;
    bool mHasSpare = false;
};

} // namespace chs
