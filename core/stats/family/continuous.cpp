// y = t
#include "core/stats/family/family.h"

namespace chs {
namespace {

class Continuous final : public FamilyModel {
public:
    Continuous() : FamilyModel(Link::Identity, Outcome::Measured) {}

    [[nodiscard]] std::string name() const override { return tr("continuous"); }

    void read(Observed& observed, const Reading& reading) const override {
        warnOfClassCodes(observed.layer, observed.y,
                         tr("If they are classes, choose presence/absence and name those that count as present."),
                         reading.log);
    }

    [[nodiscard]] Units units(const Observed& observed) const override {
        const Summary summary(observed.y);
        // The spread of one value, or of equal ones, is unknown; their size is the only scale there is.
        return {summary.mean, !summary.constant() ? summary.sd : summary.mean != 0 ? std::abs(summary.mean) : 1};
    }
};

} // namespace

const FamilyModel& continuousFamily() {
    static const Continuous family;
    return family;
}

} // namespace chs
