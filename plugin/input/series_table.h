// The rows of a long or a wide table, with one feature for each place and a few bytes for each reading.
#pragma once

#include "plugin/input/packed_field.h"
#include "plugin/input/table_times.h"

#include <QHash>

#include <map>

namespace chs {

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

} // namespace chs
