#include "plugin/input/series_table.h"

#include <qgsgeometry.h>

#include <cmath>

namespace chs::plugin {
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

std::size_t SeriesTable::blankUndated(const RowTimes& times, std::vector<double>& numbers) const {
    std::size_t undated = 0;
    for (std::size_t row = 0; row < numbers.size(); ++row) {
        if (!times.stamps[dateOf[row]] && !std::isnan(numbers[row])) {
            numbers[row] = std::nan("");
            ++undated;
        }
    }
    return undated;
}

std::vector<std::size_t> SeriesTable::datedRows(const std::vector<std::size_t>& kept,
                                                const std::vector<double>& numbers, const RowTimes& times,
                                                Stamps& stamps) const {
    std::vector<int> positions(mPlaceNumbers.size(), -1);
    for (std::size_t k = 0; k < kept.size(); ++k) {
        positions[kept[k]] = static_cast<int>(k);
    }
    std::vector<int> steps(times.stamps.size(), -1);
    std::vector<std::size_t> rows;
    stamps.calendar = times.calendar;
    for (std::size_t row = 0; row < numbers.size(); ++row) {
        const int date = dateOf[row];
        const std::optional<Stamp>& stamp = times.stamps[date];
        if (stamp && positions[placeOf[row]] >= 0 && !std::isnan(numbers[row])) {
            if (steps[date] < 0) {
                steps[date] = static_cast<int>(stamps.each.size());
                stamps.each.push_back(*stamp);
            }
            rows.push_back(row);
            stamps.rows.push_back(steps[date]);
            stamps.places.push_back(positions[placeOf[row]]);
        }
    }
    return rows;
}

} // namespace chs::plugin
