#include "core/math/dissection.h"

#include "core/math/pages.h"

#include <algorithm>
#include <new>
#include <numeric>
#include <span>

namespace chs {
namespace {

constexpr int leafSize = 48;

using Span = std::pair<double, double>;

// -1 below the position, 1 above it, and 0 across it.
int sideOf(Span span, double position) {
    const double slack = 1e-4 * (span.second - span.first);
    return span.second <= position + slack ? -1 : span.first >= position - slack ? 1 : 0;
}

// The median edge, unless a nearby edge of the wider spans lets fewer of them straddle the cut.
double bestCut(const std::vector<Span>& spans) {
    std::vector<double> edges;
    for (const auto& [low, high] : spans) {
        edges.insert(edges.end(), {low, high});
    }
    const auto median = edges.begin() + countOf(edges) / 2;
    std::nth_element(edges.begin(), median, edges.end());
    // The edge nearest to the median, for each width.
    std::vector<std::pair<double, double>> nearest;
    for (const auto& [low, high] : spans) {
        const double width = high - low;
        const double edge = std::abs(low - *median) < std::abs(high - *median) ? low : high;
        const auto known = std::find_if(nearest.begin(), nearest.end(),
                                        [&](auto& n) { return std::abs(n.first - width) < 0.01 * width; });
        if (known == nearest.end()) {
            nearest.emplace_back(width, edge);
        } else if (std::abs(edge - *median) < std::abs(known->second - *median)) {
            known->second = edge;
        }
    }
    double best = *median;
    double least = infinity;
    for (std::size_t k = 0; k < nearest.size() && nearest.size() > 1; ++k) {
        std::array<double, 3> counts{};
        for (const Span& span : spans) {
            ++counts[1 + sideOf(span, nearest[k].second)];
        }
        if (const double cost = counts[1] / std::sqrt(counts[0] * counts[2]); cost < least) {
            least = cost;
            best = nearest[k].second;
        }
    }
    return best;
}

// The tree of separators, and the front in which each unknown is eliminated.
class Tree {
public:
    Tree(const Pattern& pattern, std::vector<Front>& fronts) : mPattern(pattern), mFronts(fronts) {
        const int placed = countOf(pattern.boxes);
        home.assign(placed + pattern.globals + pattern.constraints, -1);
        std::vector<int> unknowns(placed);
        std::iota(unknowns.begin(), unknowns.end(), 0);
        const int root = split(std::move(unknowns), 0);
        mendCrossings();
        placeConstraints();
        std::replace(home.begin(), home.end(), -1, root);
    }

    std::vector<int> home;

private:
    // Cuts the longer side near its middle. The boxes that straddle the cut are the separator.
    void cut(std::vector<int>& unknowns, std::vector<int>& low, std::vector<int>& high) const {
        Box centres;
        for (const int u : unknowns) {
            const Box& box = mPattern.boxes[u];
            centres.include(Point{box.xMin + box.xMax, box.yMin + box.yMax});
        }
        const bool alongX = centres.width() >= centres.height();
        const auto from = alongX ? &Box::xMin : &Box::yMin;
        const auto to = alongX ? &Box::xMax : &Box::yMax;
        std::vector<std::pair<double, double>> spans;
        for (std::size_t i = 0; i<unknowns.size(); i += unknowns.size()> 3000 ? 7 : 1) {
            spans.emplace_back(mPattern.boxes[unknowns[i]].*from, mPattern.boxes[unknowns[i]].*to);
        }
        const double position = bestCut(spans);
        std::vector<int> separator;
        for (const int u : unknowns) {
            const int side = sideOf({mPattern.boxes[u].*from, mPattern.boxes[u].*to}, position);
            (side < 0 ? low : side > 0 ? high : separator).push_back(u);
        }
        if (!low.empty() && !high.empty()) {
            unknowns = std::move(separator);
        }
    }

