#include "plugin/input/readers.h"

#include "plugin/framework/algorithm.h"
#include "plugin/framework/variables_parameter.h"
#include "plugin/input/datings.h"
#include "plugin/input/interpretation.h"
#include "plugin/input/kinds.h"
#include "plugin/input/outline.h"

#include <QRegularExpression>

#include <QRect>

#include <cmath>

namespace chs::plugin {
namespace {

// For a predictor, the band "each" stands for one row for every band.
QStringList columnsOf(const Layer& layer, const QString& column) {
    if (!layer.raster || column.trimmed().compare(QLatin1String(eachBand), Qt::CaseInsensitive) != 0) {
        return {column};
    }
    QStringList bands;
    for (int band = 1; band <= layer.raster->bandCount(); ++band) {
        bands.append(QString::number(band));
    }
    return bands;
}

Summing summingOf(const Run& run, const VariableOptions& options) {
    const QString family = options.value(QStringLiteral("family"));
    const auto general = generalFamily(static_cast<FamilyChoice>(run.choice("FAMILY")));
    const bool counts = family.isEmpty() ? general == Family::Counts || options.contains(QStringLiteral("trials"))
                                         : family == u"counts" || family == u"trials";
    if (options.value(QStringLiteral("value")) == u"total" && !counts) {
        return Summing::Always;
    }
    const bool kept = run.definition("PRESERVE_TOTALS") != nullptr && run.flag("PRESERVE_TOTALS");
    return !counts ? Summing::Never : kept ? Summing::Always : Summing::Perhaps;
}

} // namespace

void addLayers(Algorithm& algorithm, const char* layers, const QString& label, const QString& help, const char* table,
               const QString& tableLabel, const QString& tableHelp, bool optional) {
    algorithm.add<QgsProcessingParameterMultipleLayers>(Level::Plain, help, layers, label, compat::anyLayer, QVariant(),
                                                        optional);
    algorithm.add<VariablesParameter>(
        Level::Plain, tableHelp, table, tableLabel, 1, false,
        QStringList{qtr("Layer (position or name)"), qtr("Field or band"), qtr("Options")}, QVariant(), true);
}

Readers makeReaders(Run& run, Role role) {
    const bool response = role == Role::Response;
    const char* table = response ? "RESPONSE_VARIABLES" : "PREDICTOR_VARIABLES";
    const std::vector<Layer> layers = snapshotLayers(run, response ? "RESPONSES" : "PREDICTORS");
    QStringList names;
    for (const Layer& layer : layers) {
        names.append(layer.name);
    }
    Readers readers;
    for (const auto& entry :
         concerning(run.label(table), [&] { return assignRows(parseVariableTable(run.value(table)), names); })) {
        const Layer& layer = layers[static_cast<std::size_t>(entry.first)];
        const auto place = [&] {
            return response ? qtr("Response %1", readers.size() + 1) : qtr("Predictor %1", readers.size() + 1);
        };
        const VariableOptions options =
            concerning(qtr("%1 (%2)", place(), layer.name), [&] { return parseOptions(entry.second.options, role); });
        for (const QString& column :
             response ? QStringList(entry.second.column) : columnsOf(layer, entry.second.column)) {
            readers.push_back(VariableReader::make(
                {place(), narrowed(run, layer, column), column, options,
                 !response || static_cast<FamilyChoice>(run.choice("FAMILY")) >= FamilyChoice::Classes,
                 response ? summingOf(run, options) : Summing::Never}));
        }
    }
    return readers;
}

// The population layer has no row of its own, so its options follow its field or band.
std::unique_ptr<VariableReader> makeExposureReader(Run& run) {
    const std::vector<Layer> layers = snapshotLayers(run, "EXPOSURE");
    if (layers.empty()) {
        return nullptr;
    }
    static const QRegularExpression firstOption(
        QStringLiteral(R"((?:\A|;)\s*(?:ignore|decimal|x|y|crs|where|repeats|codes)\s*=.*)"));
    const QString text = run.text("EXPOSURE_VARIABLE");
    const QString rest = firstOption.match(text).captured();
    const QString column = text.left(text.size() - rest.size()).trimmed();
    const VariableOptions options =
        concerning(run.label("EXPOSURE_VARIABLE"), [&] { return parseOptions(rest, Role::Predictor); });
    return VariableReader::make(
        {qtr("Exposure"), narrowed(run, layers.front(), column), column, options, false, Summing::AsWeights});
}

Outline openChecked(Run& run, VariableReader& reader) {
    Outline outline = reader.open(run);
    if (const QString doubt = doubtOfCrs(outline, reader.options().contains(QStringLiteral("crs"))); !doubt.isEmpty()) {
        run.warn(qtr("%1: %2", reader.name(), doubt));
    }
    return outline;
}

void logReading(Run& run, const Reading& values) {
    const SourceRecord& record = values.record;
    for (const QString& doubt : values.doubts) {
        run.warn(qtr("%1: %2", record.name, doubt));
    }
    QString line = qtr("%1: %2 in %3, %4 used", record.name, record.support, crsName(record.crs), record.used);
    if (!record.skipped.empty()) {
        line += qtr("; skipped (%1)", skippedText(record));
    }
    run.say(record.options.isEmpty() ? line : qtr("%1; options %2", line, record.options));
}

void addExposureVariable(Algorithm& algorithm) {
    algorithm.add<QgsProcessingParameterString>(
        Level::Advanced,
        qtr("Needed only for a band other than the first, or if the layer has several fields of numbers. The options "
            "ignore, decimal, x, y, crs, where, repeats and codes may follow, as in people;ignore=-1."),
        "EXPOSURE_VARIABLE", qtr("Field or band of the population layer"), QVariant(), false, true);
}

std::vector<Layer> snapshotPolygons(Run& run, const char* parameter) {
    std::vector<Layer> layers = snapshotLayers(run, parameter);
    for (const Layer& layer : layers) {
        if (!layer.vector || QgsWkbTypes::geometryType(layer.vector->wkbType()) != compat::polygonGeometry) {
            refuse(qtr("%1: '%2' is not a polygon layer. Choose one that is.", run.label(parameter), layer.name));
        }
        concerning(qtr("%1 (%2)", run.label(parameter), layer.name), [&] { requireCrs(layer.vector->crs()); });
    }
    return layers;
}

void readSurroundings(Run& run, const Readers& readers, const Frame& frame, std::vector<Predictor>& predictors,
                      const std::vector<SourceRecord>& records) {
    // For all the predictors together, which adds up to 16 MB to a model file.
    constexpr double mostCells = 4e6;
    // In metres. A frame distorts too much further from its centre.
    constexpr double widestMargin = 2e6;
    for (std::size_t p = 0; p < predictors.size(); ++p) {
        Predictor& predictor = predictors[p];
        if (!predictor.grid || !records[p].stamps.each.empty()) {
            continue;
        }
        // Files of one date each have been joined, so the readers may outnumber the predictors.
        VariableReader& reader = **std::ranges::find(readers, records[p].name, &VariableReader::name);
        const std::optional<GridSpec> cells = reader.cells();
        if (!cells || static_cast<double>(predictor.grid->cellCount()) >= cells->cellCount()) {
            continue;
        }
        const Box box = predictor.grid->bounds();
        const double growth = mostCells / static_cast<double>(predictors.size() * predictor.grid->cellCount());
        const double spare =
            std::sqrt(std::pow(box.width() - box.height(), 2) + 4 * growth * box.width() * box.height());
        const Box wider = box.grown(std::min((spare - box.width() - box.height()) / 4, widestMargin));
        const Projector projector(cells->crs, frame, run.context().transformContext());
        const std::optional<Window> window = growth > 1 ? projector.window(*cells, wider) : std::nullopt;
        const QRect held = window ? QRect(window->column, window->row, window->columns, window->rows) &
                                        QRect(0, 0, cells->columns, cells->rows)
                                  : QRect();
        if (!held.isEmpty() && projector.smoothGrid(cells->part({held.x(), held.y(), held.width(), held.height()}))) {
            reading(reader, [&] {
                Reading values = reader.read(run, frame, wider);
                if (values.variable.grid) {
                    predictor.surroundings = asPredictor(values, reader.options());
                }
            });
        }
    }
}

Helpers readHelpers(Run& run, const Readers& predictors, VariableReader* exposure, const Frame& frame,
                    const Box& needed) {
    Helpers helpers;
    std::size_t done = 0;
    const auto read = [&](VariableReader& reader, const auto& keep) {
        const Stage stage(run, Step{done++, predictors.size() + 1});
        return reading(reader, [&] {
            during(run, 0, 0.5, [&] { return openChecked(run, reader); });
            Reading values = during(run, 0.5, 1, [&] { return reader.read(run, frame, needed); });
            keep(values);
            logReading(run, values);
            return std::move(values.record);
        });
    };
    for (const auto& reader : predictors) {
        helpers.records.push_back(read(
            *reader, [&](Reading& values) { helpers.predictors.push_back(asPredictor(values, reader->options())); }));
        joinLast(run, helpers.predictors, helpers.records);
    }
    if (exposure != nullptr) {
        read(*exposure, [&](Reading& values) {
            if (!values.record.stamps.each.empty()) {
                refuse(qtr("It cannot be a series. Choose one band or field, or give each count its own with the "
                           "option exposure."));
            }
            helpers.exposure = asExposure(values, exposure->options());
        });
    }
    return helpers;
}

std::vector<Shape> readPolygons(Run& run, const Layer& layer, const QString& name, const Frame& frame) {
    return concerning(name, [&] {
        const Projector projector(layer.vector->crs(), frame, run.context().transformContext());
        std::vector<Shape> polygons;
        for (const auto& geometry : layer.vector->validGeometries(run, layer.vector->read(run), name)) {
            if (std::optional<Shape> shape = geometry ? projector.shape(*geometry) : std::nullopt;
                shape && shape->kind == Shape::Kind::Polygon) {
                polygons.push_back(std::move(*shape));
            }
        }
        return polygons;
    });
}

} // namespace chs::plugin
