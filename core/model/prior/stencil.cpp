#include "core/model/prior/stencil.h"

#include <algorithm>

namespace chs {

Stencil Stencil::diagonal(const Plane& values) {
    Stencil result(values.rows(), values.cols());
    result.mPlanes[{0, 0}] = values;
    return result;
}

Stencil::Plane& Stencil::plane(Offset offset) {
    Plane& found = mPlanes[offset];
    if (found.size() == 0) {
        found.setZero(mColumns, mRows);
    }
    return found;
}

Stencil::Overlap Stencil::overlap(Offset offset) const {
    const auto [dx, dy] = offset;
    if (std::abs(dx) >= mColumns || std::abs(dy) >= mRows) {
        return {0, 0, 0, 0};
    }
    return {std::max(0, -dx), std::max(0, -dy), mColumns - std::abs(dx), mRows - std::abs(dy)};
}

void Stencil::addSprings(Offset offset, const Plane& weights) {
    for (const Offset& side : {offset, Offset{-offset.first, -offset.second}}) {
        const Overlap o = overlap(side);
        plane({0, 0}).block(o.i, o.j, o.columns, o.rows) += weights;
        plane(side).block(o.i, o.j, o.columns, o.rows) -= weights;
    }
}

Stencil Stencil::operator*(const Stencil& other) const {
    Stencil result(mColumns, mRows);
    for (const auto& [first, a] : mPlanes) {
        const Overlap o = overlap(first);
        for (const auto& [second, b] : other.mPlanes) {
            const Offset both{first.first + second.first, first.second + second.second};
            if (overlap(both).columns > 0) {
                result.plane(both).block(o.i, o.j, o.columns, o.rows) +=
                    a.block(o.i, o.j, o.columns, o.rows) *
                    b.block(o.i + first.first, o.j + first.second, o.columns, o.rows);
            }
        }
    }
    return result;
}

Stencil::Plane Stencil::operator*(const Plane& x) const {
    Plane result = Plane::Zero(mColumns, mRows);
    for (const auto& [offset, a] : mPlanes) {
        const Overlap o = overlap(offset);
        result.block(o.i, o.j, o.columns, o.rows) +=
            a.block(o.i, o.j, o.columns, o.rows) * x.block(o.i + offset.first, o.j + offset.second, o.columns, o.rows);
    }
    return result;
}

} // namespace chs
