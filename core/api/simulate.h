// Known truths, observed on the designs of Chacón-Montalván et al. (2024), section 4.
#pragma once

#include "core/api/observer.h"
#include "core/api/problem.h"

#include <cstdint>
#include <vector>

namespace chs {

/// In the order of the DESIGN parameter. TwoSources with Family::Presence is the paper's binary study.
enum class StudyDesign { Regular, Irregular, Sparse, Overlapping, TwoSources };

struct SimulationOptions {
    StudyDesign design = StudyDesign::Regular;
    Family family = Family::Continuous;
    /// The paper's one-dimensional studies: a narrow strip across which nothing varies.
    bool strip = false;
    /// Units along a side (of the first source); 0 takes the design's own number.
    int units = 0;
    /// Counts and Trials: SD of an independent error of each unit on the link scale.
    double overdispersion = 0;
    std::uint64_t seed = 1;
};

struct Simulation {
    /// Of the second source, on the link scale.
    static constexpr double bias = 0.3;
    static constexpr std::array<double, 2> slopes{0.7, -0.6};

    /// In metres, on a square of 20 km (or a strip of that length) from the origin. Each variable's `noise` is the
    /// true one, and the output grid is that of `truth`.
    Problem problem;
    /// Averages over fine cells, on the scale of Prediction::mean.
    Variable truth;
    /// Of the true residual field.
    double knotSpacing = 0;
};

/// The truth depends on the seed and on the number of its basis functions, but not on the units. Presence and Trials
/// share one truth, and so do Counts and Positive, up to a factor.
Simulation simulate(const SimulationOptions& options, const Observer& observer);

} // namespace chs
