// The subject's box is halved, along the lines first, and every polygon is clipped to each half. What is left in a
// small box is swept in level slabs, within which all edges are straight and none cross. Only areas and moments are
// wanted, so no outline is ever built, and shared edges need no special case.
#include "core/zones/overlay.h"

#include "core/geometry/clip.h"

#include <algorithm>
#include <array>
#include <map>
#include <span>

namespace chs::zones {
namespace {

// Shares of a box, or of its side, that are rounding.
constexpr double negligible = 1e-10;
// A sweep's time grows as the square of its vertices. The depth ends the halving where many polygons meet at a point.
constexpr std::size_t mostSwept = 64;
constexpr int mostHalvings = 14;

// Green's theorem, about an origin near the rings so that no digits are lost.
class RingMoments {
public:
    explicit RingMoments(Point origin) : mOrigin(origin) {}

    void add(std::span<const Point> ring) {
        for (std::size_t v = 0; v < ring.size(); ++v) {
            const Point next = ring[v + 1 == ring.size() ? 0 : v + 1];
            const Point a{ring[v].x - mOrigin.x, ring[v].y - mOrigin.y};
            const Point b{next.x - mOrigin.x, next.y - mOrigin.y};
            const double cross = a.x * b.y - b.x * a.y;
            mArea += cross / 2;
            mFirst = {mFirst.x + cross * (a.x + b.x) / 6, mFirst.y + cross * (a.y + b.y) / 6};
            mSecond += cross * (a.x * a.x + a.x * b.x + b.x * b.x + a.y * a.y + a.y * b.y + b.y * b.y) / 12;
        }
    }

    [[nodiscard]] Blob blob() const {
        if (!(mArea > 0)) {
            return {mOrigin, 0, 0};
        }
        const Point mean{mFirst.x / mArea, mFirst.y / mArea};
        return {{mOrigin.x + mean.x, mOrigin.y + mean.y},
                std::max(0.0, mSecond / mArea - squared(mean.x) - squared(mean.y)),
                mArea};
    }

private:
    Point mOrigin;
    double mArea = 0;
    Point mFirst;
    double mSecond = 0;
};

constexpr int subjectId = -1;

// What lies in one box.
struct Scene {
    Box box;
    std::vector<int> covering;
    std::vector<std::pair<int, Shape>> crossing; ///< The subject leads, unless it covers the box
    bool empty = false;

    void add(int id, Shape shape) {
        const double share = blobOf(shape).weight / (box.width() * box.height());
        if (share > 1 - negligible) {
            covering.push_back(id);
        } else if (share > negligible) {
            crossing.emplace_back(id, std::move(shape));
        } else {
            empty = empty || id == subjectId;
        }
    }
};

struct Edge {
    Point low;
    Point high;
    int owner = 0; ///< Position among the scene's crossing polygons
    int turn = 0;

    [[nodiscard]] double at(double y) const { return low.x + (high.x - low.x) * (y - low.y) / (high.y - low.y); }
};

class Carver {
public:
    explicit Carver(const Workers& workers) : mWorkers(workers) {}

    void carve(const Scene& scene, std::span<const double> xs, std::span<const double> ys, int halvings) {
        if (scene.empty) {
            return;
        }
        const Box& box = scene.box;
        if (scene.crossing.empty()) {
            fill(scene, xs, ys);
            return;
        }
        std::size_t vertices = 0;
        for (const auto& [id, shape] : scene.crossing) {
            std::ranges::for_each(shape.parts, [&](const auto& ring) { vertices += ring.size(); });
        }
        const bool alone = scene.crossing.size() == 1 && scene.crossing.front().first == subjectId;
        if (xs.size() + ys.size() > 16) {
            mWorkers.checkCancelled();
        }
        if (xs.size() > ys.size()) {
            const auto [low, high] = halves(scene, &Point::x, xs[xs.size() / 2]);
            carve(low, xs.first(xs.size() / 2), ys, 0);
            carve(high, xs.subspan(xs.size() / 2 + 1), ys, 0);
        } else if (!ys.empty()) {
            const auto [low, high] = halves(scene, &Point::y, ys[ys.size() / 2]);
            carve(low, xs, ys.first(ys.size() / 2), 0);
            carve(high, xs, ys.subspan(ys.size() / 2 + 1), 0);
        } else if (alone) {
            mResult.parts.push_back({regionOf(scene.covering), blobOf(scene.crossing.front().second)});
        } else if (vertices > mostSwept && halvings < mostHalvings) {
            const bool wide = box.width() > box.height();
            const double middle = wide ? (box.xMin + box.xMax) / 2 : (box.yMin + box.yMax) / 2;
            for (const Scene& half : halves(scene, wide ? &Point::x : &Point::y, middle)) {
                carve(half, {}, {}, halvings + 1);
            }
        } else {
            sweep(scene);
        }
    }

