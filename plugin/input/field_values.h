// The values of a field, whatever its type.
#pragma once

#include "core/api/text_column.h"
#include "core/api/variable_table.h"

#include <qgsfeature.h>

#include <vector>

namespace chs::plugin {

struct FieldValues {
    /// One for each feature; NaN if missing. For a field of words, positions in `words`.
    std::vector<double> values;
    /// Sorted, and empty unless the field holds text that is no number.
    QStringList words;
    /// For a field of words: a message on the first text that is no number.
    QString notNumeric;
    /// As TextColumn::sides. The field then also counts as one of words, for those who cannot use limits.
    std::vector<int> sides;
    std::vector<double> limits; ///< The values, with each limit as its number
    /// The first figure that was read without its flag, such as 12.7 b; or else empty.
    QString flagged = {};
};

bool holdsText(const QgsField& field);
/// Of a field that is not text; NaN if it is missing.
double numberIn(const QVariant& value);

/// Follows the options `decimal` and, for words, `ignore`; there are none where the user has no way to give any.
/// Refuses numbers whose decimal mark cannot be told.
FieldValues fieldValues(const std::vector<QgsFeature>& features, const QgsFields& fields, int field,
                        const std::optional<VariableOptions>& options);

/// As fieldValues(), but refuses words.
std::vector<double> fieldNumbers(const std::vector<QgsFeature>& features, const QgsFields& fields, int field,
                                 const std::optional<VariableOptions>& options);

/// As fieldNumbers(), for degrees that may be written with minutes or a hemisphere.
std::vector<double> fieldDegrees(const std::vector<QgsFeature>& features, const QgsFields& fields, int field,
                                 const VariableOptions& options, Axis axis);

/// The words of the option `ignore` that the field holds.
QStringList ignoredWords(const std::vector<QgsFeature>& features, const QgsFields& fields, int field,
                         const VariableOptions& options);

/// The features with their Z, or else M, as one more attribute. One along which it varies becomes its vertices.
std::vector<QgsFeature> withOrdinate(const std::vector<QgsFeature>& features, int fieldCount, bool z);

} // namespace chs::plugin
