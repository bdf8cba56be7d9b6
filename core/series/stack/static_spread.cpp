#include "core/series/stack/static_spread.h"

#include "core/math/blur.h"
#include "core/rules/series.h"
#include "core/rules/splines.h"

#include <algorithm>

namespace chs::series {

std::optional<StaticSpread> StaticSpread::of(const DateEstimates& estimates) {
    constexpr double mostBins = 40000;
    Box box;
    double resolution = 0;
    for (const DateEstimate* dateEstimate : estimates) {
        for (const Point place : dateEstimate->places) {
            box.include({place.x, place.y, place.x, place.y});
        }
        resolution = resolution > 0 || dateEstimate->places.empty() ? resolution : dateEstimate->resolution;
    }
    if (!(resolution > 0)) {
        return std::nullopt;
    }
    StaticSpread spread;
    const Grid& grid = spread.mGrid.emplace(gridOver(box.grown(resolution / 2), resolution, mostBins));
    const Eigen::ArrayXXd zero = Eigen::ArrayXXd::Zero(grid.columns(), grid.rows());
    spread.mAll = {zero, zero};
    for (const DateEstimate* dateEstimate : estimates) {
        for (std::size_t i = 0; i < dateEstimate->places.size(); ++i) {
            const Point at = grid.locate(dateEstimate->places[i]);
            const int column = std::clamp(static_cast<int>(at.x), 0, grid.columns() - 1);
            const int row = std::clamp(static_cast<int>(at.y), 0, grid.rows() - 1);
            for (Sums* sums :
                 {&spread.mAll, &spread.mDates.try_emplace(dateEstimate->step, Sums{zero, zero}).first->second}) {
                sums->squares(column, row) += dateEstimate->squares[i];
                sums->counts(column, row) += 1;
            }
        }
    }
    const double least = chs::rules::spreadGain + chs::rules::spreadGainEach * spread.mAll.counts.sum();
    return spread.tune() > least ? std::optional(std::move(spread)) : std::nullopt;
}

StaticSpread::Sums StaticSpread::smoothed(const Sums& sums) const {
    const auto reach = static_cast<int>(3 * mWidth);
    return {blurred(sums.squares, mWidth, reach), blurred(sums.counts, mWidth, reach)};
}

Eigen::ArrayXXd StaticSpread::factors(const Sums& all, const Sums& own) const {
    return ((all.squares - own.squares + mShrinkage) / (all.counts - own.counts + mShrinkage))
        .max(rules::leastStaticSpread);
}

// Each date is scored by the factors of the others.
double StaticSpread::tune() {
    std::array<double, 3> best{-infinity, mWidth, mShrinkage};
    for (const double width : rules::staticSpreadWidths) {
        mWidth = width;
        const Sums all = smoothed(mAll);
        std::map<double, double> gains;
        for (const auto& [step, date] : mDates) {
            const Sums own = smoothed(date);
            for (const double shrinkage : {1.0, 3.0, 9.0, 27.0}) {
                mShrinkage = shrinkage;
                const Eigen::ArrayXXd tried = factors(all, own);
                gains[shrinkage] += (date.squares * (1 - tried.inverse()) - date.counts * tried.log()).sum() / 2;
            }
        }
        for (const auto& [shrinkage, gain] : gains) {
            best = std::max(best, {gain, width, shrinkage});
        }
    }
    mWidth = best[1];
    mShrinkage = best[2];
    return best[0];
}

Surface StaticSpread::without(int step) const {
    const auto own = mDates.find(step);
    const Sums none{0 * mAll.counts, 0 * mAll.counts};
    return Surface::of(*mGrid, factors(smoothed(mAll), own == mDates.end() ? none : smoothed(own->second)).reshaped());
}

} // namespace chs::series
