#include "plugin/algorithms/front_sources.h"

#include "core/api/dates.h"
#include "plugin/framework/run.h"
#include "plugin/framework/strings.h"
#include "plugin/input/kinds.h"
#include "plugin/input/settings.h"

namespace chs::plugin {
namespace {

VariableOptions typedOptions(const Run& run, const char* parameter) {
    return concerning(run.label(parameter), [&] { return parseOptions(run.text(parameter), Role::Response); });
}

void implyCoordinates(const Run& run, ToolSource& source) {
    if (run.given("X_FIELD") != run.given("Y_FIELD")) {
        refuse(qtr("%1 and %2 go together. Choose both, or neither.", run.label("X_FIELD"), run.label("Y_FIELD")));
    }
    if (run.given("X_FIELD")) {
        source.imply("x", run.text("X_FIELD"));
        source.imply("y", run.text("Y_FIELD"));
    }
    if (const QgsCoordinateReferenceSystem crs = crsIn(run, "INPUT_CRS"); crs.isValid()) {
        // The code of a user's own CRS means nothing on another machine.
        const bool known = !crs.authid().isEmpty() && !crs.authid().startsWith(QLatin1String("USER:"));
        source.imply("crs", known ? crs.authid() : QString("PROJ:" + crs.toProj()));
    }
}

} // namespace

void ToolSource::imply(const char* key, const QString& value) {
    if (!options.contains(QLatin1String(key))) {
        options.insert(QLatin1String(key), value);
    }
}

bool ToolSource::names(const QStringList& keys) const {
    return std::ranges::any_of(keys, [&](const QString& key) { return options.contains(key); });
}

void ToolSource::implyExact() {
    if (!names({"sd", "moe"})) {
        imply("noise", QStringLiteral("none"));
    }
}

ValueKind kindOf(const Run& run) {
    return static_cast<ValueKind>(run.choice("KIND"));
}

ToolSource cellsOf(const Run& run, const Layer& layer, const char* parameter, const char* options) {
    if (!layer.raster) {
        refuse(qtr("%1: '%2' is not a raster. For features, use 'Interpolate points' or 'Fit and map'.",
                   run.label(parameter), layer.name));
    }
    const QString band = run.given("BAND")               ? run.text("BAND")
                         : layer.raster->bandCount() > 1 ? QStringLiteral("all")
                                                         : QStringLiteral("1");
    return {run.value(parameter), band, typedOptions(run, options)};
}

std::vector<ToolSource> pointsOf(const Run& run, const Layer& layer) {
    if (!layer.vector) {
        refuse(qtr("%1: '%2' is a raster. Use 'Downscale a raster' or 'Fill gaps in a raster'.", run.label("INPUT"),
                   layer.name));
    }
    ToolSource source{run.value("INPUT"), {}, typedOptions(run, "OPTIONS")};
    if (run.given("TIME_FIELD")) {
        source.imply("time", run.text("TIME_FIELD"));
    }
    implyCoordinates(run, source);
    std::vector<ToolSource> sources;
    for (const QString& field : fieldsIn(run, "FIELD", layer.vector->fields())) {
        sources.push_back({source.layer, field, source.options});
    }
    // The list of fields cannot offer "all".
    const auto dated = [](const QString& name) { return !dateInName(name).isEmpty(); };
    if (!source.names({"time"}) && std::ranges::count_if(layer.vector->fields().names(), dated) > 1) {
        source.column = QStringLiteral("all");
    }
    return sources.empty() ? std::vector{source} : sources;
}

QVariantMap fitOf(ValueKind kind, std::vector<ToolSource> sources, bool separate) {
    QVariantList layers;
    std::vector<VariableRow> rows;
    for (ToolSource& source : sources) {
        if (kind == ValueKind::Percentage && (separate || rows.empty())) {
            source.imply("range", QStringLiteral("0..100"));
        }
        if (kind == ValueKind::Total) {
            source.imply("value", QStringLiteral("total"));
        }
        if (!separate || layers.isEmpty()) {
            layers.append(source.layer);
        }
        rows.push_back({QString::number(layers.size()), source.column, optionsText(source.options)});
    }
    // Totals that are nowhere negative stay so as continuous data too, and a net change may be negative.
    using enum FamilyChoice;
    constexpr std::array families{Continuous, Positive, Continuous, Classes, Continuous, Automatic};
    return {{QStringLiteral("RESPONSES"), layers},
            {QStringLiteral("RESPONSE_VARIABLES"), variableTableCells(rows)},
            {QStringLiteral("FAMILY"), static_cast<int>(families.at(static_cast<std::size_t>(kind)))},
            {QStringLiteral("SEPARATE"), separate},
            {QStringLiteral("PRESERVE_TOTALS"), kind == ValueKind::Total},
            {QStringLiteral("CELL_TOTALS"), kind == ValueKind::Total}};
}

} // namespace chs::plugin
