// The values of a field, whatever its type.
#pragma once

#include "core/api/variable_table.h"

#include <qgsfeature.h>

#include <vector>

namespace chs {

struct FieldValues {
    /// One for each feature; NaN if missing. For a field of words, positions in `words`.
    std::vector<double> values;
    /// Sorted, and empty unless the field holds text that is no number.
    QStringList words;
    /// For a field of words: a message on the first text that is no number.
    QString notNumeric;
};

/// Follows the options `decimal` and, for words, `ignore`. Refuses numbers whose decimal mark cannot be told.
FieldValues fieldValues(const std::vector<QgsFeature>& features, const QgsFields& fields, int field,
                        const VariableOptions& options);

/// As fieldValues(), but refuses words.
std::vector<double> fieldNumbers(const std::vector<QgsFeature>& features, const QgsFields& fields, int field,
                                 const VariableOptions& options);

} // namespace chs
