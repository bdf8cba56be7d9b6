// Downscale a raster, Fill gaps in a raster, Interpolate points, and Merge stations with a grid.
#include "plugin/algorithms/algorithms.h"
#include "plugin/algorithms/front_sources.h"
#include "plugin/framework/front.h"
#include "plugin/input/settings.h"

#include <qgsprocessingoutputs.h>

namespace chs::plugin {
namespace {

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

    void addPoints(const QString& label, const QString& help, bool severalFields) {
        add<QgsProcessingParameterFeatureSource>(Level::Plain,
                                                 qtr("%1 A table or a spreadsheet with coordinates will do.", help),
                                                 "INPUT", label, QList<int>{static_cast<int>(compat::tableLayer)});
        const QString fieldHelp = qtr("Needed if the layer has several fields of numbers. Leave it unset to take "
                                      "fields that are named by dates as a series.");
        addField("FIELD", qtr("Field with the values"),
                 severalFields ? qtr("%1 Choose several to get a band for each.", fieldHelp) : fieldHelp,
                 severalFields);
        addField("TIME_FIELD", qtr("Field with the dates, for a series"),
                 qtr("For a table with one row for each place and date. The outputs then have a band for each date."));
        const QString known = qtr("Needed only for a table without geometry whose coordinates are not found by name.");
        addField("X_FIELD", qtr("Field with the easting or longitude"), known);
        addField("Y_FIELD", qtr("Field with the northing or latitude"), known);
        add<QgsProcessingParameterCrs>(
            Level::Plain, qtr("For a table of eastings and northings, or a layer whose own CRS is missing or wrong."),
            "INPUT_CRS", qtr("CRS of the coordinates"), QVariant(), true);
    }

    void addKind() {
        add<QgsProcessingParameterEnum>(
            Level::Plain,
            qtr("This keeps the map within the possible values, so that rain is never negative, say. Totals are shared "
                "among finer cells, and all other values are averages. If you leave the choice to the data, the log "
                "says what was chosen."),
            "KIND", qtr("The values are"),
            QStringList{qtr("Any numbers, such as temperature or height"),
                        qtr("Amounts that are never negative, such as rain"), qtr("Percentages, from 0 to 100"),
                        qtr("Classes, such as land cover or soil types"), qtr("Totals in each cell, such as people"),
                        qtr("Decided from the data")},
            false, static_cast<int>(ValueKind::Automatic));
    }

    void addOptions(const char* name, const QString& label) {
        add<QgsProcessingParameterString>(
            Level::Advanced,
            qtr("Seldom needed. Where a message suggests an option, such as ignore=-9999 or crs=EPSG:4326, write it "
                "here. Separate several with semicolons."),
            name, label, QVariant(), false, true);
    }

    void addOutputs(const QString& map, const QString& report) {
        borrow("CLIP", Level::Plain, qtr("Study area"));
        borrow("THRESHOLD", Level::Plain, qtr("Limit, to map the chance of exceeding it"),
               qtr("In the units of the map, such as a legal limit for a pollutant."));
        borrow("PREDICTOR_VARIABLES", Level::Advanced, qtr("Bands and options of the predictors"));
        for (const char* name : {"PERIOD", "PERIOD_SUM", "SEED", "THREADS"}) {
            borrow(name, Level::Advanced);
        }
        borrow("OUTPUT_MEAN", Level::Plain, map,
               qtr("The best estimate of the average over each cell, or for totals of the total in it."));
        borrow("OUTPUT_SD", Level::Plain, qtr("Its uncertainty (SD)"));
        borrow("OUTPUT_PROBABILITY", Level::Plain, qtr("Chance of exceeding the limit, or of each class"),
               qtr("From 0 to 1. It needs a limit or classes; without them, a temporary output is skipped."));
        borrow("OUTPUT_REPORT", Level::Plain, report);
        borrow("OUTPUT_MODEL", Level::Plain, {},
               qtr("Save this to get figures for zones such as catchments, or to propose the next samples."));
        addResult<QgsProcessingOutputBoolean>("CONVERGED", qtr("The fit converged"));
    }

private:
    void addField(const char* name, const QString& label, const QString& help, bool several = false) {
        add<QgsProcessingParameterField>(Level::Plain, help, name, label, QVariant(), QStringLiteral("INPUT"),
                                         compat::anyField, several, true);
    }
};

QString seriesHelp() {
    return qtr("Leave it unset to take every band of an image or a series. The outputs then have a band for each.");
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
                    "Each coarse value is taken as the average over its cell, or as the total in it. Finer rasters of "
                    "related things, such as elevation or an image, add detail where they agree with the coarse "
                    "values. Without them the result is smooth.\n"
                    "Press Help for an example."),
                qtr("downscaling,disaggregate,resample,sharpening,upsample,resolution,super-resolution,refine,raster,"
                    "pansharpening,land cover,population,climate,temperature,soil moisture")}) {}

    void initAlgorithm(const QVariantMap& /*configuration*/) override {
        addRaster("INPUT", qtr("Coarse raster"), qtr("Each cell holds the average over its area, or the total in it."),
                  seriesHelp());
        addKind();
        borrow("PREDICTORS", Level::Plain, qtr("Finer rasters that add detail (predictors)"),
               qtr("Such as elevation for temperature, or a sharper band of the same image."));
        borrow("CELL_SIZE", Level::Plain, qtr("New cell size"),
               cellSizeHelp(qtr("Leave it unset for the cells of the finest raster, or else to split each cell 4 x 4, "
                                "or 3 x 3 or 2 x 2 in a large raster.")));
        for (const char* name : {"TEMPLATE", "EXTENT", "TARGET_CRS"}) {
            borrow(name, Level::Advanced);
        }
        addOptions("OPTIONS", qtr("Options for the coarse raster"));
        addOutputs(qtr("Downscaled raster"), qtr("Report on the downscaling"));
    }

