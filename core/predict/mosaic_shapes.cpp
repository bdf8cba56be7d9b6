// A small shape is blended as a cell is. A large one is cut along the tiles' cores, and its parts are added up.
#include "core/geometry/clip.h"
#include "core/predict/blend.h"
#include "core/predict/mosaic.h"

#include <algorithm>
#include <numeric>

namespace chs {

void Mosaic::assign(Index target, const Shape& shape, std::vector<Piece>& pieces) const {
    const Box bounds = shape.bounds();
    const std::vector<TileId> ids = bounds.empty() ? std::vector<TileId>() : tilesOver(bounds);
    if (!ids.empty()) {
        const Lattice& finest = mLevels[ids.front().level].lattice;
        if (std::max(bounds.width() / finest.x.spacing, bounds.height() / finest.y.spacing) > largestBlended) {
            cut(target, shape, pieces);
            return;
        }
    }
    const Point centre{(bounds.xMin + bounds.xMax) / 2, (bounds.yMin + bounds.yMax) / 2};
    const Point inner = ids.empty() ? centre : innerPoint(shape);
    const auto weight = [&](TileId id) {
        const auto fade = mFitter.fade(id.level, tileOf(id));
        return mLevels[id.level].boxOf(tileOf(id).window).intersects(bounds) &&
                       mFitter.speaksFor(id.level, tileOf(id), inner)
                   ? mLevels[id.level].weight(tileOf(id), centre) * (fade ? fade(centre) : 1)
                   : 0;
    };
    double left = 1;
    for (auto first = ids.begin(); first != ids.end() && left > 0;) {
        const auto end = std::find_if(first, ids.end(), [&](TileId id) { return id.level != first->level; });
        const double total = std::accumulate(first, end, 0.0, [&](double sum, TileId id) { return sum + weight(id); });
        for (; first != end; ++first) {
            if (weight(*first) > 0) {
                pieces.push_back({target, *first, shape, left * weight(*first) / std::max(total, 1.0), false});
            }
        }
        left *= 1 - std::min(total, 1.0);
    }
    if (left > 1e-9) {
        pieces.push_back({target, {}, shape, left, false});
    }
}

void Mosaic::cut(Index target, Shape shape, std::vector<Piece>& pieces) const {
    const Box bounds = shape.bounds();
    if (!(shape.measure() > 0)) {
        return;
    }
    // The margin keeps a part that ends on the edge of a core from being cut there again.
    const auto coreOf = [&](TileId id) { return mLevels[id.level].boxOf(tileOf(id).core, -1e-6); };
    std::vector<TileId> ids = tilesOver(bounds);
    const bool beside = !ids.empty();
    const TileId neighbour = beside ? ids.front() : TileId();
    const Point inner = beside ? innerPoint(shape) : Point();
    std::erase_if(ids, [&](TileId id) {
        return !coreOf(id).intersects(bounds) || (mLevels[id.level].boxOf(tileOf(id).window).contains(bounds) &&
                                                  !mFitter.speaksFor(id.level, tileOf(id), inner));
    });
    std::erase_if(ids, [level = ids.empty() ? 0 : ids.front().level](TileId id) { return id.level != level; });
    if (ids.empty()) {
        // A sliver on the very edge of a core belongs to that tile.
        const bool sliver = beside && mFitter.speaksFor(neighbour.level, tileOf(neighbour), inner) &&
                            mLevels[neighbour.level].boxOf(tileOf(neighbour).core, 1e-3).contains(bounds);
        pieces.push_back({target, sliver ? neighbour : TileId(), std::move(shape), 0, true});
        return;
    }
    // One tile can give the SD exactly for a zone that only just leaves its core.
    for (const TileId id : ids) {
        if (mLevels[id.level]
                .boxOf(tileOf(id).core, ids.size() > 1 ? TileLevel::halo - TileLevel::blend : 1e-3)
                .contains(bounds)) {
            pieces.push_back({target, id, std::move(shape), 0, true});
            return;
        }
    }
    const TileId middle = ids[ids.size() / 2];
    const Box core = mLevels[middle.level].boxOf(tileOf(middle).core);
    const double slack = 1e-4 * mLevels[middle.level].lattice.spacing();
    const auto [coordinate, value] = bounds.yMin < core.yMin - slack   ? std::pair(&Point::y, core.yMin)
                                     : bounds.yMax > core.yMax + slack ? std::pair(&Point::y, core.yMax)
                                     : bounds.xMin < core.xMin - slack ? std::pair(&Point::x, core.xMin)
                                                                       : std::pair(&Point::x, core.xMax);
    auto [below, above] = split(shape, coordinate, value);
    cut(target, std::move(below), pieces);
    cut(target, std::move(above), pieces);
}

// The parts' errors are correlated as the coarse model has them, which is closely in a gap and hardly at all elsewhere.
void Mosaic::joinCutPieces(const Supports& targets, const std::vector<Piece>& pieces, const FieldAverages& parts,
                           FieldAverages& result) {
    std::vector<Shape> shapes;
    std::vector<std::pair<Index, Index>> runs;
    Shape scratch;
    for (Index first = 0, end = 0; first < countOf(pieces); first = end) {
        for (end = first; end < countOf(pieces) && pieces[end].target == pieces[first].target; ++end) {
        }
        if (pieces[first].cut && end - first > 1) {
            runs.emplace_back(first, end);
            shapes.push_back(targets.shape(pieces[first].target, scratch));
            std::transform(pieces.begin() + first, pieces.begin() + end, std::back_inserter(shapes),
                           [](const Piece& piece) { return piece.shape; });
        }
    }
    if (runs.empty()) {
        return;
    }
    const FieldAverages coarse = mCoarse.predict(Supports(shapes), false, false);
    // The derivative of the natural mean on the link's scale.
    const auto slope = [&](const FieldAverages& field, Index i) {
        return linkSlope(mView.link, linkLocation(mView.link, field.natural[i], field.variance[i]), field.variance[i]);
    };
    Index next = 0;
    for (const auto& [first, end] : runs) {
        const Index whole = next++;
        double own = 0;
        double apart = 0;
        for (Index k = first; k < end; ++k, ++next) {
            own += squared(pieces[k].weight * slope(parts, k)) * parts.variance[k];
            apart += squared(pieces[k].weight * slope(coarse, next)) * coarse.variance[next];
        }
        const double together = squared(slope(coarse, whole)) * coarse.variance[whole];
        const Index target = pieces[first].target;
        const double variance =
            own * (apart > 0 ? std::max(together / apart, 0.25) : 1) / squared(slope(result, target));
        result.variance[target] = std::min(result.variance[target], variance);
    }
}

FieldAverages Mosaic::predictShapes(const Supports& targets, bool withDraws) {
    std::vector<Piece> pieces;
    Shape scratch;
    for (Index i = 0; i < targets.count(); ++i) {
        mWorkers.checkCancelled();
        assign(i, targets.shape(i, scratch), pieces);
    }
    std::map<TileId, std::vector<Index>> byTile;
    for (Index k = 0; k < countOf(pieces); ++k) {
        byTile[pieces[k].id].push_back(k);
    }
    const std::vector<std::pair<TileId, std::vector<Index>>> groups(byTile.begin(), byTile.end());
    const Surface* exposure = mView.family->counted() ? mView.data.spec.exposure.get() : nullptr;
    Blend gathered(countOf(pieces), mView, mOptions.uncertainty, 0);
    Vector sizes(countOf(pieces));
    const Eigen::ArrayXd one = Eigen::ArrayXd::Ones(1);
    mWorkers.forEach(countOf(groups), [&](Index g) {
        const auto& [id, members] = groups[g];
        std::vector<Shape> shapes;
        for (const Index k : members) {
            shapes.push_back(pieces[k].shape);
        }
        const Supports own(shapes);
        const FieldAverages field = id.level < 0 ? mCoarse.predict(own, false, false) : predictIn(id, own, false);
        const Vector density = exposure != nullptr ? exposure->average(own, 0, mWorkers) : Vector::Ones(own.count());
        for (Index m = 0; m < own.count(); ++m) {
            gathered.add(members[m], field, m, one);
            // Where nobody lives, area decides.
            sizes[members[m]] = own.measure(m) * field.coverage[m] * std::max(density[m], 1e-100);
        }
    });
    const FieldAverages parts = gathered.finish();
    Vector totals = Vector::Zero(targets.count());
    Vector covered = totals;
    for (Index k = 0; k < countOf(pieces); ++k) {
        const Piece& piece = pieces[k];
        totals[piece.target] += piece.cut ? sizes[k] : 0;
        covered[piece.target] +=
            parts.coverage[k] * (piece.cut ? piece.shape.measure() / targets.measure(piece.target) : piece.weight);
    }
    Blend blend(targets.count(), mView, mOptions.uncertainty, 0);
    for (Index k = 0; k < countOf(pieces); ++k) {
        Piece& piece = pieces[k];
        piece.weight = !piece.cut ? piece.weight : totals[piece.target] > 0 ? sizes[k] / totals[piece.target] : 0;
        if (piece.weight > 0) {
            blend.add(piece.target, parts, k, piece.weight * one);
        }
    }
    FieldAverages result = blend.finish();
    result.coverage = covered.cwiseMin(1);
    if (mOptions.uncertainty) {
        joinCutPieces(targets, pieces, parts, result);
    }
    if (withDraws && mOptions.uncertainty && mOptions.draws > 0) {
        // Cells this large are correlated as the coarse model has them.
        FieldAverages coarse = mCoarse.predict(targets, false, true);
        for (Vector& draw : coarse.draws) {
            draw.array() *= (result.variance.array() / coarse.variance.array().max(1e-300)).sqrt();
        }
        result.draws = std::move(coarse.draws);
    }
    return result;
}

} // namespace chs
