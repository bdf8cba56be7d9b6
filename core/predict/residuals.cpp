#include "core/predict/residuals.h"

#include "core/math/small.h"

#include <algorithm>

namespace chs {
namespace {

// A target is known as far as it is made of whole cells that were observed.
double unknownShare(const Surface& cells, const Shape& shape) {
    const double area = shape.kind == Shape::Kind::Polygon ? shape.measure() : 0;
    const int columns = cells.grid.columns();
    double unknown = 1;
    forEachCell(cells.grid, shape, [&](Index cell, double share) {
        if (!std::isnan(cells.values[cell])) {
            unknown -= share * share * area /
                       cells.grid.cellArea(static_cast<int>(cell % columns), static_cast<int>(cell / columns));
        }
    });
    return unknown;
}

} // namespace

Residuals::Residuals(const View& view) : mView(view) {
    if (!view.withResidual) {
        return;
    }
    mCells = view.data.cellResiduals ? &*view.data.cellResiduals : nullptr;
    if (!view.data.pointResiduals || !(view.fine.variance(0) > 0)) {
        return;
    }
    mPoints = &*view.data.pointResiduals;
    // The mean of an exponential field over a square has half a point's variance at a side of 1.4 ranges.
    double side = 1e-3;
    while (view.fine.variance(side) > view.fine.variance(0) / 2) {
        side *= 1.1;
    }
    mRange = side / 1.4 * view.spacing();
    mReach = std::min(4 * mRange, view.spacing());
    std::vector<Box> boxes;
    for (const Point& place : mPoints->places) {
        boxes.push_back(Box{place.x, place.y, place.x, place.y}.grown(mReach));
    }
    mIndex = BoxIndex(boxes);
}

// Askey's taper ends it at the reach, and keeps it positive definite.
double Residuals::correlation(Point a, Point b) const {
    const double distance = std::hypot(a.x - b.x, a.y - b.y);
    return distance < mReach ? std::exp(-distance / mRange) * squared(1 - distance / mReach) : 0;
}

void Residuals::addPoints(const Supports& targets, Index i, Correction& correction) const {
    constexpr std::size_t mostNeighbours = 12;
    const double side = targets.side(i, mView.spacing());
    const double own = mView.fine.variance(side / mView.spacing());
    if (!(own > 0) || (side > 0 && !mPoints->inAreas)) {
        return;
    }
    const Point centre = targets.centre(i);
    const int across = side > 0 ? 4 : 1;
    std::vector<std::pair<double, Index>> neighbours;
    for (const Index k : mIndex.around(Box{centre.x, centre.y, centre.x, centre.y}.grown(side / 2))) {
        double sum = 0;
        for (int row = 0; row < across; ++row) {
            for (int column = 0; column < across; ++column) {
                sum += correlation(mPoints->places[k], {centre.x + side * ((column + 0.5) / across - 0.5),
                                                        centre.y + side * ((row + 0.5) / across - 0.5)});
            }
        }
        if (sum > 0) {
            neighbours.emplace_back(sum / (across * across), k);
        }
    }
    std::ranges::sort(neighbours, std::greater());
    const auto count = static_cast<Index>(std::min(neighbours.size(), mostNeighbours));
    if (count == 0) {
        return;
    }
    const Vector toTarget = Vector::NullaryExpr(count, [&](Index a) { return neighbours[a].first; });
    // The ridge lets points at one place share their weight.
    const Matrix among = Matrix::NullaryExpr(count, count, [&](Index a, Index b) {
        return correlation(mPoints->places[neighbours[a].second], mPoints->places[neighbours[b].second]) +
               (a == b ? 1e-9 : 0);
    });
    const Vector weights = solvePositive(among, toTarget).x;
    for (Index a = 0; a < count; ++a) {
        correction.shift[i] += weights[a] * mPoints->values[neighbours[a].second];
    }
    correction.unknown[i] *= 1 - std::min(weights.dot(toTarget) * mView.fine.variance(0) / own, 1.0);
}

Vector Residuals::factors(const Supports& targets, Workers& workers) const {
    const std::optional<Surface>& cells = mView.data.cellFactors;
    if (!cells || mView.link != Link::Square) {
        return {};
    }
    // Averages are in single precision, and a dry cell is to keep nothing of its neighbours or of the fill.
    const Vector means = cells->average(targets, 1, workers);
    return (means.array() < 1e-5).select(0, means);
}

Correction Residuals::of(const Supports& targets, bool withVariance, Workers& workers) const {
    if (mCells == nullptr && mPoints == nullptr) {
        return {};
    }
    Correction result{mCells != nullptr ? mCells->average(targets, 0, workers) : Vector::Zero(targets.count()),
                      Vector::Ones(targets.count())};
    workers.forRanges(targets.count(), 1024, [&](Index begin, Index end) {
        Shape scratch;
        for (Index i = begin; i < end; ++i) {
            if (mCells != nullptr && withVariance) {
                result.unknown[i] = unknownShare(*mCells, targets.shape(i, scratch));
            }
            if (mPoints != nullptr) {
                addPoints(targets, i, result);
            }
            result.unknown[i] = std::max(result.unknown[i], 1e-6);
        }
    });
    return result;
}

} // namespace chs
