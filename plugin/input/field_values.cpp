#include "plugin/input/field_values.h"

#include "plugin/compat.h"
#include "plugin/framework/strings.h"

#include <qgsgeometry.h>

#include <algorithm>
#include <cmath>

namespace chs::plugin {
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

// The ignored words are blanked, and added to `met`.
QStringList textsOf(const std::vector<QgsFeature>& features, int field, const VariableOptions& options,
                    QStringList* met = nullptr) {
    QStringList texts;
    for (const QgsFeature& feature : features) {
        texts.append(feature.attribute(field).toString().trimmed());
    }
    const ClassSet ignored(options.value(QStringLiteral("ignore")), texts);
    for (QString& text : texts) {
        if (ignored.names().contains(text, Qt::CaseInsensitive)) {
            if (met != nullptr && !met->contains(text)) {
                met->append(text);
            }
            text.clear();
        }
    }
    return texts;
}

// The whole option, so that it works as it is written.
QString ignoreAdvice(const QStringList& texts, const std::vector<int>& unreadable, const VariableOptions& options) {
    QStringList items;
    for (std::size_t k = 0; k < unreadable.size() && items.size() < 8; ++k) {
        if (const QString item = ClassSet::itemFor(texts[unreadable[k]]); !items.contains(item)) {
            items.append(item);
        }
    }
    if (options.contains(QStringLiteral("ignore"))) {
        items.prepend(options.value(QStringLiteral("ignore")));
    }
    return items.join(u'|');
}

} // namespace

bool holdsText(const QgsField& field) {
    return !field.isNumeric() && field.type() != compat::booleanType;
}

double numberIn(const QVariant& value) {
    bool ok = false;
    const double number = value.toDouble(&ok);
    return ok && !value.isNull() && std::isfinite(number) ? number : missing;
}

QStringList ignoredWords(const std::vector<QgsFeature>& features, const QgsFields& fields, int field,
                         const VariableOptions& options) {
    QStringList met;
    if (holdsText(fields.at(field)) && options.contains(QStringLiteral("ignore"))) {
        textsOf(features, field, options, &met);
    }
    return met;
}

FieldValues fieldValues(const std::vector<QgsFeature>& features, const QgsFields& fields, int field,
                        const std::optional<VariableOptions>& given) {
    const VariableOptions options = given.value_or(VariableOptions());
    FieldValues result;
    if (!holdsText(fields.at(field))) {
        for (const QgsFeature& feature : features) {
            result.values.push_back(numberIn(feature.attribute(field)));
        }
        return result;
    }
    const QStringList texts = textsOf(features, field, options);
    TextColumn column = readTextColumn(texts, markOf(options));
    if (!column.unreadable.empty()) {
        if (TextColumn limited = readTextColumnWithLimits(texts, markOf(options));
            limited.unreadable.empty() && limited.ambiguous < 0) {
            result.sides = std::move(limited.sides);
            result.limits = std::move(limited.values);
        }
    }
    const auto id = [&](int position) { return features[static_cast<std::size_t>(position)].id(); };
    if (column.ambiguous >= 0) {
        refuse(qtr("The field '%1' holds '%2' in feature %3, where the comma may mark decimals or thousands. %4",
                   fields.at(field).name(), texts[column.ambiguous], id(column.ambiguous),
                   given ? qtr("Give the option decimal=comma or decimal=point.")
                         : qtr("Write the numbers without commas.")));
    }
    result.values = std::move(column.values);
    result.flagged = column.unreadable.empty() || !result.sides.empty() ? texts.value(column.flagged) : QString();
    const bool wordsNamed = !ClassSet(options.value(QStringLiteral("present"))).names().isEmpty();
    if (!column.unreadable.empty()) {
        const int first = column.unreadable.front();
        const QString trace = qtr("If that is a trace, replace it with 0 or a small amount. ");
        result.notNumeric =
            qtr("The field '%1' holds '%2' in feature %3, which is not a number. %4%5", fields.at(field).name(),
                texts[first].left(40), id(first),
                QStringList{"t", "tr", "trace"}.contains(texts[first].toLower()) ? trace : QString(),
                given ? qtr("Correct it, choose another field, or leave such values out with the option ignore=%1.",
                            ignoreAdvice(texts, column.unreadable, options))
                      : qtr("Correct it or make it NULL."));
    }
    if (!column.unreadable.empty() || wordsNamed) {
        numberWords(result, texts);
    }
    return result;
}

std::vector<double> fieldNumbers(const std::vector<QgsFeature>& features, const QgsFields& fields, int field,
                                 const std::optional<VariableOptions>& options) {
    std::optional<VariableOptions> forNumbers = options;
    if (forNumbers) {
        forNumbers->remove(QStringLiteral("present"));
    }
    FieldValues result = fieldValues(features, fields, field, forNumbers);
    if (!result.notNumeric.isEmpty()) {
        refuse(result.notNumeric);
    }
    return std::move(result.values);
}

std::vector<double> fieldDegrees(const std::vector<QgsFeature>& features, const QgsFields& fields, int field,
                                 const VariableOptions& options, Axis axis) {
    if (!holdsText(fields.at(field))) {
        return fieldNumbers(features, fields, field, options);
    }
    const QStringList texts = textsOf(features, field, options);
    std::vector<double> angles;
    for (int i = 0; i < texts.size(); ++i) {
        const std::optional<double> angle = readDegrees(texts[i], axis);
        if (!angle && !isMissingText(texts[i])) {
            refuse(qtr("The field '%1' holds '%2' in feature %3, which is not a %4. Correct it, name the coordinates "
                       "with the options x and y, or leave it out with the option ignore=%5.",
                       fields.at(field).name(), texts[i].left(40), features[static_cast<std::size_t>(i)].id(),
                       axis == Axis::Longitude ? qtr("longitude such as -76.5 or 76 30 W")
                                               : qtr("latitude such as -5.25 or 5 15 S"),
                       ignoreAdvice(texts, {i}, options)));
        }
        angles.push_back(angle.value_or(missing));
    }
    return angles;
}

std::vector<QgsFeature> withOrdinate(const std::vector<QgsFeature>& features, int fieldCount, bool z) {
    const auto valueAt = [z](const QgsPoint& vertex) { return z ? vertex.z() : vertex.m(); };
    std::vector<QgsFeature> result;
    for (const QgsFeature& feature : features) {
        const QgsGeometry geometry = feature.geometry();
        const auto add = [&](const QgsGeometry& support, double value) {
            QgsAttributes attributes = feature.attributes();
            attributes.resize(fieldCount);
            attributes.append(value);
            result.emplace_back(feature.id()).setAttributes(attributes);
            result.back().setGeometry(support);
        };
        std::vector<QgsPoint> vertices;
        QgsVertexId id;
        for (QgsPoint vertex; !geometry.isEmpty() && geometry.constGet()->nextVertex(id, vertex);) {
            // A ring gives its first vertex twice.
            if (id.vertex > 0 || geometry.constGet()->dimension() < 2) {
                vertices.push_back(vertex);
            }
        }
        const double first = vertices.empty() ? missing : valueAt(vertices.front());
        const bool level =
            std::all_of(vertices.begin(), vertices.end(), [&](const QgsPoint& v) { return valueAt(v) == first; });
        if (vertices.empty() || (level && geometry.constGet()->dimension() > 0)) {
            add(geometry, first);
            continue;
        }
        for (const QgsPoint& vertex : vertices) {
            add(QgsGeometry::fromPointXY({vertex.x(), vertex.y()}), valueAt(vertex));
        }
    }
    return result;
}

} // namespace chs::plugin
