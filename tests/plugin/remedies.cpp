#include "tests/plugin/remedies.h"

#include <QRegularExpression>

#include <cmath>

namespace chs::test {
namespace {

QVariant filledIn(const QVariant& value, const QString& captured) {
    if (value.userType() == QMetaType::QVariantList) {
        QVariantList cells = value.toList();
        std::transform(cells.begin(), cells.end(), cells.begin(),
                       [&](const QVariant& cell) { return cell.toString().replace("%1", captured); });
        return cells;
    }
    return value.userType() == QMetaType::QString ? value.toString().replace("%1", captured) : value;
}

// The outcome, with all that the run said in its log.
Outcome attempt(QVariantMap parameters) {
    const QString id = parameters.take("ID").toString();
    // As in a batch or a model, where QGIS checks nothing first.
    QgsProcessingContext context;
    context.setInvalidGeometryCheck(parameters.take("SKIP_INVALID").toBool() ? compat::skipInvalid
                                                                             : compat::abortOnInvalid);
    Outcome outcome = runAlgorithm(id.isEmpty() ? "fit" : id, parameters, &context);
    outcome.log.prepend(outcome.error + outcome.warnings);
    if (const QString report = outcome.results.value("OUTPUT_REPORT").toString(); !report.isEmpty()) {
        outcome.log += QString::fromUtf8(readFile(report));
    }
    return outcome;
}

} // namespace

void addRemedyColumns() {
    QTest::addColumn<QVariantMap>("parameters");
    QTest::addColumn<QString>("pattern");
    QTest::addColumn<QVariantList>("remedies");
}

void add(const char* name, const QVariantMap& parameters, const QString& pattern, const QVariantMap& remedy,
         const QVariantMap& second, const QVariantMap& third) {
    QVariantList remedies{remedy, second, third};
    remedies.removeAll(QVariantMap());
    QTest::newRow(name) << parameters << pattern << remedies;
}

void followRemedies(const QVariantMap& shared) {
    QFETCH(QVariantMap, parameters);
    QFETCH(QString, pattern);
    QFETCH(QVariantList, remedies);
    const QString said = attempt(shared + parameters).log;
    const QRegularExpression advice(pattern);
    const QRegularExpressionMatch found = advice.match(said);
    QVERIFY2(found.hasMatch(), qPrintable(said.left(1500)));
    QVERIFY(!remedies.isEmpty());
    // The rows share knots that are too wide to meet the data closely, so only a map that is of no use counts.
    const QRegularExpression badMap(".*(So far beyond the data|One level everywhere would do better).*");
    for (const QVariant& entry : remedies) {
        QVariantMap remedy = entry.toMap();
        std::for_each(remedy.begin(), remedy.end(),
                      [&](QVariant& value) { value = filledIn(value, found.captured(1)); });
        const Outcome next = attempt(shared + parameters + remedy);
        const QString context = QStringLiteral("After remedy %1: ").arg(remedies.indexOf(entry) + 1);
        QVERIFY2(next.ok && !next.log.contains(advice) && !next.warnings.contains("matches none"),
                 qPrintable(context + next.log.left(1500)));
        const QRegularExpressionMatch doubt = badMap.match(next.warnings);
        QVERIFY2(!doubt.hasMatch(), qPrintable(context + doubt.captured()));
    }
}

QVariantMap table(const QString& column, const QString& options) {
    return {{"RESPONSE_VARIABLES", QVariantList{1, column, options}}};
}

QVariantMap source(const QVariant& layer) {
    return {{"RESPONSES", layer}};
}

QString gauges(const QString& name, const QString& fields, const std::function<QVariantList(int, double)>& cells) {
    QList<QVariantList> rows;
    for (int k = 0; k < 30; ++k) {
        const int x = 40 + 51 * k;
        const int y = 30 + k * 677 % 1550;
        rows.append(QVariantList{QString("Point(%1 %2)").arg(500000 + x).arg(5000000 + y)} +
                    cells(k, std::round(20 + 5 * std::sin(x / 400.0) + 3 * std::cos(y / 500.0))));
    }
    return saved(features("Point?crs=EPSG:32633&" + fields, rows), name + ".gpkg");
}

QString withOneValue(const QString& name, const QString& odd) {
    return gauges(name, "field=v:string",
                  [&](int k, double value) { return QVariantList{k == 7 ? odd : QString::number(value)}; });
}

QString squares(const QString& name, const QString& fields, const std::function<QVariantList(int)>& cells) {
    QList<QVariantList> rows;
    for (int k = 0; k < 16; ++k) {
        const int row = k / 4;
        rows.append(QVariantList{rectangle(400 * (k % 4), 400 * row, 400, 400)} + cells(k));
    }
    return saved(features("Polygon?crs=EPSG:32633&" + fields, rows), name + ".gpkg");
}

QString changed(const QString& name, const std::function<void(Raster&)>& change) {
    Raster raster = hills();
    change(raster);
    return raster.save(name);
}

QString good() {
    static const QString path = hills().save("hills.tif");
    return path;
}

QString slope() {
    static const QString path =
        hills().fill([](double x, double y) { return std::sin(x / 90) + y / 900; }).save("slope.tif");
    return path;
}

} // namespace chs::test
