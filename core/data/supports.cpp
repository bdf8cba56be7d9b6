#include "core/data/supports.h"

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
        return (*mShapes)[i];
    }
    scratch = mGrid->cell(column(i), row(i));
    return scratch;
}

Point Supports::centre(Index i) const {
    return mGrid != nullptr ? mGrid->at(column(i) + 0.5, row(i) + 0.5) : (*mShapes)[i].centroid();
}

double Supports::measure(Index i) const {
    return mGrid != nullptr ? mGrid->cellArea(column(i), row(i)) : (*mShapes)[i].measure();
}

double Supports::side(Index i, double spacing) const {
    const Shape::Kind kind = mGrid != nullptr ? Shape::Kind::Polygon : (*mShapes)[i].kind;
    const double size = std::max(0.0, measure(i));
    if (kind == Shape::Kind::Polygon) {
        return std::sqrt(size);
    }
    // A line averages along one direction only, so it counts for less than a square of its length.
    return kind == Shape::Kind::Lines ? std::min(size, std::cbrt(size * spacing * spacing)) / 2 : 0;
}

} // namespace chs
