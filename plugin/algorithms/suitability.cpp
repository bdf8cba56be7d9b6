// Map suitability: the paper's own job.
#include "plugin/algorithms/algorithms.h"
#include "plugin/algorithms/front_sources.h"
#include "plugin/framework/front.h"
#include "plugin/input/kinds.h"

#include <qgsprocessingoutputs.h>

namespace chs::plugin {
namespace {

class SuitabilityAlgorithm final : public Front {
public:
    SuitabilityAlgorithm()
        : Front({"suitability", qtr("Map suitability"), Group::Jobs,
                 qtr("Maps how well places suit a land cover or a species, from climate, terrain or soil."),
                 qtr("Maps how well places suit a land cover or a species, from layers such as climate, terrain and "
                     "soil, each on its own grid.\n"
                     "Suitability is the chance of presence that those layers alone give, from 0 to 1. The probability "
                     "of actual presence also uses the observations nearby. The report ranks the layers and draws each "
                     "one's curve.\n"
                     "For a scenario, save the model and give 'Predict onto a raster' other layers.\n"
                     "Press Help for an example."),
                 qtr("habitat,species distribution,sdm,niche,land cover,landslide susceptibility,climate "
                     "scenario,presence,soil")}) {}

    [[nodiscard]] QgsProcessingAlgorithm* createInstance() const override {
        return makeSuitabilityAlgorithm().release();
    }

    void initAlgorithm(const QVariantMap& /*configuration*/) override {
        add<QgsProcessingParameterMapLayer>(Level::Plain, qtr("A land-cover raster, polygons, or survey points."),
                                            "INPUT", qtr("Where it is present"));
        add<QgsProcessingParameterBand>(Level::Plain, qtr("For a raster. The first, if not set."), "BAND", qtr("Band"),
                                        QVariant(), QStringLiteral("INPUT"), true);
        // QGIS's list of fields crashes when its parent layer is a raster, so the name is typed.
        add<QgsProcessingParameterString>(Level::Plain,
                                          qtr("Its name, for polygons or points. Leave it and the classes empty if "
                                              "every feature is a record of presence."),
                                          "FIELD", qtr("Field with the classes"), QVariant(), false, true);
        add<QgsProcessingParameterString>(
            Level::Plain,
            qtr("Such as 41|42|43, 41..43 or forest. Leave it empty if the values are 0 and 1, or yes and no."),
            "PRESENT", qtr("Classes that count as present"), QVariant(), false, true);
        borrow("PREDICTORS", Level::Plain, qtr("Layers that may explain it (predictors)"),
               qtr("Such as temperature, rain and elevation, on any grids."));
        borrow("MASK", Level::Plain, qtr("Leave out these areas"),
               qtr("Such as towns and fields, where absence says nothing of the land. Their suitability is still "
                   "mapped."));
        borrow("CELL_SIZE", Level::Plain, qtr("Cell size"));
        borrow("CLIP", Level::Plain, qtr("Study area"));
        for (const char* name : {"TEMPLATE", "EXTENT", "TARGET_CRS", "PREDICTOR_VARIABLES", "SEED", "THREADS"}) {
            borrow(name, Level::Advanced);
        }
        add<QgsProcessingParameterString>(
            Level::Advanced, qtr("Seldom needed, such as ignore=11 for water. Separate several with semicolons."),
            "OPTIONS", qtr("Options for the presence layer"), QVariant(), false, true);
        borrow("OUTPUT_MEAN", Level::Plain, qtr("Suitability"),
               qtr("The chance of presence that the layers alone give, from 0 to 1."));
        borrow("OUTPUT_SD", Level::Plain, qtr("Its uncertainty (SD)"));
        borrow("OUTPUT_PROBABILITY", Level::Plain, qtr("Probability of actual presence"),
               qtr("Unlike suitability, it also uses the observations nearby."));
        borrow("OUTPUT_REPORT", Level::Plain, qtr("Report on the suitability"));
        borrow("OUTPUT_MODEL", Level::Plain, {}, qtr("Save this to map a scenario, or to get figures for zones."));
        addResult<QgsProcessingOutputBoolean>("CONVERGED", qtr("The fit converged"));
    }

protected:
    QVariantMap translate(Run& run) const override {
        if (!run.given("PREDICTORS")) {
            refuse(qtr("%1 is empty. Choose at least one layer, such as temperature.", run.label("PREDICTORS")));
        }
        const bool raster = inspect(run, "INPUT").raster != nullptr;
        ToolSource source{
            run.value("INPUT"), run.text(raster ? "BAND" : "FIELD"),
            concerning(run.label("OPTIONS"), [&] { return parseOptions(run.text("OPTIONS"), Role::Response); })};
        if (run.given("PRESENT")) {
            source.imply("present", run.text("PRESENT"));
        } else if (!raster && source.column.isEmpty()) {
            source.column = QStringLiteral("$1");
        }
        QVariantMap values = fitOf(ValueKind::Any, {source});
        values.insert(QStringLiteral("FAMILY"), static_cast<int>(FamilyChoice::Presence));
        values.insert(QStringLiteral("SUITABILITY"), true);
        return values;
    }
};

} // namespace

std::unique_ptr<QgsProcessingAlgorithm> makeSuitabilityAlgorithm() {
    return std::make_unique<SuitabilityAlgorithm>();
}

} // namespace chs::plugin
