// y = 1 if t > 0. As in the paper, t is the average of the field itself, so the link is the identity.
#include "core/api/errors.h"
#include "core/math/blur.h"
#include "core/stats/family/family.h"
#include "core/stats/family/probit.h"

namespace chs {
namespace {

class Presence final : public FamilyModel, Likelihood {
public:
    Presence() : FamilyModel(Link::Identity, Outcome::Binary) {}

    [[nodiscard]] std::string name() const override { return tr("presence/absence"); }
    [[nodiscard]] std::string quantity(Aggregation /*aggregation*/) const override {
        return tr("the latent field, which is above zero where presence is more likely than not");
    }

    void read(Observed& observed, const Reading& reading) const override {
        if (!reading.response.classes &&
            (observed.y.array() != 0 && observed.y.array() != 1 && observed.y.array().isFinite()).any()) {
            const Summary summary(observed.y);
            throw InputError(tr("%1 has values other than 0 and 1 (from %2 to %3). Name the classes that count as "
                                "present, as in present=%3.",
                                observed.layer.name, summary.low, summary.high));
        }
    }

    void requireInformation(const Observed& observed) const override {
        if (const Summary summary(observed.y); summary.constant()) {
            throw InputError(tr("%1 has one class only: every value is %2. Presence needs both; check which classes "
                                "count as present.",
                                observed.layer.name, summary.high > 0 ? tr("present") : tr("absent")));
        }
    }

    // Classes that separate cleanly would have the field grow without end, which the amplitude's ceiling stops. Its
    // scale was set with the Kagwene forest map in view.
    [[nodiscard]] Priors priors() const override { return {{0, 1.5, 0.2, 1.5}, 0.5, 5, 3}; }
    [[nodiscard]] const Likelihood* likelihood(const Observed& /*observed*/) const override { return this; }

    // From the share of presence around each cell. Deep inside one class the sites then start weak.
    [[nodiscard]] Vector guess(const Observed& observed) const override {
        const Grid* grid = observed.supports().grid();
        if (grid == nullptr) {
            return {};
        }
        // In cells, and in pseudo-observations of each class. These and guessVariance took fewest sweeps on Zion.
        constexpr double width = 1.5;
        constexpr double doubt = 0.002;
        const auto cells = observed.y.reshaped(grid->columns(), grid->rows()).array();
        const auto around = [](const Eigen::ArrayXXd& values) {
            return blurred(values, width, static_cast<int>(3 * width));
        };
        const Eigen::ArrayXXd share =
            (around((cells > 0).cast<double>()) + doubt) / (around(cells.isFinite().cast<double>()) + 2 * doubt);
        return share.reshaped().unaryExpr([](double p) { return normalQuantile(p) * std::sqrt(1 + guessVariance); });
    }

private:
    [[nodiscard]] Tilted tilted(Datum datum, double mean, double variance) const override {
        return sideOfZero(datum.y > 0 ? 1 : -1, mean, variance);
    }
    void fill(TiltedBatch& batch) const override { probitTilted(batch); }
};

} // namespace

const FamilyModel& presenceFamily() {
    static const Presence family;
    return family;
}

} // namespace chs
