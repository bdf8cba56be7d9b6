#include "core/infer/site_start.h"

#include "core/stats/family/family.h"
#include "core/stats/family/likelihood.h"

namespace chs {

// The family's guess stands for each row's cavity.
void guessSites(Source& source, const Observed& observed) {
    constexpr double variance = FamilyModel::guessVariance;
    const double noise = squared(source.fixedNoise);
    const Vector means = familyOf(observed.family).guess(observed);
    for (Index i = 0; i < means.size(); ++i) {
        if (source.used(i)) {
            const double size = source.sizes.size() > 0 ? source.sizes[i] : 1;
            const Tilted tilted = source.likelihood->tilted({source.y[i], size}, means[i], noise + variance);
            const auto [location, spread] = matchedSite(tilted, means[i], variance);
            source.sites.mean[i] = location;
            source.sites.variance[i] = std::max(spread - noise, 0.0);
        }
    }
    source.version += means.size() > 0 ? 1 : 0;
}

} // namespace chs
