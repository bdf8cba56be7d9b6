// Describes the value of a layer-list parameter for the table editor.
#pragma once

#include "ui/variable_table_state.h"

class QgsProcessingModelAlgorithm;
class QgsProject;

namespace chs::plugin {

/// One entry for each layer in `value`, in order. It may hold layers, ids, paths, or the sources of a step of `model`.
/// Entries of `known` are reused for files, so that ticking one more layer does not open the others again.
std::vector<ui::LayerInfo> describeLayers(const QVariant& value, QgsProject* project,
                                          const QgsProcessingModelAlgorithm* model,
                                          const std::vector<ui::LayerInfo>& known);

} // namespace chs::plugin
