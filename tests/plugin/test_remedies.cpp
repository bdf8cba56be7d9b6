// The remedy that a message offers is followed as it is written, and the message must then be gone.
#include "tests/plugin/harness.h"

#include <QRegularExpression>

#include <cmath>

using namespace chs;
using namespace chs::test;

namespace {

// Thirty gauges over the hills, whose attributes come from their number and a smooth value.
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

QString changed(const QString& name, const std::function<void(Raster&)>& change) {
    Raster raster = hills();
    change(raster);
    return raster.save(name);
}

QVariantMap table(const QString& column, const QString& options) {
    return {{"RESPONSE_VARIABLES", QVariantList{1, column, options}}};
}

// In the remedy, %1 stands for what the pattern captures.
void add(const char* name, const QVariantMap& parameters, const QString& pattern, const QVariantMap& remedy) {
    QTest::newRow(name) << parameters << pattern << remedy;
}

QVariant filledIn(const QVariant& value, const QString& captured) {
    if (value.userType() == QMetaType::QVariantList) {
        QVariantList cells = value.toList();
        std::transform(cells.begin(), cells.end(), cells.begin(),
                       [&](const QVariant& cell) { return cell.toString().replace("%1", captured); });
        return cells;
    }
    return value.userType() == QMetaType::QString ? value.toString().replace("%1", captured) : value;
}

void addOptions() {
    const QString good = scratch("hills.tif");
    const QString plain = withOneValue("plain", "21");
    const QString bare = changed("bare.tif", [](Raster& r) {
        r.crs.clear();
        r.transform = {15, 0.001, 0, 45.1, 0, -0.001};
    });
    add("no CRS", response(bare), "option such as (crs=\\S+\\d)", table("", "%1"));
    add("unknown CRS", response(bare, "", "crs=wgs"), "such as (crs=\\S+\\d)", table("", "%1"));
    add("no coordinates",
        response(writeFile("named.csv", "east,north,v\n500000,5000000,1\n500900,5000100,2\n500400,5000800,4\n")),
        "options such as (x=\\S+\\d)", table("", "%1"));
    add("a word among coordinates",
        response(writeFile("word.csv", "lon,lat,v\n15,45,1\n15.01,45,2\nlost,45,3\n15,45.01,4\n")),
        "with the option (ignore=\\w+)", table("", "%1"));
    add("several fields",
        response(gauges("two", "field=a:double&field=b:double",
                        [](int k, double v) {
                            return QVariantList{v, k};
                        })),
        "one of: (\\w+)", table("%1", ""));
    add("unknown field", response(plain, "rain"), "no field 'rain'.*[:,] (v)\\b", table("%1", ""));
    add("unknown choice", response(good, "", "value=sum"), "one of: mean, (\\w+)", table("", "value=%1"));
    add("range backwards", response(good, "", "range=100..0"), "as in (range=\\S+\\d)", table("", "%1"));
    add("a wild value", response(withOneValue("wild", "900")), "option (noise=robust)", table("", "%1"));
    add("no trials",
        response(gauges("tested", "field=v:double", [](int, double v) { return QVariantList{std::round(v / 2)}; })) +
            QVariantMap{{"FAMILY", 3}},
        "or (trials=\\d+)", table("", "%1"));
    add("classes not named",
        response(Raster().fill([](double x, double y) { return x + y > 5500350 ? 41 : 11; }).save("cover.tif")) +
            QVariantMap{{"FAMILY", 1}},
        "such as (present=\\S+\\d)", table("", "%1"));
    add("counts as means", response(plain, "", "value=mean") + QVariantMap{{"FAMILY", 2}}, "use (family=positive)",
        table("", "value=mean;%1"));
    add("exposure without counts", response(plain, "", "exposure=100"), "kind of data to counts", {{"FAMILY", 2}});
    const QString limited = withOneValue("limited", ">3");
    add("a limit among counts", response(limited) + QVariantMap{{"FAMILY", 2}}, "option (ignore=\\S+)\\.",
        table("", "%1"));
    add("a negative count", response(withOneValue("negative", "-1")) + QVariantMap{{"FAMILY", 2}},
        "option (ignore=\\S+)[.,]", table("", "%1"));
    add("a negative amount", response(scratch("negative.gpkg")) + QVariantMap{{"FAMILY", 4}}, "as continuous",
        {{"FAMILY", 0}});
    add("a negative amount, left out", response(scratch("negative.gpkg")) + QVariantMap{{"FAMILY", 4}},
        "option (ignore=\\S+)[.,]", table("", "%1"));
    add("a code below", response(withOneValue("below", "-9999")), "nodata.*option (ignore=-?\\d+)", table("", "%1"));
    add("a code above", response(withOneValue("above", "999999")), "far above.*option (ignore=[-+\\w.]*\\d)",
        table("", "%1"));
    add("a census code", response(withOneValue("census", "-666666666")), "nodata.*option (ignore=[-+\\w.]*\\d)",
        table("", "%1"));
    add("the lowest float", response(changed("lowest.tif", [](Raster& r) { r.values[3] = -3.4028234663852886e38; })),
        "nodata.*option (ignore=[-+\\w.]*\\d)", table("", "%1"));
    Raster shower;
    shower.values = {0.1, 0.2, 0.1, 0.2, 0.2, 50, 0.1, 0.1, 0.1, 0.2, 0.1, 0.2};
    add("a map below zero", response(shower.save("shower.tif")) + QVariantMap{{"KNOT_SPACING", 50}, {"PRIOR", 0}},
        "never negative.*\\((family=positive)\\)", table("", "%1"));
}

void addPredictors() {
    const auto with = [](const QString& layer, const QString& options) {
        return QVariantMap{{"RESPONSES", scratch("hills.tif")},
                           {"PREDICTORS", layer},
                           {"PREDICTOR_VARIABLES", QVariantList{1, "", options}}};
    };
    const QVariantMap option{{"PREDICTOR_VARIABLES", QVariantList{1, "", "%1"}}};
    const QString codes = hills()
                              .fill([](double x, double y) { return 11 + 10 * (std::lround(x / 300 + y / 200) % 4); })
                              .save("codes.tif");
    add("class codes", with(codes, ""), "use (kind=categorical)", option);
    add("too many classes",
        with(hills().fill([](double x, double y) { return std::sin(x / 90) + y / 900; }).save("slope.tif"),
             "kind=categorical"),
        "use (kind=exact)", option);
    add("exact points", with(scratch("plain.gpkg"), "kind=exact"), "Use (kind=latent)", option);
}

void addSettings() {
    const auto with = [](const QVariantMap& more) { return response(scratch("hills.tif")) + more; };
    add("tiny knots", with({{"KNOT_SPACING", 0.1}, {"BUDGET", 0.01}}), "leave it empty", {{"KNOT_SPACING", ""}});
    add("too many knots", with({{"KNOT_SPACING", 5}, {"MEMORY_LIMIT", 0.04}}), "at least (\\S+) m",
        {{"KNOT_SPACING", "%1"}});
    add("too large a factorisation", with({{"KNOT_SPACING", 16}, {"MEMORY_LIMIT", 0.04}, {"PRIOR", 0}}),
        "used. Choose a knot spacing of at least (\\S+) m", {{"KNOT_SPACING", "%1"}});
    add("too many chains", with({{"MEMORY_LIMIT", 0.04}, {"METHOD", 2}, {"CHAINS", 256}}), "the fast method",
        {{"METHOD", 1}});
    add("a small budget", with({{"KNOT_SPACING", ""}, {"BUDGET", 0.001}}), "raise the budget to (1)",
        {{"BUDGET", "%1"}});
    add("a direction with a fixed prior", with({{"ANISOTROPY", true}, {"PRIOR", 1}}), "Choose the learnt prior",
        {{"PRIOR", 0}});
    add("metres for degrees", with({{"CELL_SIZE", 30}, {"TARGET_CRS", "EPSG:4326"}}), "Give about (\\S+) for",
        {{"CELL_SIZE", "%1"}});
    add("unknown output CRS", with({{"TARGET_CRS", "EPSG:1"}}), "such as (EPSG:\\d+)", {{"TARGET_CRS", "%1"}});
    add("features as a template", with({{"TEMPLATE", scratch("plain.gpkg")}}), "as the extent instead",
        {{"TEMPLATE", ""}, {"EXTENT", scratch("plain.gpkg")}});
    add("percent for quantiles", with({{"QUANTILES", "5,95"}, {"OUTPUT_QUANTILES", "TEMPORARY_OUTPUT"}}),
        "such as (\\S+\\d)", {{"QUANTILES", "%1"}});
    add("no threshold", with({{"OUTPUT_PROBABILITY", scratch("p.tif")}}), "Set .*THRESHOLD", {{"THRESHOLD", 20}});
    add("a picture format", with({{"OUTPUT_MEAN", scratch("mean.png")}}), "End the name with (\\.\\w+)",
        {{"OUTPUT_MEAN", scratch("mean%1")}});
    add("a population as a predictor",
        with({{"EXPOSURE", scratch("slope.tif")}, {"RESPONSE_VARIABLES", "1,1,present=20..100"}}),
        "use the layer as a predictor", {{"EXPOSURE", ""}, {"PREDICTORS", scratch("slope.tif")}});
}

} // namespace

