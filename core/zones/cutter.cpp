// From the overlay of one zone to its atoms.
#include "core/zones/geography.h"

#include "core/geometry/windows.h"

#include <algorithm>
#include <bit>
#include <deque>
#include <unordered_map>

namespace chs::zones {
namespace {

// Where nobody lives, this share of the usual density keeps a rate defined.
constexpr double leastDensity = 1e-12;

Index cellAt(const Grid& grid, Point position) {
    const std::optional<std::size_t> cell = grid.cellAt(position);
    return cell ? static_cast<Index>(*cell) : -1;
}

void addEvenLines(Lines& lines, const Box& box, int columns, int rows) {
    for (int k = 1; k < columns; ++k) {
        lines.x.push_back(box.xMin + box.width() * k / columns);
    }
    for (int k = 1; k < rows; ++k) {
        lines.y.push_back(box.yMin + box.height() * k / rows);
    }
}

// A raster that lies askew in the frame is sampled twice along each side of a cell.
void addLines(Lines& lines, const Grid& grid, const Box& box) {
    const Window window = windowOver(grid, box);
    if (window.columns <= 0 || window.rows <= 0) {
        return;
    }
    if (!grid.rectilinear()) {
        constexpr double most = 2000;
        const double side = std::sqrt(grid.cellArea(window.column, window.row)) / 2;
        addEvenLines(lines, box, static_cast<int>(std::min(std::ceil(box.width() / side), most)),
                     static_cast<int>(std::min(std::ceil(box.height() / side), most)));
        return;
    }
    const Supports cells(grid, window);
    std::ranges::copy(cells.xEdges(), std::back_inserter(lines.x));
    std::ranges::copy(cells.yEdges(), std::back_inserter(lines.y));
}

// Numbers keys in the order in which they are met.
class Numbering {
public:
    std::pair<int, bool> of(std::uint64_t key) {
        const auto [found, fresh] = mNumbers.try_emplace(key, countOf(mNumbers));
        return {found->second, fresh};
    }
    [[nodiscard]] int count() const { return countOf(mNumbers); }

private:
    std::unordered_map<std::uint64_t, int> mNumbers;
};

class Builder {
public:
    Builder(const Geography& geography, const Box& box, const Grid* cells)
        : mGeography(geography), mBox(box), mCells(cells),
          mMerged(std::ranges::all_of(geography.predictors, [](const KnownPredictor& predictor) {
              return !predictor.surface || !predictor.classNames.empty();
          })) {}

    /// `sources` has the layer (-1 for a target) and the number of each polygon in the overlay.
    Cut build(const Overlay& overlay, const std::vector<std::pair<int, Index>>& sources) {
        for (const std::vector<int>& ids : overlay.regions) {
            mRegions.push_back(describe(ids, sources));
        }
        Vector people(countOf(overlay.parts));
        double area = 0;
        for (Index k = 0; k < people.size(); ++k) {
            const Overlay::Part& part = overlay.parts[k];
            people[k] = part.blob.weight * densityAt(part);
            area += part.blob.weight;
        }
        mCut.deserted = mGeography.people && !(people.sum() > 1e3 * leastDensity * mGeography.usualDensity * area);
        for (Index k = 0; k < people.size(); ++k) {
            const double even = overlay.parts[k].blob.weight * mGeography.usualDensity;
            add(overlay.parts[k], std::max(mCut.deserted ? 0 : people[k], leastDensity * even));
        }
        mCut.units = mUnits.count();
        mCut.weights = Vector::Map(mWeights.data(), countOf(mWeights));
        mCut.values = Eigen::MatrixXf::Map(mValues.data(), countOf(mGeography.predictors), countOf(mWeights));
        return std::move(mCut);
    }

private:
    struct Region {
        std::vector<float> values;
        std::vector<Index> targets;
        double density = 0;
        int unit = 0;
    };

    Region describe(const std::vector<int>& ids, const std::vector<std::pair<int, Index>>& sources) {
        Region region{std::vector(mGeography.predictors.size(), std::numeric_limits<float>::quiet_NaN()), {}};
        Index unit = -1;
        for (const int id : ids) {
            const auto [layer, polygon] = sources[id];
            if (layer < 0) {
                region.targets.push_back(polygon);
                continue;
            }
            unit = layer == mGeography.units ? polygon : unit;
            if (mGeography.people && mGeography.people->layer == layer) {
                region.density += mGeography.people->values[polygon];
            }
            for (std::size_t p = 0; p < region.values.size(); ++p) {
                if (const KnownPredictor& predictor = mGeography.predictors[p];
                    predictor.layer == layer && std::isnan(region.values[p])) {
                    region.values[p] = predictor.values[polygon];
                }
            }
        }
        region.unit = mUnits.of(static_cast<std::uint64_t>(unit)).first;
        return region;
    }

    static float valueAt(const Surface& surface, Point position) {
        const Index cell = cellAt(surface.grid, position);
        return cell >= 0 ? surface.values[cell] : std::numeric_limits<float>::quiet_NaN();
    }

    [[nodiscard]] double densityAt(const Overlay::Part& part) const {
        const auto& people = mGeography.people;
        return !people           ? 1
               : people->surface ? std::fmax(valueAt(*people->surface, part.blob.centre), 0.0F)
                                 : mRegions[part.region].density;
    }

