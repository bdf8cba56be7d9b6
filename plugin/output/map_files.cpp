#include "plugin/output/map_files.h"

#include "core/api/series.h"
#include "core/api/variable_table.h"
#include "plugin/framework/run.h"
#include "plugin/framework/strings.h"
#include "plugin/output/cf_file.h"
#include "plugin/output/outputs.h"
#include "plugin/output/periods.h"
#include "plugin/output/raster_format.h"

#include <QRegularExpression>

#include <algorithm>

namespace chs::plugin {
namespace {

constexpr std::array outputNames{"OUTPUT_MEAN",  "OUTPUT_SD",        "OUTPUT_PROBABILITY", "OUTPUT_OBSERVATION_SD",
                                 "OUTPUT_TOTAL", "OUTPUT_QUANTILES", "OUTPUT_DRAWS",       "OUTPUT_NOVELTY"};
constexpr double cellsForStretch = 20000;

QString meanTitle(const Run& run, const ModelInfo& info, Component component) {
    if (component != Component::Whole) {
        return component == Component::Suitability ? qtr("suitability") : qtr("mean");
    }
    if (!info.classCodes.empty()) {
        return qtr("likeliest class");
    }
    if (run.flag("CELL_TOTALS")) {
        return qtr("total in each cell");
    }
    switch (info.family) {
    case Family::Presence:
        return qtr("presence score");
    case Family::Counts:
        return qtr("rate");
    case Family::Trials:
        return qtr("proportion");
    default:
        return info.aggregation == Aggregation::Total ? qtr("density")
               : run.flag("PERIOD_SUM")               ? qtr("estimate")
                                                      : qtr("mean");
    }
}

// The source's unit, where the map is in it.
QString unitOf(const Run& run, const ModelInfo& info, Component component, Map map, const QString& unit) {
    static const QRegularExpression rate(QStringLiteral(R"(/|-1|\bper\b)"));
    const bool density = info.family == Family::Counts || info.aggregation == Aggregation::Total;
    const bool same = component == Component::Whole && info.family != Family::Presence &&
                      info.family != Family::Trials && map != Map::Probability && map != Map::Novelty &&
                      density == (map == Map::Total || run.flag("CELL_TOTALS")) &&
                      !(run.flag("PERIOD_SUM") && unit.contains(rate));
    return same ? unit : QString();
}

RasterLook lookOf(const Run& run, const Fitted& fitted, const PredictOptions& options, Map map) {
    const ModelInfo& info = fitted.model.info();
    const bool presence = givesPresence(info.family, options.component);
    const bool classes = !info.classCodes.empty();
    const Ramp value = options.component == Component::Suitability ? Ramp::Probability
                       : presence || options.component == Component::Residual || options.component == Component::Bias
                           ? Ramp::Diverging
                           : Ramp::Value;
    const std::array<std::pair<QString, Ramp>, outputNames.size()> looks{{
        {meanTitle(run, info, options.component), value},
        {classes ? qtr("chance of the wrong class") : qtr("SD"), Ramp::Spread},
        {classes    ? qtr("probability of each class")
         : presence ? qtr("probability of presence")
                    : qtr("probability above %1", run.text("THRESHOLD")),
         presence ? Ramp::Probability : Ramp::Exceedance},
        {qtr("SD of a new measurement"), Ramp::Spread},
        {qtr("total in each cell"), Ramp::Value},
        {qtr("quantiles"), value},
        {qtr("possible maps"), value},
        {qtr("beyond the fitted range"), Ramp::Spread},
    }};
    const auto& [what, ramp] = looks.at(static_cast<std::size_t>(map));
    QStringList history = fitted.history;
    history.removeAll(run.record().command);
    RasterLook look{
        qtr("%1: %2", subjectOf(run, fitted, options), what), fitted.group(), ramp, {}, fitted.precise, history};
    look.quantity = quantityOfMap(fitted.quantity, info, options.component, QLatin1String(nameOf(map)),
                                  periodsOf(run, fitted.model).size() < timesOf(fitted.model).size());
    // A sum over times or over a cell is another quantity than the source's.
    if (map != Map::Probability && (run.flag("PERIOD_SUM") || run.flag("CELL_TOTALS"))) {
        look.quantity.units = unitOf(run, info, options.component, map, fitted.quantity.units);
        look.quantity.standardName.clear();
        look.quantity.timeMethod = run.flag("PERIOD_SUM") ? QStringLiteral("sum") : look.quantity.timeMethod;
    }
    return look;
}

// The bands that are marked or named as red, green and blue; or else the first three, as QGIS shows the source.
std::optional<std::array<Channel, 3>> pictureOf(const MapLayers& layers) {
    const std::vector<BandLook>& bands = layers.each;
    if (!layers.image || bands.size() < 3) {
        return std::nullopt;
    }
    std::array<Channel, 3> picture;
    int found = 0;
    for (const GDALColorInterp colour : {GCI_RedBand, GCI_GreenBand, GCI_BlueBand}) {
        const QRegularExpression name(QStringLiteral(R"((?<![a-z])%1(?![a-z]|.?edge))")
                                          .arg(QLatin1String(GDALGetColorInterpretationName(colour))),
                                      QRegularExpression::CaseInsensitiveOption);
        auto band = std::ranges::find_if(bands, [&](const BandLook& look) { return look.name.contains(name); });
        band = band == bands.end() ? std::ranges::find(bands, colour, &BandLook::colour) : band;
        if (band != bands.end()) {
            picture.at(found++).band = static_cast<int>(band - bands.begin()) + 1;
        }
    }
    if (found == 3) {
        return picture;
    }
    const bool alike = bands[0].unit == bands[1].unit && bands[0].unit == bands[2].unit;
    return alike ? std::optional(std::array{Channel{1}, Channel{2}, Channel{3}}) : std::nullopt;
}

// With this item in capitals, QGIS names each band by its hours since 1970 and not by its date. GDAL reads it in any
// case, so the time axis still survives a copy to netCDF.
void keepDatesInLegend(GDALDatasetH file) {
    if (const QByteArray axes = GDALGetMetadataItem(file, "NETCDF_DIM_EXTRA", nullptr); !axes.isEmpty()) {
        GDALSetMetadataItem(file, "NETCDF_DIM_EXTRA", nullptr, nullptr);
        GDALSetMetadataItem(file, "netcdf_dim_extra", axes.constData(), nullptr);
    }
}

void nameUnitsAndColours(GDALDatasetH file, const std::vector<BandLook>& bands) {
    for (int k = 0; k < std::ssize(bands); ++k) {
        GDALRasterBandH band = GDALGetRasterBand(file, k + 1);
        if (!bands[k].unit.isEmpty()) {
            GDALSetRasterUnitType(band, bands[k].unit.toUtf8().constData());
        }
        if (bands[k].colour != GCI_Undefined) {
            GDALSetRasterColorInterpretation(band, bands[k].colour);
        }
    }
}

std::vector<const std::vector<double>*> bandsOf(const Prediction& prediction, Map map) {
    std::vector<const std::vector<double>*> bands;
    switch (map) {
    case Map::Mean:
        return {&prediction.mean};
    case Map::Sd:
        return {&prediction.sd};
    case Map::Probability:
        std::ranges::for_each(prediction.classShares, [&](const std::vector<double>& band) { bands.push_back(&band); });
        return bands.empty() ? std::vector{&prediction.probability} : bands;
    case Map::ObservationSd:
        return {&prediction.observationSd};
    case Map::Novelty:
        return {&prediction.novelty};
    case Map::Total:
        return {&prediction.total, &prediction.totalSd};
    default:
        for (const std::vector<double>& band : map == Map::Quantiles ? prediction.quantiles : prediction.draws) {
            bands.push_back(&band);
        }
        return bands;
    }
}

} // namespace

const char* nameOf(Map map) {
    return outputNames.at(static_cast<std::size_t>(map));
}

std::vector<Map> wantedMaps(Run& run) {
    std::vector<Map> maps;
    for (std::size_t k = 0; k < outputNames.size(); ++k) {
        if (run.outputs().wanted(outputNames.at(k))) {
            maps.push_back(static_cast<Map>(k));
        }
    }
    return maps;
}

std::vector<double> quantilesOf(const Run& run) {
    static const QRegularExpression separator(QStringLiteral("[,;\\s]+"));
    std::vector<double> levels;
    for (const QString& word : run.value("QUANTILES").toStringList().join(u',').split(separator, Qt::SkipEmptyParts)) {
        levels.push_back(plainNumber(word).value_or(0));
    }
    if (levels.empty() || levels.size() > 100 ||
        !std::all_of(levels.begin(), levels.end(), [](double p) { return p > 0 && p < 1; })) {
        refuse(qtr("%1 cannot be '%2'. Give up to 100 numbers between 0 and 1, such as 0.05,0.5,0.95.",
                   run.label("QUANTILES"), run.text("QUANTILES")));
    }
    return levels;
}

QStringList bandNames(const Run& run, Map map) {
    QStringList names;
    if (map == Map::Total) {
        names << qtr("Total") << qtr("SD of the total");
    } else if (map == Map::Quantiles) {
        for (const double level : quantilesOf(run)) {
            names << qtr("Quantile %1", QString::number(level));
        }
    } else if (map == Map::Draws) {
        for (int k = 1, count = run.integer("DRAWS"); k <= count; ++k) {
            names << qtr("Draw %1", k);
        }
    }
    return names;
}

bool givesPresence(Family family, Component component) {
    return family == Family::Presence &&
           (component == Component::Whole || component == Component::Predictors || component == Component::Suitability);
}

QString subjectOf(const Run& run, const Fitted& fitted, const PredictOptions& options) {
    switch (options.component) {
    case Component::Predictors:
        return qtr("%1, predictors' part", fitted.label);
    case Component::Residual:
        return qtr("%1, unexplained part", fitted.label);
    case Component::Bias:
        return qtr("%1, bias", QString::fromStdString(
                                   fitted.model.info().responseNames.at(static_cast<std::size_t>(options.source))));
    case Component::LatentPredictor:
        return QString::fromStdString(
            fitted.model.info().predictorNames.at(static_cast<std::size_t>(options.predictor)));
    default:
        return run.flag("PERIOD_SUM") ? qtr("%1, summed", fitted.label) : fitted.label;
    }
}

MapFiles::MapFiles(Run& run, const Fitted& fitted, const GridSpec& grid, const PredictOptions& options,
                   const MapLayers& layers) {
    const bool single = layers.each.size() == 1 && layers.times.empty();
    const bool dated = hasCalendar(fitted.model);
    const std::vector<LegendEntry> legend = legendOf(fitted);
    mTop = legend.empty() && options.component != Component::Suitability ? Map::Probability : Map::Mean;
    for (const Map map : wantedMaps(run)) {
        RasterLook look = lookOf(run, fitted, options, map);
        look.history += layers.notes;
        QStringList figures = bandNames(run, map);
        for (const LegendEntry& entry : map == Map::Probability ? legend : std::vector<LegendEntry>()) {
            figures << entry.name;
        }
        std::vector<BandLook> bands;
        for (const BandLook& layer : layers.each) {
            const bool named = !single || (map == Map::Mean && options.component == Component::Whole);
            for (const QString& figure : figures.isEmpty() ? QStringList{QString()} : figures) {
                const QString name = QString((named ? layer.name : QString()) + u' ' + figure).trimmed();
                look.bands << (name.isEmpty() ? look.title : name);
                bands.push_back({{},
                                 unitOf(run, fitted.model.info(), options.component, map, layer.unit),
                                 map == Map::Mean && layers.image ? layer.colour : GCI_Undefined});
            }
        }
        // The times of a series share their colours, but bands and fields may differ in kind.
        look.styledBands = dated && map != Map::Total ? static_cast<int>(look.bands.size()) : 1;
        GDALDriverH driver = rasterDriver(run, nameOf(map));
        if (figures.isEmpty() && (dated || driver == GDALGetDriverByName("netCDF"))) {
            look.times = layers.times;
        }
        look.describe = [bands, tiff = isGeoTiff(driver)](GDALDatasetH file) {
            nameUnitsAndColours(file, bands);
            if (tiff) {
                keepDatesInLegend(file);
            }
        };
        look.style = [ramp = look.ramp, unit = bands.front().unit](std::vector<double> sample) {
            return rasterStyle(ramp, std::move(sample), unit);
        };
        if (const auto picture = pictureOf(layers); picture && map == Map::Mean && look.times.empty()) {
            mPicture = std::make_shared<std::array<Channel, 3>>(*picture);
            mStride = layers.each.front().bytes ? 0 : static_cast<std::size_t>(grid.cellCount() / cellsForStretch) | 1U;
            look.style = [picture = mPicture](const std::vector<double>&) { return colourStyle(*picture); };
        }
        if (!legend.empty() && map == Map::Mean) {
            look.legend = legend;
            look.style = [legend](const std::vector<double>&) { return classStyle(legend); };
        }
        mFiles.try_emplace(map, run, nameOf(map), grid, std::move(look));
    }
}

void MapFiles::write(std::size_t layer, const Window& window, const Prediction& prediction) {
    for (auto& [map, file] : mFiles) {
        const auto bands = bandsOf(prediction, map);
        for (std::size_t k = 0; k < bands.size(); ++k) {
            file.write(window, *bands[k], static_cast<int>(layer * bands.size() + k));
        }
    }
    for (std::size_t k = 0; mStride > 0 && k < mPicture->size(); ++k) {
        Channel& channel = mPicture->at(k);
        for (std::size_t i = 0; std::cmp_equal(layer + 1, channel.band) && i < prediction.mean.size(); i += mStride) {
            channel.sample.push_back(prediction.mean[i]);
        }
    }
}

// The first to be finished lies on top.
void MapFiles::finish() {
    if (const auto top = mFiles.find(mTop); top != mFiles.end()) {
        top->second.finish();
        mFiles.erase(top);
    }
    for (auto& entry : mFiles) {
        entry.second.finish();
    }
}

} // namespace chs::plugin
