#include "core/geometry/adjoin.h"

#include "core/geometry/box_index.h"
#include "core/math/types.h"
#include "core/rules/zones.h"

#include <algorithm>

namespace chs {

bool adjoin(const Variable& layer) {
    LongArray<Box> boxes;
    for (ShapeReader shapes(layer); boxes.size() < shapes.size();) {
        const Box box = shapes[boxes.size()].bounds();
        boxes.push_back(box.empty() ? box : box.grown(std::min(box.width(), box.height()) / 100));
    }
    const BoxIndex index(boxes);
    double alone = 0;
    for (Index k = 0; k < countOf(boxes) && boxes.size() > 1; ++k) {
        const auto meets = [&](Index other) { return other != k && boxes[other].intersects(boxes[k]); };
        alone += boxes[k].empty() || std::ranges::any_of(index.around(boxes[k]), meets) ? 0 : 1;
    }
    return alone <= rules::mostAlone * countOf(boxes);
}

} // namespace chs