protected:
    QVariantMap translate(Run& run) const override {
        const ValueKind kind = kindOf(run);
        const ToolSource cells = cellsOf(run, inspect(run, "INPUT"), "INPUT", "OPTIONS");
        if (kind == ValueKind::Total) {
            run.say(qtr("Each value is taken as the total in its cell, and the finer cells add up to it."));
        } else if (kind != ValueKind::Classes && !cells.names({"value", "family", "present", "trials"})) {
            run.say(qtr("Each value is taken as the average over its cell, and the finer cells average back to it. For "
                        "people or other counts, set %1 to totals in each cell.",
                        run.label("KIND")));
        }
        QVariantMap values = fitOf(kind, {cells});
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
                    "image of another day, supplies the pattern within the gaps.\n"
                    "Press Help for an example."),
                qtr("gap filling,nodata,void,hole,cloud,missing,inpaint,impute,raster,stripes,land cover,dem,ndvi,time "
                    "series")}) {}

    void initAlgorithm(const QVariantMap& /*configuration*/) override {
        addRaster("INPUT", qtr("Raster with gaps"), qtr("Its cells without data are the gaps."), seriesHelp());
        addKind();
        borrow("PREDICTORS", Level::Plain, qtr("Rasters that show what lies in the gaps (predictors)"),
               qtr("Such as an image of another day, or elevation."));
        borrow("MASK", Level::Plain, qtr("Also replace the cells under this mask"),
               qtr("Such as clouds: polygons, or a raster on any grid that is zero where the data are good."));
        borrow("WIDEST_GAP", Level::Plain);
        addOptions("OPTIONS", qtr("Options for the raster with gaps"));
        addOutputs(qtr("Filled raster"), qtr("Report on the filled gaps"));
    }

protected:
    QVariantMap translate(Run& run) const override {
        const Layer layer = inspect(run, "INPUT");
        ToolSource cells = cellsOf(run, layer, "INPUT", "OPTIONS");
        if (!layer.raster->regular()) {
            refuse(qtr("The cells of '%1' are not evenly spaced, as those of an output are. Use 'Downscale a raster', "
                       "which fills gaps too.",
                       layer.name));
        }
        cells.implyExact();
        const bool means = !cells.names({"present", "trials", "crs"}) && cells.options.value("value") != u"total" &&
                           QStringList{"", "continuous", "positive"}.contains(cells.options.value("family"));
        // The cells stay as they are, so their totals are filled in as any amounts are.
        const ValueKind kind = kindOf(run);
        QVariantMap values = fitOf(kind == ValueKind::Total ? ValueKind::Amount : kind, {cells});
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
                    "measurement error are learnt from the points. Rasters of related things, such as elevation, add "
                    "detail where they agree with the points.\n"
                    "Press Help for an example."),
                qtr("interpolation,kriging,idw,spline,surface,stations,samples,gauges,grid,points,contours,soil,"
                    "groundwater,rainfall,variogram,pollution,classes,time series")}) {}

    void initAlgorithm(const QVariantMap& /*configuration*/) override {
        addPoints(qtr("Points"), qtr("The places that were measured, or contour lines."), true);
        addKind();
        add<QgsProcessingParameterBoolean>(Level::Plain,
                                           qtr("Tick this for surveyed heights and the like. The map then passes "
                                               "through the points. Otherwise their measurement error is estimated."),
                                           "EXACT", qtr("The values have no measurement error"), false, true);
        borrow("PREDICTORS", Level::Plain, qtr("Rasters that add detail (predictors)"),
               qtr("Such as elevation for temperature or rain."));
        borrow("CELL_SIZE", Level::Plain, qtr("Cell size"), cellSizeHelp(qtr("Leave it unset to have it chosen.")));
        for (const char* name : {"TEMPLATE", "EXTENT", "TARGET_CRS"}) {
            borrow(name, Level::Advanced);
        }
        addOptions("OPTIONS", qtr("Options for the points"));
        addOutputs(qtr("Interpolated raster"), qtr("Report on the interpolation"));
        borrow("OUTPUT_OBSERVATION_SD", Level::Advanced);
    }