    int split(std::vector<int> unknowns, int depth) {
        Front front;
        front.depth = depth;
        front.firstDescendant = countOf(mFronts);
        std::vector<int> low;
        std::vector<int> high;
        if (countOf(unknowns) > leafSize) {
            cut(unknowns, low, high);
        }
        if (!low.empty() && !high.empty()) {
            front.children.push_back(split(std::move(low), depth + 1));
            front.children.push_back(split(std::move(high), depth + 1));
        }
        const int self = countOf(mFronts);
        for (const int child : front.children) {
            mFronts[child].parent = self;
        }
        for (const int u : unknowns) {
            home[u] = self;
        }
        mFronts.push_back(std::move(front));
        return self;
    }

    [[nodiscard]] int commonAncestor(int a, int b) const {
        int upper = std::max(a, b);
        while (mFronts[upper].firstDescendant > std::min(a, b)) {
            upper = mFronts[upper].parent;
        }
        return upper;
    }

    // The boxes are only a guide. Where an entry crosses a cut, its larger end joins the separator.
    void mendCrossings() {
        const int placed = countOf(mPattern.boxes);
        for (std::size_t e = 0; e < mPattern.rows.size(); ++e) {
            const int row = mPattern.rows[e];
            const int column = mPattern.columns[e];
            if (row > column && row < placed) {
                const int ancestor = commonAncestor(home[row], home[column]);
                if (ancestor != home[row] && ancestor != home[column]) {
                    const bool columnLarger = mPattern.boxes[column].width() > 1.01 * mPattern.boxes[row].width();
                    home[columnLarger ? column : row] = ancestor;
                }
            }
        }
    }

    void placeConstraints() {
        const int placed = countOf(mPattern.boxes);
        for (std::size_t e = 0; e < mPattern.rows.size(); ++e) {
            const int row = mPattern.rows[e];
            const int column = mPattern.columns[e];
            if (row >= placed + mPattern.globals && column < placed) {
                home[row] = home[row] < 0 ? home[column] : commonAncestor(home[row], home[column]);
            }
        }
    }

