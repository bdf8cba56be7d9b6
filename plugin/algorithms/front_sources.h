// From the parameters of a simple tool to the responses of the fit that it stands for.
#pragma once

#include "core/api/variable_table.h"
#include "plugin/input/layers.h"

namespace chs::plugin {

/// In the order of the parameter KIND.
enum class ValueKind { Any, Amount, Percentage, Classes, Total, Automatic };

/// One row of the variable table, with its layer.
struct ToolSource {
    /// Sets an option, unless the user has.
    void imply(const char* key, const QString& value);
    [[nodiscard]] bool names(const QStringList& keys) const;
    /// Implies that the values are free of error, unless an option gives them one.
    void implyExact();

    QVariant layer;
    QString column;
    VariableOptions options;
};

ValueKind kindOf(const Run& run);

/// The raster of a parameter, with BAND and the options of the parameter `options`.
ToolSource cellsOf(const Run& run, const Layer& layer, const char* parameter, const char* options);
/// INPUT, once for each field in FIELD.
std::vector<ToolSource> pointsOf(const Run& run, const Layer& layer);

/// Values for the parameters of `fit`. With `separate`, the sources are fields of one layer, and each gives a band.
QVariantMap fitOf(ValueKind kind, std::vector<ToolSource> sources, bool separate = false);

} // namespace chs::plugin
