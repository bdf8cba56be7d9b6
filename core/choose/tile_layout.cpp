#include "core/choose/tile_layout.h"

#include "core/choose/detail.h"
#include "core/choose/priors.h"
#include "core/choose/tile_gaps.h"
#include "core/geometry/windows.h"
#include "core/rules/splines.h"

#include <algorithm>
#include <map>

namespace chs {
namespace {

// Cores start at multiples of this, which any usual number of knots to a cell divides.
constexpr int knotStep = 6;

// Even stretches of one axis, each of which fits a window with its halo.
struct Stretches {
    Stretches(int all, int window) : intervals(all) {
        const int most = window - 2 * TileLevel::halo;
        const int count = intervals <= window ? 1 : (intervals + most - 1) / most;
        length = ((intervals + count - 1) / count + knotStep - 1) / knotStep * knotStep;
    }

    [[nodiscard]] int count() const { return (intervals + length - 1) / length; }

    // Where the map ends, the window moves inwards, so that whole tiles are all of one size.
    [[nodiscard]] std::pair<int, int> windowFor(int first, int size, bool whole) const {
        const int wanted = std::min((whole ? length : size) + 2 * TileLevel::halo, intervals);
        return {std::clamp(first - TileLevel::halo, 0, intervals - wanted), wanted};
    }

    int intervals;
    int length = 0;
};

// Of the places that have any weight, the nearest to their weighted mean. If none has, the middle one of the list.
Point middleOf(const std::vector<Point>& places, const std::vector<double>& weights) {
    Point sum;
    double total = 0;
    for (std::size_t k = 0; k < places.size(); ++k) {
        sum = {sum.x + weights[k] * places[k].x, sum.y + weights[k] * places[k].y};
        total += weights[k];
    }
    Point middle = places[places.size() / 2];
    double least = infinity;
    for (std::size_t k = 0; k < places.size(); ++k) {
        const double distance = squared(total * places[k].x - sum.x) + squared(total * places[k].y - sum.y);
        if (weights[k] > 0 && distance < least) {
            least = distance;
            middle = places[k];
        }
    }
    return middle;
}

class LevelBuilder {
public:
    LevelBuilder(const Lattice& lattice, int windowKnots)
        : mX(lattice.x.intervals, windowKnots), mY(lattice.y.intervals, windowKnots) {
        level.lattice = lattice;
    }

    void coverRaster(const Observed& raster, Workers& workers) {
        std::vector<std::optional<std::pair<Box, Point>>> found(static_cast<std::size_t>(mX.count()) * mY.count());
        workers.forEach(countOf(found), [&](Index k) {
            const Window cell = cellAt(static_cast<int>(k % mX.count()), static_cast<int>(k / mX.count()));
            found[k] = usedPart(raster, level.boxOf(cell, rules::tileReach));
        });
        for (int k = 0; k < countOf(found); ++k) {
            if (found[k]) {
                add(cellAt(k % mX.count(), k / mX.count()), found[k]->first, rules::tileReach, found[k]->second);
            }
        }
    }

    void coverDetails(const LongArray<Detail>& details) {
        struct Group {
            std::vector<const Detail*> members;
            int reach = 0;
        };
        std::map<std::pair<int, int>, Group> groups;
        for (const Detail& detail : details) {
            // What a zone says ends at its edge, beyond which a wider zone may hold quite another level.
            const int reach = detail.areal ? 0 : rules::tileReach;
            const Window span = intervalsOver(detail.bounds, reach);
            for (int row = span.row / mY.length; row <= (span.row + span.rows - 1) / mY.length; ++row) {
                for (int column = span.column / mX.length; column <= (span.column + span.columns - 1) / mX.length;
                     ++column) {
                    Group& group = groups[{row, column}];
                    group.members.push_back(&detail);
                    group.reach = std::max(group.reach, reach);
                    level.zonal = level.zonal || detail.areal;
                }
            }
        }
        const auto isLarge = [&](int row, int column) {
            const auto found = groups.find({row, column});
            return found != groups.end() && countOf(found->second.members) >= rules::leastForTile;
        };
        for (auto& [key, group] : groups) {
            const auto [row, column] = key;
            // A few supports get a tile only as the edge of a larger patch.
            if (!isLarge(row, column) && !isLarge(row - 1, column) && !isLarge(row + 1, column) &&
                !isLarge(row, column - 1) && !isLarge(row, column + 1)) {
                continue;
            }
            Box bounds;
            for (const Detail* member : group.members) {
                bounds.include(member->bounds);
            }
            // The median in y of those that lie near the median in x.
            const auto middle = group.members.begin() + countOf(group.members) / 2;
            const auto quarter = countOf(group.members) / 8;
            std::ranges::sort(group.members, {},
                              [](const Detail* each) { return std::pair(each->centre().x, each->centre().y); });
            std::ranges::sort(middle - quarter, middle + quarter, {},
                              [](const Detail* each) { return std::pair(each->centre().y, each->centre().x); });
            add(cellAt(column, row), bounds, group.reach, (*middle)->centre());
        }
    }

