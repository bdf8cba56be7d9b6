// Downscale a raster, Fill gaps in a raster, Interpolate points, and Merge stations with a grid.
#include "core/api/dates.h"
#include "core/api/problem.h"
#include "core/api/variable_table.h"
#include "plugin/algorithms/algorithms.h"
#include "plugin/framework/front.h"

#include <qgsprocessingoutputs.h>

namespace chs {
namespace {

/// In the order of the parameter KIND.
enum class Kind { Any, Amount, Percentage };

/// What the four tools share.
template <typename Self> class Tool : public Front {
public:
    using Front::Front;

    [[nodiscard]] QgsProcessingAlgorithm* createInstance() const final { return std::make_unique<Self>().release(); }

protected:
    void addRaster(const char* name, const QString& label, const QString& help, const QString& bandHelp) {
        add<QgsProcessingParameterRasterLayer>(Level::Plain, help, name, label);
        add<QgsProcessingParameterBand>(Level::Plain, bandHelp, "BAND", qtr("Band (all of them, if not set)"),
                                        QVariant(), QLatin1String(name), true);
    }

    void addPoints(const QString& label, const QString& help) {
        add<QgsProcessingParameterFeatureSource>(Level::Plain,
                                                 qtr("%1 A table with fields such as lon and lat will do.", help),
                                                 "INPUT", label, QList<int>{static_cast<int>(compat::tableLayer)});
        addField("FIELD", qtr("Field with the values"),
                 qtr("Needed if the layer has several fields of numbers. Leave it unset to take fields that are named "
                     "by dates as a series."));
        addField("TIME_FIELD", qtr("Field with the dates, for a series"),
                 qtr("For a table with one row for each place and date. The outputs then have a band for each date."));
    }

    void addKind() {
        add<QgsProcessingParameterEnum>(
            Level::Plain, qtr("The map and its uncertainty stay within what such values can be."), "KIND",
            qtr("The values are"),
            QStringList{qtr("Any numbers, such as temperature or height"),
                        qtr("Amounts that are never negative, such as rain"), qtr("Percentages, from 0 to 100")},
            false, 0);
    }

    void addOptions(const char* name, const QString& label) {
        add<QgsProcessingParameterString>(
            Level::Advanced,
            qtr("Seldom needed. Where a message suggests an option, such as ignore=-9999 or crs=EPSG:4326, write it "
                "here. Separate several with semicolons."),
            name, label, QVariant(), false, true);
    }

    void addOutputs(const QString& map) {
        borrow("PREDICTOR_VARIABLES", Level::Advanced, qtr("Bands and options of the helping rasters"));
        borrow("PERIOD", Level::Advanced);
        borrow("SEED", Level::Advanced);
        borrow("THREADS", Level::Advanced);
        borrow("OUTPUT_MEAN", Level::Plain, map, qtr("The best estimate of the average over each cell."));
        borrow("OUTPUT_SD", Level::Plain, qtr("Its uncertainty (SD)"));
        borrow("OUTPUT_REPORT", Level::Plain);
        borrow("OUTPUT_MODEL", Level::Advanced);
        addResult<QgsProcessingOutputBoolean>("CONVERGED", qtr("The fit converged"));
    }

private:
    void addField(const char* name, const QString& label, const QString& help) {
        add<QgsProcessingParameterField>(Level::Plain, help, name, label, QVariant(), QStringLiteral("INPUT"),
                                         compat::anyField, false, true);
    }
};

struct Source {
    QVariant layer;
    QString column;
    VariableOptions options;
};

VariableOptions typedOptions(const Run& run, const char* parameter) {
    return concerning(run.label(parameter), [&] { return parseOptions(run.text(parameter), Role::Response); });
}

void imply(Source& source, const char* key, const QString& value) {
    if (!source.options.contains(QLatin1String(key))) {
        source.options.insert(QLatin1String(key), value);
    }
}

bool names(const Source& source, const QStringList& keys) {
    return std::ranges::any_of(keys, [&](const QString& key) { return source.options.contains(key); });
}

bool statesErrors(const Source& source) {
    return names(source, {"sd", "moe"});
}

Source cellsOf(const Run& run, const Layer& layer, const char* parameter, const char* options) {
    if (!layer.raster) {
        refuse(qtr("%1: '%2' is not a raster. For features, use 'Interpolate points' or 'Fit and map'.",
                   run.label(parameter), layer.name));
    }
    const QString band = run.given("BAND")               ? run.text("BAND")
                         : layer.raster->bandCount() > 1 ? QStringLiteral("all")
                                                         : QStringLiteral("1");
    return {run.value(parameter), band, typedOptions(run, options)};
}

Source pointsOf(const Run& run, const Layer& layer) {
    if (!layer.vector) {
        refuse(qtr("%1: '%2' is a raster. Use 'Downscale a raster' or 'Fill gaps in a raster'.", run.label("INPUT"),
                   layer.name));
    }
    Source source{run.value("INPUT"), run.text("FIELD"), typedOptions(run, "OPTIONS")};
    if (run.given("TIME_FIELD")) {
        imply(source, "time", run.text("TIME_FIELD"));
    }
    // The list of fields cannot offer "all".
    const auto dated = [](const QString& name) { return !dateInName(name).isEmpty(); };
    if (source.column.isEmpty() && !source.options.contains(QStringLiteral("time")) &&
        std::ranges::count_if(layer.vector->fields().names(), dated) > 1) {
        source.column = QStringLiteral("all");
    }
    return source;
}

QVariantMap fitOf(const Run& run, std::vector<Source> sources) {
    const auto kind = static_cast<Kind>(run.choice("KIND"));
    if (kind == Kind::Percentage) {
        imply(sources.front(), "range", QStringLiteral("0..100"));
    }
    QVariantList layers;
    std::vector<VariableRow> rows;
    for (const Source& source : sources) {
        layers.append(source.layer);
        rows.push_back({QString::number(layers.size()), source.column, optionsText(source.options)});
    }
    return {{QStringLiteral("RESPONSES"), layers},
            {QStringLiteral("RESPONSE_VARIABLES"), variableTableCells(rows)},
            {QStringLiteral("FAMILY"), static_cast<int>(kind == Kind::Amount ? Family::Positive : Family::Continuous)}};
}

QString seriesHelp() {
    return qtr("Leave it unset to take every band, as a series of dates or steps. The outputs then have a band for "
               "each.");
}

QString cellSizeHelp(const QString& unset) {
    return qtr("In the units of the layer's CRS: usually metres, but degrees for longitude and latitude. %1", unset);
}

class Downscale final : public Tool<Downscale> {
public:
    Downscale()
        : Tool({"downscale", qtr("Downscale a raster"), Group::Jobs,
                qtr("Makes a finer raster from a coarse one, with a map of its uncertainty."),
                qtr("Makes a finer raster from a coarse one, with a map of its uncertainty.\n"
                    "Each coarse value is taken as the average over its cell. Finer rasters of related things, such "
                    "as elevation or an image, lend their detail as far as the coarse values bear it out. Without "
                    "them the result is smooth.\n"
                    "Press Help for an example."),
                qtr("resample,sharpen,upsample,resolution,super-resolution,refine,raster")}) {}

