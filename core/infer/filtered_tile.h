// The posterior of a tile of a lone raster whose cells hold several knots, without the splines' equations. The gaps are
// filled first, as whole cells, and then the window is filtered.
#pragma once

#include "core/infer/added_effects.h"
#include "core/infer/cell_filter.h"
#include "core/infer/gap_system.h"
#include "core/screen/subset.h"

#include <map>
#include <mutex>

namespace chs {

/// In standard units.
struct FilteredTile {
    /// The tile's cells, with a rim of gaps on some sides.
    Grid cells;
    std::shared_ptr<const CellFilter> filter;
    /// The posterior mean of the field, without the covariates' effects.
    Matrix nodes;
    EffectPosterior effects;
    /// For each column of the effects' root: what the field would take of the covariates in that direction.
    std::vector<Matrix> absorbed;
    std::vector<std::pair<Index, GapSystem::Neighbourhood>> gaps;
    std::optional<Surface> localVariance;
};

/// For one level of tiles. Safe to use from several tasks of the same workers.
class TileFilter {
public:
    /// Null if the level is not of such a raster. The arguments must outlive it.
    static std::unique_ptr<TileFilter> of(const TileLevel& level, const Observed& raster, const SubsetMaker& maker,
                                          Workers& workers);
    TileFilter(const TileLevel& level, const Grid& raster, CellSpectrum spectrum, const SubsetMaker& maker,
               Workers& workers);

    [[nodiscard]] const CellSpectrum& spectrum() const { return mSpectrum; }
    /// Empty if the tile has gaps that no Markov field of its cells can fill.
    [[nodiscard]] std::optional<FilteredTile> fit(const Tile& tile) const;
    /// `size` is in cells.
    [[nodiscard]] std::shared_ptr<const BoxResponse> responseFor(Point size) const;

private:
    /// Around the tile's own cells, and counted from the first of them.
    [[nodiscard]] Window withRim(const Tile& tile, const Grid& own) const;
    [[nodiscard]] std::shared_ptr<const CellFilter> filterFor(int columns, int rows) const;
    /// Takes the covariates' effects from the values, and from the means at the boundary.
    void removeEffects(const Tile& tile, GapSystem* gaps, Eigen::ArrayXXd& values, Vector& boundary,
                       FilteredTile& result) const;

    const TileLevel& mLevel;
    const Grid& mRaster;
    CellSpectrum mSpectrum;
    std::optional<CellPrior> mPrior;
    Vector mEffectPrecisions;
    const SubsetMaker& mMaker;
    Workers& mWorkers;
    mutable std::mutex mMutex;
    mutable std::map<std::pair<int, int>, std::shared_ptr<const CellFilter>> mFilters;
    mutable std::map<std::pair<double, double>, std::shared_ptr<const BoxResponse>> mResponses;
};

} // namespace chs
