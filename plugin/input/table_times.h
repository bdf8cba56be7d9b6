// Dates in the fields of a table, or in their names.
#pragma once

#include "plugin/input/stamps.h"

#include <qgsfeature.h>

namespace chs::plugin {

class VectorSource;

/// The fields that a text such as "date" or "year|month|day" names; empty if it is a date itself. Refuses anything
/// else.
QList<int> timeFieldsOf(const VectorSource& source, const QString& text);

struct RowTimes {
    /// Whole numbers that are no dates are steps. Refuses other text, and dates that could mean two things.
    static RowTimes of(const std::vector<QgsFeature>& features, const QgsFields& fields, const QList<int>& from,
                       DateOrder order);
    /// The same, from the textOf() each. `field` is for messages.
    static RowTimes of(const QStringList& texts, const QString& field, DateOrder order);
    /// Empty if any of the fields is.
    static QString textOf(const QgsFeature& feature, const QList<int>& from);

    /// For each feature; nothing where the field is empty.
    std::vector<std::optional<Stamp>> stamps;
    bool calendar = true;
};

/// A table with a column for each date.
struct WideColumns {
    /// Those whose names end in a date, and start with `prefix`. Refuses a table without any.
    static WideColumns of(const QgsFields& fields, const QString& prefix, const QList<int>& taken, DateOrder order);

    /// One that could hold the values of them all.
    [[nodiscard]] QgsField field(const QgsFields& fields) const;

    QList<int> columns;
    std::vector<Stamp> stamps;
};

/// The field that seems to date the rows, if they repeat their places at different dates; or else empty.
QString seemingTimeField(const std::vector<QgsFeature>& features, const QgsFields& fields);

} // namespace chs::plugin