    void initAlgorithm(const QVariantMap& /*configuration*/) override {
        addRaster("INPUT", qtr("Coarse raster"), qtr("Each cell holds the average over its area."), seriesHelp());
        addKind();
        borrow("PREDICTORS", Level::Plain, qtr("Finer rasters that lend their detail"),
               qtr("Such as elevation for temperature, or a sharper band of the same image."));
        borrow("CELL_SIZE", Level::Plain, qtr("New cell size"),
               cellSizeHelp(qtr("Leave it unset for the cells of the finest raster, or else to split each cell 4 x 4, "
                                "or 3 x 3 or 2 x 2 in a large raster.")));
        for (const char* name : {"TEMPLATE", "EXTENT", "TARGET_CRS"}) {
            borrow(name, Level::Advanced);
        }
        addOptions("OPTIONS", qtr("Options for the coarse raster"));
        addOutputs(qtr("Downscaled raster"));
    }

protected:
    QVariantMap translate(Run& run) const override {
        QVariantMap values = fitOf(run, {cellsOf(run, inspect(run, "INPUT"), "INPUT", "OPTIONS")});
        values.insert(QStringLiteral("FINER_CELLS"), true);
        return values;
    }
};

class FillGaps final : public Tool<FillGaps> {
public:
    FillGaps()
        : Tool({"fillgaps", qtr("Fill gaps in a raster"), Group::Jobs,
                qtr("Estimates the cells that have no data, with a map of their uncertainty."),
                qtr("Estimates the cells that have no data, such as clouds, voids and stripes, with a map of their "
                    "uncertainty.\n"
                    "The result has the same cells as the input. A complete raster of something related, such as an "
                    "image of another day, lends its pattern to the gaps.\n"
                    "Press Help for an example."),
                qtr("gap filling,nodata,void,hole,cloud,missing,inpaint,impute,raster")}) {}