    Overlay take() { return std::move(mResult); }

private:
    static std::array<Scene, 2> halves(const Scene& scene, double Point::*coordinate, double value) {
        std::array<Scene, 2> sides{Scene{scene.box, scene.covering, {}}, Scene{scene.box, scene.covering, {}}};
        (coordinate == &Point::x ? sides[0].box.xMax : sides[0].box.yMax) = value;
        (coordinate == &Point::x ? sides[1].box.xMin : sides[1].box.yMin) = value;
        for (const auto& [id, shape] : scene.crossing) {
            auto [low, high] = split(shape, coordinate, value);
            sides[0].add(id, std::move(low));
            sides[1].add(id, std::move(high));
        }
        return sides;
    }

    int regionOf(std::vector<int> ids) {
        std::erase(ids, subjectId);
        std::ranges::sort(ids);
        const auto [found, fresh] = mNumbers.try_emplace(ids, countOf(mResult.regions));
        if (fresh) {
            mResult.regions.push_back(std::move(ids));
        }
        return found->second;
    }

    void fill(const Scene& scene, std::span<const double> xs, std::span<const double> ys) {
        const int region = regionOf(scene.covering);
        for (std::size_t j = 0; j <= ys.size(); ++j) {
            const double low = j > 0 ? ys[j - 1] : scene.box.yMin;
            const double height = (j < ys.size() ? ys[j] : scene.box.yMax) - low;
            for (std::size_t i = 0; i <= xs.size(); ++i) {
                const double left = i > 0 ? xs[i - 1] : scene.box.xMin;
                const double width = (i < xs.size() ? xs[i] : scene.box.xMax) - left;
                mResult.parts.push_back(
                    {region,
                     {{left + width / 2, low + height / 2}, (squared(width) + squared(height)) / 12, width * height}});
            }
        }
    }

    static std::vector<Edge> edgesOf(const Scene& scene) {
        const Box& box = scene.box;
        // The sides of the box belong to no polygon, and bound the first and last stretch of each slab.
        std::vector<Edge> edges{{{box.xMin, box.yMin}, {box.xMin, box.yMax}, 0, 0},
                                {{box.xMax, box.yMin}, {box.xMax, box.yMax}, 0, 0}};
        for (int owner = 0; owner < countOf(scene.crossing); ++owner) {
            for (const auto& ring : scene.crossing[owner].second.parts) {
                for (std::size_t v = 0; v < ring.size(); ++v) {
                    const Point a = ring[v];
                    const Point b = ring[v + 1 == ring.size() ? 0 : v + 1];
                    if (a.y != b.y) {
                        edges.push_back(a.y < b.y ? Edge{a, b, owner, -1} : Edge{b, a, owner, 1});
                    }
                }
            }
        }
        return edges;
    }

    // Sorts the edges within a slab, and returns its top, lowered until no two of them cross in it.
    static double untangle(std::vector<const Edge*>& active, double bottom, double top, const Box& box) {
        const double slack = negligible * box.width() + 1e-14 * std::abs(box.xMax);
        for (bool lowered = true; lowered;) {
            std::ranges::sort(active, {}, [&](const Edge* edge) { return edge->at((bottom + top) / 2); });
            lowered = false;
            for (std::size_t e = 0; e + 1 < active.size() && !lowered; ++e) {
                const double below = active[e + 1]->at(bottom) - active[e]->at(bottom);
                const double above = active[e + 1]->at(top) - active[e]->at(top);
                const double y = bottom + (top - bottom) * below / (below - above);
                const double least = 1e-7 * box.height();
                if (std::min(below, above) < -slack && y > bottom + least && y < top - least) {
                    top = y;
                    lowered = true;
                }
            }
        }
        return top;
    }

