#include "core/predict/counts.h"

#include "core/math/types.h"

#include <vector>

namespace chs {
namespace {

// P(y <= k), exact at 0 and otherwise to about 0.004 by the cube roots of Wilson and Hilferty, and of Paulson.
double poissonCdf(double k, double expected) {
    const double a = k + 1;
    return k == 0 ? std::exp(-expected) : normalCdf(3 * std::sqrt(a) * (1 - 1 / (9 * a) - std::cbrt(expected / a)));
}

double binomialCdf(double k, double trials, double p) {
    if (k >= trials || p <= 0) {
        return 1;
    }
    if (k == 0 || k == trials - 1) {
        return k == 0 ? std::pow(1 - p, trials) : 1 - std::pow(p, trials);
    }
    const double a = 1 / (9 * (k + 1));
    const double b = 1 / (9 * (trials - k));
    const double root = std::cbrt((k + 1) * (1 - p) / ((trials - k) * p));
    return normalCdf(((1 - a) * root - (1 - b)) / std::sqrt(a * root * root + b));
}

} // namespace

double countQuantile(Link link, double size, double mean, double sd, double probability) {
    constexpr double reach = 4.5;
    if (!(size >= 0 && std::isfinite(size + mean + sd))) {
        return missing;
    }
    // The nodes must be closer than the width of the step that the count's own distribution makes.
    const double typical = size * linkMean(link, mean, 0);
    const int half = static_cast<int>(std::clamp(reach * sd * std::sqrt(typical + 1) * 1.5, 8.0, 100.0));
    std::vector<std::pair<double, double>> nodes;
    double total = 0;
    for (int k = -half; k <= half; ++k) {
        nodes.emplace_back(linkMean(link, mean + sd * reach * k / half, 0), normalPdf(reach * k / half));
        total += nodes.back().second;
    }
    const auto reached = [&](double k) {
        double sum = 0;
        for (const auto& [rate, weight] : nodes) {
            sum += weight * (link == Link::Log ? poissonCdf(k, size * rate) : binomialCdf(k, size, rate));
        }
        return sum >= probability * total;
    };
    double below = -1;
    double above = std::ceil(typical);
    while (above < 1e15 && !reached(above)) {
        below = above;
        above = 2 * above + 1;
    }
    while (above - below > std::max(1.0, 1e-9 * above)) {
        const double middle = std::floor((below + above) / 2);
        (reached(middle) ? above : below) = middle;
    }
    return link == Link::Probit ? std::min(above, size) : above;
}

} // namespace chs
