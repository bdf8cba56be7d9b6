#include "core/predict/outskirts.h"

#include "core/geometry/clip.h"
#include "core/geometry/windows.h"

namespace chs {
namespace {

// Calls visit(a's, b's) for each figure that b has, after giving a zeros where it lacks that figure.
template <typename Visit> void forEachMoment(FieldAverages& a, const FieldAverages& b, const Visit& visit) {
    const auto pair = [&](Vector& own, const Vector& other) {
        if (other.size() > 0) {
            own.conservativeResizeLike(Vector::Zero(a.coverage.size()));
            visit(own, other);
        }
    };
    for (const auto member : {&FieldAverages::natural, &FieldAverages::variance, &FieldAverages::within,
                              &FieldAverages::noise, &FieldAverages::overdispersion}) {
        pair(a.*member, b.*member);
    }
    a.draws.resize(std::max(a.draws.size(), b.draws.size()));
    for (std::size_t d = 0; d < b.draws.size(); ++d) {
        pair(a.draws[d], b.draws[d]);
    }
}

// The part within a box, and the rest.
std::pair<Shape, Shape> divide(Shape shape, const Box& box) {
    Shape rest{shape.kind, {}};
    for (const auto& [coordinate, low, high] :
         {std::tuple(&Point::x, box.xMin, box.xMax), std::tuple(&Point::y, box.yMin, box.yMax)}) {
        const auto [below, others] = split(shape, coordinate, low);
        auto [between, above] = split(others, coordinate, std::nextafter(high, infinity));
        rest.parts.insert(rest.parts.end(), below.parts.begin(), below.parts.end());
        rest.parts.insert(rest.parts.end(), above.parts.begin(), above.parts.end());
        shape = std::move(between);
    }
    return {std::move(shape), std::move(rest)};
}

// The errors of a target's two parts are taken to go together, which errs on the wide side.
void addParts(const std::vector<std::pair<Index, double>>& shares, const FieldAverages& parts, FieldAverages& result) {
    forEachMoment(result, parts, [&](Vector& own, const Vector& outer) {
        for (Index k = 0; const auto& [i, share] : shares) {
            const double weight = share / (share + result.coverage[i]);
            own[i] = weight == 1                ? outer[k]
                     : &own == &result.variance ? squared(std::lerp(std::sqrt(own[i]), std::sqrt(outer[k]), weight))
                                                : std::lerp(own[i], outer[k], weight);
            ++k;
        }
    });
    for (const auto& [i, share] : shares) {
        if (result.coverage[i] == 0) {
            result.beyond.push_back(i);
        }
        result.coverage[i] = result.coverage[i] + share > 1 - 1e-6 ? 1 : result.coverage[i] + share;
    }
}

} // namespace

bool Outskirts::prepareFor(const Grid& grid, const Window& window) {
    mInnerCells = intersection(window, windowOver(grid, mDomain));
    return mInnerCells.columns <= 0 || mInnerCells.rows <= 0 || mInner->prepareFor(grid, mInnerCells);
}

FieldAverages Outskirts::predictWithin(const Supports& targets, bool small, bool withDraws) {
    const Window& all = targets.window();
    const Window inner = intersection(all, mInnerCells);
    if (targets.grid() == nullptr || (inner.columns == all.columns && inner.rows == all.rows)) {
        return mInner->predict(targets, small, withDraws);
    }
    FieldAverages result;
    result.coverage = result.natural = Vector::Zero(targets.count());
    if (inner.columns > 0 && inner.rows > 0) {
        const FieldAverages own = mInner->predict(Supports(*targets.grid(), inner), small, withDraws);
        const auto place = [&](Vector& to, const Vector& from) {
            to.reshaped(all.columns, all.rows)
                .block(inner.column - all.column, inner.row - all.row, inner.columns, inner.rows) =
                from.reshaped(inner.columns, inner.rows);
        };
        place(result.coverage, own.coverage);
        forEachMoment(result, own, place);
    }
    return result;
}

Shape Outskirts::outerPart(const Shape& shape) const {
    const Box box = shape.bounds();
    if (!box.intersects(mReach)) {
        return {};
    }
    Shape reached = mReach.contains(box) ? shape : divide(shape, mReach).first;
    return box.intersects(mDomain) ? divide(std::move(reached), mDomain).second : reached;
}

FieldAverages Outskirts::predict(const Supports& targets, bool small, bool withDraws) {
    constexpr std::size_t batch = 1 << 17;
    constexpr double sliver = 1e-3;
    FieldAverages result = predictWithin(targets, small, withDraws);
    const Point cell = targets.grid() != nullptr ? targets.grid()->cellSize() : Point();
    Shape scratch;
    for (Index i = 0; i < targets.count();) {
        std::vector<Shape> parts;
        std::vector<std::pair<Index, double>> shares;
        for (; i < targets.count() && parts.size() < batch; ++i) {
            result.coverage[i] = result.coverage[i] > 1e-6 ? result.coverage[i] : 0;
            // Totals, and means over people, describe only the part of a target where the amounts are known.
            if (result.coverage[i] > (mView.adds() || mView.weighted ? 0 : 1 - sliver)) {
                continue;
            }
            const Shape& shape = targets.shape(i, scratch);
            if (Shape part = outerPart(shape); part.measure() > 1e-6 * shape.measure()) {
                shares.emplace_back(i, part.measure() / shape.measure());
                parts.push_back(std::move(part));
            }
        }
        if (!parts.empty()) {
            addParts(shares, mInner->coarsest().predictBeyond(Supports(parts), cell, withDraws), result);
        }
    }
    return result;
}

} // namespace chs
