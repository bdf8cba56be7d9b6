#include "plugin/input/fit_inputs.h"

#include "core/api/background.h"
#include "plugin/framework/algorithm.h"
#include "plugin/framework/limits.h"
#include "plugin/input/cell_shapes.h"
#include "plugin/input/contours.h"
#include "plugin/input/datings.h"
#include "plugin/input/default_grid.h"
#include "plugin/input/interpretation.h"
#include "plugin/input/kinds.h"
#include "plugin/input/raster_mask.h"
#include "plugin/input/readers.h"
#include "plugin/input/settings.h"
#include "plugin/output/cell_predictor.h"

#include <cmath>

namespace chs::plugin {
namespace {

template <typename Kind> void holdForSeries(Kind& variable) {
    const LongArray<double>& values = variable.longValues;
    // The engine needs at least as much again.
    if (const double bytes = 16.0 * static_cast<double>(values.size()); variable.grid && bytes > usableMemory()) {
        refuse(qtr("%1: In a series its %2 cells need about %3 of memory, and there is %4. Clip it, or average it to "
                   "cells %5 times as wide.",
                   variable.name, values.size(), sizeText(bytes), sizeText(usableMemory()),
                   std::ceil(2 * std::sqrt(bytes / usableMemory()))));
    }
    holdInMemory(variable);
}

void checkOutputArea(Run& run, const Box& data, const Box& output) {
    const double reach = std::max(data.width(), data.height());
    if (!data.grown(reach).intersects(output)) {
        refuse(qtr("The output area does not overlap the layers to map. Check the template or extent, and its CRS."));
    }
    if (reach > 0 && std::max(output.width(), output.height()) > widestMap * reach) {
        run.warn(qtr("The output area is over ten times as wide as the data, which coarsens the model, and most of it "
                     "will show only the overall level. Choose a smaller template or extent."));
    }
}

// A model's input can feed a text, but not one cell of a table.
void applyResponseField(Run& run) {
    if (!run.given("RESPONSE_FIELD")) {
        return;
    }
    std::vector<VariableRow> rows = concerning(run.label("RESPONSE_VARIABLES"),
                                               [&] { return parseVariableTable(run.value("RESPONSE_VARIABLES")); });
    if (rows.empty() || plainNumber(rows.front().layer).value_or(1) != 1) {
        rows.insert(rows.begin(), {QStringLiteral("1"), {}, {}});
    }
    rows.front().column = run.text("RESPONSE_FIELD");
    run.imply("RESPONSE_VARIABLES", variableTableCells(rows));
}

// The bands of an image help each other as the steps of a series do, and go by their own names.
void nameBands(Run& run, const SourceRecord& record, Dating& dating) {
    if (dating.calendar || dating.times.size() < 2 || dating.times.size() != record.bands.size()) {
        return;
    }
    QStringList names;
    for (std::size_t k = 0; k < dating.times.size(); ++k) {
        if (!record.bands[k].name.isEmpty()) {
            dating.times[k].name = record.bands[k].name.toStdString();
        }
        names.append(QString::fromStdString(dating.times[k].name));
    }
    run.say(
        qtr("%1 has no dates, so it is taken as an image. The maps keep its bands: %2.", record.name, listed(names)));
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
    FamilyChoice choice = FamilyChoice::Automatic;
    std::vector<Family> families;
    Readers predictors;
    std::unique_ptr<VariableReader> exposure;
    std::vector<Layer> masks;
    /// Null unless the mask is a raster.
    std::unique_ptr<RasterMask> rasterMask;
    OutputGrid grid;
    FitOptions options;

    std::vector<Outline> openResponses(Run& run) const;
    void readResponses(Run& run, FitRequest& request) const;
    /// Turns the responses whose kind is open into amounts, if the first shows that they are.
    void findAmounts(Run& run, FitRequest& request) const;
    void chooseGrid(Run& run, FitRequest& request, const std::vector<Outline>& outlines, const Box& data,
                    const MapPurpose& purpose) const;
};

FitInputs::FitInputs() : mState(std::make_unique<State>()) {}

FitInputs::~FitInputs() = default;

void FitInputs::addParameters(Algorithm& algorithm) {
    addLayers(algorithm, "RESPONSES", qtr("Layers to map (responses)"),
              qtr("Rasters, polygons, lines or points that measure the quantity you want, at any resolution and in any "
                  "CRS. Put the one that you trust most first: the others are corrected to it."),
              "RESPONSE_VARIABLES", qtr("Response fields, bands and options"),
              qtr("Needed only if a layer has several fields of numbers, or for a band other than the first, totals, "
                  "classes or a known error. A layer may have several rows."),
              false);
    algorithm.add<QgsProcessingParameterEnum>(
        Level::Plain,
        qtr("Continuous suits temperature or elevation; positive suits skewed amounts such as rainfall or "
            "concentrations. If you leave the choice to the data, words and colour tables mean classes, and values "
            "with many zeros and no negatives mean positive. The log says what was chosen."),
        "FAMILY", qtr("Kind of data"),
        QStringList{qtr("Continuous"), qtr("Presence/absence"), qtr("Counts"), qtr("Successes out of trials"),
                    qtr("Positive and skewed"), qtr("Classes"), qtr("Decided from the data")},
        false, static_cast<int>(FamilyChoice::Automatic));
    addLayers(algorithm, "PREDICTORS", qtr("Layers that help to explain it (predictors)"),
              qtr("Related layers, such as elevation or an image. A fine one adds its detail to the map; coarse, gappy "
                  "and point layers can be used too."),
              "PREDICTOR_VARIABLES", qtr("Predictor fields, bands and options"),
              qtr("Needed only to pick a field or band, or to say that a layer holds classes."), true);
    OutputGrid::addParameters(algorithm, qtr("Leave it unset for cells that suit the layers."));
    algorithm.add<QgsProcessingParameterMapLayer>(
        Level::Advanced,
        qtr("Polygons, such as towns or clouds, or the cells of a raster that are not zero. Observations centred there "
            "are left out. The areas are still predicted."),
        "MASK", qtr("Leave out observations under this mask"), QVariant(), true,
        QList<int>{static_cast<int>(compat::polygonLayer), static_cast<int>(compat::rasterLayer)});
    algorithm.add<QgsProcessingParameterMapLayer>(
        Level::Advanced,
        qtr("The number of people (or other exposure) in each cell or feature of a finer layer. Means and rates are "
            "then over people, and totals follow them."),
        "EXPOSURE", qtr("Population or exposure layer"), QVariant(), true);
    addExposureVariable(algorithm);
    algorithm.add<QgsProcessingParameterString>(
        Level::Advanced,
        qtr("For the model designer, where a model's input can fill it. It replaces the field or band in the first row "
            "of the responses' table."),
        "RESPONSE_FIELD", qtr("Field or band of the first response"), QVariant(), false, true);
    algorithm.add<QgsProcessingParameterBoolean>(
        Level::Advanced, qtr("The value of each line then holds all along it. Otherwise it is the mean over the line."),
        "CONTOURS", qtr("Lines are contours"), false, true);
    addFitSettings(algorithm);
}

void FitInputs::snapshot(Run& run) {
    State& state = *mState;
    state.options = fitSettings(run);
    applyResponseField(run);
    state.responses = makeReaders(run, Role::Response);
    if (state.responses.empty()) {
        refuse(qtr("%1 is empty. Choose at least one layer.", run.label("RESPONSES")));
    }
    state.choice = static_cast<FamilyChoice>(run.choice("FAMILY"));
    const Family general = generalFamily(state.choice);
    for (const auto& reader : state.responses) {
        state.families.push_back(reading(*reader, [&] { return familyOf(reader->options(), general); }));
    }
    const bool totals = state.responses.front()->options().value(QStringLiteral("value")) == u"total";
    if (state.options.preserveTotals && family() != Family::Counts && family() != Family::Trials && !totals) {
        refuse(qtr(
            "%1 is for counts, trials and totals. Change the kind of data, give the option value=total, or untick it.",
            run.label("PRESERVE_TOTALS")));
    }
    state.predictors = makeReaders(run, Role::Predictor);
    state.exposure = makeExposureReader(run);
    if (state.exposure && std::ranges::count(state.families, Family::Presence) == std::ssize(state.families)) {
        refuse(qtr("%1 is not for presence/absence. Change the kind of data, or use the layer as a predictor.",
                   run.label("EXPOSURE")));
    }
    state.masks = snapshotLayers(run, "MASK");
    for (const Layer& layer : state.masks) {
        if (!layer.vector) {
            state.rasterMask = std::make_unique<RasterMask>(layer);
        } else if (QgsWkbTypes::geometryType(layer.vector->wkbType()) != compat::polygonGeometry) {
            refuse(
                qtr("%1: '%2' is not a polygon layer or a raster. Choose one that is.", run.label("MASK"), layer.name));
        } else {
            concerning(qtr("%1 (%2)", run.label("MASK"), layer.name), [&] { requireCrs(layer.vector->crs()); });
        }
    }
    state.grid.snapshot(run);
}

void FitInputs::allowLong() {
    for (const Readers* readers : {&mState->responses, &mState->predictors}) {
        std::ranges::for_each(*readers, &VariableReader::allowLong);
    }
    if (mState->exposure) {
        mState->exposure->allowLong();
    }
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
        return masks.empty() || rasterMask
                   ? std::vector<Shape>()
                   : readPolygons(run, masks.front(), qtr("Mask (%1)", masks.front().name), request.frame);
    });
    for (std::size_t k = 0; k < responses.size(); ++k) {
        const Stage stage(run, Step{k, responses.size()});
        VariableReader& reader = *responses[k];
        reading(reader, [&] {
            Reading values = reader.read(run, request.frame, std::nullopt);
            if (run.flag("CONTOURS")) {
                sampleContours(run, values);
            }
            if (rasterMask) {
                rasterMask->apply(run, request.frame, values);
            }
            const bool open = leavesKindOpen(reader.options());
            const bool found = open && choice == FamilyChoice::Automatic &&
                               (responses.size() == 1 || run.flag("SEPARATE")) && showsClasses(values);
            const bool classes = found || (open && choice == FamilyChoice::Classes);
            if (found) {
                run.say(qtr("%1 is taken as classes, since it has words, a colour table or an attribute table. If its "
                            "values are numbers, set the kind yourself.",
                            reader.name()));
            }
            request.problem.responses.push_back(
                asResponse(values, reader.options(), classes ? Family::Presence : families[k], mask, classes));
            if (rasterMask) {
                rasterMask->recount(values.record);
            }
            logReading(run, values);
            request.responses.push_back(std::move(values.record));
            joinLast(run, request.problem.responses, request.responses);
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

void FitInputs::State::findAmounts(Run& run, FitRequest& request) const {
    const auto open = [](const auto& reader) { return leavesKindOpen(reader->options()); };
    std::vector<Response>& all = request.problem.responses;
    if (choice != FamilyChoice::Automatic || all.front().classes || !std::ranges::all_of(responses, open)) {
        return;
    }
    const bool separate = run.flag("SEPARATE");
    bool shared = !separate && holdsAmounts(all.front(), request.responses.front());
    for (std::size_t k = 1; k < all.size(); ++k) {
        shared = shared && mayBeAmounts(all[k], request.responses[k]);
    }
    for (std::size_t k = 0; k < all.size(); ++k) {
        const bool amounts = shared || (separate && !all[k].classes && holdsAmounts(all[k], request.responses[k]));
        all[k].family = amounts ? Family::Positive : all[k].family;
        if (k == 0 || separate) {
            run.say(amounts
                        ? qtr("%1 is taken as amounts, since it is never negative and often zero. The map will not be "
                              "negative either.",
                              request.responses[k].name)
                        : qtr("%1 is taken as plain numbers.", request.responses[k].name));
        }
    }
}

void FitInputs::State::chooseGrid(Run& run, FitRequest& request, const std::vector<Outline>& outlines, const Box& data,
                                  const MapPurpose& purpose) const {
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
    Box area = data;
    const bool wider = purpose.studyArea && grid.growsTo(run, *purpose.studyArea, request.frame, area);
    GridDefaults defaults = defaultGrid(dated ? places : first, responses.front()->cells(), others, purpose.finer, area,
                                        request.frame, context);
    defaults.crs = outlines.front().crs;
    defaults.area = outlines;
    if (wider) {
        defaults.area.push_back(*purpose.studyArea);
    }
    request.grid = grid.resolve(run, request.frame, defaults);
    const Footprint cells = concerning(qtr("The output grid"), [&] {
        return footprintOf(Projector(request.grid.crs, request.frame, context), request.grid);
    });
    checkOutputArea(run, data, cells.bounds);
    checkDraws(run, cells.smooth);
    if (purpose.finer && first.grid &&
        cells.cellSide > 0.95 * std::min(first.grid->cellSize().x, first.grid->cellSize().y)) {
        run.warn(qtr("The output has %1, which are no finer than those of %2. To downscale it, choose a smaller cell "
                     "size, or leave the cell size and the template unset.",
                     gridText(request.grid), request.responses.front().name));
    }
    request.problem.outputExtent = cells.bounds;
    request.problem.outputCellSize = cells.cellSide;
    request.problem.world = request.frame.world;
}

FitRequest FitInputs::read(Run& run, const MapPurpose& purpose) const {
    const State& state = *mState;
    run.phase(tr("Reading the layers"));
    FitRequest request;
    request.options = state.options;
    const std::vector<Outline> outlines = during(run, 0, 0.3, [&] { return state.openResponses(run); });
    request.frame = reading(*state.responses.front(), [&] {
        return Frame::choose(outlines, state.grid.outline(outlines.front().crs), run.context().transformContext());
    });
    during(run, 0.3, 0.6, [&] { state.readResponses(run, request); });
    state.findAmounts(run, request);

    Box area;
    for (const Response& response : request.problem.responses) {
        area.include(boundsOf(response));
    }
    state.chooseGrid(run, request, outlines, area, purpose);
    area.include(request.problem.outputExtent);
    Helpers helpers = during(
        run, 0.6, 1, [&] { return readHelpers(run, state.predictors, state.exposure.get(), request.frame, area); });
    request.problem.predictors = std::move(helpers.predictors);
    request.problem.exposure = std::move(helpers.exposure);
    request.predictors = std::move(helpers.records);
    if (purpose.saved) {
        during(run, 1, 1, [&] {
            readSurroundings(run, state.predictors, request.frame, request.problem.predictors, request.predictors);
        });
    }
    if (request.options.suitability) {
        addBackground(request.problem, run);
    }
    settleDatings(run, request);
    nameBands(run, request.responses.front(), request.datings.responses.front());
    if (request.datings.any()) {
        std::ranges::for_each(request.problem.responses, holdForSeries<Response>);
        std::ranges::for_each(request.problem.predictors, holdForSeries<Predictor>);
        if (request.problem.exposure) {
            holdForSeries(*request.problem.exposure);
        }
    }
    run.say(qtr("Distances and areas are measured in %1.", request.frame.description));
    return request;
}

RunFacts runFacts(const Run& run, const FitRequest& request) {
    RunFacts facts;
    facts.subject = request.responses.front().label.toStdString();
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

} // namespace chs::plugin
