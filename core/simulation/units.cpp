#include "core/simulation/units.h"

#include <algorithm>

namespace chs::simulation {
namespace {

using Interval = std::pair<double, double>;

// Intervals that fill [0, length], the longest up to six times the shortest.
std::vector<Interval> partition(double length, int count, Random& random) {
    std::vector<double> ends{0};
    for (int i = 0; i < count; ++i) {
        ends.push_back(ends.back() + random.uniform(1, 6));
    }
    std::vector<Interval> intervals;
    intervals.reserve(static_cast<std::size_t>(count));
    for (int i = 0; i < count; ++i) {
        intervals.emplace_back(length * (ends[i] / ends.back()), length * (ends[i + 1] / ends.back()));
    }
    return intervals;
}

// A random part of an interval, between two shares of its length.
Interval within(Interval whole, double least, double most, Random& random) {
    const double length = (whole.second - whole.first) * random.uniform(least, most);
    const double start = random.uniform(whole.first, whole.second - length);
    return {start, start + length};
}

} // namespace

Variable layOut(StudyDesign design, const Box& domain, int columns, int rows, Random& random) {
    Variable variable;
    if (design == StudyDesign::Regular || design == StudyDesign::TwoSources) {
        variable.grid = Grid::over(domain, columns, rows);
        return variable;
    }
    const auto across = partition(domain.width(), columns, random);
    const auto up = partition(domain.height(), rows, random);
    const auto place = [&](Interval slot, double length, int count) {
        if (count == 1 || design == StudyDesign::Irregular) {
            return slot;
        }
        return design == StudyDesign::Sparse ? within(slot, 0.3, 0.9, random)
                                             : within({0, length}, 0.4 / count, std::min(1.0, 2.0 / count), random);
    };
    for (const Interval& row : up) {
        for (const Interval& column : across) {
            const Interval x = place(column, domain.width(), columns);
            const Interval y = place(row, domain.height(), rows);
            variable.shapes.push_back(Shape::rectangle({x.first, y.first, x.second, y.second}));
        }
    }
    return variable;
}

std::size_t unitCount(const Variable& variable) {
    return variable.grid ? variable.grid->cellCount() : variable.shapes.size();
}

Box unitBox(const Variable& variable, std::size_t index) {
    if (!variable.grid) {
        return variable.shapes[index].bounds();
    }
    const auto columns = static_cast<std::size_t>(variable.grid->columns());
    return variable.grid->cell(static_cast<int>(index % columns), static_cast<int>(index / columns)).bounds();
}

} // namespace chs::simulation
