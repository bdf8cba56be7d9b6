#include "plugin/input/row_filter.h"

#include "plugin/framework/strings.h"

#include <QRegularExpression>

namespace chs::plugin {

RowFilter::RowFilter(const QString& text, const QgsFields& fields) : mText(text), mExpression(text) {
    mContext.setFields(fields);
    if (!text.isEmpty() && (mExpression.hasParserError() || !mExpression.prepare(&mContext))) {
        const QString cause =
            mExpression.hasParserError() ? mExpression.parserErrorString() : mExpression.evalErrorString();
        refuse(qtr("The option where=%1 cannot be used (%2). Write it like where=element='TMAX', with one of its "
                   "fields: %3.",
                   text, cause.simplified(), listed(fields.names(), 30)));
    }
}

bool RowFilter::picks(const QgsFeature& row) {
    if (mText.isEmpty()) {
        return true;
    }
    mContext.setFeature(row);
    const bool picked = mExpression.evaluate(&mContext).toBool();
    if (mExpression.hasEvalError()) {
        refuse(qtr("The option where=%1 fails for feature %2 (%3). Correct it.", mText, row.id(),
                   mExpression.evalErrorString().simplified()));
    }
    return picked;
}

QString textIn(const QVariant& value) {
    return value.isNull() ? QString() : value.toString();
}

QString whereOption(const VariableOptions& options, const QString& field, const QString& value) {
    static const QRegularExpression word(QStringLiteral(R"(\A[A-Za-z_]\w*\z)"));
    const QString name =
        field.contains(word) && QgsExpression(field).isField() ? field : QgsExpression::quotedColumnRef(field);
    if (value.isEmpty()) {
        return whereOption(options, QStringLiteral("(%1 is null or %1='')").arg(name));
    }
    return whereOption(options, name + u'=' + (plainNumber(value) ? value : QgsExpression::quotedString(value)));
}

QString whereOption(const VariableOptions& options, const QString& condition) {
    const QString earlier = options.value(QStringLiteral("where"));
    return earlier.isEmpty() ? QString("where=" + condition)
                             : QStringLiteral("where=(%1) and %2").arg(earlier, condition);
}

} // namespace chs::plugin