    [[nodiscard]] double nodes() const {
        double sum = 0;
        for (const Tile& tile : level.tiles) {
            sum += 1.0 * tile.window.columns * tile.window.rows;
        }
        return sum;
    }

    TileLevel level;
    std::vector<Point> middles;

private:
    [[nodiscard]] Window cellAt(int column, int row) const {
        return intersection({column * mX.length, row * mY.length, mX.length, mY.length},
                            {0, 0, mX.intervals, mY.intervals});
    }

    [[nodiscard]] Window intervalsOver(const Box& box, int margin) const {
        const auto span = [margin](const Axis& axis, double low, double high) {
            const double last = axis.intervals - 1;
            const double first = std::clamp(std::floor((low - axis.origin) / axis.spacing + 1e-6) - margin, 0.0, last);
            const double end =
                std::clamp(std::ceil((high - axis.origin) / axis.spacing - 1e-6) + margin, first + 1, last + 1);
            return std::pair(static_cast<int>(first), static_cast<int>(end - first));
        };
        const auto [column, columns] = span(level.lattice.x, box.xMin, box.xMax);
        const auto [row, rows] = span(level.lattice.y, box.yMin, box.yMax);
        return {column, row, columns, rows};
    }

    // The bounds of a raster's values within a box, and the value's place that is nearest to the middle of their
    // detail. A sample around that place holds the one shower of an image that is otherwise dry.
    static std::optional<std::pair<Box, Point>> usedPart(const Observed& raster, const Box& box) {
        const Grid& grid = *raster.layer.grid;
        const Window window = windowOver(grid, box);
        std::vector<Point> centres;
        std::vector<double> details;
        Box bounds;
        for (int row = window.row; row < window.row + window.rows; ++row) {
            for (int column = window.column; column < window.column + window.columns; ++column) {
                const Index cell = Index{row} * grid.columns() + column;
                if (std::isnan(raster.y[cell])) {
                    continue;
                }
                if (const Point at = grid.at(column + 0.5, row + 0.5); box.contains({at.x, at.y, at.x, at.y})) {
                    const auto stepTo = [&](Index other) {
                        return std::fmax(std::abs(raster.y[cell] - raster.y[other]), 0);
                    };
                    centres.push_back(at);
                    details.push_back((column > 0 ? stepTo(cell - 1) : 0) +
                                      (row > 0 ? stepTo(cell - grid.columns()) : 0));
                    bounds.include(at);
                }
            }
        }
        if (centres.empty()) {
            return std::nullopt;
        }
        return std::pair(bounds.grown(raster.footprint.resolution / 2), middleOf(centres, details));
    }

    void add(const Window& cell, const Box& bounds, int reach, Point middle) {
        const Window core = intersection(cell, intervalsOver(bounds, reach));
        if (core.columns == 0 || core.rows == 0) {
            return;
        }
        const bool whole = core.columns == cell.columns && core.rows == cell.rows;
        const auto [column, columns] = mX.windowFor(core.column, core.columns, whole);
        const auto [row, rows] = mY.windowFor(core.row, core.rows, whole);
        level.tiles.push_back({core, {column, row, columns, rows}, {}});
        middles.push_back(middle);
    }

