#include "core/predict/over_places.h"

#include "core/geometry/sample_points.h"

namespace chs {

double finestCell(const std::vector<const Covariate*>& covariates) {
    double cell = infinity;
    for (const Covariate* covariate : covariates) {
        cell = std::min({cell, covariate->surface.grid.cellSize().x, covariate->surface.grid.cellSize().y});
    }
    return cell;
}

Matrix meansOverPlaces(const Supports& targets, const std::vector<const Covariate*>& covariates,
                       const std::function<Matrix(const Supports&)>& at) {
    constexpr std::size_t batch = 100000;
    const double mostAcross = targets.grid() != nullptr ? 4 : 24;
    const double cell = finestCell(covariates);
    Matrix result = at(targets);
    Shape scratch;
    for (Index i = 0; i < targets.count();) {
        std::vector<Shape> places;
        std::vector<std::pair<Index, Index>> counts;
        for (; i < targets.count() && places.size() < batch; ++i) {
            if (const double across = std::min(std::round(targets.side(i, cell) / cell), mostAcross); across > 1) {
                const std::vector<Point> own = samplePoints(targets.shape(i, scratch), static_cast<int>(across));
                std::ranges::transform(own, std::back_inserter(places), Shape::point);
                counts.emplace_back(i, countOf(own));
            }
        }
        const Matrix sampled = places.empty() ? Matrix() : at(Supports(places));
        for (Index first = 0; const auto& [target, count] : counts) {
            result.row(target) = sampled.middleRows(first, count).colwise().mean();
            first += count;
        }
    }
    return result;
}

} // namespace chs