    const Pattern& mPattern;
    std::vector<Front>& mFronts;
};

// A part of the map meets a stretch of each separator, which is then a run of consecutive unknowns.
void orderAlong(const std::vector<Box>& boxes, std::span<int> unknowns) {
    const auto centre = [&](int u) { return Point{boxes[u].xMin + boxes[u].xMax, boxes[u].yMin + boxes[u].yMax}; };
    Box centres;
    for (const int u : unknowns) {
        centres.include(centre(u));
    }
    const bool alongX = centres.width() > centres.height();
    std::ranges::sort(unknowns, {}, [&](int u) { return std::pair(alongX ? centre(u).x : centre(u).y, u); });
}

// Within a front come the placed unknowns, then the constraints, then the globals. Returns each one's position.
std::vector<int> numberUnknowns(const Pattern& pattern, const std::vector<int>& home, Dissection& result) {
    for (const int front : home) {
        ++result.fronts[front].size;
    }
    std::vector<int> next;
    int total = 0;
    for (Front& front : result.fronts) {
        front.first = total;
        next.push_back(total);
        total += front.size;
    }
    std::vector<int> position(total);
    result.order.resize(total);
    const auto number = [&](int begin, int end) {
        for (int u = begin; u < end; ++u) {
            position[u] = next[home[u]]++;
            result.order[position[u]] = u;
        }
    };
    number(0, countOf(pattern.boxes));
    for (int f = 0; f < countOf(result.fronts); ++f) {
        const int first = result.fronts[f].first;
        orderAlong(pattern.boxes, std::span(result.order).subspan(first, next[f] - first));
        for (int k = first; k < next[f]; ++k) {
            position[result.order[k]] = k;
        }
    }
    number(result.firstConstraint, total);
    number(countOf(pattern.boxes), result.firstConstraint);
    return position;
}

// An entry belongs to the front that eliminates the earlier of its two ends.
void sortEntries(const Pattern& pattern, const std::vector<int>& home, Dissection& result) {
    const auto bucket = [&](std::size_t e) {
        const int row = pattern.rows[e];
        const int column = pattern.columns[e];
        return 2 * std::min(home[row], home[column]) + (row < column ? 1 : 0);
    };
    std::vector<std::size_t> start(2 * result.fronts.size() + 1);
    for (std::size_t e = 0; e < pattern.rows.size(); ++e) {
        ++start[bucket(e) + 1];
    }
    std::partial_sum(start.begin(), start.end(), start.begin());
    for (std::size_t f = 0; f < result.fronts.size(); ++f) {
        result.fronts[f].firstSlot = start[2 * f];
        result.fronts[f].firstMirror = start[2 * f + 1];
        result.fronts[f].endSlot = start[2 * f + 2];
    }
    result.placements.reserve(pattern.rows.size());
    preferLargePages(result.placements.data(), pattern.rows.size() * sizeof(Dissection::Slot));
    result.placements.resize(pattern.rows.size());
    for (std::size_t e = 0; e < pattern.rows.size(); ++e) {
        result.placements[start[bucket(e)]++].entry = static_cast<int>(e);
    }
}

void placeInParent(Front& front, const std::vector<int>& local) {
    front.inParent.reserve(front.border.size());
    for (const int unknown : front.border) {
        if (!front.inParent.empty() && local[unknown] != front.inParent.back() + 1) {
            front.runEnds.push_back(countOf(front.inParent));
        }
        front.inParent.push_back(local[unknown]);
    }
    if (!front.inParent.empty()) {
        front.runEnds.push_back(countOf(front.inParent));
    }
}

} // namespace

Dissection::Dissection(const Pattern& pattern, Workers& workers)
    : firstConstraint(countOf(pattern.boxes) + pattern.globals) {
    const Tree tree(pattern, fronts);
    workers.checkCancelled();
    const std::vector<int> position = numberUnknowns(pattern, tree.home, *this);
    sortEntries(pattern, tree.home, *this);

    std::vector<int> seenBy(order.size(), -1);
    std::vector<int> local(order.size());
    for (int f = 0; f < countOf(fronts); ++f) {
        workers.checkCancelled();
        Front& front = fronts[f];
        const auto reach = [&](int later) {
            if (later >= front.first + front.size && seenBy[later] != f) {
                seenBy[later] = f;
                front.border.push_back(later);
            }
        };
        const auto ends = [&](const Slot& slot) {
            const int a = position[pattern.rows[slot.entry]];
            const int b = position[pattern.columns[slot.entry]];
            return std::pair(std::min(a, b), std::max(a, b));
        };
        for (std::size_t s = front.firstSlot; s < front.firstMirror; ++s) {
            reach(ends(placements[s]).second);
        }
        for (const int child : front.children) {
            std::for_each(fronts[child].border.begin(), fronts[child].border.end(), reach);
        }
        std::sort(front.border.begin(), front.border.end());
        const double height = front.height();
        if (height * height > std::numeric_limits<int>::max()) {
            throw std::bad_alloc();
        }
        std::iota(local.begin() + front.first, local.begin() + front.first + front.size, 0);
        for (int i = 0; i < countOf(front.border); ++i) {
            local[front.border[i]] = front.size + i;
        }
        for (std::size_t s = front.firstSlot; s < front.endSlot; ++s) {
            const auto [earlier, later] = ends(placements[s]);
            placements[s].offset = local[later] + local[earlier] * front.height();
        }
        for (const int child : front.children) {
            placeInParent(fronts[child], local);
        }
        front.panel = factorSize;
        factorSize += static_cast<std::size_t>(height * front.size);
        const double rest = height - front.size;
        flops += (height * height * height - rest * rest * rest) / 3;
    }
}

} // namespace chs
