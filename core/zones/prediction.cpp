#include "core/zones/prediction.h"

#include "core/base/memory.h"
#include "core/geometry/adjoin.h"
#include "core/geometry/windows.h"
#include "core/model/prediction.h"
#include "core/rules/zones.h"

#include <numeric>
#include <set>

namespace chs::zones {
namespace {

Box boundsOf(const Grid& grid, const Window& window) {
    return gridOf(grid, window).bounds();
}

// Evenly spaced along the lines, or the points themselves.
std::vector<Point> stationsOf(const Shape& shape) {
    constexpr int stations = 32;
    std::vector<Point> found;
    const double step = shape.measure() / stations;
    double next = step / 2;
    for (const std::vector<Point>& part : shape.parts) {
        for (std::size_t v = 0; v < part.size(); ++v) {
            if (shape.kind != Shape::Kind::Lines || !(step > 0)) {
                found.push_back(part[v]);
            } else if (v > 0) {
                const Point a = part[v - 1];
                const double length = std::hypot(part[v].x - a.x, part[v].y - a.y);
                for (; next <= length; next += step) {
                    found.push_back(
                        {std::lerp(a.x, part[v].x, next / length), std::lerp(a.y, part[v].y, next / length)});
                }
                next -= length;
            }
        }
    }
    return found;
}

double areaOf(std::span<const ShareOf> shares) {
    double area = 0;
    std::ranges::for_each(shares, [&](ShareOf each) { area += each.zone->shares[each.share].area; });
    return area;
}

std::vector<const Allocation*> pointersTo(const std::vector<Allocation>& allocations) {
    std::vector<const Allocation*> pointers;
    std::ranges::for_each(allocations, [&](const Allocation& each) { pointers.push_back(&each); });
    return pointers;
}

} // namespace

std::vector<Shape> asPolygons(const std::vector<Shape>& shapes, const Geography& geography) {
    const double half = geography.usualSide / 500;
    std::vector<Shape> polygons = shapes;
    for (Shape& shape : polygons) {
        if (shape.kind != Shape::Kind::Polygon || !(shape.measure() > 0)) {
            const std::vector<Point> stations = stationsOf(shape);
            shape = {Shape::Kind::Polygon, {}};
            for (const Point at : stations) {
                shape.parts.push_back(Shape::rectangle(Box{at.x, at.y, at.x, at.y}.grown(half)).parts.front());
            }
        }
    }
    return polygons;
}

SharesByTarget::SharesByTarget(const std::vector<const Allocation*>& zones, Index count,
                               const std::function<Index(Index)>& rowOf)
    : mStarts(count + 2) {
    const auto forEachShare = [&](const auto& visit) {
        for (const Allocation* zone : zones) {
            for (int k = 0; k < countOf(zone->shares); ++k) {
                if (const Index row = rowOf(zone->shares[k].target); row >= 0) {
                    visit(row, ShareOf{zone, k});
                }
            }
        }
    };
    forEachShare([&](Index row, ShareOf /*share*/) { ++mStarts[row + 2]; });
    std::partial_sum(mStarts.begin(), mStarts.end(), mStarts.begin());
    mShares.resize(mStarts.back());
    forEachShare([&](Index row, ShareOf share) { mShares[mStarts[row + 1]++] = share; });
}

struct ZonePredictor::Request {
    const Supports& targets; ///< As they were given
    const Vector& areas;
    const std::vector<double>& sizes;
    const SharesByTarget& inside;
    const SharesByTarget& outside;
};

ZonePredictor::ZonePredictor(const ZoneModel& model, PredictOptions options, Workers& workers)
    : mModel(model), mOptions(std::move(options)), mWorkers(workers), mCutter(*model.geography),
      mZones(model.geography->zones.shapes), mAllocator(model, mOptions, workers),
      mConfined(model.density && adjoin(model.geography->zones)) {}

std::vector<Index> ZonePredictor::zonesAround(const Box& box) const {
    std::vector<Index> zones = mZones.around(box);
    if (const auto& grid = mModel.geography->zones.grid) {
        const Window window = windowOver(*grid, box);
        for (Index k = 0; k < Index{std::max(window.columns, 0)} * window.rows; ++k) {
            zones.push_back((window.row + k / window.columns) * grid->columns() + window.column + k % window.columns);
        }
    }
    std::erase_if(zones, [&](Index zone) { return !mModel.zones[zone].hasFigure(); });
    return zones;
}

Allocation ZonePredictor::allocate(Index zone, Targets targets) const {
    if (targets.grid != nullptr) {
        Shape scratch;
        const Window cells = windowOver(*targets.grid, mModel.geography->supports().shape(zone, scratch).bounds());
        if (const double count = 1.0 * cells.columns * cells.rows; count > 1e6) {
            requireMemory(count * (500 + 16 * mOptions.draws), memoryLimitOr(mOptions.memoryLimit),
                          tr("One zone has %1 cells of the output. Choose larger cells, or a smaller extent.", count));
        }
    }
    const Cut cut = mCutter.cut(zone, targets, mWorkers);
    return mAllocator.allocate(zone, cut, cut.weights);
}

Allocation ZonePredictor::guess(const Shape& place, Targets targets) const {
    const Cut cut = mCutter.cut(place, targets, mWorkers);
    return mAllocator.allocate(-1, cut, cut.weights);
}

Prediction ZonePredictor::predict(const Grid& grid, const Window& window) {
    const Geography& geography = *mModel.geography;
    const Supports cells(grid, window);
    std::map<Index, Allocation> recent;
    std::vector<std::pair<const Index, Allocation>*> fresh;
    for (const Index zone : zonesAround(boundsOf(grid, window))) {
        if (auto node = mRecent.extract(zone)) {
            recent.insert(std::move(node));
        } else {
            fresh.push_back(&*recent.try_emplace(zone).first);
        }
    }
    mRecent = std::move(recent);
    mWorkers.forEach(countOf(fresh), [&](Index k) { fresh[k]->second = allocate(fresh[k]->first, {&grid}); });
    const auto rowOf = [&](Index cell) {
        const Index column = cell % grid.columns() - window.column;
        const Index row = cell / grid.columns() - window.row;
        return column >= 0 && column < window.columns && row >= 0 && row < window.rows ? row * window.columns + column
                                                                                       : -1;
    };
    std::vector<const Allocation*> zones;
    std::ranges::for_each(mRecent, [&](const auto& entry) { zones.push_back(&entry.second); });
    const SharesByTarget inside(zones, cells.count(), rowOf);

    // Cells that no zone covers are guessed in squares of about a zone's size.
    const Vector areas = Vector::NullaryExpr(cells.count(), [&](Index i) { return cells.measure(i); });
    const double side =
        std::max(geography.usualSide, std::sqrt(geography.domain.width() * geography.domain.height()) / 64);
    const int step = static_cast<int>(std::clamp(side / std::sqrt(areas[0]), 1.0, 256.0));
    std::set<std::pair<int, int>> corners;
    for (Index i = 0; i < cells.count(); ++i) {
        const double covered = areaOf(inside.of(i)) / areas[i];
        const auto within = [&] {
            const Point at = cells.centre(i);
            return reachAround(geography.domain).intersects(Box{at.x, at.y, at.x, at.y}.grown(std::sqrt(areas[i]) / 2));
        };
        if (!mConfined && covered < rules::leastZoneCover && (covered > 0 || within())) {
            corners.emplace((window.column + i % window.columns) / step * step,
                            (window.row + i / window.columns) / step * step);
        }
    }
    const std::vector<std::pair<int, int>> squares(corners.begin(), corners.end());
    std::vector<Allocation> guesses(squares.size());
    mWorkers.forEach(countOf(squares), [&](Index k) {
        const auto [column, row] = squares[k];
        const Window square = intersection({column, row, step, step}, {0, 0, grid.columns(), grid.rows()});
        guesses[k] = guess(Shape::rectangle(boundsOf(grid, square)), {&grid});
    });
    return figuresOf({cells, areas, {}, inside, SharesByTarget(pointersTo(guesses), cells.count(), rowOf)});
}

Prediction ZonePredictor::predict(const std::vector<Shape>& shapes, const std::vector<double>& sizes) {
    const Geography& geography = *mModel.geography;
    const std::vector<Shape> polygons = asPolygons(shapes, geography);
    const PolygonIndex index(polygons);
    const Index count = countOf(shapes);
    const Vector areas = Vector::NullaryExpr(count, [&](Index i) { return blobOf(polygons[i]).weight; });
    std::set<Index> wanted;
    for (const Shape& polygon : polygons) {
        mWorkers.checkCancelled();
        std::ranges::copy(polygon.parts.empty() ? std::vector<Index>() : zonesAround(polygon.bounds()),
                          std::inserter(wanted, wanted.end()));
    }
    const std::vector<Index> zones(wanted.begin(), wanted.end());
    std::vector<Allocation> allocations(zones.size());
    mWorkers.forEach(countOf(zones), [&](Index k) { allocations[k] = allocate(zones[k], {nullptr, &index}); });
    const SharesByTarget inside(pointersTo(allocations), count, std::identity());

    std::vector<Allocation> guesses(count);
    Vector factors = Vector::Constant(countOf(sizes), missing);
    mWorkers.forEach(count, [&](Index i) {
        const Box box = polygons[i].bounds();
        if (areaOf(inside.of(i)) >= rules::leastZoneCover * areas[i]) {
            double weight = 0;
            std::ranges::for_each(inside.of(i), [&](ShareOf each) { weight += each.zone->shares[each.share].weight; });
            if (!sizes.empty()) {
                factors[i] = sizes[i] / weight;
            }
        } else if (box.intersects(reachAround(geography.domain))) {
            // A small target is a part of some zone that is not known, and has departures from it.
            const bool small = areas[i] < squared(geography.usualSide / 4);
            const std::vector own{polygons[i]};
            const PolygonIndex alone(own);
            guesses[i] =
                guess(small ? Shape::rectangle(box.grown(geography.usualSide / 2)) : own[0], {nullptr, &alone});
            std::ranges::for_each(guesses[i].shares, [&](Share& share) { share.target = i; });
            for (const Share& share : guesses[i].shares) {
                if (!sizes.empty()) {
                    factors[i] = sizes[i] / share.weight;
                }
            }
        }
    });
    if (mOptions.component == Component::Whole) {
        for (std::vector<Allocation>* all : {&allocations, &guesses}) {
            std::ranges::for_each(*all, [&](Allocation& each) { each.fitTo(mModel.link(), factors); });
        }
    }
    return figuresOf(
        {Supports(shapes), areas, sizes, inside, SharesByTarget(pointersTo(guesses), count, std::identity())});
}

Prediction ZonePredictor::figuresOf(const Request& request) const {
    const bool cells = request.targets.grid() != nullptr;
    const bool whole = mOptions.component == Component::Whole;
    const Link link = whole ? mModel.link() : Link::Identity;
    const Units units = whole ? mModel.units : componentUnits(mModel, mOptions.component);
    const bool counted = whole && mModel.counted();
    const bool perArea = whole && !counted && mModel.aggregation == Aggregation::Total;
    Prediction out = emptyPrediction(mOptions, request.targets.count(), cells, false);
    std::vector<double> scores(out.quantiles.size());
    std::transform(mOptions.quantiles.begin(), mOptions.quantiles.begin() + countOf(scores), scores.begin(),
                   normalQuantile);
    const auto write = [&](Index i) {
        const double covered = areaOf(request.inside.of(i)) / request.areas[i];
        const bool confined = mConfined && cells;
        const bool guessed = !confined && !(covered >= rules::leastZoneCover);
        const std::span<const ShareOf> shares = (guessed ? request.outside : request.inside).of(i);
        if (shares.empty()) {
            out.coverage[i] = confined ? 1 : 0;
            return;
        }
        const Tally tally(mAllocator.surroundings(), link, shares);
        // value = offset + factor * amount
        const double per = perArea ? tally.weight / tally.area : 1;
        const double offset = per * units.centre;
        const double factor = per * units.scale / tally.weight;
        out.coverage[i] = guessed || covered >= rules::leastFilled ? 1 : covered;
        out.mean[i] = offset + factor * tally.amount.mean();

        Shape scratch;
        const bool polygon = cells || request.targets.shape(i, scratch).kind == Shape::Kind::Polygon;
        double size = !whole || !polygon || guessed ? missing : counted ? tally.weight : tally.area;
        size = whole && !request.sizes.empty() ? request.sizes[i] : size;
        out.total[i] = out.mean[i] * size;
        if (guessed && covered > 0 && whole && polygon && request.sizes.empty() && (counted || perArea)) {
            const Tally sliver(mAllocator.surroundings(), link, request.inside.of(i));
            out.total[i] = units.centre * sliver.weight + units.scale * sliver.amount.mean();
        }
        if (!mOptions.uncertainty) {
            return;
        }
        Uncertain count = tally.amount;
        count.variance += size >= 0 ? tally.sampling : 0;
        out.sd[i] = factor * std::sqrt(tally.amount.variance);
        out.observationSd[i] = factor * std::sqrt(count.variance);
        out.totalSd[i] = std::isnan(size) ? out.total[i] * out.sd[i] / out.mean[i] : out.sd[i] * size;
        if (mOptions.threshold) {
            out.probability[i] = tally.amount.exceeds((*mOptions.threshold - offset) / factor);
        }
        for (std::size_t k = 0; k < scores.size(); ++k) {
            out.quantiles[k][i] = offset + factor * tally.amount.quantile(scores[k]);
            if (!cells) {
                out.observationQuantiles[k][i] =
                    counted ? std::round(size * factor * count.quantile(scores[k])) : out.quantiles[k][i];
            }
        }
        for (Index d = 0; d < countOf(out.draws); ++d) {
            double amount = 0;
            std::ranges::for_each(shares, [&](ShareOf each) { amount += each.zone->draws(d, each.share); });
            out.draws[d][i] = offset + factor * amount;
        }
    };
    mWorkers.forRanges(request.targets.count(), 256, [&](Index begin, Index end) {
        for (Index i = begin; i < end; ++i) {
            write(i);
        }
    });
    return out;
}

} // namespace chs::zones
