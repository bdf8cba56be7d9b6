// log y = t. Data with zeros are of the rain family instead.
#include "core/stats/family/family.h"

namespace chs {
namespace {

class Positive final : public FamilyModel {
public:
    Positive() : FamilyModel(Link::Log, Outcome::Measured) {}

    [[nodiscard]] std::string name() const override { return tr("positive"); }

    void read(Observed& observed, const Reading& /*reading*/) const override {
        requireNotNegative(observed, tr("a positive quantity"));
        const auto y = observed.y.array();
        if (observed.known.size() > 0) {
            observed.known = y.isFinite().select((observed.known.array() / y.square()).log1p(), 0);
        }
        observed.y = y.log();
    }

    [[nodiscard]] Units units(const Observed& observed) const override { return {Summary(observed.y).mean, 1}; }
};

} // namespace

const FamilyModel& positiveFamily() {
    static const Positive family;
    return family;
}

} // namespace chs
