// y ~ Poisson(size exp(t))
#include "core/stats/family/counted.h"

namespace chs {
namespace {

class Counts final : public CountedFamily {
public:
    Counts() : CountedFamily(Link::Log) {}

    [[nodiscard]] std::string name() const override { return tr("counts"); }
    [[nodiscard]] std::string quantity(Aggregation /*aggregation*/) const override {
        return tr("the rate per unit of exposure");
    }

    void read(Observed& observed, const Reading& reading) const override {
        requireNotNegative(observed, tr("counts"));
        if (sizesOf(reading.response).empty()) {
            observed.sizes = observed.measures();
            const bool areal = Footprint(observed.supports(), observed.y).areal;
            observed.perArea = areal && reading.exposure == nullptr;
            if (areal && reading.exposure != nullptr) {
                observed.sizes.array() *=
                    reading.exposure->average(observed.supports(), 0, reading.workers).array().max(0);
            }
        }
        readSizes(observed, reading, tr("the exposure"));
    }

    [[nodiscard]] Units units(const Observed& observed) const override {
        const auto used = observed.y.array().isFinite();
        // Half a count keeps the centre finite for a source that saw nothing.
        return {std::log((used.select(observed.y.unaryExpr(&Observed::usualCount), 0).sum() + 0.5) /
                         used.select(observed.sizes, 0).sum()),
                1};
    }

    [[nodiscard]] double samplingVariance(double mean, double /*sd*/) const override { return mean; }

private:
    [[nodiscard]] double ratio(double k, double size, double t) const override {
        return size * std::exp(std::min(t, 200.0)) / (k + 1);
    }

    [[nodiscard]] Tilted atCount(Datum datum, double t) const override {
        const double expected = datum.size * std::exp(std::min(t, 200.0));
        // Measured from its maximum, so that large counts lose no digits.
        const double best = datum.y > 0 ? std::log(datum.y / datum.size) : 0;
        return {datum.y * (t - best) - (expected - datum.y), datum.y - expected, expected};
    }

    // Exact at 0, and otherwise to about 0.004 by the cube root of Wilson and Hilferty (1931).
    [[nodiscard]] double cdf(double k, double size, double rate) const override {
        const double expected = size * rate;
        const double a = k + 1;
        return k == 0 ? std::exp(-expected) : normalCdf(3 * std::sqrt(a) * (1 - 1 / (9 * a) - std::cbrt(expected / a)));
    }
};

} // namespace

const FamilyModel& countsFamily() {
    static const Counts family;
    return family;
}

} // namespace chs
