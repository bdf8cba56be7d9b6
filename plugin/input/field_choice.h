// Which fields of a layer hold its coordinates and its values, where the user has not said.
#pragma once

#include "plugin/input/variable_reader.h"

namespace chs::plugin {

struct CoordinateFields {
    int x = 0;
    int y = 0;
    bool degrees = false; ///< They are named as longitude and latitude are
};

/// Empty if the geometries give the places. Refuses a table in which none can be found.
std::optional<CoordinateFields> coordinateFieldsOf(const VectorSource& source, const VariableOptions& options);

/// The one field that can be meant, of those that are not `taken`; or empty if the values are the features' Z. Refuses
/// a layer with none, or several. `table` says that fields give the places.
std::optional<int> defaultField(const VectorSource& source, const std::vector<QgsFeature>& features,
                                const QList<int>& taken, bool table, bool mayBeClasses);

} // namespace chs::plugin
