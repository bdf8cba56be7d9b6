#include "core/report/variogram.h"

#include "core/model/model_data.h"
#include "core/model/prior/learnt_prior.h"

#include <numbers>

namespace chs::report {
namespace {

constexpr int bins = 15;
constexpr int curvePoints = 60;

// J0, which libc++ lacks: by its integral, or far out by its leading term.
double bessel(double x) {
    constexpr int angles = 16;
    if (x > 25) {
        return std::sqrt(2 / (std::numbers::pi * x)) * std::cos(x - std::numbers::pi / 4);
    }
    double sum = 0;
    for (int a = 0; a < angles; ++a) {
        sum += std::cos(x * std::sin((a + 0.5) * std::numbers::pi / (2 * angles)));
    }
    return sum / angles;
}

} // namespace

std::vector<Point> empiricalVariogram(const std::vector<Point>& places, const std::vector<double>& values) {
    Box box;
    std::ranges::for_each(places, [&](Point place) { box.include(place); });
    const double width = std::hypot(box.width(), box.height()) / 3 / bins;
    std::array<Point, bins> sums{};
    std::array<double, bins> pairs{};
    for (std::size_t i = 0; i < places.size(); ++i) {
        for (std::size_t j = 0; j < i; ++j) {
            const double distance = std::sqrt(squared(places[i].x - places[j].x) + squared(places[i].y - places[j].y));
            if (distance < bins * width && std::isfinite(values[i] - values[j])) {
                const auto bin = std::min<std::size_t>(static_cast<std::size_t>(distance / width), bins - 1);
                sums.at(bin) = {sums.at(bin).x + distance, sums.at(bin).y + squared(values[i] - values[j]) / 2};
                ++pairs.at(bin);
            }
        }
    }
    std::vector<Point> variogram;
    for (std::size_t bin = 0; bin < bins; ++bin) {
        if (pairs.at(bin) > 0) {
            variogram.push_back({sums.at(bin).x / pairs.at(bin), sums.at(bin).y / pairs.at(bin)});
        }
    }
    return variogram;
}

// gamma(h) = noise + the integral of S(k) (1 - J0(k h)) k dk / (2 pi), with S the field's spectrum.
std::vector<Point> fittedVariogram(const ModelData& model, double reach, Observer& observer) {
    // The finest tiles have learnt the short distances, which the coarse model beneath them cannot see.
    const bool tiled = model.tiling && !model.tiling->levels.empty();
    const Spec spec =
        tiled ? model.tiling->levels.back().specOf(model.tiling->levels.back().tiles.front()) : model.spec;
    const FieldSettings& field = spec.residual().settings();
    if (field.prior != PriorKind::Learnt) {
        return {};
    }
    Workers workers(1, observer);
    const LearntPrior prior(spec.basis(), Basis::residual, field.scales, field.order, false, workers);
    std::vector<double> theta;
    for (const Hyper& own : spec.residual().hypers()) {
        theta.push_back(spec.hyper(own.name).start);
    }
    const FieldPrior::Form form = prior.form(theta);
    const Observation& source = spec.reference();
    const double noise = spec.hasHyper(source.noiseName()) ? std::exp(spec.hyper(source.noiseName()).start) : 0;
    // The model allows for more variation between close points than its spectrum holds.
    Vector rougher = prior.fineVariation(theta).variances;
    for (int b = 0; b < FineVariation::bands; ++b) {
        const double k2 = squared(FineVariation::frequency(b));
        rougher[b] = std::max(
            rougher[b] - FineVariation::bandWidth * k2 * prior.spectrum(form, k2) / (2 * std::numbers::pi), 0.0);
    }
    std::vector<Point> curve;
    for (int step = 0; step <= curvePoints; ++step) {
        const double distance = reach * step / curvePoints;
        // From a thousandth to a thousand radians in that distance, on the scale of log k.
        constexpr double band = 0.02;
        double sum = squared(noise);
        for (int b = -350; b <= 350 && step > 0; ++b) {
            const double angle = std::exp(band * b);
            const double k2 = squared(angle * spec.lattice().spacing() / distance);
            sum += band * k2 * prior.spectrum(form, k2) * (1 - bessel(angle)) / (2 * std::numbers::pi);
        }
        for (int b = 0; b < FineVariation::bands; ++b) {
            sum += rougher[b] * (1 - bessel(FineVariation::frequency(b) * distance / spec.lattice().spacing()));
        }
        curve.push_back({distance, squared(linkUnits(source).scale) * sum});
    }
    return curve;
}

} // namespace chs::report
