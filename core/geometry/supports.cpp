#include "core/geometry/supports.h"

#include <algorithm>
#include <cmath>

namespace chs {

std::vector<double> Supports::xEdges() const {
    std::vector<double> edges;
    for (int c = 0; c <= mWindow.columns; ++c) {
        edges.push_back(mGrid->at(mWindow.column + c, 0).x);
    }
    return edges;
}

std::vector<double> Supports::yEdges() const {
    std::vector<double> edges;
    for (int r = 0; r <= mWindow.rows; ++r) {
        edges.push_back(mGrid->at(0, mWindow.row + r).y);
    }
    return edges;
}

const Shape& Supports::shape(Index i, Shape& scratch) const {
    if (mGrid == nullptr) {
        return mShapes != nullptr ? (*mShapes)[i] : mLongShapes->at(i, scratch);
    }
    scratch = mGrid->cell(column(i), row(i));
    return scratch;
}

Point Supports::centre(Index i) const {
    if (mGrid != nullptr) {
        return mGrid->at(column(i) + 0.5, row(i) + 0.5);
    }
    Shape scratch;
    return shape(i, scratch).centroid();
}

Box Supports::bounds(Index i) const {
    Shape scratch;
    if (mGrid == nullptr) {
        return shape(i, scratch).bounds();
    }
    Box box;
    for (const auto& [across, down] : {std::pair(0, 0), {1, 0}, {0, 1}, {1, 1}}) {
        box.include(mGrid->at(column(i) + across, row(i) + down));
    }
    return box;
}

double Supports::measure(Index i) const {
    Shape scratch;
    return mGrid != nullptr ? mGrid->cellArea(column(i), row(i)) : shape(i, scratch).measure();
}

double Supports::side(Index i, double spacing) const {
    Shape scratch;
    const Shape::Kind kind = mGrid != nullptr ? Shape::Kind::Polygon : shape(i, scratch).kind;
    const double size = std::max(0.0, measure(i));
    if (kind == Shape::Kind::Polygon) {
        return std::sqrt(size);
    }
    // A line averages along one direction only, so it counts for less than a square of its length.
    return kind == Shape::Kind::Lines ? std::min(size, std::cbrt(size * spacing * spacing)) / 2 : 0;
}

} // namespace chs
