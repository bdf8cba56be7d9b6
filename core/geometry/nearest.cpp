#include "core/geometry/nearest.h"

#include "core/api/errors.h"

#include <algorithm>
#include <utility>

namespace chs {

struct NearestPoints::Search {
    Point position;
    std::size_t count = 1;
    /// Squared distance and id, sorted.
    std::vector<std::pair<double, std::size_t>> best;
    /// How far the position lies outside the box of the current range.
    Point outside;

    [[nodiscard]] bool admits(double squared) const { return best.size() < count || squared < best.back().first; }
};

NearestPoints::NearestPoints(LongArray<Entry> entries, const Observer& observer)
    : mEntries(std::move(entries)), mByX(mEntries.size()) {
    build(0, mEntries.size(), observer);
}

void NearestPoints::build(std::size_t from, std::size_t to, const Observer& observer) {
    if (to - from < 2) {
        return;
    }
    if (to - from > 10000 && observer.cancelled()) {
        throw Cancelled();
    }
    Box box;
    for (std::size_t i = from; i < to; i += 1 + (to - from) / 16) {
        box.include(mEntries[i].position);
    }
    const std::size_t middle = (from + to) / 2;
    const bool byX = box.width() >= box.height();
    const auto key = [byX](const Entry& e) { return std::pair(byX ? e.position.x : e.position.y, e.id); };
    const auto at = [&](std::size_t i) { return mEntries.begin() + static_cast<std::ptrdiff_t>(i); };
    std::nth_element(at(from), at(middle), at(to), [&](const Entry& a, const Entry& b) { return key(a) < key(b); });
    mByX[middle] = byX;
    build(from, middle, observer);
    build(middle + 1, to, observer);
}

void NearestPoints::visit(std::size_t from, std::size_t to, Search& search) const {
    if (from >= to || !search.admits(search.outside.x * search.outside.x + search.outside.y * search.outside.y)) {
        return;
    }
    const std::size_t middle = (from + to) / 2;
    const Entry& entry = mEntries[middle];
    const Point offset{search.position.x - entry.position.x, search.position.y - entry.position.y};
    const std::pair found(offset.x * offset.x + offset.y * offset.y, entry.id);
    if (search.admits(found.first)) {
        search.best.insert(std::upper_bound(search.best.begin(), search.best.end(), found), found);
        search.best.resize(std::min(search.best.size(), search.count));
    }
    const double across = mByX[middle] ? offset.x : offset.y;
    double& outside = mByX[middle] ? search.outside.x : search.outside.y;
    visit(across < 0 ? from : middle + 1, across < 0 ? middle : to, search);
    const double before = std::exchange(outside, across);
    visit(across < 0 ? middle + 1 : from, across < 0 ? to : middle, search);
    outside = before;
}

std::vector<std::size_t> NearestPoints::find(Point position, std::size_t count) const {
    Search search{position, count, {}, {}};
    visit(0, mEntries.size(), search);
    std::vector<std::size_t> ids;
    ids.reserve(search.best.size());
    for (const auto& found : search.best) {
        ids.push_back(found.second);
    }
    return ids;
}

} // namespace chs
