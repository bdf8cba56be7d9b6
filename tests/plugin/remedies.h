// Tables of messages, each with the changes that it advises. They are made as written, and the message must then be
// gone, from a map that stays near the data.
#pragma once

#include "tests/plugin/harness.h"

namespace chs::test {

void addRemedyColumns();
/// The parameters are those of `fit`, unless the key ID names another algorithm. The pattern is sought in the log and
/// the report. Each remedy is tried by itself; in it, %1 stands for what the pattern captures.
void add(const char* name, const QVariantMap& parameters, const QString& pattern, const QVariantMap& remedy,
         const QVariantMap& second = {}, const QVariantMap& third = {});
/// Runs the current row, over parameters that all rows share.
void followRemedies(const QVariantMap& shared);

/// The row of the only response, and the only response.
QVariantMap table(const QString& column, const QString& options);
QVariantMap source(const QVariant& layer);

/// Thirty gauges over the hills, whose attributes come from their number and a smooth value.
QString gauges(const QString& name, const QString& fields, const std::function<QVariantList(int, double)>& cells);
/// The same with the text field v, which holds something else for one of them.
QString withOneValue(const QString& name, const QString& odd);
/// Sixteen squares of 400 m over the hills, whose attributes come from their number.
QString squares(const QString& name, const QString& fields, const std::function<QVariantList(int)>& cells);
/// The hills as they are.
QString good();
/// The hills, after a change.
QString changed(const QString& name, const std::function<void(Raster&)>& change);
/// A raster on the cells of the hills that has nothing to do with them.
QString slope();

} // namespace chs::test
