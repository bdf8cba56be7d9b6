#include "plugin/output/maps.h"

#include "plugin/framework/algorithm.h"
#include "plugin/framework/limits.h"
#include "plugin/input/output_grid.h"
#include "plugin/input/settings.h"
#include "plugin/output/cf_file.h"
#include "plugin/output/map_files.h"
#include "plugin/output/outputs.h"
#include "plugin/output/periods.h"
#include "plugin/output/raster_format.h"

#include <QFileInfo>

#include <algorithm>

namespace chs::plugin {
namespace {

constexpr int mostDraws = 1000;
constexpr int mostBands = 65535;

void addMap(Algorithm& algorithm, Map map, const QString& label, const QString& help) {
    const bool main = map <= Map::Probability;
    algorithm.add<QgsProcessingParameterRasterDestination>(main ? Level::Plain : Level::Advanced, help, nameOf(map),
                                                           label, QVariant(), true, main);
}

} // namespace

void addMainMaps(Algorithm& algorithm) {
    addMap(
        algorithm, Map::Mean, qtr("Mean"),
        qtr("The best estimate of the true average over each cell. For counts it is a rate, for totals a density for "
            "each square metre, and for presence/absence a score that is above zero where presence is likelier."));
    addMap(algorithm, Map::Sd, qtr("Standard deviation (SD)"),
           qtr("How uncertain the mean is. The truth lies within two SDs of it in about 95% of cells."));
    addMap(algorithm, Map::Probability, qtr("Probability"),
           qtr("The probability of presence, of each class, or of exceeding the threshold. A temporary output is "
               "skipped if none of those applies."));
}

void addFurtherMaps(Algorithm& algorithm) {
    addThreshold(algorithm);
    addPeriod(algorithm, Level::Advanced);
    algorithm.add<QgsProcessingParameterBoolean>(
        Level::Advanced,
        qtr("For counts and totals: the mean, the SD, the threshold and the quantiles are then of the amount in each "
            "cell, such as its people, and not of a rate or a density."),
        "CELL_TOTALS", qtr("Map the total in each cell"), false, true);
    algorithm.add<QgsProcessingParameterString>(
        Level::Advanced, qtr("One band of the quantiles raster for each. 0.025 and 0.975 bound a 95% interval."),
        "QUANTILES", qtr("Quantiles to map"), QStringLiteral("0.025,0.5,0.975"));
    algorithm.add<QgsProcessingParameterNumber>(
        Level::Advanced, qtr("The number of bands in the raster of possible maps."), "DRAWS",
        qtr("Number of possible maps"), compat::wholeNumber, 20, false, 1, mostDraws);
    addMap(algorithm, Map::Total, qtr("Total in each cell"),
           qtr("For counts and totals: the amount expected in each cell, with its SD in band 2."));
    addMap(algorithm, Map::ObservationSd, qtr("SD of a new measurement"),
           qtr("Adds the source's measurement error to the SD. Use it to compare the map with fresh observations."));
    addMap(algorithm, Map::Quantiles, qtr("Quantiles"),
           qtr("Low and high values of each cell, one band for each of the quantiles to map."));
    addMap(algorithm, Map::Draws, qtr("Possible maps (posterior draws)"),
           qtr("Each band is a whole map that fits the data. Run an analysis on each to see how uncertain its result "
               "is."));
}

void addNoveltyMap(Algorithm& algorithm) {
    addMap(algorithm, Map::Novelty, qtr("Where the other predictors leave the fitted range"),
           qtr("0 where they all lie within the values of the fit. Elsewhere the map is a guess, and this says how far "
               "a predictor lies beyond those values, as a share of their range."));
}

void checkMapFormats(Run& run) {
    for (const Map map : wantedMaps(run)) {
        RasterFile::checkFormat(run, nameOf(map));
        bandNames(run, map); // Refuses bad quantiles or draws.
    }
    run.outputs().requireAny();
}

void checkMaps(Run& run, Family family, Component component, bool classes) {
    Outputs& outputs = run.outputs();
    const char* probability = nameOf(Map::Probability);
    const bool threshold = run.optionalNumber("THRESHOLD").has_value();
    if (givesPresence(family, component)) {
        if (threshold) {
            run.warn(qtr("The threshold is not used, because the probability is that of presence."));
        }
        if (component == Component::Predictors) {
            run.say(qtr("The mean is the predictors' part of the score. The probability is the chance of presence that "
                        "the predictors alone give."));
        }
    } else if (!threshold && outputs.wanted(probability)) {
        if (!outputs.temporary(probability)) {
            refuse(qtr("%1 needs a value to exceed. Set %2, or skip this output.", run.label(probability),
                       run.label("THRESHOLD")));
        }
        outputs.withdraw(probability);
    }
    if (run.flag("CELL_TOTALS") && (family == Family::Presence || component != Component::Whole)) {
        refuse(
            qtr("%1 applies only when counts or totals themselves are mapped. Untick it.", run.label("CELL_TOTALS")));
    }
    for (const Map map : wantedMaps(run)) {
        if ((map == Map::Total && family == Family::Presence) ||
            ((map == Map::Total || map == Map::ObservationSd) && component != Component::Whole)) {
            refuse(qtr("%1 has no meaning for %2. Skip this output.", run.label(nameOf(map)),
                       component == Component::Whole ? qtr("presence/absence") : qtr("a part of the model")));
        }
        if (classes && map > Map::Probability && map != Map::Novelty) {
            refuse(qtr("%1 has no meaning for classes. Skip this output.", run.label(nameOf(map))));
        }
    }
    if (outputs.wanted(nameOf(Map::Novelty)) && !run.given("PREDICTORS")) {
        refuse(qtr("%1 needs a scenario. Choose layers as %2, or skip this output.", run.label(nameOf(Map::Novelty)),
                   run.label("PREDICTORS")));
    }
    checkMapFormats(run);
}

void checkRoom(Run& run, const GridSpec& grid, bool precise, std::size_t periods) {
    if (periods > 0 && run.outputs().wanted(nameOf(Map::Draws))) {
        refuse(qtr("%1 cannot be made of a series. Skip this output, or fit one date.", run.label(nameOf(Map::Draws))));
    }
    // Compression saves little on the last digits of real numbers.
    const double bytesInValue = precise ? 7 : 3;
    std::map<QString, double> bytesInCell;
    for (const Map map : wantedMaps(run)) {
        const int figures = std::max(1, static_cast<int>(bandNames(run, map).size()));
        const double bands = figures * std::max(1.0, static_cast<double>(periods));
        if (bands > mostBands) {
            refuse(qtr("%1 would have %2 bands, and a raster holds %3. Set %4 to longer periods.",
                       run.label(nameOf(map)), bands, mostBands, run.label("PERIOD")));
        }
        // The times of a netCDF file are an axis of one variable.
        const bool axis = figures == 1 && rasterDriver(run, nameOf(map)) == GDALGetDriverByName("netCDF");
        rehearseRaster(run, nameOf(map), grid, axis ? 1 : static_cast<int>(bands), precise);
        const QString path = run.outputs().destination(nameOf(map));
        const QString folder = QFileInfo(path).absolutePath();
        const double bytes = bytesInCell[folder] += bytesInValue * bands;
        const double room = freeDisk(path);
        if (bytes * grid.cellCount() > room) {
            refuse(qtr("Rasters of %1 x %2 cells need about %3 in '%4', where %5 is free. Choose another folder. %6",
                       grid.columns, grid.rows, sizeText(bytes * grid.cellCount()), folder, sizeText(room),
                       coarserAdvice(grid, room / bytes / 2)));
        }
    }
}

bool anyMapWanted(Run& run) {
    return !wantedMaps(run).empty();
}

} // namespace chs::plugin