class TestRemedies : public QObject {
    Q_OBJECT

private slots:
    void initTestCase() { hills().save("hills.tif"); }

    void theRemedyWorks_data() {
        QTest::addColumn<QVariantMap>("parameters");
        QTest::addColumn<QString>("pattern");
        QTest::addColumn<QVariantMap>("remedy");
        addOptions();
        addPredictors();
        addSettings();
    }

    void theRemedyWorks() {
        QFETCH(QVariantMap, parameters);
        QFETCH(QString, pattern);
        QFETCH(QVariantMap, remedy);
        parameters =
            QVariantMap{{"OUTPUT_MEAN", "TEMPORARY_OUTPUT"}, {"KNOT_SPACING", 400}, {"METHOD", 1}, {"PRIOR", 1}} +
            parameters;
        const Outcome first = runAlgorithm("fit", parameters);
        const QRegularExpression advice(pattern);
        const QRegularExpressionMatch found = advice.match(first.error + first.warnings);
        QVERIFY2(found.hasMatch(), qPrintable(first.error + first.warnings));
        for (const QString& key : remedy.keys()) {
            parameters[key] = filledIn(remedy[key], found.captured(1));
        }
        const Outcome second = runAlgorithm("fit", parameters);
        CHS_SUCCEEDS(second);
        QVERIFY2(!second.warnings.contains(advice) && !second.warnings.contains("matches none"),
                 qPrintable(second.warnings));
    }

