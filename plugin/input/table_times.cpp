#include "plugin/input/table_times.h"

#include "core/api/text_column.h"
#include "plugin/framework/strings.h"
#include "plugin/input/vector_source.h"

#include <qgsgeometry.h>

#include <QRegularExpression>

#include <cmath>

namespace chs::plugin {
namespace {

// A time without a zone is kept as it was written.
QString textOf(const QVariant& value) {
    if (value.userType() == QMetaType::QDateTime) {
        const QDateTime time = value.toDateTime();
        return (time.timeSpec() == Qt::LocalTime ? time : time.toUTC()).toString(Qt::ISODate);
    }
    const double number = value.userType() == QMetaType::Double ? value.toDouble() : 0.5;
    const QString text = value.isNull()                 ? QString()
                         : number == std::floor(number) ? QString::number(number, 'f', 0)
                                                        : value.toString().trimmed();
    return isMissingText(text) ? QString() : text;
}

std::optional<RowTimes> asSteps(const QStringList& texts) {
    RowTimes times{{}, false};
    for (const QString& text : texts) {
        bool whole = false;
        const int step = text.toInt(&whole);
        if (!text.isEmpty() && (!whole || std::abs(step) >= 100000)) {
            return std::nullopt;
        }
        times.stamps.push_back(whole ? std::optional(Stamp{step * secondsInDay}) : std::nullopt);
    }
    return times;
}

} // namespace

QList<int> timeFieldsOf(const VectorSource& source, const QString& text) {
    // A field that is named by a date holds that date's values.
    if (parseDate(text, DateOrder::DayFirst) || parseDate(text, DateOrder::MonthFirst)) {
        return {};
    }
    if (source.fields().names().contains(text, Qt::CaseInsensitive)) {
        return {source.field(text)};
    }
    QList<int> fields;
    for (const QString& name : text.split(u'|')) {
        fields.append(concerning(qtr("The option time is neither a date nor a field"),
                                 [&] { return source.field(name.trimmed()); }));
    }
    return fields;
}

RowTimes RowTimes::of(const std::vector<QgsFeature>& features, const QgsFields& fields, const QList<int>& from,
                      DateOrder order) {
    QStringList texts;
    for (const QgsFeature& feature : features) {
        texts.append(textOf(feature, from));
    }
    return of(texts, fields.at(from.first()).name(), order);
}

QString RowTimes::textOf(const QgsFeature& feature, const QList<int>& from) {
    QStringList parts;
    for (const int field : from) {
        parts.append(chs::plugin::textOf(feature.attribute(field)));
    }
    return parts.contains(QString()) ? QString() : parts.join(u' ');
}

RowTimes RowTimes::of(const QStringList& texts, const QString& field, DateOrder order) {
    try {
        return {parseDates(texts, order)};
    } catch (const InputError& error) {
        if (std::optional<RowTimes> steps = asSteps(texts)) {
            return std::move(*steps);
        }
        refuse(qtr("The field '%1': %2", field, std::string(error.what())));
    }
}

WideColumns WideColumns::of(const QgsFields& fields, const QString& prefix, const QList<int>& taken, DateOrder order) {
    WideColumns wide;
    QStringList dates;
    QStringList starts;
    for (int k = 0; k < fields.count(); ++k) {
        const QString name = fields.at(k).name().trimmed();
        if (const QString date = dateInName(name);
            !date.isEmpty() && !taken.contains(k) && name.startsWith(prefix, Qt::CaseInsensitive)) {
            wide.columns.append(k);
            dates.append(date);
            starts.append("all:" + name.left(name.size() - date.size()));
        }
    }
    if (dates.isEmpty()) {
        refuse(qtr("None of its fields is named by a date. For a table with a row for each date, name the field of "
                   "values and give an option such as time=date. Its fields are: %1.",
                   listed(fields.names(), 30)));
    }
    starts.removeDuplicates();
    if (starts.size() > 1 && QStringList(dates).removeDuplicates() > 0) {
        refuse(qtr("Its dated fields hold several variables. Give one of these in place of the field: %1.",
                   listed(starts)));
    }
    for (const std::optional<Stamp>& stamp :
         concerning(qtr("The names of its fields"), [&] { return parseDates(dates, order); })) {
        wide.stamps.push_back(*stamp);
    }
    return wide;
}

QgsField WideColumns::field(const QgsFields& fields) const {
    const bool numbers = std::all_of(columns.begin(), columns.end(), [&](int k) { return fields.at(k).isNumeric(); });
    return {qtr("%1 to %2", fields.at(columns.first()).name(), fields.at(columns.last()).name()),
            numbers ? compat::realType : compat::textType};
}

QString seemingTimeField(const std::vector<QgsFeature>& features, const QgsFields& fields) {
    constexpr std::size_t mostPairs = 50;
    static const QRegularExpression timely(QStringLiteral("year|yr|month|da[ty]|time|jahr|ann[eé]e|fecha"),
                                           QRegularExpression::CaseInsensitiveOption);
    std::map<std::pair<double, double>, std::size_t> firsts;
    std::vector<std::pair<std::size_t, std::size_t>> repeats;
    std::size_t repeated = 0;
    for (std::size_t i = 0; i < features.size(); ++i) {
        const QgsPointXY place = features[i].geometry().boundingBox().center();
        if (features[i].hasGeometry() && std::isfinite(place.x() + place.y())) {
            const auto [entry, fresh] = firsts.try_emplace({place.x(), place.y()}, i);
            if (!fresh && repeated++ < mostPairs) {
                repeats.emplace_back(entry->second, i);
            }
        }
    }
    for (int k = 0; 4 * repeated > features.size() && k < fields.count(); ++k) {
        const auto differ = [&](const auto& pair) {
            const QString first = textOf(features[pair.first].attribute(k));
            const bool date = parseDate(first, DateOrder::DayFirst) || parseDate(first, DateOrder::MonthFirst);
            // Any four digits could be a year.
            return first != textOf(features[pair.second].attribute(k)) &&
                   (plainNumber(first) ? fields.at(k).name().contains(timely) : date);
        };
        if (2 * std::ranges::count_if(repeats, differ) > std::ssize(repeats)) {
            return fields.at(k).name();
        }
    }
    return {};
}

} // namespace chs::plugin