    void initAlgorithm(const QVariantMap& /*configuration*/) override {
        addRaster("INPUT", qtr("Raster with gaps"), qtr("Its cells without data are the gaps."), seriesHelp());
        addKind();
        borrow("PREDICTORS", Level::Plain, qtr("Rasters that show what lies in the gaps"),
               qtr("Such as an image of another day, or elevation."));
        borrow("MASK", Level::Plain, qtr("Also replace the cells in these polygons"),
               qtr("Such as outlines of clouds. A cell whose centre lies in one counts as a gap."));
        addOptions("OPTIONS", qtr("Options for the raster with gaps"));
        addOutputs(qtr("Filled raster"));
    }

protected:
    QVariantMap translate(Run& run) const override {
        const Layer layer = inspect(run, "INPUT");
        Source cells = cellsOf(run, layer, "INPUT", "OPTIONS");
        if (!layer.raster->regular()) {
            refuse(qtr("The cells of '%1' are not evenly spaced, as those of an output are. Use 'Downscale a raster', "
                       "which fills gaps too.",
                       layer.name));
        }
        if (!statesErrors(cells)) {
            imply(cells, "noise", QStringLiteral("none"));
        }
        const bool means = !names(cells, {"present", "trials", "crs"}) && cells.options.value("value") != u"total" &&
                           QStringList{"", "continuous", "positive"}.contains(cells.options.value("family"));
        QVariantMap values = fitOf(run, {cells});
        values.insert(QStringLiteral("KEEP_KNOWN"),
                      means && cells.options.value("noise") == u"none" && run.choice("PERIOD") == 0);
        values.insert(QStringLiteral("TEMPLATE"), cells.layer);
        return values;
    }
};

class Interpolate final : public Tool<Interpolate> {
public:
    Interpolate()
        : Tool({"interpolate", qtr("Interpolate points"), Group::Jobs,
                qtr("Makes a raster from measurements at points, with a map of its uncertainty."),
                qtr("Makes a raster from measurements at points, with a map of its uncertainty.\n"
                    "It is a form of kriging, with no variogram to choose: the range, the smoothness and the "
                    "measurement error are learnt from the points. Rasters of related things, such as elevation, "
                    "lend their detail as far as the points bear it out.\n"
                    "Press Help for an example."),
                qtr("interpolation,idw,spline,surface,stations,samples,gauges,grid,points")}) {}

