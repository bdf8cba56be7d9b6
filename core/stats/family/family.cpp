#include "core/stats/family/family.h"

#include "core/api/errors.h"
#include "core/data/ignore_advice.h"

namespace chs {

const FamilyModel &continuousFamily(), &presenceFamily(), &countsFamily(), &trialsFamily(), &positiveFamily(),
    &rainFamily(), &boundedFamily();

namespace {

// In the order of the enumeration.
constexpr std::array families{continuousFamily, presenceFamily, countsFamily, trialsFamily,
                              positiveFamily,   rainFamily,     boundedFamily};

} // namespace

bool isKnown(Family family) {
    return static_cast<std::size_t>(family) < families.size();
}

const FamilyModel& familyOf(Family family) {
    return families.at(static_cast<std::size_t>(family))();
}

std::string FamilyModel::quantity(Aggregation aggregation) const {
    return aggregation == Aggregation::Total ? tr("the density") : tr("the value");
}

Vector FamilyModel::toStandard(const Vector& y, Units units) const {
    Vector scaled = (y.array() - units.centre) / units.scale;
    if (mLink == Link::Log || mLink == Link::Identity) {
        return scaled;
    }
    return scaled.unaryExpr([&](double value) { return std::isnan(value) ? value : linkLocation(mLink, value, 0); });
}

void FamilyModel::requireNotNegative(const Observed& observed, const std::string& what) {
    if (const Summary summary(observed.y); summary.low < 0) {
        const double nearest = (observed.y.array() < 0).select(observed.y.array(), summary.low).maxCoeff();
        throw InputError(tr("%1 has negative values (the lowest is %2), but %3 cannot be negative. Leave them out with "
                            "the option %4, or treat the layer as continuous.",
                            observed.layer.name, summary.low, what, ignoreOption(summary.low, nearest)));
    }
}

} // namespace chs
