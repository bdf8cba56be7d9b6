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
// In knots: places lie 12 apart, and 30 or more from most data. The level's own variance counts as this share of one.
constexpr double placeWidth = 12;
constexpr double farFromPlaces = 0.1;

using Plane = Eigen::ArrayXXd;

// Far from the data nothing of the tile's own speaks for its scale, which the ratios then set.
Plane farFromData(const Lattice& lattice, Index columns, Index rows, const std::vector<Point>& places,
                  const Vector& ratios) {
    const Box box = lattice.domain();
    Plane wanted = Plane::Constant(columns, rows, farFromPlaces);
    Plane weights = wanted;
    const auto bell = [&](double first, double last, Index count, double middle) -> Vector {
        const Eigen::ArrayXd centres =
            first + (last - first) / static_cast<double>(count) *
                        (Eigen::ArrayXd::LinSpaced(count, 0, static_cast<double>(count - 1)) + 0.5);
        return (((centres - middle) / (placeWidth * lattice.spacing())).square() / -2).exp();
    };
    for (int k = 0; k < countOf(places); ++k) {
        const Plane near = bell(box.xMin, box.xMax, columns, places[k].x)
                               .lazyProduct(bell(box.yMax, box.yMin, rows, places[k].y).transpose());
        wanted += ratios[k] * near;
        weights += near;
    }
    return wanted / weights;
}

} // namespace

Surface localVariance(const Spec& spec, const Dataset& dataset, const std::vector<Vector>& squares,
                      const std::vector<Point>& places, const Vector& ratios) {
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
    const Plane far = places.empty() ? Plane::Ones(columns, rows) : farFromData(lattice, columns, rows, places, ratios);
    const Plane factors = average(nearWidth, nearShrinkage, average(farWidth, farShrinkage, far));
    return enlarged(factors, integrationGrid(spec.basis(), 1));
}

} // namespace chs