protected:
    QVariantMap translate(Run& run) const override {
        const Layer layer = inspect(run, "INPUT");
        std::vector<ToolSource> fields = pointsOf(run, layer);
        const auto geometry = QgsWkbTypes::geometryType(layer.vector->wkbType());
        const ValueKind kind = kindOf(run);
        if (kind == ValueKind::Total && geometry != compat::polygonGeometry) {
            refuse(qtr("%1: totals need an area to be shared over, and '%2' has no polygons. Choose amounts.",
                       run.label("KIND"), layer.name));
        }
        if (run.flag("EXACT")) {
            std::ranges::for_each(fields, &ToolSource::implyExact);
        }
        QVariantMap values = fitOf(kind, fields, fields.size() > 1);
        values.insert(QStringLiteral("CONTOURS"),
                      geometry == compat::lineGeometry && !fields.front().names({"support", "value"}));
        return values;
    }
};

class MergeStations final : public Tool<MergeStations> {
public:
    MergeStations()
        : Tool({"mergestations", qtr("Merge stations with a grid"), Group::Jobs,
                qtr("Corrects a satellite, radar or model grid with measurements on the ground."),
                qtr("Corrects a satellite, radar or model grid with measurements on the ground, and maps the "
                    "uncertainty of the result.\n"
                    "The stations set the level of the result. The grid adds its pattern where it agrees with them, "
                    "and its bias may change from place to place. The log gives the error at left-out stations, with "
                    "and without the grid.\n"
                    "Press Help for an example."),
                qtr("gauges,bias correction,data "
                    "fusion,kriging,blend,calibrate,adjust,rainfall,radar,satellite,reanalysis")}) {}

    void initAlgorithm(const QVariantMap& /*configuration*/) override {
        addPoints(qtr("Stations"), qtr("Gauges or monitors, which are taken to have no bias."), false);
        addRaster("GRID", qtr("Grid"), qtr("A satellite, radar or model raster of the same quantity."),
                  qtr("The band of the stations' day. For a series, leave it unset and choose the field with the "
                      "dates."));
        addKind();
        borrow("PREDICTORS", Level::Advanced, qtr("Rasters that add detail (predictors)"), qtr("Such as elevation."));
        borrow("CELL_SIZE", Level::Advanced, qtr("Cell size"),
               cellSizeHelp(qtr("With nothing set here, the result has the cells of the grid.")));
        for (const char* name : {"TEMPLATE", "EXTENT", "TARGET_CRS"}) {
            borrow(name, Level::Advanced);
        }
        addOptions("OPTIONS", qtr("Options for the stations"));
        addOptions("GRID_OPTIONS", qtr("Options for the grid"));
        addOutputs(qtr("Merged raster"), qtr("Report on the merging"));
        borrow("OUTPUT_OBSERVATION_SD", Level::Advanced);
    }

protected:
    QVariantMap translate(Run& run) const override {
        const std::vector<ToolSource> fields = pointsOf(run, inspect(run, "INPUT"));
        const ToolSource& stations = fields.front();
        if (fields.size() > 1) {
            refuse(qtr("%1 takes one field, since the grid holds one quantity. Choose one.", run.label("FIELD")));
        }
        const ValueKind kind = kindOf(run);
        if (kind == ValueKind::Total) {
            refuse(qtr("%1: stations have no area, so they cannot hold totals in cells. For rain, choose amounts.",
                       run.label("KIND")));
        }
        const Layer layer = inspect(run, "GRID");
        const ToolSource grid = cellsOf(run, layer, "GRID", "GRID_OPTIONS");
        if (grid.column == u"all" && !stations.options.contains(QStringLiteral("time")) &&
            stations.column.section(u':', 0, 0) != u"all") {
            refuse(qtr("The grid '%1' has %2 bands, and the stations have no dates. Set %3, or else %4.", layer.name,
                       layer.raster->bandCount(), run.label("BAND"), run.label("TIME_FIELD")));
        }
        if (kind == ValueKind::Classes) {
            refuse(qtr("%1: classes cannot be merged. Interpolate the points, with the grid as a predictor.",
                       run.label("KIND")));
        }
        QVariantMap values = fitOf(kind, {stations, grid});
        const bool crs = crsIn(run, "TARGET_CRS").isValid();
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

} // namespace chs::plugin
