// The variable table, its options, coordinates and text tables: any text is either read or refused, and rows and
// names survive their text form.
#include "core/api/errors.h"
#include "core/api/text_column.h"
#include "core/api/text_table.h"
#include "core/api/variable_table.h"

#include <cmath>
#include <cstdint>
#include <cstdlib>

namespace {

using namespace chs;

void require(bool holds) {
    if (!holds) {
        std::abort();
    }
}

template <typename Work> void readOrRefuse(const Work& work) {
    try {
        work();
    } catch (const InputError& error) {
        require(*error.what() != '\0');
    }
}

void tryOptions(const QString& text) {
    for (const Role role : {Role::Response, Role::Predictor}) {
        readOrRefuse([&] {
            const VariableOptions options = parseOptions(text, role);
            require(parseOptions(optionsText(options), role) == options);
            const ClassSet classes(options.value(QStringLiteral("present")));
            require(!classes.empty() || !(classes.contains(1.0) || classes.contains(text)));
        });
    }
}

void tryClassName(const QString& text) {
    const QString name = text.trimmed();
    if (!name.isEmpty() && !name.contains(u'=') && !plainNumber(name)) {
        const VariableOptions options = parseOptions("ignore=" + ClassSet::itemFor(name) + ";sd=1", Role::Response);
        require(ClassSet(options.value(QStringLiteral("ignore"))).names() == QStringList{name});
    }
    for (const ClassSet classes(text, {name}); const QString& item : classes.items()) {
        require(!ClassSet(item).empty());
    }
}

void tryDegrees(const QString& text) {
    const std::optional<double> east = readDegrees(text, Axis::Longitude);
    const std::optional<double> north = readDegrees(text, Axis::Latitude);
    require(std::isfinite(east.value_or(0)) && std::isfinite(north.value_or(0)) && (!east || !north || east == north));
}

void tryVariableTable(const QString& text) {
    const std::vector<VariableRow> rows = parseVariableTable(text);
    require(parseVariableTable(variableTableText(rows)) == rows);
    require(parseVariableTable(variableTableCells(rows)) == rows);
    for (const VariableRow& row : rows) {
        tryOptions(row.options);
    }
    for (const auto& [layer, row] : assignRows(rows, {"a", "b", "b"})) {
        require(layer >= 0 && layer < 3);
    }
}

void tryTextTable(const QByteArray& bytes) {
    const TextTable table(bytes);
    QStringList column;
    table.forEachRow([&](const QStringList& cells, double /*share*/) {
        require(cells.size() == table.names().size());
        column.append(cells.last());
    });
    require(std::ssize(readTextColumn(column, DecimalMark::Automatic).values) == column.size());
    const TextColumn limits = readTextColumnWithLimits(column, DecimalMark::Automatic);
    require(std::ssize(limits.values) == column.size());
    require(limits.sides.empty() || limits.sides.size() == limits.values.size());
}

} // namespace

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
    const QByteArray bytes(reinterpret_cast<const char*>(data), static_cast<int>(size));
    const QString text = QString::fromUtf8(bytes.constData(), bytes.size());
    tryOptions(text);
    tryClassName(text);
    tryDegrees(text);
    const auto [low, high] = parseRange(text).value_or(std::pair(0.0, 1.0));
    require(low < high);
    readOrRefuse([&] { tryVariableTable(text); });
    readOrRefuse([&] { tryTextTable(bytes); });
    return 0;
}
