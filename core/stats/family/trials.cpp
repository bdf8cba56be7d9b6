// y ~ Binomial(size, Phi(t)). The probit link lets proportions share a field with presence maps.
#include "core/api/errors.h"
#include "core/stats/family/counted.h"

namespace chs {
namespace {

class Trials final : public CountedFamily {
public:
    Trials() : CountedFamily(Link::Probit) {}

    [[nodiscard]] std::string name() const override { return tr("successes out of trials"); }
    [[nodiscard]] std::string quantity(Aggregation /*aggregation*/) const override { return tr("the proportion"); }

    void read(Observed& observed, const Reading& reading) const override {
        requireNotNegative(observed, tr("successes"));
        readSizes(observed, reading, tr("the number of trials"));
        const std::vector<Censoring>& limits = reading.response.censoring;
        const auto impossible = [&](Index i) {
            return observed.y[i] > observed.sizes[i] && (i >= countOf(limits) || limits[i] == Censoring::None);
        };
        if (Eigen::Array<bool, Eigen::Dynamic, 1>::NullaryExpr(observed.y.size(), impossible).any()) {
            throw InputError(
                tr("%1 has more successes than trials in places. Check that the two fields are not swapped.",
                   observed.layer.name));
        }
    }

    [[nodiscard]] double samplingVariance(double mean, double sd) const override {
        return std::max(0.0, mean * (1 - mean) - sd * sd);
    }

    [[nodiscard]] double countQuantile(double size, double mean, double sd, double probability) const override {
        return std::min(CountedFamily::countQuantile(size, mean, sd, probability), size);
    }

private:
    [[nodiscard]] double ratio(double k, double trials, double t) const override {
        return (trials - k) / (k + 1) * std::exp(std::min(logNormalCdf(t).value - logNormalCdf(-t).value, 200.0));
    }

    [[nodiscard]] Tilted atCount(Datum datum, double t) const override {
        const double successes = datum.y;
        const double failures = datum.size - datum.y;
        const LogCdf yes = logNormalCdf(t);
        const LogCdf no = logNormalCdf(-t);
        return {successes * yes.value + failures * no.value, successes * yes.slope - failures * no.slope,
                successes * yes.slope * (yes.slope + t) + failures * no.slope * (no.slope - t)};
    }

    // Exact at the ends, and otherwise to about 0.004 by the cube root of Paulson (1942).
    [[nodiscard]] double cdf(double k, double trials, double p) const override {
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
};

} // namespace

const FamilyModel& trialsFamily() {
    static const Trials family;
    return family;
}

} // namespace chs
