#include "plugin/input/field_values.h"

#include "core/api/text_column.h"
#include "plugin/compat.h"
#include "plugin/framework/strings.h"

#include <algorithm>
#include <cmath>

namespace chs {
namespace {

constexpr double missing = std::numeric_limits<double>::quiet_NaN();

DecimalMark markOf(const VariableOptions& options) {
    const QString mark = options.value(QStringLiteral("decimal"));
    if (mark == QLatin1String("comma")) {
        return DecimalMark::Comma;
    }
    return mark == QLatin1String("point") ? DecimalMark::Point : DecimalMark::Automatic;
}

void numberWords(FieldValues& result, const QStringList& texts) {
    // "None" and the like may well name a class, so only blanks and NA are missing here.
    const auto blank = [](const QString& text) { return text.isEmpty() || text == QLatin1String("NA"); };
    std::copy_if(texts.begin(), texts.end(), std::back_inserter(result.words), std::not_fn(blank));
    result.words.removeDuplicates();
    std::sort(result.words.begin(), result.words.end());
    for (int i = 0; i < texts.size(); ++i) {
        const auto place = std::lower_bound(result.words.begin(), result.words.end(), texts[i]) - result.words.begin();
        result.values[static_cast<std::size_t>(i)] = blank(texts[i]) ? missing : static_cast<double>(place);
    }
}

} // namespace

FieldValues fieldValues(const std::vector<QgsFeature>& features, const QgsFields& fields, int field,
                        const VariableOptions& options) {
    FieldValues result;
    if (fields.at(field).isNumeric() || fields.at(field).type() == compat::booleanType) {
        for (const QgsFeature& feature : features) {
            const QVariant value = feature.attribute(field);
            bool ok = false;
            const double number = value.toDouble(&ok);
            result.values.push_back(ok && !value.isNull() && std::isfinite(number) ? number : missing);
        }
        return result;
    }
    const ClassSet ignored(options.value(QStringLiteral("ignore")));
    QStringList texts;
    for (const QgsFeature& feature : features) {
        const QString text = feature.attribute(field).toString().trimmed();
        texts.append(ignored.names().contains(text, Qt::CaseInsensitive) ? QString() : text);
    }
    TextColumn column = readTextColumn(texts, markOf(options));
    const auto id = [&](int position) { return features[static_cast<std::size_t>(position)].id(); };
    if (column.ambiguous >= 0) {
        refuse(qtr("The field '%1' holds '%2' in feature %3, where the comma may mark decimals or thousands. Give the "
                   "option decimal=comma or decimal=point.",
                   fields.at(field).name(), texts[column.ambiguous], id(column.ambiguous)));
    }
    result.values = std::move(column.values);
    const bool wordsNamed = !ClassSet(options.value(QStringLiteral("present"))).names().isEmpty();
    if (!column.unreadable.empty()) {
        const int first = column.unreadable.front();
        result.notNumeric = qtr("The field '%1' holds '%2' in feature %3, which is not a number. Correct it, choose "
                                "another field, or leave such values out with the option ignore=%2.",
                                fields.at(field).name(), texts[first].left(40), id(first));
    }
    if (!column.unreadable.empty() || wordsNamed) {
        numberWords(result, texts);
    }
    return result;
}

std::vector<double> fieldNumbers(const std::vector<QgsFeature>& features, const QgsFields& fields, int field,
                                 const VariableOptions& options) {
    VariableOptions forNumbers = options;
    forNumbers.remove(QStringLiteral("present"));
    FieldValues result = fieldValues(features, fields, field, forNumbers);
    if (!result.notNumeric.isEmpty()) {
        refuse(result.notNumeric);
    }
    return std::move(result.values);
}

} // namespace chs
