#include "core/model/tree_mix.h"

#include "core/math/normal.h"
#include "core/rules/splines.h"
#include <numbers>

namespace chs {

std::vector<const Covariate*> TreeMix::covariates(const Spec& spec) const {
    std::vector<const Covariate*> all;
    for (const auto& term : spec.terms) {
        if (term->covariate() != nullptr && term->kind() != std::string_view("joint_effect")) {
            all.push_back(term->covariate());
        }
    }
    std::ranges::for_each(own, [&](const Covariate& covariate) { all.push_back(&covariate); });
    return all;
}

Forest::Features TreeMix::features(const Spec& spec, const Supports& supports, Workers& workers) const {
    const std::vector<const Covariate*> all = covariates(spec);
    Forest::Features result(countOf(all) + directions, supports.count());
    for (int c = 0; c < countOf(all); ++c) {
        const Eigen::MatrixXf columns = all[c]->average(supports, workers, Region::Beyond);
        result.row(c) = columns.col(0).transpose() * (all[c]->categorical() ? 0 : 1);
        for (Index k = 0; k < classLevels[c].size(); ++k) {
            result.row(c) += static_cast<float>(classLevels[c][k]) * columns.col(k).transpose();
        }
    }
    const Box domain = spec.lattice().domain();
    const double angle = std::numbers::pi / directions;
    const Eigen::Array<double, directions, 1> angles = angle * Eigen::ArrayXd::LinSpaced(directions, 0, directions - 1);
    const Eigen::Array<double, directions, 1> east = angles.cos();
    const Eigen::Array<double, directions, 1> north = angles.sin();
    for (Index i = 0; i < supports.count(); ++i) {
        const Point at = supports.centre(i);
        result.col(i).tail<directions>() = ((at.x - domain.xMin) * east + (at.y - domain.yMin) * north).cast<float>();
    }
    return result;
}

TreeMix::Local TreeMix::at(double spatial, double trees) const {
    if (!(spatialSquare > 0 && forestVariance > 0 && spatial > 0)) {
        return {weight, 1};
    }
    const double ratio = std::lerp(trees / forestVariance, 1.0, rules::leastLeafVariance) * spatialSquare / spatial;
    const double own = weight / (weight + (1 - weight) * ratio);
    return {own, gain * std::pow(ratio, own)};
}

// A leaf of a few cases cannot show that a class is impossible.
double TreeMix::latent(double probability) const {
    constexpr double least = 0.01;
    return latentSd * normalQuantile(std::lerp(least, 1 - least, std::clamp(probability, 0.0, 1.0)));
}

} // namespace chs
