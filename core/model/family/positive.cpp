// log y = t. A zero is a value somewhere below the smallest one that was measured.
#include "core/api/errors.h"
#include "core/model/family/family.h"

namespace chs {
namespace {

class Positive final : public FamilyModel {
public:
    Positive() : FamilyModel(Link::Log, Outcome::Measured) {}

    [[nodiscard]] std::string name() const override { return tr("positive"); }

    void read(Observed& observed, const Reading& reading) const override {
        requireNotNegative(observed, tr("a positive quantity"));
        const auto y = observed.y.array();
        const Summary positive((y > 0).select(y, missing));
        if (positive.count == 0) {
            throw InputError(
                tr("%1 is zero everywhere, so it has no logarithm. Check its field or band.", observed.layer.name));
        }
        if (const Index zeros = (y == 0).count(); zeros > 0) {
            reading.log.note(
                tr("%1: %2 zeros are taken as values below %3.", observed.layer.name, zeros, positive.low));
            observed.censored = true;
            observed.sizes = (y != 0).cast<double>();
            observed.y = (y == 0).select(positive.low, y);
        }
        if (observed.known.size() > 0) {
            observed.known = y.isFinite().select((observed.known.array() / y.square()).log1p(), 0);
        }
        observed.y = y.log();
    }

    [[nodiscard]] Units units(const Observed& observed) const override { return {Summary(observed.y).mean, 1}; }

    [[nodiscard]] const Likelihood* likelihood(const Observed& observed) const override {
        return observed.censored ? &censoredLikelihood() : nullptr;
    }
};

} // namespace

const FamilyModel& positiveFamily() {
    static const Positive family;
    return family;
}

} // namespace chs
