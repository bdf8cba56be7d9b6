// A forest of regression trees in the predictors, and its weight beside the spatial model:
//
//   mean = (1 - w) spatial mean + w forest's mean,   variance = spatial variance x gain x r^w
//
// Here r is the forest's variance over the spatial model's at the place, each as a share of its usual one. The odds of
// w are those of the usual weight over r, so each place leans on whichever is surer there.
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
    struct Local {
        double weight;
        double factor; ///< On every variance
    };
    /// From the variances of a measurement at the place, on the scale of the forest's values.
    [[nodiscard]] Local at(double spatial, double trees) const;
    /// Of presence, the value of the latent field at which a measurement has this probability.
    [[nodiscard]] double latent(double probability) const;

    /// Its values are on the scale where averages are taken, in standard units; or are probabilities of presence.
    Forest forest;
    double weight = 0;
    /// The usual variances: the spatial model's mean squared left-out error, and the mean variance of left-out leaves.
    /// They are zero for presence, whose weight is the same everywhere.
    double spatialSquare = 0;
    double forestVariance = 0;
    double gain = 1;
    /// Of presence: the usual SD of a left-out measurement on the latent scale.
    double latentSd = 1;
    /// For the latent predictors, of which the spec has no covariate.
    std::vector<Covariate> own;
    /// For each covariate with classes, the number that stands for each class but the baseline; else empty.
    std::vector<Vector> classLevels;
};

} // namespace chs
