// One field of very many rows, held in a few bytes for each, and read as if all its features were at hand.
#pragma once

#include "plugin/input/field_values.h"

#include <QSet>

namespace chs::plugin {

/// Whether a comma marks decimals, and whether the field holds numbers at all, depends on all its rows. So the first
/// row of each spelling is kept whole, and the others are read a few at a time in the company of those.
class PackedField {
public:
    PackedField(const QgsField& field, VariableOptions options);

    void add(QgsFeatureId id, const QVariant& value);

    // As fieldValues(), fieldNumbers() and ignoredWords().
    [[nodiscard]] FieldValues values() const { return read(mOptions); }
    [[nodiscard]] std::vector<double> numbers() const;
    [[nodiscard]] QStringList ignoredWords() const;

private:
    [[nodiscard]] FieldValues read(const VariableOptions& options) const;

    QgsFields mFields;
    VariableOptions mOptions;
    QString mIgnored;
    bool mText;
    std::size_t mCount = 0;
    /// Of a field that is not text.
    std::vector<double> mNumbers;
    /// In UTF-8, with a zero after each text.
    std::vector<QByteArray> mParts;
    QSet<QString> mSpellings;
    std::vector<QgsFeature> mWitnesses;
};

} // namespace chs::plugin