    void cellsAveragedAsAdvisedFitInTheMemory() {
        const QString fine = translated(scratch("hills.tif"), "fine.tif", "-outsize 240 240 -r cubic");
        const QVariantMap small{{"MEMORY_LIMIT", 0.005}, {"KNOT_SPACING", 200}, {"OUTPUT_MODEL", scratch("m.gpkg")}};
        const QString error = runAlgorithm("fit", response(fine) + small).error;
        const int times = QRegularExpression("cells (\\d+) times as wide").match(error).captured(1).toInt();
        QVERIFY2(times > 1, qPrintable(error));
        const QString coarse = translated(fine, "coarse.tif", QString("-outsize %1 %1 -r average").arg(240 / times));
        CHS_SUCCEEDS(runAlgorithm("fit", response(coarse) + small));
    }

    void aPredictorFittedAgainAsLatentHasItsMap() {
        const QVariantMap fit{{"RESPONSES", scratch("hills.tif")},
                              {"PREDICTORS", scratch("slope.tif")},
                              {"KNOT_SPACING", 200},
                              {"OUTPUT_MODEL", scratch("latent.gpkg")}};
        const QVariantMap map{{"MODEL", scratch("latent.gpkg")}, {"COMPONENT", 3}, {"OUTPUT_MEAN", "TEMPORARY_OUTPUT"}};
        hills().fill([](double x, double y) { return std::sin(x / 90) + y / 900; }).save("slope.tif");
        CHS_SUCCEEDS(runAlgorithm("fit", fit));
        CHS_REFUSES(runAlgorithm("predictraster", map), "Fit again with its option kind=latent");
        CHS_SUCCEEDS(runAlgorithm("fit", fit + QVariantMap{{"PREDICTOR_VARIABLES", "1,,kind=latent"}}));
        CHS_SUCCEEDS(runAlgorithm("predictraster", map));
    }
};

CHS_PLUGIN_SUITE(TestRemedies)
#include "test_remedies.moc"
