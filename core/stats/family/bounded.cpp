// A quantity within a known range, such as a percentage: y = low + (high - low) Phi(t).
#include "core/api/errors.h"
#include "core/stats/family/family.h"

namespace chs {
namespace {

class Bounded final : public FamilyModel {
public:
    Bounded() : FamilyModel(Link::Probit, Outcome::Measured) {}

    [[nodiscard]] std::string name() const override { return tr("continuous, within a range"); }
    [[nodiscard]] Family declared(Family /*own*/) const override { return Family::Continuous; }

    void read(Observed& observed, const Reading& /*reading*/) const override {
        const auto [low, high] = observed.range;
        const Summary all(observed.y);
        if (!(low < high && high - low < infinity) || all.low < low || all.high > high) {
            throw InputError(tr("%1 runs from %2 to %3, which does not lie within its range of %4 to %5. Correct the "
                                "range, or leave out the values beyond it.",
                                observed.layer.name, all.low, all.high, low, high));
        }
        // A value on a bound is one that rounds to it: nearer than half way to the closest other value.
        const auto y = observed.y.array();
        const Summary inner((y > low && y < high).select(y, missing));
        const double most = (high - low) / 100;
        const double least = (high - low) * 1e-9;
        observed.censor([&](Index i) { return y[i] == observed.range.low; }, Censoring::Below);
        observed.censor([&](Index i) { return y[i] == observed.range.high; }, Censoring::Above);
        const double floor = low + std::clamp((inner.low - low) / 2, least, most);
        const double ceiling = high - std::clamp((high - inner.high) / 2, least, most);
        observed.y = y.isFinite().select(y.max(floor).min(ceiling), missing);
    }

    [[nodiscard]] Units units(const Observed& observed) const override {
        return {observed.range.low, observed.range.high - observed.range.low};
    }
};

} // namespace

const FamilyModel& boundedFamily() {
    static const Bounded family;
    return family;
}

} // namespace chs
