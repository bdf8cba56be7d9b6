#include "core/math/normal.h"

#include <array>
#include <cmath>
#include <limits>
#include <numbers>

namespace chs {
namespace {

constexpr double tableLow = -24;
constexpr double tableHigh = 8;
constexpr int piecesPerUnit = 8;
constexpr int pieceCount = static_cast<int>(tableHigh - tableLow) * piecesPerUnit;

using Quintic = std::array<double, 6>;

// log Phi and its first two derivatives, for a variable that runs from 0 to 1 over one piece.
std::array<double, 3> derivatives(double z) {
    const double slope = normalPdf(z) / normalCdf(z);
    const double value = z > 0 ? std::log1p(-normalCdf(-z)) : std::log(normalCdf(z));
    return {value, slope / piecesPerUnit, -slope * (z + slope) / (piecesPerUnit * piecesPerUnit)};
}

// Hermite interpolation, so that the slope is exactly the derivative of the value, as a sampler needs.
std::array<Quintic, pieceCount> makeTable() {
    std::array<Quintic, pieceCount> table{};
    for (int i = 0; i < pieceCount; ++i) {
        const auto a = derivatives(tableLow + 1.0 * i / piecesPerUnit);
        const auto b = derivatives(tableLow + (i + 1.0) / piecesPerUnit);
        const double d0 = b[0] - a[0] - a[1] - a[2] / 2;
        const double d1 = b[1] - a[1] - a[2];
        const double d2 = b[2] - a[2];
        table[i] = {a[0], a[1], a[2] / 2, 10 * d0 - 4 * d1 + d2 / 2, -15 * d0 + 7 * d1 - d2, 6 * d0 - 3 * d1 + d2 / 2};
    }
    return table;
}

const std::array<Quintic, pieceCount> table = makeTable();

} // namespace

double normalPdf(double z) {
    return std::exp(-z * z / 2 - logSqrtTwoPi);
}

double normalCdf(double z) {
    return std::erfc(-z / std::numbers::sqrt2) / 2;
}

double normalQuantile(double probability) {
    if (!(probability > 0 && probability < 1)) {
        return (probability - 0.5) * std::numeric_limits<double>::infinity();
    }
    // Newton's method on log Phi, which is concave, rises steadily to the root from below.
    const double target = std::log(std::fmin(probability, 1 - probability));
    double z = -std::sqrt(-2 * target);
    for (int i = 0; i < 50; ++i) {
        const LogCdf at = logNormalCdf(z);
        const double step = (target - at.value) / at.slope;
        z += step;
        if (std::abs(step) < 1e-9) {
            break;
        }
    }
    return probability > 0.5 ? -z : z;
}

LogCdf logNormalCdf(double z) {
    const double position = (z - tableLow) * piecesPerUnit;
    if (position >= pieceCount) {
        return {0, 0};
    }
    if (position >= 0) {
        const int piece = static_cast<int>(position);
        const double t = position - piece;
        const Quintic& c = table[piece];
        return {c[0] + t * (c[1] + t * (c[2] + t * (c[3] + t * (c[4] + t * c[5])))),
                piecesPerUnit * (c[1] + t * (2 * c[2] + t * (3 * c[3] + t * (4 * c[4] + t * 5 * c[5]))))};
    }
    // Laplace's continued fraction for the inverse Mills ratio.
    const double x = -z;
    const double slope = x + 1 / (x + 2 / (x + 3 / (x + 4 / (x + 5 / x))));
    return {-z * z / 2 - logSqrtTwoPi - std::log(slope), slope};
}

} // namespace chs