    void initAlgorithm(const QVariantMap& /*configuration*/) override {
        addPoints(qtr("Points"), qtr("The places that were measured."));
        addKind();
        add<QgsProcessingParameterBoolean>(
            Level::Plain,
            qtr("Tick this for surveyed heights and the like. Points alone cannot tell errors from detail that is "
                "finer than their spacing, so otherwise such detail is taken for error and left out of the SD."),
            "EXACT", qtr("The values have no measurement error"), false, true);
        borrow("PREDICTORS", Level::Plain, qtr("Rasters that lend their detail"),
               qtr("Such as elevation for temperature or rain."));
        borrow("CELL_SIZE", Level::Plain, qtr("Cell size"), cellSizeHelp(qtr("Leave it unset to have it chosen.")));
        for (const char* name : {"TEMPLATE", "EXTENT", "TARGET_CRS"}) {
            borrow(name, Level::Advanced);
        }
        addOptions("OPTIONS", qtr("Options for the points"));
        addOutputs(qtr("Interpolated raster"));
        borrow("OUTPUT_OBSERVATION_SD", Level::Advanced);
    }

protected:
    QVariantMap translate(Run& run) const override {
        Source points = pointsOf(run, inspect(run, "INPUT"));
        if (run.flag("EXACT") && !statesErrors(points)) {
            imply(points, "noise", QStringLiteral("none"));
        }
        return fitOf(run, {points});
    }
};

class MergeStations final : public Tool<MergeStations> {
public:
    MergeStations()
        : Tool({"mergestations", qtr("Merge stations with a grid"), Group::Jobs,
                qtr("Corrects a satellite, radar or model grid with measurements on the ground."),
                qtr("Corrects a satellite, radar or model grid with measurements on the ground, and maps the "
                    "uncertainty of the result.\n"
                    "The result is on the scale of the stations. The grid lends its pattern as far as they bear it "
                    "out, and its bias may change from place to place. The log gives the error at left-out stations, "
                    "with and without the grid.\n"
                    "Press Help for an example."),
                qtr("gauges,bias correction,blend,calibrate,adjust,rainfall,radar,satellite,reanalysis")}) {}

    void initAlgorithm(const QVariantMap& /*configuration*/) override {
        addPoints(qtr("Stations"), qtr("Gauges or monitors, which are taken to have no bias."));
        addRaster("GRID", qtr("Grid"), qtr("A satellite, radar or model raster of the same quantity."),
                  qtr("The band of the stations' day. For a series, leave it unset and choose the field with the "
                      "dates."));
        addKind();
        borrow("PREDICTORS", Level::Advanced, qtr("Rasters that lend their detail"), qtr("Such as elevation."));
        borrow("CELL_SIZE", Level::Advanced, qtr("Cell size"),
               cellSizeHelp(qtr("With nothing set here, the result has the cells of the grid.")));
        for (const char* name : {"TEMPLATE", "EXTENT", "TARGET_CRS"}) {
            borrow(name, Level::Advanced);
        }
        addOptions("OPTIONS", qtr("Options for the stations"));
        addOptions("GRID_OPTIONS", qtr("Options for the grid"));
        addOutputs(qtr("Merged raster"));
        borrow("OUTPUT_OBSERVATION_SD", Level::Advanced);
    }

protected:
    QVariantMap translate(Run& run) const override {
        const Source stations = pointsOf(run, inspect(run, "INPUT"));
        const Layer layer = inspect(run, "GRID");
        const Source grid = cellsOf(run, layer, "GRID", "GRID_OPTIONS");
        if (grid.column == u"all" && !stations.options.contains(QStringLiteral("time")) &&
            stations.column.section(u':', 0, 0) != u"all") {
            refuse(qtr("The grid '%1' has %2 bands, and the stations have no dates. Set %3, or else %4.", layer.name,
                       layer.raster->bandCount(), run.label("BAND"), run.label("TIME_FIELD")));
        }
        QVariantMap values = fitOf(run, {stations, grid});
        const bool crs = QgsProcessingParameters::parameterAsCrs(run.definition("TARGET_CRS"), run.value("TARGET_CRS"),
                                                                 run.context())
                             .isValid();
        if (layer.raster->regular() && layer.raster->cells().crs.isValid() && !crs && !run.given("TEMPLATE") &&
            !run.given("EXTENT") && run.number("CELL_SIZE") == 0) {
            values.insert(QStringLiteral("TEMPLATE"), grid.layer);
        }
        return values;
    }
};

} // namespace

std::unique_ptr<QgsProcessingAlgorithm> makeDownscaleAlgorithm() {
    return std::make_unique<Downscale>();
}

std::unique_ptr<QgsProcessingAlgorithm> makeFillGapsAlgorithm() {
    return std::make_unique<FillGaps>();
}

std::unique_ptr<QgsProcessingAlgorithm> makeInterpolateAlgorithm() {
    return std::make_unique<Interpolate>();
}

std::unique_ptr<QgsProcessingAlgorithm> makeMergeStationsAlgorithm() {
    return std::make_unique<MergeStations>();
}

} // namespace chs
