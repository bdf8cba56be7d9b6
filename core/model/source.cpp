#include "core/model/source.h"

namespace chs {

void Source::startSites(Workers& workers) {
    if (link != Link::Identity) {
        offset.setZero(rows());
    }
    if (likelihood == nullptr) {
        return;
    }
    sites = {Vector::Zero(rows()), Vector::Ones(rows())};
    workers.forRanges(rows(), cheapGrain / 8, [&](Index begin, Index end) {
        for (Index i = begin; i < end; ++i) {
            if (used(i)) {
                const auto [mean, variance] = matchedSite(likelihood->tilted(datum(i), 0, 2), 0, 2);
                sites.mean[i] = mean;
                sites.variance[i] = std::max(variance, 0.0);
            }
        }
    });
}

} // namespace chs
