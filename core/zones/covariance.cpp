#include "core/zones/covariance.h"

#include "core/rules/zones.h"

#include <algorithm>
#include <array>
#include <bit>
#include <numbers>

namespace chs::zones {
namespace {

// Tables run over x = 1 + r^2 / finest^2, in 2^stepBits even steps for each doubling, which x's own bits number.
constexpr unsigned stepBits = 5;
constexpr unsigned restBits = 52 - stepBits;
// Beyond 2^4 times the longest length, every Gaussian is nil.
constexpr int spareDoublings = 8;
// A Gaussian damps the lengths below a blob's size by more than a mean over the blob does. With this share of the
// spreads, the two lose the same variance over all octaves.
constexpr double spreadShare = 0.7;

struct Step {
    Index index;
    double fraction;
};

Step stepOf(const Blob& a, const Blob& b, double perSquare, Index steps) {
    const double x = 1 + perSquare * (squared(a.centre.x - b.centre.x) + squared(a.centre.y - b.centre.y) +
                                      spreadShare * (a.spread + b.spread));
    const std::uint64_t bits = std::bit_cast<std::uint64_t>(x) - std::bit_cast<std::uint64_t>(1.0);
    const auto rest = static_cast<std::int64_t>(bits & ((std::uint64_t{1} << restBits) - 1));
    return {std::min(static_cast<Index>(bits >> restBits), steps - 2),
            static_cast<double>(rest) / static_cast<double>(std::uint64_t{1} << restBits)};
}

// SplitMix64's finaliser (Steele, Lea and Flood 2014).
std::uint64_t mixed(std::uint64_t value) {
    value = (value ^ (value >> 30U)) * 0xbf58476d1ce4e5b9U;
    value = (value ^ (value >> 27U)) * 0x94d049bb133111ebU;
    return value ^ (value >> 31U);
}

// White noise on a lattice, smoothed so that its correlation at a distance d is about exp(-d^2 / 2).
double smoothNoise(Point position, std::uint64_t key) {
    constexpr int reach = 2;
    // A damaged model may put a zone beyond any whole number.
    const auto nodeBelow = [](double place) { return std::fmin(std::fmax(std::floor(place), -1e18), 1e18); };
    const Point corner{nodeBelow(position.x), nodeBelow(position.y)};
    std::array<double, std::size_t{2} * reach> across{};
    std::array<double, std::size_t{2} * reach> along{};
    for (int k = 0; k < 2 * reach; ++k) {
        // Less its value at the reach, so that a node's weight ends without a step.
        across[k] = std::exp(-squared(corner.x + k + 1 - reach - position.x)) - std::exp(-reach * reach);
        along[k] = std::exp(-squared(corner.y + k + 1 - reach - position.y)) - std::exp(-reach * reach);
    }
    double sum = 0;
    double squares = 0;
    for (int j = 0; j < 2 * reach; ++j) {
        const std::uint64_t row = mixed(key + static_cast<std::uint64_t>(static_cast<std::int64_t>(corner.y) + j));
        for (int i = 0; i < 2 * reach; ++i) {
            sum += across[i] * along[j] *
                   noiseAt(row, static_cast<std::uint64_t>(static_cast<std::int64_t>(corner.x) + i));
            squares += squared(across[i] * along[j]);
        }
    }
    return sum / std::sqrt(squares);
}

} // namespace

double noiseAt(std::uint64_t key, std::uint64_t place) {
    // The sum of four uniform numbers of 16 bits.
    const std::uint64_t bits = mixed(key + 0x9e3779b97f4a7c15U * (place + 1));
    const std::uint64_t sum = (bits & 0xffffU) + ((bits >> 16U) & 0xffffU) + ((bits >> 32U) & 0xffffU) + (bits >> 48U);
    return (static_cast<double>(sum) / 0xffff - 2) * std::numbers::sqrt3;
}

Octaves::Octaves(double finest, int count) : mFinest(finest), mTable(count, (2 * count + spareDoublings) << stepBits) {
    for (Index step = 0; step < mTable.cols(); ++step) {
        const double x =
            std::bit_cast<double>(std::bit_cast<std::uint64_t>(1.0) + (static_cast<std::uint64_t>(step) << restBits));
        for (int octave = 0; octave < count; ++octave) {
            mTable(octave, step) = std::exp(-std::min(std::ldexp(x - 1, -2 * octave - 1), 200.0));
        }
    }
}

Vector Octaves::between(Blobs a, Blobs b) const {
    Vector sum = Vector::Zero(count());
    for (const Blob& first : a) {
        for (const Blob& second : b) {
            const auto [index, fraction] = stepOf(first, second, 1 / squared(mFinest), mTable.cols());
            const double weight = first.weight * second.weight;
            sum += weight * (1 - fraction) * mTable.col(index) + weight * fraction * mTable.col(index + 1);
        }
    }
    return sum;
}

Kernel::Kernel(const Octaves& octaves, Vector variances)
    : mFinest(octaves.mFinest), mVariances(std::move(variances)),
      mTable(Vector::NullaryExpr(octaves.mTable.cols(),
                                 [&](Index step) { return mVariances.dot(octaves.mTable.col(step)); })) {}

double Kernel::between(Blobs a, Blobs b, double unit) const {
    const double perSquare = 1 / (unit * squared(mFinest));
    double sum = 0;
    for (const Blob& first : a) {
        double own = 0;
        for (const Blob& second : b) {
            const auto [index, fraction] = stepOf(first, second, perSquare, mTable.size());
            own += second.weight * (mTable[index] + fraction * (mTable[index + 1] - mTable[index]));
        }
        sum += first.weight * own;
    }
    return sum;
}

double Kernel::draw(const Blob& blob, std::uint64_t key, double unit) const {
    double sum = 0;
    for (int octave = 0; octave < mVariances.size(); ++octave) {
        const double length = std::sqrt(unit) * std::ldexp(mFinest, octave);
        if (const double loss = spreadShare * blob.spread / (2 * squared(length)); loss < 6) {
            // Each lattice is turned, so that their rows do not line up.
            const double cosine = std::cos(octave) / length;
            const double sine = std::sin(octave) / length;
            const Point at = blob.centre;
            sum += std::sqrt(mVariances[octave]) * std::exp(-loss) *
                   smoothNoise({cosine * at.x + sine * at.y, cosine * at.y - sine * at.x}, mixed(mixed(key) + octave));
        }
    }
    return sum;
}

const Kernel& departureKernel() {
    static const Kernel kernel = [] {
        constexpr int count = 9;
        const Octaves octaves(std::ldexp(rules::departureReach, 1 - count), count);
        return Kernel(octaves, Vector::Constant(count, rules::departureDetail));
    }();
    return kernel;
}

double Variation::ownVariance(const Outline& zone) const {
    return departure + unit * zone.concentration + 1e-7 * field.sum();
}

} // namespace chs::zones
