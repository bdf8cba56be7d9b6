// What the editor offers of a layer's times.
#pragma once

#include "ui/variable_table_state.h"

class QgsRasterLayer;
class QgsVectorLayer;

namespace chs::plugin {

/// Adds the choice "all" and the fields of dates, each with the span that a run would find.
void describeSeries(const QgsRasterLayer& layer, ui::LayerInfo& info);
void describeSeries(const QgsVectorLayer& layer, ui::LayerInfo& info);

} // namespace chs::plugin