    Stretches mX;
    Stretches mY;
};

class Planner {
public:
    Planner(const Dataset& dataset, const Draft& draft, const FitOptions& options, Workers& workers)
        : mDataset(dataset), mOptions(options), mDraft(draft),
          mKnots(dataset.responses, draft.domain, dataset.outputCellSize, options),
          mThrift(std::max(1.0, std::cbrt(1 / options.budget))), mWorkers(workers),
          mSpacing(draft.spec.lattice().spacing()) {}

    TileLayout run() {
        addRasterLevel();
        for (const Observed& response : mDataset.responses) {
            if (!response.layer.grid) {
                addDetails(response, mDetails, mWorkers);
            }
        }
        for (int pass = 0; pass < rules::mostLevels && addDetailLevel(); ++pass) {
        }
        if (!mLayout.levels.empty()) {
            findBoundaries();
            mLayout.coarse = coarseLattice();
            thin();
        }
        return std::move(mLayout);
    }

private:
    void keep(LevelBuilder& builder) {
        std::vector<double> latents;
        for (const int position : mDraft.spec.latentPredictors()) {
            latents.push_back(mDataset.predictors[position].footprint.resolution);
        }
        if (builder.level.tiles.empty()) {
            return;
        }
        if (!mKnots.affordsTiles(builder.level.lattice, latents)) {
            mLayout.tooCostly = true;
        } else {
            mLayout.levels.push_back(std::move(builder.level));
            mLayout.middles.push_back(std::move(builder.middles));
        }
    }

    // Tiles without gaps share one factorisation. A few gaps must not change how a raster is downscaled.
    [[nodiscard]] bool quickerInTiles(const Observed& raster) const {
        const Lattice& lattice = mDraft.spec.lattice();
        return mOptions.budget == 1 && mDataset.responses.size() == 1 && mDataset.predictors.empty() &&
               (raster.isPlainRaster() ||
                (raster.isEvenRaster() && isDownscaledAlone(mDraft.spec.reference(), mDataset))) &&
               familyOf(raster.family).linear() &&
               1.0 * lattice.x.intervals * lattice.y.intervals > squared(rules::windowKnots) &&
               mSpacing > mKnots.spacingFor(raster) / rules::tolerableBlur;
    }

    void addRasterLevel() {
        const Observed* finest = nullptr;
        for (const Observed& response : mDataset.responses) {
            if (response.layer.grid &&
                (finest == nullptr || mKnots.spacingFor(response) < mKnots.spacingFor(*finest))) {
                finest = &response;
            }
        }
        if (finest == nullptr) {
            return;
        }
        const bool blurred =
            mDraft.knots.limited && mSpacing > rules::tolerableBlur * mThrift * mKnots.spacingFor(*finest);
        if (!blurred && !quickerInTiles(*finest)) {
            return;
        }
        LevelBuilder builder(mKnots.latticeNear(mThrift * mKnots.spacingFor(*finest)), mKnots.windowKnots());
        builder.coverRaster(*finest, mWorkers);
        mSpacing = builder.level.lattice.spacing();
        mTiledRaster = finest;
        keep(builder);
    }

    // False if no supports are left that the knots so far cannot tell apart.
    bool addDetailLevel() {
        LongArray<Detail> blurred;
        std::ranges::copy_if(mDetails, std::back_inserter(blurred),
                             [&](const Detail& detail) { return mThrift * detail.resolution < mSpacing; });
        if (countOf(blurred) < rules::leastForTile) {
            return false;
        }
        const auto middle = blurred.begin() + countOf(blurred) / 2;
        std::ranges::nth_element(blurred, middle, {}, &Detail::resolution);
        const double wanted = mThrift * middle->resolution / rules::knotsPerTiledSupport;
        // Supports along a line would leave most knots of a square tile idle.
        for (double spacing = wanted; spacing < mSpacing / 1.5; spacing *= 1.5) {
            LevelBuilder builder(mKnots.latticeNear(spacing), mKnots.windowKnots());
            builder.coverDetails(blurred);
            if (builder.nodes() < rules::mostNodesPerSupport * countOf(blurred) + 40000) {
                keep(builder);
                break;
            }
        }
        mSpacing = wanted;
        return true;
    }

