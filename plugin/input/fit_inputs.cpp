#include "plugin/input/fit_inputs.h"

#include "plugin/framework/algorithm.h"
#include "plugin/framework/variables_parameter.h"
#include "plugin/input/cell_shapes.h"
#include "plugin/input/default_grid.h"
#include "plugin/input/interpretation.h"
#include "plugin/input/outline.h"
#include "plugin/input/settings.h"
#include "plugin/output/cell_predictor.h"

#include <QRegularExpression>

#include <cmath>

namespace chs {
namespace {

using Readers = std::vector<std::unique_ptr<VariableReader>>;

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
        const QString place =
            response ? qtr("Response %1", readers.size() + 1) : qtr("Predictor %1", readers.size() + 1);
        const VariableOptions options =
            concerning(qtr("%1 (%2)", place, layer.name), [&] { return parseOptions(entry.second.options, role); });
        readers.push_back(
            VariableReader::make({place, narrowed(run, layer, entry.second.column), entry.second.column, options}));
    }
    return readers;
}

// A reader learns the name of its field as it goes, so the name is asked for only once it has failed.
template <typename Work> auto reading(const VariableReader& reader, const Work& work) {
    try {
        return work();
    } catch (const InputError& error) {
        refuse(qtr("%1: %2", reader.name(), std::string(error.what())));
    }
}

