// A positive quantity with real zeros, such as rain: y = max(t, 0)^2.
// Under a logarithm, zeros would drive the field's variance up without limit, and the mean with it.
#include "core/stats/family/family.h"

namespace chs {
namespace {

// A weather model leaves traces where it is dry. Taken at their word they say that the field is level there, which no
// random field is. Under this share of the mean, a trace has a root that is under a hundredth of the mean's.
constexpr double traceShare = 1e-4;

class Rain final : public FamilyModel {
public:
    Rain() : FamilyModel(Link::Square, Outcome::Measured) {}

    [[nodiscard]] std::string name() const override { return tr("positive, with zeros"); }
    [[nodiscard]] Family declared(Family /*own*/) const override { return Family::Positive; }

    void read(Observed& observed, const Reading& reading) const override {
        requireNotNegative(observed, tr("a positive quantity"));
        const double least = traceShare * Summary(observed.y).mean;
        Index traces = 0;
        for (Index i = 0; i < observed.y.size(); ++i) {
            if (observed.y[i] > 0 && observed.y[i] < least) {
                observed.y[i] = 0;
                ++traces;
            }
        }
        if (traces > 0) {
            reading.log.note(
                tr("%1 has %2 traces of less than %3, which are taken as zeros.", observed.layer.name, traces, least));
        }
        const Index zeros = observed.censor([&](Index i) { return observed.y[i] == 0; }, Censoring::Below);
        if (zeros == observed.y.array().isFinite().count()) {
            reading.log.note(tr("%1 is zero everywhere.", observed.layer.name));
        } else if (zeros > 0) {
            reading.log.note(tr("%1 has %2 zeros, so the map can be zero too.", observed.layer.name, zeros));
        }
    }

    [[nodiscard]] Units units(const Observed& observed) const override {
        // Where all is dry there is no scale, and the map is zero to any precision that matters.
        const double mean = Summary(observed.y).mean;
        return {0, mean > 0 ? mean : 1e-30};
    }
};

} // namespace

const FamilyModel& rainFamily() {
    static const Rain family;
    return family;
}

} // namespace chs
