// The function h from the field to the scale on which a source averages.
#pragma once

#include "core/math/normal.h"

#include <algorithm>
#include <cmath>

namespace chs {

/// Square is max(t, 0)^2.
enum class Link { Identity, Log, Probit, Square };

/// E max(t, 0)^power for t ~ N(mean, variance), and the mean at which the second is `value`.
double squareMoment(int power, double mean, double variance);
double squareLocation(double value, double variance);

/// E h(t) for t ~ N(mean, variance)
inline double linkMean(Link link, double mean, double variance) {
    if (link == Link::Square) {
        return squareMoment(2, mean, variance);
    }
    if (link == Link::Log) {
        return std::exp(std::clamp(mean + variance / 2, -200.0, 200.0));
    }
    return link == Link::Probit ? normalCdf(mean / std::sqrt(1 + variance)) : mean;
}

/// The derivative of linkMean() in `mean`. It is never zero.
inline double linkSlope(Link link, double mean, double variance) {
    if (link == Link::Square) {
        return std::max(2 * squareMoment(1, mean, variance), 1e-100);
    }
    if (link == Link::Probit) {
        const double sd = std::sqrt(1 + variance);
        return normalPdf(std::clamp(mean / sd, -8.0, 8.0)) / sd;
    }
    return link == Link::Log ? linkMean(link, mean, variance) : 1;
}

/// The mean for which linkMean() is `value`.
inline double linkLocation(Link link, double value, double variance) {
    if (link == Link::Square) {
        return squareLocation(value, variance);
    }
    if (link == Link::Probit) {
        return normalQuantile(std::clamp(value, 1e-15, 1 - 1e-15)) * std::sqrt(1 + variance);
    }
    return link == Link::Log ? std::log(std::max(value, 1e-300)) - variance / 2 : value;
}

} // namespace chs
