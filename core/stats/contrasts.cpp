#include "core/stats/contrasts.h"

#include "core/geometry/nearest.h"
#include "core/math/small.h"

namespace chs {

NeighbourContrasts::NeighbourContrasts(const Supports& places, Workers& workers) : mNeighbours(places.count()) {
    constexpr std::size_t ring = 8;
    LongArray<NearestPoints::Entry> centres;
    for (Index i = 0; i < places.count(); ++i) {
        centres.push_back({places.centre(i), centres.size()});
    }
    const NearestPoints nearest(centres, workers.observer());
    workers.forRanges(places.count(), 1024, [&](Index begin, Index end) {
        for (Index i = begin; i < end; ++i) {
            mNeighbours[i] = nearest.find(centres[i].position, ring + 1);
            std::erase(mNeighbours[i], i);
        }
    });
}

Vector NeighbourContrasts::of(const Vector& values) const {
    return Vector::NullaryExpr(values.size(), [&](Index i) { return values[i] - values(mNeighbours[i]).mean(); });
}

Vector NeighbourContrasts::slopes(const Matrix& columns, const Vector& values) const {
    Matrix x(columns.rows(), columns.cols());
    for (Index c = 0; c < x.cols(); ++c) {
        x.col(c) = of(columns.col(c));
    }
    // The ridge lets columns that repeat each other share their slope.
    Matrix products = times(x.transpose(), x);
    products.diagonal().array() += 1e-6 * products.trace() + 1e-12;
    return solvePositive(products, times(x.transpose(), of(values))).x;
}

} // namespace chs
