// The option `where`, which picks rows by a QGIS expression.
#pragma once

#include "core/api/variable_table.h"

#include <qgsexpression.h>
#include <qgsexpressioncontext.h>

namespace chs::plugin {

class RowFilter {
public:
    /// An empty text picks every row. Refuses one that is no expression of these fields.
    RowFilter(const QString& text, const QgsFields& fields);

    bool picks(const QgsFeature& row);

private:
    QString mText;
    QgsExpression mExpression;
    QgsExpressionContext mContext;
};

/// Empty for NULL.
QString textIn(const QVariant& value);

/// The option that picks the rows with this textIn() a field, among those that the `options` pick already.
QString whereOption(const VariableOptions& options, const QString& field, const QString& value);
/// The same for any condition.
QString whereOption(const VariableOptions& options, const QString& condition);

} // namespace chs::plugin
