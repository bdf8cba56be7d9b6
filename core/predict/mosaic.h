// Predictions from a tiled model. Finer levels take their weight first, and the coarse model what is left.
#pragma once

#include "core/infer/tile.h"
#include "core/predict/field.h"

namespace chs {

class Mosaic final : public LatticeSource {
public:
    /// The view's model has a tiling. The arguments must outlive it.
    Mosaic(const View& view, const PredictOptions& options, Workers& workers);

    [[nodiscard]] bool prepareFor(const Grid& grid, const Window& window) override;
    [[nodiscard]] FieldAverages predict(const Supports& targets, bool small, bool withDraws) override;
    [[nodiscard]] FieldPredictor& coarsest() override { return mCoarse; }

private:
    /// In knots. Wherever such a target has any weight, it lies well inside the tile's window.
    static constexpr double largestBlended = 2 * (TileLevel::halo - TileLevel::blend) - 8;

    struct TileId {
        int level = -1; ///< -1 for the coarse model
        int tile = 0;

        bool operator<(TileId other) const { return std::pair(level, tile) < std::pair(other.level, other.tile); }
    };
    /// A tile's predictions for all the cells that it reaches, kept until each has been asked for.
    struct Patch {
        Window window;
        FieldAverages field;
        Vector weights;
        Index unserved = 0;
    };
    /// A target, or a part of one, as one tile predicts it.
    struct Piece {
        Index target;
        TileId id;
        Shape shape;
        double weight;
        bool cut;
    };

    [[nodiscard]] const Tile& tileOf(TileId id) const { return mLevels[id.level].tiles[id.tile]; }
    /// Those whose weight reaches into the box, from the finest level.
    [[nodiscard]] std::vector<TileId> tilesOver(const Box& box) const;
    [[nodiscard]] FieldAverages predictIn(TileId id, const Supports& targets, bool withDraws);
    /// The same without draws, if TileFitter::fill() or the level's filter serves these cells.
    [[nodiscard]] std::optional<FieldAverages> fillIn(TileId id, const Supports& cells) const;

    [[nodiscard]] FieldAverages predictCells(const Supports& cells, bool withDraws);
    void fillPatches(const std::vector<TileId>& ids, const Supports& cells, bool withDraws);

    [[nodiscard]] FieldAverages predictShapes(const Supports& targets, bool withDraws);
    void assign(Index target, const Shape& shape, std::vector<Piece>& pieces) const;
    void cut(Index target, Shape shape, std::vector<Piece>& pieces) const;
    void joinCutPieces(const Supports& targets, const std::vector<Piece>& pieces, const FieldAverages& parts,
                       FieldAverages& result);

    const View& mView;
    const PredictOptions& mOptions;
    Workers& mWorkers;
    const std::vector<TileLevel>& mLevels;
    TileFitter mFitter;
    std::vector<BoxIndex> mIndexes;
    FieldPredictor mCoarse;
    /// Of the grid that prepareFor() was given.
    Window mCovered;
    bool mByCells = false;
    std::optional<bool> mCoarseSmall;
    std::vector<Point> mStraddling; ///< For each level: the size of the cells, if they need a wider band
    std::map<TileId, Patch> mPatches;
};

} // namespace chs