    int patchFor(const Overlay::Part& part) {
        const int blocks = mGeography.blocks;
        const auto step = [&](double share) { return std::clamp(static_cast<int>(share * blocks), 0, blocks - 1); };
        const Point centre = part.blob.centre;
        const int block =
            step((centre.y - mBox.yMin) / mBox.height()) * blocks + step((centre.x - mBox.xMin) / mBox.width());
        const Index cell = mCells != nullptr ? cellAt(*mCells, centre) : -1;
        const auto [patch, fresh] =
            mPatches.of(((cell + 1) * countOf(mRegions) + part.region) * blocks * blocks + block);
        if (fresh) {
            const Region& region = mRegions[part.region];
            mCut.patches.push_back({{}, 0, block, region.unit, 0});
            std::ranges::for_each(region.targets, [&, own = patch](Index target) { join(own, target); });
            if (cell >= 0) {
                join(patch, cell);
            }
        }
        return patch;
    }

    void join(int patch, Index target) {
        const auto [piece, fresh] = mPieces.of(target);
        if (fresh) {
            mCut.pieces.push_back({target, {}});
        }
        mCut.pieces[piece].patches.push_back(patch);
        ++mCut.patches[patch].targets;
    }

    void add(const Overlay::Part& part, double weight) {
        const int patch = patchFor(part);
        mCut.patches[patch].place.add(part.blob.weighing(weight));
        mCut.patches[patch].area += part.blob.weight;
        mScratch = mRegions[part.region].values;
        // Atoms of a patch differ only in the rasters, and where those hold classes they are few.
        auto key = static_cast<std::uint64_t>(patch);
        for (std::size_t p = 0; p < mScratch.size(); ++p) {
            if (const auto& surface = mGeography.predictors[p].surface) {
                mScratch[p] = valueAt(*surface, part.blob.centre);
                key = (key ^ (std::uint64_t{std::bit_cast<std::uint32_t>(mScratch[p])} << 32U)) * 0x9e3779b97f4a7c15U;
                key ^= key >> 29U;
            }
        }
        if (const auto [atom, fresh] = mMerged ? mAtoms.of(key) : std::pair(0, true); !fresh) {
            mWeights[atom] += weight;
            return;
        }
        mCut.patchOf.push_back(patch);
        mWeights.push_back(weight);
        mValues.insert(mValues.end(), mScratch.begin(), mScratch.end());
    }

    const Geography& mGeography;
    Box mBox;
    const Grid* mCells;
    bool mMerged;
    std::vector<Region> mRegions;
    Numbering mUnits;
    Numbering mPatches;
    Numbering mPieces;
    Numbering mAtoms;
    std::vector<double> mWeights;
    std::vector<float> mValues;
    std::vector<float> mScratch;
    Cut mCut;
};

} // namespace

Cutter::Cutter(const Geography& geography)
    : mGeography(geography), mLayers(geography.layers.begin(), geography.layers.end()) {}

Cut Cutter::cut(Index zone, Targets targets, const Workers& workers) const {
    Shape scratch;
    return cut(mGeography.supports().shape(zone, scratch), targets, workers);
}

Cut Cutter::cut(const Shape& zone, Targets targets, const Workers& workers) const {
    const Box box = zone.bounds();
    if (box.empty()) {
        return {};
    }
    std::vector<const Shape*> others;
    std::vector<std::pair<int, Index>> sources;
    const auto addPolygons = [&](const PolygonIndex& polygons, int layer) {
        for (const Index k : polygons.around(box)) {
            others.push_back(&polygons[k]);
            sources.emplace_back(layer, k);
        }
    };
    for (int layer = 0; layer < countOf(mLayers); ++layer) {
        addPolygons(mLayers[layer], layer);
    }
    if (targets.polygons != nullptr) {
        addPolygons(*targets.polygons, -1);
    }
    Lines lines;
    addEvenLines(lines, box, mGeography.blocks, mGeography.blocks);
    for (const KnownPredictor& predictor : mGeography.predictors) {
        if (predictor.surface) {
            addLines(lines, predictor.surface->grid, box);
        }
    }
    if (mGeography.people && mGeography.people->surface) {
        addLines(lines, mGeography.people->surface->grid, box);
    }
    const bool upright = targets.grid != nullptr && targets.grid->rectilinear();
    std::deque<Shape> cells;
    if (upright) {
        addLines(lines, *targets.grid, box);
    } else if (targets.grid != nullptr) {
        const Window window = windowOver(*targets.grid, box);
        for (int row = window.row; row < window.row + window.rows; ++row) {
            for (int column = window.column; column < window.column + window.columns; ++column) {
                others.push_back(&cells.emplace_back(targets.grid->cell(column, row)));
                sources.emplace_back(-1, Index{row} * targets.grid->columns() + column);
            }
        }
        // Halving along lines has no limit of depth.
        addEvenLines(lines, box, window.columns / 8, window.rows / 8);
    }
    return Builder(mGeography, box, upright ? targets.grid : nullptr)
        .build(overlay(zone, others, std::move(lines), workers), sources);
}

} // namespace chs::zones
