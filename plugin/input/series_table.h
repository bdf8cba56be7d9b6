// The rows of a long or a wide table, with one feature for each place and a few bytes for each reading.
#pragma once

#include "plugin/input/packed_field.h"
#include "plugin/input/table_times.h"

#include <QHash>

#include <map>

namespace chs::plugin {

class SeriesTable {
public:
    /// Positions among the fields.
    struct Layout {
        int value = 0;
        /// Empty where the geometry is the place.
        QList<int> coordinates;
        QList<int> companions;
        /// One of these two is empty.
        QList<int> times;
        WideColumns wide;
    };

    SeriesTable(const QgsFields& fields, Layout layout, const VariableOptions& options);

    void add(const QgsFeature& row);

    // Only of a long table, whose `numbers` are its values as they were read, and `times` those of its dates.
    /// Returns how many numbers it has blanked.
    std::size_t blankUndated(const RowTimes& times, std::vector<double>& numbers) const;
    /// The rows that have a number at one of the `kept` places. It fills in their times and places.
    std::vector<std::size_t> datedRows(const std::vector<std::size_t>& kept, const std::vector<double>& numbers,
                                       const RowTimes& times, Stamps& stamps) const;

    /// The first row of each. In a wide table every row is a place, and has lost its dated fields.
    std::vector<QgsFeature> places;
    /// Row by row.
    PackedField values;
    /// For each of those, its position among the places.
    std::vector<int> placeOf;

    // Only of a long table.
    /// As they are written, each once.
    QStringList dates;
    std::vector<int> dateOf;
    /// By field.
    std::map<int, PackedField> companions;

private:
    void addWide(QgsFeature row);

    Layout mLayout;
    QHash<QByteArray, int> mPlaceNumbers;
    QHash<QString, int> mDateNumbers;
};

} // namespace chs::plugin
