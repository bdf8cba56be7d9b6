#include "core/predict/outer_rows.h"

#include "core/geometry/sample_points.h"

#include <algorithm>

namespace chs {
namespace {

// The nodes that stand for one position along an axis.
struct Stand {
    int first = 0;
    int count = 0;
    LocalValues weights{};
    double width = 1;  ///< Of the stretch whose mean they give, in knot spacings
    double excess = 0; ///< The distance past the last node
};

Stand standAt(const Axis& axis, double position) {
    const double along = (position - axis.origin) / axis.spacing;
    const double distance = std::max(-along, along - axis.intervals);
    if (distance <= 0) {
        const int interval = std::min(static_cast<int>(along), axis.intervals - 1);
        return {axis.margin + interval, axis.degree + 1, splineValues(axis.degree, along - interval)};
    }
    // Walks outwards from the last node but one that has a spline, with the gaps of Laplacian::chainOf().
    int node = axis.margin + 1;
    double at = (axis.degree - 3) / 2.0;
    double gap = 1;
    for (; node > 0 && at + gap < distance; --node) {
        at += gap;
        gap *= node == axis.margin + 1 ? 1.5 : 2;
    }
    const double t = node > 0 ? (distance - at) / gap : 0;
    const int count = node > 0 ? 2 : 1;
    Stand stand = along < 0 ? Stand{node + 1 - count, count, node > 0 ? LocalValues{t, 1 - t} : LocalValues{1}}
                            : Stand{axis.nodes() - 1 - node, count, {1 - t, t}};
    // A margin node's own stretch is three quarters of its distance, and a mix of two nodes smooths still more.
    stand.excess = node > 0 ? 0 : distance - at;
    stand.width = 1 + 0.75 * (distance - stand.excess) / (t * t + (1 - t) * (1 - t));
    return stand;
}

struct Unresolved {
    double ofAverage = 0;
    double atPoint = 0;
};

// Adds one field at one place, for a target of this side in knot spacings.
Unresolved addPlace(const Lattice& lattice, const WaveVariances& waves, int firstNode, Point place, double side,
                    double weight, RowSum& sum) {
    // A wave has lost its phase a quarter of its length away, and the shortest that a mean keeps is twice its width.
    constexpr double widthForDistance = 4;
    const Stand x = standAt(lattice.x, place.x);
    const Stand y = standAt(lattice.y, place.y);
    const double lost = widthForDistance * std::hypot(x.excess, y.excess);
    const double fade =
        lost > 0 ? std::sqrt(waves.inMeans(x.width + lost, y.width + lost) / waves.inMeans(x.width, y.width)) : 1;
    for (int j = 0; j < y.count; ++j) {
        for (int i = 0; i < x.count; ++i) {
            sum.add(firstNode + (y.first + j) * lattice.x.nodes() + x.first + i,
                    weight * fade * x.weights[i] * y.weights[j]);
        }
    }
    const double resolved = waves.inMeans(std::max(x.width + lost, side), std::max(y.width + lost, side));
    return {waves.inMeans(side, side) - resolved, waves.inMeans(1, 1) - resolved};
}

// One field of the view, as a target beyond the lattice sees it.
class OuterField {
public:
    OuterField(const View& view, int field)
        : mLattice(view.basis.fields[field]), mWaves(view.data.waves[field]), mFirstNode(view.basis.firstNode(field)) {
        const ModelData& data = view.data;
        if (field == Basis::residual) {
            return;
        }
        const Observation& own = data.spec.observations[data.spec.responses() + field - 1];
        mLevelNode = data.spec.placeOf(own.terms.front()).node;
        mRaster = data.surroundings.empty() || !data.surroundings[field] ? nullptr : &*data.surroundings[field];
        if (view.moments == &data.effect) {
            mSlope = mWaves.slope;
            const auto row =
                std::ranges::find(data.info.parameters, numbered("slope", own.position), &ParameterSummary::name);
            mSlopeSd = row != data.info.parameters.end()
                           ? std::fmax(row->sd, 0) * own.units.scale / linkUnits(data.spec.reference()).scale
                           : 0;
        }
    }

    /// Adds the mean over some places to row `i`.
    void add(const Supports& targets, Index i, const std::vector<Point>& places, RowSum& sum, OuterRows& outer) const {
        const double weight = 1.0 / countOf(places);
        const double side = std::max(targets.side(i, mLattice.spacing()) / mLattice.spacing(), 1.0);
        double known = 0;
        for (const Point place : places) {
            Unresolved left;
            if (const double value = valueAt(place); std::isnan(value)) {
                left = addPlace(mLattice, mWaves, mFirstNode, place, side, weight, sum);
            } else {
                const Point cell = mRaster->grid.cellSize();
                const double resolved = mWaves.inMeans(std::max(cell.x / mLattice.x.spacing, side),
                                                       std::max(cell.y / mLattice.y.spacing, side));
                left = {mWaves.inMeans(side, side) - resolved, mWaves.inMeans(1, 1) - resolved};
                known += weight * value;
                sum.add(mLevelNode, -weight);
            }
            outer.unresolved[i] += weight * squared(mSlope) * left.ofAverage;
            outer.unresolvedAtPoints[i] += weight * squared(mSlope) * left.atPoint;
        }
        outer.offsets[i] += mSlope * known;
        outer.unresolved[i] += squared(mSlopeSd * known);
    }

private:
    [[nodiscard]] double valueAt(Point place) const {
        if (mRaster == nullptr) {
            return missing;
        }
        const Point at = mRaster->grid.locate(place);
        const bool inside = at.x >= 0 && at.y >= 0 && at.x <= mRaster->grid.columns() && at.y <= mRaster->grid.rows();
        return inside ? mRaster->interpolated(place) : missing;
    }

    const Lattice& mLattice;
    const WaveVariances& mWaves;
    int mFirstNode;
    /// The rest is for a latent predictor.
    int mLevelNode = 0;
    const Surface* mRaster = nullptr;
    double mSlope = 1;
    double mSlopeSd = 0;
};

} // namespace

OuterRows::OuterRows(const View& view, const Loadings& loadings, const Supports& targets, Workers& workers)
    : offsets(Vector::Zero(targets.count())), unresolved(offsets), unresolvedAtPoints(offsets) {
    constexpr double mostAcross = 24;
    constexpr Index grain = 4096;
    std::vector<OuterField> fields;
    fields.reserve(loadings.fields.size());
    for (const int field : loadings.fields) {
        fields.emplace_back(view, field);
    }
    std::vector<SparseRows> parts((targets.count() + grain - 1) / grain);
    workers.forRanges(targets.count(), grain, [&](Index begin, Index end) {
        RowSum sum(view.basis.nodes());
        Shape scratch;
        for (Index i = begin; i < end; ++i) {
            const Shape& shape = targets.shape(i, scratch);
            const Box box = shape.bounds();
            const double across = std::clamp(std::max(box.width(), box.height()) / view.spacing(), 1.0, mostAcross);
            const std::vector<Point> places = samplePoints(shape, static_cast<int>(across));
            for (const OuterField& field : fields) {
                field.add(targets, i, places, sum, *this);
            }
            for (const int node : loadings.constants) {
                sum.add(node, 1);
            }
            for (int k = 0; k < loadings.columns.cols(); ++k) {
                sum.add(loadings.firstColumn + k, loadings.columns(i, k));
            }
            sum.moveTo(parts[begin / grain]);
        }
    });
    std::ranges::for_each(parts, [&](const SparseRows& part) { rows.append(part); });
}

} // namespace chs
