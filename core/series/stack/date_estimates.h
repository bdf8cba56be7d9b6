// What the fit of one date, or of one window of its tiles, can tell the other dates.
#pragma once

#include "core/choose/draft.h"
#include "core/infer/optimum.h"

#include <map>

namespace chs::series {

struct Belief {
    double mean = 0;
    double variance = 0;
};

/// Each date has standard units of its own. A figure in them is offset + factor x in the units of the data.
struct Conversion {
    [[nodiscard]] Belief toData(Belief own) const {
        return {offset + factor * own.mean, squared(factor) * own.variance};
    }
    [[nodiscard]] Belief fromData(Belief data) const {
        return {(data.mean - offset) / factor, data.variance / squared(factor)};
    }

    double offset = 0;
    double factor = 1;
};

Conversion conversionOf(const Spec& spec, const std::string& hyper);

/// A slope, the weight of a source or its bias.
struct SharedEffect {
    std::string name; ///< Its row of the summary table
    int position = 0; ///< Among the fixed effects
    Conversion conversion;
    Belief own; ///< In standard units
};

std::vector<SharedEffect> sharedEffects(const Optimum& fitted, const Dataset& dataset);

/// What two fits must have in common before their figures mean the same.
struct Inputs {
    static Inputs of(const Draft& draft, const Dataset& dataset);

    /// True if the residual field and the noise can be compared.
    [[nodiscard]] bool resembles(const Inputs& other) const;

    bool window = false;
    double spacing = 0;
    /// The names of the joint sources, of the latent predictors, and of all predictors.
    std::vector<std::string> responses;
    std::vector<std::string> latents;
    std::vector<std::string> predictors;
};

struct DateEstimate {
    static DateEstimate of(int step, Inputs inputs, const Optimum& fitted, const Dataset& dataset);

    /// The number of choices of order, noise and direction in which the two differ.
    [[nodiscard]] int distanceTo(const DateEstimate& other) const;

    int step = 0;
    Inputs inputs;
    Point corner;          ///< Of the lattice
    double resolution = 0; ///< Of the first response
    /// True if the orders and the noise were chosen from its own data.
    bool chosen = false;
    /// False if the spread varied over the map.
    bool even = true;
    /// False for the trial of a use of the sources that the date did not keep.
    bool kept = false;
    /// For each observation, the order of its field's prior and whether it has noise.
    std::vector<int> orders;
    std::vector<bool> noisy;
    /// Of the residual field.
    double grain = 0;
    bool anisotropic = false;
    /// In the units of the data.
    std::map<std::string, Belief> hypers;
    std::map<std::string, Belief> effects;
    /// Squared leave-one-out residuals of the first response, as an even field would score them. Their mean is 1.
    std::vector<Point> places;
    std::vector<double> squares;
};

using DateEstimates = std::vector<const DateEstimate*>;

/// The field that an observation measures.
const Field& fieldOf(const Spec& spec, const Observation& observation);

} // namespace chs::series
