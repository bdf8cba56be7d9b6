// The plain value of RESPONSE_VARIABLES and PREDICTOR_VARIABLES: rows of layer, field or band, and options.
#pragma once

#include <QList>
#include <QMap>
#include <QString>
#include <QStringList>
#include <QVariant>

#include <optional>
#include <utility>
#include <vector>

namespace chs {

enum class Role { Response, Predictor };

/// In place of a predictor's band: one predictor for every band.
inline constexpr const char* eachBand = "each";

struct VariableRow {
    QString layer;   ///< Position from 1, or name
    QString column;  ///< Field name, band number or band name; empty for the default
    QString options; ///< key=value pairs separated by semicolons

    bool operator==(const VariableRow&) const = default;
};

/// From a flat list of cells, a list of rows, or text with commas between cells and CSV quoting.
/// Blank rows are dropped. Throws InputError if the cells do not make rows of three.
std::vector<VariableRow> parseVariableTable(const QVariant& value);
/// The flat list that a Processing matrix holds.
QVariantList variableTableCells(const std::vector<VariableRow>& rows);
QString variableTableText(const std::vector<VariableRow>& rows);

/// The rows in use, each with the position (from 0) of its layer. A layer that no row names gets a default row
/// ahead of the rows of later layers. Throws InputError for an unknown or ambiguous layer.
std::vector<std::pair<int, VariableRow>> assignRows(const std::vector<VariableRow>& rows, const QStringList& layers);

struct OptionKey {
    enum class Type {
        Choice,
        Number,         ///< Above zero
        NumberOrColumn, ///< A number, or a field or band of the same layer (`band 2`)
        Classes,        ///< See ClassSet
        Column,         ///< A field of the same layer
        Text
    };

    QString key;
    Type type = Type::Choice;
    /// For Type::Choice; never translated.
    QStringList choices;
    QString label;
    QString help;
};

std::vector<OptionKey> optionKeys(Role role);

/// Keys and choices are in lower case.
using VariableOptions = QMap<QString, QString>;

/// Throws InputError for an unknown or repeated key, or a value that the key does not take.
VariableOptions parseOptions(const QString& text, Role role);
QString optionsText(const VariableOptions& options);

/// Splits at each of the separators that is not inside an item in single quotes.
QStringList splitOutsideQuotes(const QString& text, const QString& separators);

/// Values named by `present` or `ignore`: numbers, ranges (41..43) or names, separated by `|`. Commas also
/// separate, and so do spaces between numbers. Whatever stands in single quotes is one name.
class ClassSet {
public:
    ClassSet() = default;
    explicit ClassSet(const QString& text) : ClassSet(text, {}) {}
    /// `words` are texts that occur in the data. Each is one name even without quotes, as 250,000+ is.
    ClassSet(const QString& text, const QStringList& words);

    /// The item that stands for this name and no other.
    static QString itemFor(const QString& name);

    [[nodiscard]] bool empty() const { return mRanges.empty() && mNames.isEmpty(); }
    /// A value that was stored in single precision matches the number as typed.
    [[nodiscard]] bool contains(double value) const;
    /// Ignores case.
    [[nodiscard]] bool contains(const QString& name) const;
    [[nodiscard]] const QStringList& names() const { return mNames; }
    /// Each number, range or name, as text that makes a set of it alone.
    [[nodiscard]] const QStringList& items() const { return mItems; }

private:
    void addName(const QString& name);
    void addUnquoted(const QString& item);

    std::vector<std::pair<double, double>> mRanges;
    QStringList mNames;
    QStringList mItems;
};

/// A finite number with a decimal point and no grouping, whatever the locale.
std::optional<double> plainNumber(const QString& text);

/// The bounds in a text such as 0..100. Nothing unless it holds two numbers, the lower first.
std::optional<std::pair<double, double>> parseRange(const QString& text);

} // namespace chs
