#include "core/series/stack/lasting_spread.h"

#include "core/choose/rules.h"
#include "core/math/blur.h"
#include "core/series/rules.h"

#include <algorithm>

namespace chs::series {

std::optional<LastingSpread> LastingSpread::of(const Lessons& lessons) {
    constexpr double mostBins = 40000;
    Box box;
    double resolution = 0;
    for (const Lesson* lesson : lessons) {
        for (const Point place : lesson->places) {
            box.include({place.x, place.y, place.x, place.y});
        }
        resolution = resolution > 0 || lesson->places.empty() ? resolution : lesson->resolution;
    }
    if (!(resolution > 0)) {
        return std::nullopt;
    }
    LastingSpread spread;
    const Grid& grid = spread.mGrid.emplace(gridOver(box.grown(resolution / 2), resolution, mostBins));
    const Eigen::ArrayXXd zero = Eigen::ArrayXXd::Zero(grid.columns(), grid.rows());
    spread.mAll = {zero, zero};
    for (const Lesson* lesson : lessons) {
        for (std::size_t i = 0; i < lesson->places.size(); ++i) {
            const Point at = grid.locate(lesson->places[i]);
            const int column = std::clamp(static_cast<int>(at.x), 0, grid.columns() - 1);
            const int row = std::clamp(static_cast<int>(at.y), 0, grid.rows() - 1);
            for (Sums* sums :
                 {&spread.mAll, &spread.mDates.try_emplace(lesson->step, Sums{zero, zero}).first->second}) {
                sums->squares(column, row) += lesson->squares[i];
                sums->counts(column, row) += 1;
            }
        }
    }
    const double least = chs::rules::spreadGain + chs::rules::spreadGainEach * spread.mAll.counts.sum();
    return spread.tune() > least ? std::optional(std::move(spread)) : std::nullopt;
}

LastingSpread::Sums LastingSpread::smoothed(const Sums& sums) const {
    const auto reach = static_cast<int>(3 * mWidth);
    return {blurred(sums.squares, mWidth, reach), blurred(sums.counts, mWidth, reach)};
}

Eigen::ArrayXXd LastingSpread::factors(const Sums& all, const Sums& own) const {
    return ((all.squares - own.squares + mShrinkage) / (all.counts - own.counts + mShrinkage))
        .max(rules::leastLastingSpread);
}

// Each date is scored by the factors of the others.
double LastingSpread::tune() {
    std::array<double, 3> best{-infinity, mWidth, mShrinkage};
    for (const double width : rules::lastingSpreadWidths) {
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

Surface LastingSpread::without(int step) const {
    const auto own = mDates.find(step);
    const Sums none{0 * mAll.counts, 0 * mAll.counts};
    return Surface::of(*mGrid, factors(smoothed(mAll), own == mDates.end() ? none : smoothed(own->second)).reshaped());
}

} // namespace chs::series
