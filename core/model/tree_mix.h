// A forest of regression trees in the predictors, and its weight beside the spatial model:
//
//   mean = (1 - weight) spatial mean + weight forest,   variance = spatial variance x factor(predictors)
#pragma once

#include "core/model/spec.h"
#include "core/stats/forest.h"

namespace chs {

struct TreeMix {
    /// The last features are the position along this many directions, so that no split follows the grid's axes alone
    /// (Møller and others 2020).
    static constexpr int directions = 4;

    /// The spec's covariates that stand for a predictor or a source, and then its own.
    [[nodiscard]] std::vector<const Covariate*> covariates(const Spec& spec) const;
    /// Averaged over each support.
    [[nodiscard]] Forest::Features features(const Spec& spec, const Supports& supports, Workers& workers) const;
    /// On every variance, from what the leaves hold: the squares of left-out errors, in the spatial model's SDs.
    [[nodiscard]] double factor(double attached) const { return std::lerp(meanSquare, attached, localShare); }
    /// Of presence, the value of the latent field at which a measurement has this probability.
    [[nodiscard]] double latent(double probability) const;

    /// Its values are on the scale where averages are taken, in standard units; or are probabilities of presence.
    Forest forest;
    double weight = 0;
    double meanSquare = 1;
    double localShare = 0;
    /// Of presence: the usual SD of a left-out measurement on the latent scale.
    double latentSd = 1;
    /// For the latent predictors, of which the spec has no covariate.
    std::vector<Covariate> own;
    /// For each covariate with classes, the number that stands for each class but the baseline; else empty.
    std::vector<Vector> classLevels;
};

} // namespace chs
