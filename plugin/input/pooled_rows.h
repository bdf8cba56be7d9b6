// Finds rows that share a place but hold different things, such as highs and lows, or samples from several depths.
#pragma once

#include "core/api/variable_table.h"

#include <qgsfeature.h>

#include <map>

namespace chs::plugin {

/// Keeps all the rows of some of the places and times, however long the table is.
class PooledRows {
public:
    /// Positions among the fields. `coordinates` is empty where the geometry is the place. Of the `datedColumns` of a
    /// wide table, only the first is looked at.
    PooledRows(const QgsFields& fields, const QList<int>& coordinates, const QList<int>& times,
               const QList<int>& datedColumns);

    void add(const QgsFeature& row);

    /// Refuses the rows if a field tells those of one place apart, and their values differ by it. Replicates pass, and
    /// so do dates. `companions` are fields that go with the values, such as their SDs.
    void requireOneQuantity(int valueField, const QList<int>& companions, const VariableOptions& options) const;

private:
    using Row = QVariantList;

    [[nodiscard]] QStringList column(int field) const;

    QgsFields mFields;
    bool mByGeometry;
    QList<int> mKeyFields;
    /// The fields that a Row holds.
    QList<int> mKept;
    /// By a hash of their place and time. Those with the highest make way.
    std::multimap<quint64, Row> mRows;
    quint64 mLeastDropped = std::numeric_limits<quint64>::max();
};

} // namespace chs::plugin
