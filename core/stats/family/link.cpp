#include "core/stats/family/link.h"

namespace chs {
namespace {

// Further below zero the moments would cancel to nothing.
constexpr double deepest = -8;

} // namespace

double squareMoment(int power, double mean, double variance) {
    if (!(variance > 1e-24)) {
        return std::pow(std::max(mean, 0.0), power);
    }
    const double sd = std::sqrt(variance);
    const double z = std::max(mean / sd, deepest);
    // m(k) = z m(k - 1) + (k - 1) m(k - 2) for the standard normal about z.
    double before = normalCdf(z);
    double moment = z * before + normalPdf(z);
    double scale = sd;
    for (int k = 2; k <= power; ++k, scale *= sd) {
        const double next = z * moment + (k - 1) * before;
        before = moment;
        moment = next;
    }
    return scale * std::max(moment, 1e-300);
}

double squareLocation(double value, double variance) {
    double mean = std::sqrt(std::max(value, 0.0));
    if (!(variance > 1e-24)) {
        return mean;
    }
    const double sd = std::sqrt(variance);
    // Newton's method on the logarithm, which is concave, so that it overshoots at most once.
    for (int step = 0; step < 50; ++step) {
        const double moment = squareMoment(2, mean, variance);
        const double next =
            std::max(mean + std::log(std::max(value, 1e-300) / moment) * moment / (2 * squareMoment(1, mean, variance)),
                     deepest * sd);
        const bool settled = std::abs(next - mean) < 1e-7 * sd;
        mean = next;
        if (settled) {
            break;
        }
    }
    return mean;
}

} // namespace chs
