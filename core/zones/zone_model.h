// The model of published figures. With w the people (or the area) and h the link, zone z has the figure
//
//   y_z = sum over its atoms of w h(eta),   eta = trend + W + D + U
//
// exactly, or over the sum of w if it is a mean. docs/zones.md gives the reasons.
#pragma once

#include "core/api/predict.h"
#include "core/stats/family/family.h"
#include "core/zones/trend.h"

namespace chs::zones {

/// One field of the zones.
struct Figures {
    /// From a screened response.
    static Figures of(const Observed& observed, bool kept);

    [[nodiscard]] Link link() const { return familyOf(family).link(); }
    [[nodiscard]] bool counted() const { return familyOf(family).counted(); }
    [[nodiscard]] bool summed() const { return counted() || aggregation == Aggregation::Total; }
    [[nodiscard]] Censoring side(Index zone) const { return censoring.empty() ? Censoring::None : censoring[zone]; }

    std::string name;
    /// Counts, Trials, Continuous, Positive (which may have zeros) or Bounded
    Family family = Family::Continuous;
    Aggregation aggregation = Aggregation::Mean;
    Range range;
    Vector values; ///< NaN if there is none
    /// Each of the rest may be empty. `sizes` are the people or trials of each zone, to which its weights are scaled.
    Vector sizes;
    Vector sds;
    std::vector<Censoring> censoring;
    /// True if a figure that has an SD is to be kept as it is, and not drawn towards its neighbours.
    bool kept = false;
    /// True if the weights are people, though neither the geography nor `sizes` says so.
    bool peopled = false;
};

struct ZoneState {
    [[nodiscard]] bool hasFigure() const { return !std::isnan(rate); }
    [[nodiscard]] bool informative() const { return noise < infinity; }

    /// Its mean of h(eta), and the variance of that, which is 0 for an exact figure.
    double rate = missing;
    double doubt = 0;
    double size = missing; ///< The sum of its weights
    /// What the figure says of the field: a level on the link's scale, with this variance.
    double level = 0;
    double noise = infinity;
    double shift = 0; ///< The level less the trend
    Vector columns;
    Outline outline;
    double ceiling = infinity; ///< Of a rate that is in doubt
};

struct ZoneModel {
    [[nodiscard]] Link link() const { return familyOf(family).link(); }
    [[nodiscard]] bool counted() const { return familyOf(family).counted(); }

    std::shared_ptr<const Geography> geography;
    Family family = Family::Continuous;
    Aggregation aggregation = Aggregation::Mean;
    /// A figure for each unit of weight is centre + scale h(eta).
    Units units;
    /// True if it is mapped as an amount for each unit of area.
    bool density = false;
    Trend trend;
    Variation variation;
    /// Multiplies every variance, for the doubt about them.
    double inflation = 1;
    std::vector<ZoneState> zones;
};

/// A zone's atoms, with the weights that one field gives them.
struct Weighed {
    std::shared_ptr<const Cut> cut;
    Vector weights;
    bool deserted = false;
};
/// It is called from several threads.
using Weigher = std::function<Weighed(Index zone)>;

struct Estimate {
    ZoneModel model;
    /// Of the field's variation, in standard units and metres.
    std::vector<ParameterSummary> variation;
    bool converged = false;
};

/// For a continuous mean that is never negative: on the log scale, unless its predictors clearly add up.
Estimate estimatePositive(const std::shared_ptr<const Geography>& geography, Figures figures, const Weigher& weigher,
                          Workers& workers, const Progress& progress);

/// With `guided`, the geography's one predictor is the field as another model has mapped it. It is then taken at face
/// value, and the variation is learnt without it.
Estimate estimate(std::shared_ptr<const Geography> geography, const Figures& figures, const Weigher& weigher,
                  bool guided, Workers& workers, const Progress& progress);

void warnIfUnsettled(const Estimate& estimate, const Figures& figures, Log& log);

/// Of the predictors' part or of the residual, both of which are on the link's scale.
Units componentUnits(const ZoneModel& model, Component component);

/// Says which predictors act through their logarithm, or have gaps. `names` are those of all the problem's predictors.
void logColumns(const ZoneModel& model, const std::vector<std::string>& names, Log& log);

} // namespace chs::zones
