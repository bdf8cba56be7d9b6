// The standard normal distribution.
#pragma once

namespace chs {

inline constexpr double logSqrtTwoPi = 0.91893853320467274178;

double normalPdf(double z);
double normalCdf(double z);
double normalQuantile(double probability);

struct LogCdf {
    double value; ///< log Phi(z)
    double slope; ///< phi(z) / Phi(z)
};

/// From a table of polynomials, to about 1e-10; finite however far z lies in the tail.
LogCdf logNormalCdf(double z);

} // namespace chs
