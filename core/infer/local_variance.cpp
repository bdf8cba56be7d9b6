#include "core/infer/local_variance.h"

#include "core/math/blur.h"
#include "core/model/design/link_averages.h"

#include <algorithm>

namespace chs {
namespace {

// A narrow average is drawn towards a wide one, and that towards the level's own variance; the tile's would
// leave a seam on flat ground. Widths are in supports, and the weights of the wider averages in observations. Judged.
constexpr double nearWidth = 1.2;
constexpr double farWidth = 4;
constexpr double nearShrinkage = 2;
constexpr double farShrinkage = 1;

} // namespace

Surface localVariance(const Spec& spec, const Dataset& dataset, const std::vector<Vector>& squares) {
    using Plane = Eigen::ArrayXXd;
    const Lattice& lattice = spec.lattice();
    const Box box = lattice.domain();
    const double resolution = spec.residual().settings().scales.resolution;
    const auto columns = std::max<Index>(1, std::lround(lattice.x.intervals / resolution));
    const auto rows = std::max<Index>(1, std::lround(lattice.y.intervals / resolution));
    const auto binOf = [](double share, Index count) {
        return std::clamp<Index>(static_cast<Index>(share * static_cast<double>(count)), 0, count - 1);
    };
    Plane sums = Plane::Zero(columns, rows);
    Plane counts = sums;
    for (std::size_t r = 0; r < squares.size(); ++r) {
        const Supports supports = dataset.responses[r].supports();
        for (Index i = 0; i < supports.count(); ++i) {
            if (!std::isnan(squares[r][i])) {
                const Point centre = supports.centre(i);
                const Index x = binOf((centre.x - box.xMin) / box.width(), columns);
                const Index y = binOf((box.yMax - centre.y) / box.height(), rows);
                sums(x, y) += squares[r][i];
                counts(x, y) += 1;
            }
        }
    }
    const auto average = [&](double width, double shrinkage, const Plane& wider) -> Plane {
        const auto reach = static_cast<int>(std::ceil(2.5 * width));
        return (blurred(sums, width, reach) + shrinkage * wider) / (blurred(counts, width, reach) + shrinkage);
    };
    const Plane factors =
        average(nearWidth, nearShrinkage, average(farWidth, farShrinkage, Plane::Ones(columns, rows)));
    return enlarged(factors, integrationGrid(spec.basis(), 1));
}

} // namespace chs