    void findBoundaries() {
        const SubsetMaker maker(mDataset, {});
        for (TileLevel& level : mLayout.levels) {
            const bool dense =
                &level == &mLayout.levels.front() && mTiledRaster != nullptr
                    ? mTiledRaster->footprint.resolution < rules::widestRoughCell * level.lattice.spacing()
                    : !level.zonal;
            mWorkers.forEach(countOf(level.tiles), [&](Index k) {
                Tile& tile = level.tiles[k];
                if (dense && narrowHalo(level, tile, maker)) {
                    return;
                }
                tile.boundary.places = placesInGaps(level, tile, maker.within(level.boxOf(tile.window)).dataset);
                std::erase_if(tile.boundary.places, [&](Point place) {
                    return level.zonal && maker.inOuterZone(level.boxOf(tile.window), place);
                });
            });
        }
    }

    // Where the first level holds all the data, the coarse model serves only gaps and large zones, and can be small.
    [[nodiscard]] Lattice coarseLattice() {
        const TileLevel& first = mLayout.levels.front();
        double area = 0;
        Index places = 0;
        std::vector<Box> cores;
        for (const Tile& tile : first.tiles) {
            area += 1.0 * tile.core.columns * tile.core.rows;
            places += countOf(tile.boundary.places);
            cores.push_back(first.boxOf(tile.core));
        }
        const BoxIndex index(cores);
        const auto covered = [&](const Detail& detail) {
            return std::ranges::any_of(index.around(detail.centre()),
                                       [&](Index k) { return cores[k].intersects(detail.bounds); });
        };
        const auto alongside = [&](const Observed& response) {
            return !response.layer.grid ||
                   (mTiledRaster != nullptr && mTiledRaster->footprint.bounds.grown(2 * response.footprint.resolution)
                                                   .contains(response.footprint.bounds));
        };
        const Lattice& whole = mDraft.spec.lattice();
        if (!std::ranges::all_of(mDetails, covered) || !std::ranges::all_of(mDataset.responses, alongside)) {
            return whole;
        }
        mLayout.background = true;
        const double least = std::sqrt(mDraft.domain.width() * mDraft.domain.height() / rules::leastCoarseNodes);
        const bool gapless = places == 0 && area >= 1.0 * first.lattice.x.intervals * first.lattice.y.intervals;
        const double spacing = gapless ? least : std::min(least, rules::tileReach * first.lattice.spacing());
        return spacing > whole.spacing() ? mKnots.latticeNear(spacing) : whole;
    }

    // What is left of the data may ask for fewer knots than all of it did.
    void thin() {
        std::vector<Box> cores;
        for (const TileLevel& level : mLayout.levels) {
            std::ranges::transform(level.tiles, std::back_inserter(cores),
                                   [&](const Tile& tile) { return level.boxOf(tile.core); });
        }
        const BoxIndex index(cores);
        mLayout.coarseData =
            thinned(mDataset, mDraft.spec.latentPredictors(), mLayout.coarse.spacing(), [&](Point place) {
                return std::ranges::any_of(index.around(place), [&](Index k) {
                    return cores[k].contains({place.x, place.y, place.x, place.y});
                });
            });
        const Lattice own = KnotPlanner(mLayout.coarseData.responses, mDraft.domain, mDataset.outputCellSize, mOptions)
                                .residual({})
                                .lattice;
        mLayout.coarse = own.spacing() > mLayout.coarse.spacing() ? own : mLayout.coarse;
    }

    const Dataset& mDataset;
    const FitOptions& mOptions;
    const Draft& mDraft;
    KnotPlanner mKnots;
    double mThrift; ///< A budget below 1 widens the knots of tiles as it does those of one lattice
    Workers& mWorkers;
    double mSpacing; ///< The finest so far
    const Observed* mTiledRaster = nullptr;
    LongArray<Detail> mDetails;
    TileLayout mLayout;
};

} // namespace

TileLayout layTiles(const Dataset& dataset, const Draft& draft, const FitOptions& options, Workers& workers) {
    if (options.knotSpacing > 0 || options.method == Method::Mcmc) {
        return {};
    }
    return Planner(dataset, draft, options, workers).run();
}

} // namespace chs
