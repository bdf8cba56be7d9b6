#include "core/stats/family/counted.h"

#include "core/api/errors.h"

namespace chs {

void CountedFamily::requireInformation(const Observed& observed) const {
    if (Summary(observed.y).high == 0 && !observed.suppressed) {
        throw InputError(
            tr("%1 is zero everywhere, so there is no rate to map. Check its field or band.", observed.layer.name));
    }
}

void CountedFamily::readSizes(Observed& observed, const Reading& reading, const std::string& what) {
    const Response& response = reading.response;
    if (observed.sizes.size() == 0) {
        if (sizesOf(response).size() != valuesOf(response).size()) {
            throw InputError(
                tr("%1 needs %2 for each value. Name the field or band that holds it.", response.name, what));
        }
        observed.sizes = Vector::Map(sizesOf(response).data(), observed.y.size());
        observed.ownSizes = true;
    }
    const auto y = observed.y.array();
    const auto sizes = observed.sizes.array();
    if ((y.isFinite() && sizes < 0).any()) {
        throw InputError(tr("%1 has a negative value for %2. Correct it, or set it to NULL.", response.name, what));
    }
    const auto usable = sizes > 0 && sizes.isFinite();
    if (const Index lost = (y > 0 && !usable).count(); lost > 0) {
        reading.log.warn(tr("%1: %2 values above zero say nothing of the rate, because %3 is zero or missing there. "
                            "They are left out, unless the totals are kept.",
                            response.name, lost, what));
    }
    if ((y.isFinite() && !usable).any()) {
        observed.stranded = usable.select(missing, y);
    }
    observed.y = usable.select(y, missing);
}

double CountedFamily::countQuantile(double size, double mean, double sd, double probability) const {
    constexpr double reach = 4.5;
    if (!(size >= 0 && std::isfinite(size + mean + sd))) {
        return missing;
    }
    // The nodes must be closer than the width of the step that the count's own distribution makes.
    const double typical = size * linkMean(link(), mean, 0);
    const int half = static_cast<int>(std::clamp(reach * sd * std::sqrt(typical + 1) * 1.5, 8.0, 100.0));
    std::vector<std::pair<double, double>> nodes;
    double total = 0;
    for (int k = -half; k <= half; ++k) {
        nodes.emplace_back(linkMean(link(), mean + sd * reach * k / half, 0), normalPdf(reach * k / half));
        total += nodes.back().second;
    }
    const auto reached = [&](double k) {
        double sum = 0;
        for (const auto& [rate, weight] : nodes) {
            sum += weight * cdf(k, size, rate);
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
    return above;
}

CountedFamily::Below CountedFamily::below(Datum datum, double t) const {
    // A limit in the millions is met in steps that are still small beside it.
    const double step = std::ceil(-datum.y / 2000);
    Below result;
    double term = 1;
    double sum = 0;
    double squares = 0;
    for (int k = 0; k * step < -datum.y && term > 0; ++k) {
        sum += term;
        result.mean += k * step * term;
        squares += squared(k * step) * term;
        const double logRatio = step * std::log(std::max(ratio(k * step, datum.size, t), 1e-300));
        const double excess = std::max(0.0, logRatio + std::log(term));
        if ((k + 1) * step < -datum.y) {
            term = std::exp(std::log(term) + logRatio - excess);
            const double shrink = std::exp(-excess);
            sum *= shrink;
            result.mean *= shrink;
            squares *= shrink;
            result.logShare += excess;
        }
    }
    result.mean /= sum;
    return {result.logShare + std::log(sum), result.mean, std::max(0.0, squares / sum - squared(result.mean))};
}

// The derivatives of the logarithm of P(y = k) are straight lines in k, so those of a sum need only k's moments.
Tilted CountedFamily::at(Datum datum, double t) const {
    if (datum.y >= 0) {
        return atCount(datum, t);
    }
    const Below count = below(datum, t);
    const Tilted none = atCount({0, datum.size}, t);
    const Tilted one = atCount({1, datum.size}, t);
    const double slope = one.slope - none.slope;
    return {
        none.logValue + count.logShare, none.slope + count.mean * slope,
        std::max(0.0, none.curvature + count.mean * (one.curvature - none.curvature) - count.variance * slope * slope)};
}

const CountedFamily& countedFamily(Family family) {
    return static_cast<const CountedFamily&>(familyOf(family));
}

} // namespace chs
