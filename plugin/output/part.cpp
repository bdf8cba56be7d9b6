#include "plugin/output/part.h"

#include "plugin/framework/algorithm.h"

#include <QRegularExpression>

#include <algorithm>
#include <cmath>

namespace chs::plugin {
namespace {

// Cuts across the longer side each time, since tiles on a border are fitted by the parts on both sides of it.
Window share(Window cells, qint64 index, qint64 count) {
    while (count > 1) {
        const bool wide = cells.columns > cells.rows;
        int& start = wide ? cells.column : cells.row;
        int& length = wide ? cells.columns : cells.rows;
        const qint64 breadth = wide ? cells.rows : cells.columns;
        const qint64 half = count / 2;
        const int cut = static_cast<int>(std::clamp<qint64>((length * half + count / 2) / count, 1, length - 1));
        // Neither side gets more parts than it has cells.
        const qint64 first = std::clamp(half, count - (length - cut) * breadth, cut * breadth);
        if (index < first) {
            length = cut;
            count = first;
        } else {
            start += cut;
            length -= cut;
            index -= first;
            count -= first;
        }
    }
    return cells;
}

// Its number, from 1, and how many there are.
std::pair<int, int> askedPart(const Run& run) {
    static const QRegularExpression form(QStringLiteral(R"(\A([0-9]{1,6})\s*/\s*([0-9]{1,6})\z)"));
    const QRegularExpressionMatch match = form.match(run.text("PART"));
    const int number = match.captured(1).toInt();
    const int count = match.captured(2).toInt();
    if (number < 1 || number > count) {
        refuse(qtr("%1 cannot be '%2'. Write it as 3/40, for the third of 40 parts.", run.label("PART"),
                   run.text("PART")));
    }
    return {number, count};
}

} // namespace

void addPart(Algorithm& algorithm) {
    algorithm.add<QgsProcessingParameterString>(
        Level::Advanced,
        qtr("To share the work among machines. 3/40 writes the third of 40 rectangles, whose mosaic is the whole "
            "raster. A series is shared out by its periods instead."),
        "PART", qtr("Only this part of the raster"), QVariant(), false, true);
}

Window partOf(const Run& run, const GridSpec& grid) {
    const Window whole{0, 0, grid.columns, grid.rows};
    if (!run.given("PART")) {
        return whole;
    }
    const auto [number, count] = askedPart(run);
    if (count > grid.cellCount()) {
        refuse(qtr("%1: a raster of %2 cells cannot be cut into %3 parts. Ask for fewer.", run.label("PART"),
                   grid.cellCount(), count));
    }
    return share(whole, number - 1, count);
}

std::vector<Time> partOf(const Run& run, const std::vector<Time>& periods) {
    if (!run.given("PART")) {
        return periods;
    }
    const auto [number, asked] = askedPart(run);
    const std::ptrdiff_t size = std::ssize(periods);
    const std::ptrdiff_t count = std::min<std::ptrdiff_t>(asked, size);
    if (number > count) {
        return {};
    }
    return {periods.begin() + size * (number - 1) / count, periods.begin() + size * number / count};
}

} // namespace chs::plugin
