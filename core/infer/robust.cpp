#include "core/infer/robust.h"

namespace chs {

// The weights are those of EM for Student's t (Lange, Little and Taylor 1989), but of leave-one-out residuals, since a
// flexible field can bend to a wild value and hide it.
std::vector<Index> resistOutliers(Optimum& fitted, const Dataset& dataset, const Progress& progress) {
    constexpr double freedom = 4;
    constexpr int mostRounds = 8;
    std::vector<Index> doubted(fitted.spec().observations.size());
    for (int round = 0; round < mostRounds && !fitted.failed(); ++round) {
        double change = 0;
        for (int s = 0; s < countOf(doubted); ++s) {
            const Observed& observed = fitted.spec().observations[s].in(dataset);
            if (observed.layer.noise != Noise::Robust) {
                continue;
            }
            Source& source = fitted.hierarchy().sources[s];
            const RowMoments& rows = fitted.objective().system().rows(s);
            source.known.conservativeResizeLike(Vector::Zero(source.rows()));
            doubted[s] = 0;
            for (Index i = 0; i < source.rows(); ++i) {
                if (source.used(i) && !observed.isCensored(i)) {
                    const double usual = std::max(1 / rows.c[i] - source.known[i], 1e-12);
                    const double extra = std::max(0.0, squared(rows.alpha[i] / rows.c[i]) - usual) / (freedom + 1);
                    change = std::max(change, std::abs(std::log((usual + extra) * rows.c[i])));
                    doubted[s] += extra > 3 * usual ? 1 : 0;
                    source.known[i] = extra;
                }
            }
            ++source.version;
        }
        if (change > 0) {
            fitted.refit(progress.part(1.0 * round / mostRounds, (round + 1.0) / mostRounds));
        }
        if (change < 0.3) {
            break;
        }
    }
    return doubted;
}

} // namespace chs
