// Moves many figures from one set of zones to another, in one step.
#pragma once

#include "core/api/observer.h"
#include "core/api/problem.h"

namespace chs {

struct TransferField {
    [[nodiscard]] const std::string& label() const { return shortName.empty() ? name : shortName; }

    std::string name;
    Aggregation aggregation = Aggregation::Total;
    /// One for each zone. NaN marks a missing value.
    std::vector<double> values;
    /// Each is empty, or has one for each zone.
    std::vector<Censoring> censoring = {};
    std::vector<double> sds = {};
    /// Optional: how lists of fields refer to it.
    std::string shortName = {};
};

struct Transfer {
    /// How messages refer to the zones.
    std::string name;
    std::vector<Shape> zones;
    std::vector<TransferField> fields;
    /// The position among the fields of the zones' population. It is moved first, and the others follow it.
    std::optional<int> population;
    /// Where people live, as in Problem.
    std::optional<Variable> exposure;
    /// Cells or polygons.
    std::vector<Predictor> predictors;
    /// Polygons. They may overlap.
    std::vector<Shape> targets;
};

struct TransferOptions {
    double level = 0.95; ///< Of the intervals
    int threads = 0;
};

/// One entry for each target, NaN where no zone with a value covers it.
struct MovedField {
    std::vector<double> value;
    std::vector<double> sd;
    std::vector<double> lower;
    std::vector<double> upper;
    /// Of a total, the sums over the zones and over the targets. Of a mean, the overall means.
    double before = 0;
    double after = 0;
};

struct Moved {
    std::vector<MovedField> fields;
    /// The share of each target's area that lies in the zones.
    std::vector<double> coverage;
};

/// The SD behind a published margin of error, whose level is such as 0.9.
double sdOfMargin(double margin, double level);

/// Fields that add up in the zones add up in every target. Throws InputError, Cancelled or std::bad_alloc.
Moved transfer(const Transfer& problem, const TransferOptions& options, Observer& observer);

} // namespace chs
