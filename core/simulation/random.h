// Seeded random numbers. The standard fixes the generator's output but not that of its distributions.
#pragma once

#include <cmath>
#include <cstdint>
#include <numbers>
#include <random>
#include <utility>
#include <vector>

namespace chs::simulation {

class Random {
public:
    /// Streams of one seed are independent of each other.
    Random(std::uint64_t seed, std::uint32_t stream) {
        std::seed_seq sequence{static_cast<std::uint32_t>(seed), static_cast<std::uint32_t>(seed >> 32U), stream};
        mGenerator.seed(sequence);
    }

    /// Strictly between 0 and 1.
    double uniform() { return (static_cast<double>(mGenerator() >> 12U) + 0.5) * 0x1p-52; }
    double uniform(double from, double to) { return from + (to - from) * uniform(); }

    double normal() {
        const double radius = std::sqrt(-2 * std::log(uniform()));
        return radius * std::cos(2 * std::numbers::pi * uniform());
    }

    /// Counts the arrivals of a unit-rate process, so the cost grows with the mean.
    double poisson(double mean) {
        double count = 0;
        double time = -std::log(uniform());
        while (time < mean) {
            time -= std::log(uniform());
            ++count;
        }
        return count;
    }

    double binomial(int trials, double probability) {
        double successes = 0;
        for (int i = 0; i < trials; ++i) {
            successes += uniform() < probability ? 1 : 0;
        }
        return successes;
    }

    template <typename Items> void shuffle(Items& items) {
        for (std::size_t i = items.size(); i > 1; --i) {
            std::swap(items[i - 1], items[mGenerator() % i]);
        }
    }

private:
    std::mt19937_64 mGenerator;
};

} // namespace chs::simulation
