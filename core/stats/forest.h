// A random forest of regression trees (Breiman 2001), whose splits are drawn at random (Geurts and others 2006).
#pragma once

#include "core/math/types.h"
#include "core/math/workers.h"

#include <cstdint>
#include <span>
#include <vector>

namespace chs {

class Forest {
public:
    /// One column for each case, with no missing value.
    using Features = Eigen::MatrixXf;

    /// A leaf has no feature.
    struct Node {
        int feature = -1;
        /// The first of its two children, which holds the cases up to the threshold.
        int child = 0;
        /// The threshold; or a leaf's mean.
        float value = 0;
        /// The variance of a leaf's cases.
        float variance = 0;
    };

    /// One entry for each case.
    struct Estimates {
        Vector means;
        /// Of the values in the case's leaves, as a quantile regression forest has them (Meinshausen 2006).
        Vector variances;
    };

    Forest() = default;
    /// `count` is that of the trees, and a multiple of 3. The result does not depend on the number of threads.
    Forest(const Features& features, const Vector& values, int count, Workers& workers);

    /// `numbers` is empty, or gives each case the number of a training case, or -1. Only the trees that never saw that
    /// training case then take part.
    [[nodiscard]] Estimates predict(const Features& features, std::span<const Index> numbers, Workers& workers) const;
    /// Of the training cases, each from the trees that never saw it.
    [[nodiscard]] Estimates leftOut(const Features& features, Workers& workers) const;

    /// For each tree, with the root first. A child always follows its parent.
    std::vector<std::vector<Node>> trees;

private:
    [[nodiscard]] static bool sees(std::size_t tree, Index trainingCase);
};

} // namespace chs
