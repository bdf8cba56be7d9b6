#include "core/api/variable_table.h"

#include "core/api/errors.h"
#include "core/api/text.h"

#include <QRegularExpression>

#include <algorithm>

namespace chs {
namespace {

constexpr int cellsInRow = 3;

// True between the quotes of an option such as ignore='250,000+'.
bool insideClassName(const QString& before, const QString& after) {
    static const QRegularExpression opened(QStringLiteral(R"((?:ignore|present)\s*=(?:.*\|)?\s*'(?:[^']|'')*\z)"));
    static const QRegularExpression closed(QStringLiteral(R"(\A(?:[^'=]|'')*'\s*(?:[|;,]|\z))"));
    return before.contains(opened) && after.contains(closed);
}

QStringList splitCells(const QString& text) {
    QStringList cells{QString()};
    bool quoted = false;
    for (int i = 0; i < text.size(); ++i) {
        const QChar letter = text[i];
        if (letter == u'"' && quoted && i + 1 < text.size() && text[i + 1] == u'"') {
            cells.last() += text[++i];
        } else if (letter == u'"' && (quoted || cells.last().trimmed().isEmpty())) {
            quoted = !quoted;
        } else if (letter == u',' && !quoted && !insideClassName(cells.last(), text.mid(i))) {
            cells.append(QString());
        } else {
            cells.last() += letter;
        }
    }
    if (quoted) {
        throw InputError(tr("A quotation mark is never closed in '%1'. Close it or remove it.", text.toStdString()));
    }
    return cells;
}

bool isList(const QVariant& value) {
    return value.userType() == QMetaType::QVariantList || value.userType() == QMetaType::QStringList;
}

QStringList cellsOf(const QVariant& value) {
    if (!isList(value)) {
        return splitCells(value.toString());
    }
    const QVariantList items = value.toList();
    if (items.size() == 1) {
        return cellsOf(items.first());
    }
    QStringList cells;
    for (const QVariant& item : items) {
        QStringList more = isList(item) ? item.toStringList() : QStringList{item.toString()};
        while (isList(item) && more.size() < cellsInRow) {
            more.append(QString());
        }
        cells += more;
    }
    return cells;
}

QString quotedCell(QString cell) {
    const bool plain = !cell.contains(u',') && !cell.contains(u'"') && !cell.contains(u'\'');
    return plain ? cell : u'"' + cell.replace(u'"', QStringLiteral("\"\"")) + u'"';
}

int layerPosition(const QString& cell, const QStringList& layers) {
    bool isNumber = false;
    const int position = cell.toInt(&isNumber);
    if (isNumber && position >= 1 && position <= layers.size()) {
        return position - 1;
    }
    if (cell.isEmpty() && layers.size() == 1) {
        return 0;
    }
    if (layers.count(cell) == 1) {
        return static_cast<int>(layers.indexOf(cell));
    }
    if (layers.contains(cell)) {
        throw InputError(tr("Several layers are named '%1'. Give the layer's position instead.", cell.toStdString()));
    }
    QStringList known;
    for (int i = 0; i < layers.size(); ++i) {
        known.append(QString::number(i + 1) + QStringLiteral(" (") + layers[i] + u')');
    }
    throw InputError(tr("A row names the layer '%1', which is not among the chosen layers. Use one of: %2.",
                        cell.toStdString(),
                        known.isEmpty() ? tr("(none chosen)") : known.join(QStringLiteral(", ")).toStdString()));
}

} // namespace

std::vector<VariableRow> parseVariableTable(const QVariant& value) {
    QStringList cells = cellsOf(value);
    for (QString& cell : cells) {
        cell = cell.trimmed();
    }
    while (cells.size() % cellsInRow != 0 && cells.last().isEmpty()) {
        cells.removeLast();
    }
    // Only a lone row may be short: among several, a stray comma would shift cells into the wrong column.
    if (cells.size() > cellsInRow && cells.size() % cellsInRow != 0) {
        throw InputError(tr("The table has %1 cells, but each row takes three: layer, field or band, options. Write "
                            "it like 1,1,,2,value, and put double quotes round a cell that holds a comma.",
                            cells.size()));
    }
    std::vector<VariableRow> rows;
    for (int i = 0; i < cells.size(); i += cellsInRow) {
        VariableRow row{cells.value(i), cells.value(i + 1), cells.value(i + 2)};
        if (row != VariableRow{}) {
            rows.push_back(std::move(row));
        }
    }
    return rows;
}

QVariantList variableTableCells(const std::vector<VariableRow>& rows) {
    QVariantList cells;
    for (const VariableRow& row : rows) {
        for (const QString& cell : {row.layer, row.column, row.options}) {
            // Python and the history would show a null string as NULL.
            cells << (cell.isNull() ? QStringLiteral("") : cell);
        }
    }
    return cells;
}

QString variableTableText(const std::vector<VariableRow>& rows) {
    QStringList cells;
    for (const VariableRow& row : rows) {
        cells << quotedCell(row.layer) << quotedCell(row.column) << quotedCell(row.options);
    }
    return cells.join(u',');
}

std::vector<std::pair<int, VariableRow>> assignRows(const std::vector<VariableRow>& rows, const QStringList& layers) {
    std::vector<std::pair<int, VariableRow>> assigned;
    assigned.reserve(rows.size());
    for (const VariableRow& row : rows) {
        assigned.emplace_back(layerPosition(row.layer, layers), row);
    }
    for (int layer = 0; layer < layers.size(); ++layer) {
        const auto names = [layer](const auto& entry) { return entry.first == layer; };
        const auto later = [layer](const auto& entry) { return entry.first > layer; };
        if (std::none_of(assigned.begin(), assigned.end(), names)) {
            assigned.emplace(std::find_if(assigned.begin(), assigned.end(), later), layer,
                             VariableRow{QString::number(layer + 1), {}, {}});
        }
    }
    return assigned;
}

} // namespace chs
