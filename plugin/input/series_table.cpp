#include "plugin/input/series_table.h"

#include <qgsgeometry.h>

namespace chs {
namespace {

template <typename Key> int numberOf(const Key& key, QHash<Key, int>& numbers) {
    const auto found = numbers.constFind(key);
    return found != numbers.constEnd() ? *found : *numbers.insert(key, static_cast<int>(numbers.size()));
}

} // namespace

SeriesTable::SeriesTable(const QgsFields& fields, Layout layout, const VariableOptions& options)
    : values(layout.times.isEmpty() ? layout.wide.field(fields) : fields.at(layout.value), options),
      mLayout(std::move(layout)) {
    for (const int field : mLayout.times.isEmpty() ? QList<int>() : mLayout.companions) {
        companions.try_emplace(field, fields.at(field), options);
    }
}

void SeriesTable::add(const QgsFeature& row) {
    if (mLayout.times.isEmpty()) {
        addWide(row);
        return;
    }
    QByteArray place = mLayout.coordinates.isEmpty() ? row.geometry().asWkb() : QByteArray();
    for (const int field : std::as_const(mLayout.coordinates)) {
        const QVariant value = row.attribute(field);
        place.append(value.isNull() ? QByteArray() : value.toString().toUtf8()).append('\0');
    }
    if (placeOf.emplace_back(numberOf(place, mPlaceNumbers)) == std::ssize(places)) {
        places.push_back(row);
    }
    const QString date = RowTimes::textOf(row, mLayout.times);
    if (dateOf.emplace_back(numberOf(date, mDateNumbers)) == dates.size()) {
        dates.append(date);
    }
    values.add(row.id(), row.attribute(mLayout.value));
    for (auto& [field, column] : companions) {
        column.add(row.id(), row.attribute(field));
    }
}

void SeriesTable::addWide(QgsFeature row) {
    QgsAttributes kept;
    for (const int field : mLayout.coordinates + mLayout.companions) {
        kept.resize(std::max(static_cast<int>(kept.size()), field + 1));
        kept[field] = row.attribute(field);
    }
    for (const int field : std::as_const(mLayout.wide.columns)) {
        const QVariant value = row.attribute(field);
        values.add(row.id(), value.isNull() ? QVariant() : value);
        placeOf.push_back(static_cast<int>(places.size()));
    }
    row.setAttributes(kept);
    places.push_back(row);
}

} // namespace chs
