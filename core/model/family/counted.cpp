#include "core/model/family/counted.h"

#include "core/api/errors.h"

namespace chs {

void CountedFamily::requireInformation(const Observed& observed) const {
    if (Summary(observed.y).high == 0) {
        throw InputError(
            tr("%1 is zero everywhere, so there is no rate to map. Check its field or band.", observed.layer.name));
    }
}

void CountedFamily::readSizes(Observed& observed, const Reading& reading, const std::string& what) {
    const Response& response = reading.response;
    if (observed.sizes.size() == 0) {
        if (response.sizes.size() != response.values.size()) {
            throw InputError(
                tr("%1 needs %2 for each value. Name the field or band that holds it.", response.name, what));
        }
        observed.sizes = Vector::Map(response.sizes.data(), observed.y.size());
    }
    const auto y = observed.y.array();
    const auto sizes = observed.sizes.array();
    if ((y.isFinite() && sizes < 0).any()) {
        throw InputError(tr("%1 has a negative value for %2. Correct it, or set it to NULL.", response.name, what));
    }
    const auto usable = sizes > 0 && sizes.isFinite();
    if (const Index lost = (y > 0 && !usable).count(); lost > 0) {
        reading.log.warn(tr("%1: %2 values above zero were left out, because %3 is zero or missing there.",
                            response.name, lost, what));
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

} // namespace chs
