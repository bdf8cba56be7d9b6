// What the outputs of a series need beyond those of one map.
#pragma once

#include "core/api/series.h"
#include "plugin/framework/fitted.h"
#include "plugin/output/feature_copy.h"
#include "plugin/output/periods.h"

#include <qgsfeature.h>

namespace chs::plugin {

/// As predictSeries(), wherever on the globe the cells lie. Returns the number of cells that are off the Earth.
double predictCells(Run& run, const Fitted& fitted, const GridSpec& cells, const std::vector<Time>& periods,
                    const PredictOptions& options, const SeriesSink& sink);

/// The rows of a series' features: each at its own time, or else once for each period.
struct DatedRows {
    /// The fields that say which period a row is of, and last how much of it the series holds.
    static QgsFields fields(const QString& prefix, bool calendar);

    /// `features` and `targets` become those of the rows, without their shapes.
    DatedRows(Run& run, const Model& model, const VectorSource& layer, const QList<int>& timeFields,
              const PredictOptions& options, std::vector<QgsFeature>& features, Targets& targets);

    Prediction prediction;
    /// The values of fields(), for each row.
    std::vector<QgsAttributes> times;
};

} // namespace chs::plugin
