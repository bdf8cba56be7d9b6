#include "core/infer/site_start.h"

#include "core/math/blur.h"
#include "core/math/normal.h"
#include "core/model/family/likelihood.h"

namespace chs {

// Each cell's cavity is taken from the share of presence around it. Deep inside one class the sites then start weak.
void guessSites(Source& source, const Observed& observed) {
    const Grid* grid = observed.supports().grid();
    if (grid == nullptr || observed.family != Family::Presence) {
        return;
    }
    // In cells, in pseudo-observations of each class, and in units of the noise. These took fewest sweeps on Zion.
    constexpr double width = 1.5;
    constexpr double doubt = 0.002;
    constexpr double variance = 0.5;
    const auto cells = observed.y.reshaped(grid->columns(), grid->rows()).array();
    const auto around = [](const Eigen::ArrayXXd& values) {
        return blurred(values, width, static_cast<int>(3 * width));
    };
    const Eigen::ArrayXXd share =
        (around((cells > 0).cast<double>()) + doubt) / (around(cells.isFinite().cast<double>()) + 2 * doubt);
    for (Index i = 0; i < source.rows(); ++i) {
        if (source.used(i)) {
            const double mean = normalQuantile(share(i)) * std::sqrt(1 + variance);
            const auto [location, spread] =
                matchedSite(sideOfZero(observed.y[i] > 0 ? 1 : -1, mean, 1 + variance), mean, variance);
            source.sites.mean[i] = location;
            source.sites.variance[i] = std::max(spread - 1, 0.0);
        }
    }
    ++source.version;
}

} // namespace chs