    void sweep(const Scene& scene) {
        const std::vector<Edge> edges = edgesOf(scene);
        const bool bounded = scene.crossing.front().first == subjectId;
        std::map<std::vector<bool>, RingMoments> found;
        std::vector<const Edge*> active;
        std::vector<int> winding(scene.crossing.size());
        std::vector<bool> inside(winding.size());
        for (double bottom = scene.box.yMin; bottom < scene.box.yMax;) {
            double top = scene.box.yMax;
            active.clear();
            for (const Edge& edge : edges) {
                if (edge.high.y > bottom) {
                    top = std::min(top, edge.low.y > bottom ? edge.low.y : edge.high.y);
                    if (edge.low.y <= bottom) {
                        active.push_back(&edge);
                    }
                }
            }
            top = untangle(active, bottom, top, scene.box);
            for (std::size_t e = 0; e < active.size(); ++e) {
                const Edge& left = *active[e];
                inside[left.owner] = (winding[left.owner] += left.turn) > 0;
                if (e + 1 < active.size() && (!bounded || inside.front())) {
                    const Edge& right = *active[e + 1];
                    found.try_emplace(inside, Point{scene.box.xMin, scene.box.yMin})
                        .first->second.add(std::array<Point, 4>{{{left.at(bottom), bottom},
                                                                 {right.at(bottom), bottom},
                                                                 {right.at(top), top},
                                                                 {left.at(top), top}}});
                }
            }
            bottom = top;
        }
        for (const auto& [within, moments] : found) {
            keep(scene, within, moments.blob());
        }
    }

    void keep(const Scene& scene, const std::vector<bool>& within, const Blob& blob) {
        if (blob.weight > 100 * negligible * scene.box.width() * scene.box.height()) {
            std::vector<int> ids = scene.covering;
            for (std::size_t k = 0; k < within.size(); ++k) {
                if (within[k]) {
                    ids.push_back(scene.crossing[k].first);
                }
            }
            mResult.parts.push_back({regionOf(std::move(ids)), blob});
        }
    }

    const Workers& mWorkers;
    std::map<std::vector<int>, int> mNumbers;
    Overlay mResult;
};

// Ascending, within the range, and without those that only rounding tells from another or from its ends.
void tidy(std::vector<double>& lines, double low, double high) {
    const double least = 1e-7 * (high - low);
    std::erase_if(lines, [&](double line) { return !(line > low + least && line < high - least); });
    std::ranges::sort(lines);
    lines.erase(std::unique(lines.begin(), lines.end(), [&](double a, double b) { return b - a < least; }),
                lines.end());
}

Shape clipped(const Shape& shape, const Box& box) {
    const Shape strip = split(split(shape, &Point::x, box.xMin).second, &Point::x, box.xMax).first;
    return split(split(strip, &Point::y, box.yMin).second, &Point::y, box.yMax).first;
}

} // namespace

void Blob::add(const Blob& other) {
    if (!(other.weight > 0)) {
        return;
    }
    const double share = other.weight / (weight + other.weight);
    const Point step{other.centre.x - centre.x, other.centre.y - centre.y};
    spread = (1 - share) * (spread + share * (squared(step.x) + squared(step.y))) + share * other.spread;
    centre = {centre.x + share * step.x, centre.y + share * step.y};
    weight += other.weight;
}

Blob blobOf(const Shape& polygon) {
    if (polygon.parts.empty() || polygon.parts.front().empty()) {
        return {};
    }
    RingMoments moments(polygon.parts.front().front());
    std::ranges::for_each(polygon.parts, [&](const auto& ring) { moments.add(ring); });
    return moments.blob();
}

Overlay overlay(const Shape& subject, const std::vector<const Shape*>& others, Lines lines, const Workers& workers) {
    Scene scene{subject.bounds(), {}, {}};
    if (scene.box.empty() || !(scene.box.width() * scene.box.height() > 0)) {
        return {};
    }
    tidy(lines.x, scene.box.xMin, scene.box.xMax);
    tidy(lines.y, scene.box.yMin, scene.box.yMax);
    scene.add(subjectId, subject);
    for (int id = 0; id < countOf(others); ++id) {
        scene.add(id, clipped(*others[id], scene.box));
    }
    Carver carver(workers);
    carver.carve(scene, lines.x, lines.y, 0);
    return carver.take();
}

} // namespace chs::zones
