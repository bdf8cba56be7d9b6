#include "plugin/input/scenario.h"

#include "core/api/scenario.h"
#include "plugin/framework/run.h"

namespace chs::plugin {

void Scenario::addParameters(Algorithm& algorithm) {
    addLayers(algorithm, "PREDICTORS", qtr("Other predictors, for a scenario or another area"),
              qtr("One for each predictor of the fit, in the same order and units, such as the climate of 2050. Give "
                  "those that do not change too. Leave it empty for the fit's own."),
              "PREDICTOR_VARIABLES", qtr("Their fields, bands and options"),
              qtr("Needed only to pick a field or band. The features that are predicted may supply their own fields."),
              true);
}

void Scenario::apply(Run& run, Fitted& fitted, const Box& area) const {
    if (run.flag("KEEP_KNOWN")) {
        refuse(qtr("%1 would put today's values into a scenario. Untick it.", run.label("KEEP_KNOWN")));
    }
    // A single point has no extent, and the fit's own area may have any size.
    const Box needed = area.grown(std::max({area.width() / 100, area.height() / 100, fitted.model.info().knotSpacing}));
    const Helpers helpers = readHelpers(run, mReaders, nullptr, fitted.frame, needed);
    for (const SourceRecord& record : helpers.records) {
        if (!record.stamps.each.empty()) {
            refuse(qtr("%1 is a series. Choose one band or date.", record.name));
        }
    }
    fitted.model = withPredictors(fitted.model, helpers.predictors, needed, run.threads(), run);
    fitted.label = qtr("%1, scenario", fitted.label);
}

} // namespace chs::plugin