// The population layer has no row of its own, so its options follow its field or band.
std::unique_ptr<VariableReader> makeExposureReader(Run& run, const Layer& layer) {
    static const QRegularExpression firstOption(QStringLiteral(R"((?:\A|;)\s*(?:ignore|decimal|x|y|crs)\s*=.*)"));
    const QString text = run.text("EXPOSURE_VARIABLE");
    const QString rest = firstOption.match(text).captured();
    const QString column = text.left(text.size() - rest.size()).trimmed();
    const VariableOptions options =
        concerning(run.label("EXPOSURE_VARIABLE"), [&] { return parseOptions(rest, Role::Predictor); });
    return VariableReader::make({qtr("Exposure"), narrowed(run, layer, column), column, options});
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

Box boundsOf(const Variable& variable) {
    Box box = variable.grid ? variable.grid->bounds() : Box{};
    for (const Shape& shape : variable.shapes) {
        box.include(shape.bounds());
    }
    return box;
}

std::vector<Shape> readMask(Run& run, const Layer& layer, const Frame& frame) {
    const QString name = qtr("Mask (%1)", layer.name);
    return concerning(name, [&] {
        requireCrs(layer.vector->crs());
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

void checkOutputArea(Run& run, const Box& data, const Box& output) {
    const double reach = std::max(data.width(), data.height());
    if (!data.grown(reach).intersects(output)) {
        refuse(qtr("The output area does not overlap the responses. Check the template or extent, and its CRS."));
    }
    if (reach > 0 && std::max(output.width(), output.height()) > 10 * reach) {
        run.warn(qtr("The output area is over ten times as wide as the data, which coarsens the model, and most of it "
                     "will show only the overall level. Choose a smaller template or extent."));
    }
}

std::vector<LayerFacts> factsOf(const std::vector<SourceRecord>& records) {
    std::vector<LayerFacts> all;
    for (const SourceRecord& record : records) {
        LayerFacts& facts = all.emplace_back();
        facts.support = record.support.toStdString();
        facts.crs = crsName(record.crs).toStdString();
        facts.options = record.options.toStdString();
        for (const auto& [reason, count] : record.skipped) {
            facts.skipped.emplace_back(reason.toStdString(), count);
        }
    }
    return all;
}

} // namespace

struct FitInputs::State {
    Readers responses;
    std::vector<Family> families;
    Readers predictors;
    std::unique_ptr<VariableReader> exposure;
    std::vector<Layer> masks;
    OutputGrid grid;
    FitOptions options;

    std::vector<Outline> openResponses(Run& run) const;
    void readResponses(Run& run, FitRequest& request) const;
    void chooseGrid(Run& run, FitRequest& request, const std::vector<Outline>& outlines, const Box& data) const;
    void readOthers(Run& run, FitRequest& request, const Box& needed) const;
};

FitInputs::FitInputs() : mState(std::make_unique<State>()) {}

FitInputs::~FitInputs() = default;

void FitInputs::addParameters(Algorithm& algorithm) {
    addLayers(algorithm, "RESPONSES", qtr("Layers to map (responses)"),
              qtr("Rasters, polygons, lines or points that measure the quantity you want, at any resolution and in any "
                  "CRS. Put the one you trust most first: the others may be biased against it."),
              "RESPONSE_VARIABLES", qtr("Response fields, bands and options"),
              qtr("Needed only if a layer has several fields of numbers, or for a band other than the first, totals, "
                  "classes or a known error. A layer may have several rows."),
              false);
    algorithm.add<QgsProcessingParameterEnum>(
        Level::Plain,
        qtr("Continuous suits temperature or elevation; positive suits skewed amounts such as rainfall or "
            "concentrations. For a land-cover map, choose presence/absence and name the classes that count as "
            "present."),
        "FAMILY", qtr("Kind of data"),
        QStringList{qtr("Continuous"), qtr("Presence/absence"), qtr("Counts"), qtr("Successes out of trials"),
                    qtr("Positive and skewed")},
        false, 0);
    addLayers(
        algorithm, "PREDICTORS", qtr("Layers that help to explain it (predictors)"),
        qtr("Related layers, such as elevation or an image. A fine one lends its detail to the map; coarse, gappy "
            "and point layers can be used too."),
        "PREDICTOR_VARIABLES", qtr("Predictor fields, bands and options"),
        qtr("Needed only to pick a field or band, or to say that a layer holds classes."), true);
    OutputGrid::addParameters(algorithm, qtr("Leave it unset for cells that suit the layers."));
    algorithm.add<QgsProcessingParameterFeatureSource>(Level::Advanced,
                                                       qtr("Observations centred in these polygons, such as towns or "
                                                           "clouds, are left out. The areas are still predicted."),
                                                       "MASK", qtr("Leave out observations in these polygons"),
                                                       QList<int>{static_cast<int>(compat::polygonLayer)}, QVariant(),
                                                       true);
    algorithm.add<QgsProcessingParameterMapLayer>(
        Level::Advanced,
        qtr("For counts and trials: the number of people (or other exposure) in each cell or feature of a finer layer. "
            "The mean is then a rate for each person, and totals follow the population."),
        "EXPOSURE", qtr("Population or exposure layer"), QVariant(), true);
    algorithm.add<QgsProcessingParameterString>(
        Level::Advanced,
        qtr("Needed only for a band other than the first, or if the layer has several fields of numbers. The options "
            "ignore, decimal, x, y and crs may follow, as in people;ignore=-1."),
        "EXPOSURE_VARIABLE", qtr("Field or band of the population layer"), QVariant(), false, true);
    addFitSettings(algorithm);
}

void FitInputs::snapshot(Run& run) {
    State& state = *mState;
    state.options = fitSettings(run);
    state.responses = makeReaders(run, Role::Response);
    if (state.responses.empty()) {
        refuse(qtr("%1 is empty. Choose at least one layer.", run.label("RESPONSES")));
    }
    const auto general = static_cast<Family>(run.choice("FAMILY"));
    for (const auto& reader : state.responses) {
        state.families.push_back(reading(*reader, [&] { return familyOf(reader->options(), general); }));
    }
    if (state.options.preserveTotals && family() != Family::Counts) {
        refuse(qtr("%1 is for counts. Set the kind of data to counts, or untick it.", run.label("PRESERVE_TOTALS")));
    }
    state.predictors = makeReaders(run, Role::Predictor);
    for (const Layer& layer : snapshotLayers(run, "EXPOSURE")) {
        if (std::none_of(state.families.begin(), state.families.end(),
                         [](Family family) { return family == Family::Counts || family == Family::Trials; })) {
            refuse(qtr("%1 is for counts and trials. Change the kind of data, or use the layer as a predictor.",
                       run.label("EXPOSURE")));
        }
        state.exposure = makeExposureReader(run, layer);
    }
    state.masks = snapshotLayers(run, "MASK");
    for (const Layer& mask : state.masks) {
        if (!mask.vector || QgsWkbTypes::geometryType(mask.vector->wkbType()) != compat::polygonGeometry) {
            refuse(qtr("The mask '%1' is not a polygon layer. Choose one that is.", mask.name));
        }
    }
    state.grid.snapshot(run);
}

Family FitInputs::family() const {
    return mState->families.front();
}

std::vector<Outline> FitInputs::State::openResponses(Run& run) const {
    std::vector<Outline> outlines;
    for (const auto& reader : responses) {
        const Stage stage(run, Step{outlines.size(), responses.size()});
        outlines.push_back(reading(*reader, [&] { return openChecked(run, *reader); }));
    }
    return outlines;
}

void FitInputs::State::readResponses(Run& run, FitRequest& request) const {
    const std::vector<Shape> mask = during(run, 0, 0.1, [&] {
        return masks.empty() ? std::vector<Shape>() : readMask(run, masks.front(), request.frame);
    });
    for (std::size_t k = 0; k < responses.size(); ++k) {
        const Stage stage(run, Step{k, responses.size()});
        VariableReader& reader = *responses[k];
        reading(reader, [&] {
            Reading values = reader.read(run, request.frame, std::nullopt);
            request.problem.responses.push_back(asResponse(values, reader.options(), families[k], mask));
            logReading(run, values);
            request.responses.push_back(std::move(values.record));
        });
    }
    const auto masked = [](const SourceRecord& record) {
        return std::any_of(record.skipped.begin(), record.skipped.end(),
                           [](const auto& entry) { return entry.first == qtr("masked"); });
    };
    if (!masks.empty() && std::none_of(request.responses.begin(), request.responses.end(), masked)) {
        run.warn(qtr("The mask '%1' leaves nothing out. Check its CRS and selection.", masks.front().name));
    }
}

void FitInputs::State::chooseGrid(Run& run, FitRequest& request, const std::vector<Outline>& outlines,
                                  const Box& data) const {
    const QgsCoordinateTransformContext context = run.context().transformContext();
    std::vector<GridSpec> others;
    const auto addCells = [&](const VariableReader& reader) {
        // A CRS that leads nowhere is refused here, where the layer's name is known.
        reading(reader, [&] { return Projector(reader.cells()->crs, request.frame, context); });
        others.push_back(*reader.cells());
    };
    for (const Readers* readers : {&responses, &predictors}) {
        for (const auto& reader : *readers) {
            if (reader != responses.front() && reader->cells()) {
                addCells(*reader);
            }
        }
    }
    if (exposure && exposure->cells()) {
        addCells(*exposure);
    }
    // A station counts once, however many dates it has.
    const Variable& first = request.problem.responses.front();
    const bool dated = !first.grid && !request.responses.front().stamps.each.empty();
    const Variable places{{}, {}, dated ? distinctShapes(first.shapes) : std::vector<Shape>(), {}, {}, {}};
    GridDefaults defaults =
        defaultGrid(dated ? places : first, responses.front()->cells(), others, data, request.frame, context);
    defaults.crs = outlines.front().crs;
    defaults.area = outlines;
    request.grid = grid.resolve(run, request.frame, defaults);
    const Footprint cells = concerning(qtr("The output grid"), [&] {
        return footprintOf(Projector(request.grid.crs, request.frame, context), request.grid);
    });
    checkOutputArea(run, data, cells.bounds);
    checkDraws(run, cells.smooth);
    request.problem.outputExtent = cells.bounds;
    request.problem.outputCellSize = cells.cellSide;
    request.problem.world = request.frame.world;
}

void FitInputs::State::readOthers(Run& run, FitRequest& request, const Box& needed) const {
    const auto read = [&](VariableReader& reader, const auto& keep) {
        const Stage stage(run, Step{request.predictors.size(), predictors.size() + 1});
        return reading(reader, [&] {
            during(run, 0, 0.5, [&] { return openChecked(run, reader); });
            Reading values = during(run, 0.5, 1, [&] { return reader.read(run, request.frame, needed); });
            keep(values);
            logReading(run, values);
            return std::move(values.record);
        });
    };
    for (const auto& reader : predictors) {
        request.predictors.push_back(read(*reader, [&](Reading& values) {
            request.problem.predictors.push_back(asPredictor(values, reader->options()));
        }));
    }
    if (exposure) {
        read(*exposure, [&](Reading& values) {
            if (!values.record.stamps.each.empty()) {
                refuse(qtr("It cannot be a series. Choose one band or field, or give each count its own with the "
                           "option exposure."));
            }
            request.problem.exposure = asExposure(values, exposure->options());
        });
    }
}

FitRequest FitInputs::read(Run& run) const {
    const State& state = *mState;
    run.phase(tr("Reading the layers"));
    FitRequest request;
    request.options = state.options;
    const std::vector<Outline> outlines = during(run, 0, 0.3, [&] { return state.openResponses(run); });
    request.frame = reading(*state.responses.front(), [&] {
        return Frame::choose(outlines, state.grid.outline(outlines.front().crs), run.context().transformContext());
    });
    during(run, 0.3, 0.6, [&] { state.readResponses(run, request); });

    Box area;
    for (const Response& response : request.problem.responses) {
        area.include(boundsOf(response));
    }
    state.chooseGrid(run, request, outlines, area);
    area.include(request.problem.outputExtent);
    during(run, 0.6, 1, [&] { state.readOthers(run, request, area); });
    settleDatings(run, request);
    run.say(qtr("Distances and areas are measured in %1.", request.frame.description));
    return request;
}

RunFacts runFacts(const Run& run, const FitRequest& request) {
    RunFacts facts;
    facts.responses = factsOf(request.responses);
    facts.predictors = factsOf(request.predictors);
    for (const QString& warning : run.record().warnings) {
        facts.warnings.push_back(warning.toStdString());
    }
    facts.frame = request.frame.description.toStdString();
    facts.command = run.record().command.toStdString();
    facts.software = softwareVersions().toStdString();
    return facts;
}

} // namespace chs
