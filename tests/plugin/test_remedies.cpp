// The remedies that change an option or a setting of the fit.
#include "tests/plugin/remedies.h"

#include <QRegularExpression>

#include <cmath>

using namespace chs;
using namespace chs::plugin;
using namespace chs::test;

namespace {

void addOptions() {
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
    add("unknown choice", response(good(), "", "value=sum"), "one of: mean, (\\w+)", table("", "value=%1"));
    add("range backwards", response(good(), "", "range=100..0"), "as in (range=\\S+\\d)", table("", "%1"));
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
        table("", "value=mean;%1"), table("", ""));
    add("exposure without counts", response(plain, "", "exposure=100"), "kind of data to counts, or remove",
        {{"FAMILY", 2}}, table("", ""));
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

void addOptionSyntax() {
    const auto rows = [](const QString& text) { return QVariantMap{{"RESPONSE_VARIABLES", text}}; };
    add("an option without a value", response(good(), "", "sd"), "Write (sd=)value, or remove it", table("", "%10.5"),
        table("", ""));
    add("knots of zero", source(good()) + QVariantMap{{"PREDICTORS", slope()}, {"PREDICTOR_VARIABLES", "1,,knots=0"}},
        "Give a number above zero", {{"PREDICTOR_VARIABLES", "1,,knots=400"}});
    add("an unknown option", response(good(), "", "nois=none"), "with these keys:.* (noise),", table("", "%1=none"));
    add("an option twice", response(good(), "", "sd=1;sd=2"), "twice. Keep one", table("", "sd=2"));
    add("an open quotation", source(good()) + rows("1,1,\"sd=1"), "Close it or remove it", rows("1,1,\"sd=1\""),
        rows("1,1,sd=1"));
    add("a comma in a cell", source(good()) + rows("1,1,sd=1,1"), "Write it like (1,1,),.*double quotes", rows("%1"));
    add("an unknown layer", source(good()) + rows("rain,1,"), "Use one of: (\\d)", rows("%1,1,"));
    add("layers of one name", source(QStringList{good(), hills().save("other/hills.tif")}) + rows("hills,1,sd=1"),
        "position instead", rows("2,1,sd=1"));
    add("an unknown band", response(good(), "3"), "Its bands are: (\\d)", table("%1", ""));
    add("coordinates of a raster", response(good(), "", "x=a;y=b"), "for tables. Remove them", table("", ""));
    add("an idle ignore", response(scratch("below.gpkg"), "", "ignore=-999"), "Check how it is written, or remove it",
        table("", "ignore=-9999"), table("", ""));
    const QString cover = gauges("cover", "field=v:string", [](int, double v) {
        return QVariantList{v > 21 ? "wood" : v > 15 ? "field" : "cloud"};
    });
    add("an unknown class", response(cover, "v", "present=forest"), "The values are:.*(wood)",
        table("v", "present=%1"));
    add("words as presence", response(cover, "v", "family=presence"), "leave out with (ignore=)",
        table("v", "present=wood;%1cloud"));
    add("no field of numbers",
        response(gauges("keys", "field=id:double", [](int, double v) { return QVariantList{v}; })),
        "apart from keys.*one of:.*\\b(id)", table("%1", ""));
    add("fields that differ by case",
        response(writeFile("case.csv", "lon,lat,Rain,RAIN\n15,45,1,2\n15.01,45,2,3\n15,45.01,4,1\n"), "rain"),
        "Name one exactly: (\\w+)", table("%1", ""));
    add("a comma of either kind",
        response(writeFile("comma.csv", "lon;lat;v\n15;45;1,250\n15.01;45;2,500\n15;45.01;4,125\n"), "v"),
        "option (decimal=comma) or decimal=point", table("v", "%1"), table("v", "decimal=point"));
}

void addClashingOptions() {
    const QString plain = scratch("plain.gpkg");
    const QString zones =
        squares("zones", "field=v:double", [](int k) { return QVariantList{40 + 3 * k + k * k % 7}; });
    const QVariantMap none = table("", "");
    add("a margin without its level", response(good(), "", "moe=2"), "such as (level=\\d+)", table("", "moe=2;%1"));
    add("a level without a margin", response(good(), "", "level=90"), "with (moe=), or remove it",
        table("", "level=90;%12"), none);
    add("two errors", response(good(), "", "sd=1;noise=constant"), "Keep one", table("", "sd=1"),
        table("", "noise=constant"));
    add("trials of amounts", response(plain, "", "family=continuous;trials=50"), "Remove it, or change the family",
        table("", "family=continuous"), table("", "family=trials;trials=50"));
    add("counts with an SD", response(zones, "", "sd=3") + QVariantMap{{"FAMILY", 2}},
        "Remove them;.*give (family=\\S+\\w)", none, table("", "sd=3;%1"));
    const auto tested = [](const char* name, const QVariant& odd) {
        return response(gauges(name, "field=v:double&field=n:double",
                               [&](int k, double v) {
                                   return QVariantList{v, k == 3 ? odd : 40};
                               }),
                        "v", "trials=n");
    };
    add("negative trials", tested("minus", -40), "negative.*Correct.*NULL", tested("plus", 40), tested("blank", {}));
    add("presence as a total", response(good(), "", "present=20..99;value=total"), "Remove the option value=total",
        table("", "present=20..99"));
    add("robust counts", response(plain, "", "family=counts;noise=robust"), "robust errors.*Remove the option",
        table("", "family=counts"));
    const QVariantMap both = source(QStringList{good(), plain});
    add("a varying bias of points", both + QVariantMap{{"RESPONSE_VARIABLES", "2,v,bias=varying"}},
        "Remove that option", {{"RESPONSE_VARIABLES", "2,v,"}});
    add("values beyond the range", response(scratch("wild.gpkg"), "", "range=0..100"),
        "to (\\d+), which.*Correct the range, or leave out", table("", "range=0..%1"),
        table("", "range=0..100;ignore=%1"));
    add("one class", response(good(), "", "present=0..99"), "check which classes", table("", "present=20..99"));
    add("swapped trials",
        response(gauges("swapped", "field=a:double&field=b:double",
                        [](int, double v) {
                            return QVariantList{v, 40};
                        }),
                 "b", "trials=a"),
        "not swapped", table("a", "trials=b"));
    add("classes as amounts",
        response(hills()
                     .fill([](double x, double y) { return 11 + 10 * (std::lround(x / 300 + y / 200) % 4); })
                     .save("classes.tif")),
        "choose presence/absence and name", table("", "present=41") + QVariantMap{{"FAMILY", 1}});
    add("means kept as totals", response(zones) + QVariantMap{{"PRESERVE_TOTALS", true}},
        "Change the kind of data, give the option (value=total), or untick", {{"FAMILY", 2}}, table("", "%1"),
        {{"PRESERVE_TOTALS", false}});
    const QVariantMap automatic{{"KNOT_SPACING", ""}, {"PRIOR", 0}, {"BUDGET", 0.02}};
    add("suppressed counts",
        response(squares("suppressed", "field=v:string",
                         [](int k) { return QVariantList{k % 5 == 0 ? QString("<5") : QString::number(5 + k)}; }),
                 "v", "family=counts") +
            automatic,
        "smooth the rates instead, give the option (noise=\\w+)", table("v", "family=counts;%1"));
    add("a grid ahead of its stations", both + automatic, "put the stations first", source(QStringList{plain, good()}));
    add("exact cells under wide knots", response(good(), "", "noise=none") + QVariantMap{{"KNOT_SPACING", 800}},
        "should match them. Choose a smaller knot spacing", {{"KNOT_SPACING", 80}});
}

void addPredictors() {
    const auto with = [](const QString& layer, const QString& options) {
        return QVariantMap{
            {"RESPONSES", good()}, {"PREDICTORS", layer}, {"PREDICTOR_VARIABLES", QVariantList{1, "", options}}};
    };
    const QVariantMap option{{"PREDICTOR_VARIABLES", QVariantList{1, "", "%1"}}};
    const QString codes = hills()
                              .fill([](double x, double y) { return 11 + 10 * (std::lround(x / 300 + y / 200) % 4); })
                              .save("codes.tif");
    add("class codes", with(codes, ""), "use (kind=categorical)", option);
    add("too many classes", with(slope(), "kind=categorical"), "Merge some, or use (kind=exact)", option,
        {{"PREDICTORS", codes}});
}

void addSettings() {
    const auto with = [](const QVariantMap& more) { return response(good()) + more; };
    add("tiny knots", with({{"KNOT_SPACING", 0.1}, {"BUDGET", 0.01}}), "about (\\S+) would fit, or leave it empty",
        {{"KNOT_SPACING", ""}});
    add("vast knots", with({{"KNOT_SPACING", 1e190}}), "too large to compute with. Leave it empty",
        {{"KNOT_SPACING", ""}});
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
    add("metres for degrees", with({{"CELL_SIZE", 30}, {"TARGET_CRS", "EPSG:4326"}}),
        "Give about (\\S+) for.*or choose a projected CRS", {{"CELL_SIZE", "%1"}}, {{"TARGET_CRS", "EPSG:32633"}});
    add("unknown output CRS", with({{"TARGET_CRS", "EPSG:1"}}), "such as (EPSG:\\d+)", {{"TARGET_CRS", "%1"}});
    add("features as a template", with({{"TEMPLATE", scratch("plain.gpkg")}}), "as the extent instead",
        {{"TEMPLATE", ""}, {"EXTENT", scratch("plain.gpkg")}});
    add("percent for quantiles", with({{"QUANTILES", "5,95"}, {"OUTPUT_QUANTILES", "TEMPORARY_OUTPUT"}}),
        "such as (\\S+\\d)", {{"QUANTILES", "%1"}});
    add("no threshold", with({{"OUTPUT_PROBABILITY", scratch("p.tif")}}), "Set .*THRESHOLD.*or skip",
        {{"THRESHOLD", 20}}, {{"OUTPUT_PROBABILITY", ""}});
    add("a picture format", with({{"OUTPUT_MEAN", scratch("mean.png")}}), "End the name with (\\.\\w+)",
        {{"OUTPUT_MEAN", scratch("mean%1")}});
    add("a population as a predictor", with({{"EXPOSURE", slope()}, {"RESPONSE_VARIABLES", "1,1,present=20..100"}}),
        "use the layer as a predictor", {{"EXPOSURE", ""}, {"PREDICTORS", slope()}}, table("", ""));
}

// Data that are rougher than can be computed.
void addBreakdowns() {
    const auto cells = [](const char* name, int side, const std::function<double(int, int)>& value) {
        Raster raster{side, side, {500000, 1600.0 / side, 0, 5001600, 0, -1600.0 / side}, "EPSG:32633", {}};
        for (int i = 0; i < side * side; ++i) {
            raster.values.push_back(value(i % side, i / side));
        }
        return raster.save(name);
    };
    const auto knots = [](int spacing) { return QVariantMap{{"KNOT_SPACING", spacing}, {"PRIOR", 0}}; };
    const QString wild =
        cells("wild.tif", 8, [](int x, int y) { return std::pow(10, 0.6 * ((5 * x + 3 * y + x * y) % 7)); });
    add("exact means that do not settle", response(wild, "", "family=positive;noise=none") + knots(100),
        "did not settle.*\\((family=continuous)\\)", table("", "%1;noise=none"));
    add("a logarithm of wild values", response(wild, "", "family=positive;noise=constant") + knots(100),
        "far beyond the data.*\\((family=continuous)\\)", table("", "%1;noise=constant"));
    add("knots that lose to the plain method", response(good()) + QVariantMap{{"OUTPUT_REPORT", scratch("knots.html")}},
        "worse than the plain method.*or with closer knots", knots(100));
    const QString ramp = cells("ramp.tif", 8, [](int x, int) { return std::pow(std::max(x - 4, 0), 2); });
    add("noisy means that do not settle", response(ramp, "", "family=positive;value=total") + knots(100),
        "did not settle.* a larger knot", knots(800));
}

QVariantMap hillsWith(const QVariantMap& more) {
    return response(good()) + more;
}

void addNumbers() {
    add("no layers", {}, "Choose at least one layer", hillsWith({}));
    add("a decimal comma", hillsWith({{"CELL_SIZE", "62,5"}}), "with a decimal point", {{"CELL_SIZE", "62.5"}});
    add("too small a number", hillsWith({{"DEGREE", 0}}), "Give at least (\\d+)", {{"DEGREE", "%1"}});
    add("too large a number", hillsWith({{"DEGREE", 7}}), "Give at most (\\d+)", {{"DEGREE", "%1"}});
    add("a broken number", hillsWith({{"SEED", 1.5}}), "whole number of at most nine digits", {{"SEED", 999999999}});
    add("an unknown choice", hillsWith({{"PRIOR", 7}}), "Choose from 0 to (\\d+)", {{"PRIOR", "%1"}});
    add("a switch", hillsWith({{"VARYING_SPREAD", "off"}}), "Give true or (false)", {{"VARYING_SPREAD", "%1"}});
    const QVariantMap sampled = response(scratch("plain.gpkg")) +
                                QVariantMap{{"METHOD", 2}, {"KNOT_SPACING", 800}, {"SAMPLES", 10}, {"CELL_SIZE", 400}};
    add("too few draws", sampled, "Ask for more draws, or use the fast method", {{"SAMPLES", 2000}}, {{"METHOD", 1}});
    add("too few draws, in the report", sampled + QVariantMap{{"OUTPUT_REPORT", "TEMPORARY_OUTPUT"}},
        "more draws and a longer warm-up, or use the fast", {{"SAMPLES", 2000}, {"WARMUP", 500}}, {{"METHOD", 1}});
    add("MCMC on a small budget",
        hillsWith({{"METHOD", 2},
                   {"CHAINS", 1},
                   {"WARMUP", 10},
                   {"CELL_SIZE", 100},
                   {"KNOT_SPACING", ""},
                   {"BUDGET", 0.001},
                   {"SAMPLES", 10}}),
        "raise the budget to (\\S+\\d|\\d)\\.", {{"BUDGET", "%1"}});
}

void addGrids() {
    const QString away = changed("away.tif", [](Raster& r) { r.transform[0] += 1e5; });
    const QString inside = "500200,501000,5000200,5001000";
    add("an extent without area", hillsWith({{"EXTENT", "500200,500200,5000200,5001000"}}),
        "Write it as xmin,xmax,ymin,ymax", {{"EXTENT", inside + " [EPSG:32633]"}});
    add("an extent in degrees", hillsWith({{"EXTENT", "15,15.02,45.155,45.165"}}),
        "Check the template or extent, and its CRS", {{"EXTENT", "15,15.02,45.155,45.165 [EPSG:4326]"}});
    add("a template elsewhere", hillsWith({{"TEMPLATE", away}}), "Check the template", {{"TEMPLATE", slope()}});
    add("a vast extent",
        hillsWith({{"EXTENT", "490000,510000,4990000,5010000"}, {"KNOT_SPACING", 2000}, {"CELL_SIZE", 400}}),
        "Choose a smaller template or extent", {{"EXTENT", inside}});
    add("an extent that leads nowhere", hillsWith({{"EXTENT", "500200,501000,5000200,5001000 [EPSG:4326]"}}),
        "extent.*CRS", {{"EXTENT", inside + " [EPSG:32633]"}});
    add("a vast grid", hillsWith({{"CELL_SIZE", 0.01}}), "or a smaller extent",
        {{"EXTENT", "500200,500201,5000200,5000201"}});
    add("a vast template", hillsWith({{"TEMPLATE", translated(slope(), "vast.vrt", "-outsize 90000 90000")}}),
        "Leave it unset. Give a cell size of (\\S+) or more",
        {{"TEMPLATE", ""}, {"CELL_SIZE", "%1"}, {"EXTENT", "500200,500210,5000200,5000210"}});
    const QString uneven = netcdf("uneven.nc", {{"lat", 3}, {"lon", 3}},
                                  {{"lat", {"lat"}, {45.155, 45.157, 45.165}, {{"units", "degrees_north"}}},
                                   {"lon", {"lon"}, {15, 15.002, 15.012}, {{"units", "degrees_east"}}},
                                   {"v", {"lat", "lon"}, {1, 2, 4, 2, 3, 6, 3, 5, 9}}});
    add("an uneven template", hillsWith({{"TEMPLATE", uneven}}), "Give a cell size instead",
        {{"TEMPLATE", ""}, {"CELL_SIZE", 200}});
    add("uneven cells with gaps", {{"ID", "fillgaps"}, {"INPUT", uneven}}, "Use 'Downscale a raster'",
        {{"ID", "downscale"}});
    const QString corner = saved(features("Polygon?crs=EPSG:32633", {{rectangle(0, 0, 500, 500)}}), "corner.gpkg");
    const QString astray = converted(corner, "astray.gpkg", "-a_srs EPSG:32634");
    add("a mask in the wrong CRS", hillsWith({{"MASK", astray}}), "nothing out. Check its CRS", {{"MASK", corner}});
    add("a clip in the wrong CRS", hillsWith({{"CLIP", astray}}), "are empty.*Check its CRS", {{"CLIP", corner}});
    add("points as a mask", hillsWith({{"MASK", scratch("plain.gpkg")}}), "Choose one that is", {{"MASK", corner}});
}

void addOutputs() {
    const auto to = [](const char* output, const QString& path) { return QVariantMap{{output, path}}; };
    const QVariantMap mean = to("OUTPUT_MEAN", scratch("out/mean.tif"));
    add("no output", hillsWith(to("OUTPUT_MEAN", "")), "at least one, such as OUTPUT_MEAN", mean);
    add("an input as output", hillsWith(to("OUTPUT_MEAN", good())), "input.*another name", mean);
    add("one file for two", hillsWith(mean + to("OUTPUT_SD", scratch("out/mean.tif"))), "each its own file",
        to("OUTPUT_SD", scratch("out/sd.tif")));
    add("an output in an archive", hillsWith(to("OUTPUT_MEAN", "/vsizip/" + scratch("out.zip/mean.tif"))),
        "Write to a folder", mean);
    add("a folder as output", hillsWith(to("OUTPUT_MEAN", QFileInfo(scratch("folder.tif/a")).path())),
        "not a file. Choose another name", mean);
    add("a file as its folder", hillsWith(to("OUTPUT_MEAN", slope() + "/mean.tif")), "Choose another folder", mean);
    converted(scratch("plain.gpkg"), "rain.shp");
    add("a part of another dataset", hillsWith(to("OUTPUT_MEAN", scratch("rain.asc"))), "belongs to.*another name",
        to("OUTPUT_MEAN", scratch("rain_map.asc")));
    writeFile("styled.qml", "the user's");
    add("a style of the user's", hillsWith(to("OUTPUT_MEAN", scratch("styled.tif"))), "rename one of them", mean);
    add("bands in a format of one", hillsWith(to("OUTPUT_QUANTILES", scratch("q.asc"))), "End the name with (\\.\\w+)",
        to("OUTPUT_QUANTILES", scratch("q%1")));
    add("a table in a format of shapes", hillsWith(to("OUTPUT_SUMMARY", scratch("effects.gpx"))),
        "End the name with (\\.\\w+)", to("OUTPUT_SUMMARY", scratch("effects%1")));
    // This format names its CRS from a table of GDAL's, which Debian leaves out.
    if (CPLFindFile("gdal", "ecw_cs.wkt") == nullptr) {
        add("a format without a CRS", hillsWith(to("OUTPUT_MEAN", scratch("no_crs.ers"))), "A (\\.\\w+) file does",
            to("OUTPUT_MEAN", scratch("with_crs%1")));
    }
    add("draws without MCMC", hillsWith(to("OUTPUT_CHAINS", scratch("draws.csv"))), "method to MCMC, or skip",
        {{"METHOD", 2}, {"SAMPLES", 10}}, to("OUTPUT_CHAINS", ""));
    add("a total of presence", hillsWith(table("", "present=20..99") + to("OUTPUT_TOTAL", scratch("total.tif"))),
        "Skip this output", to("OUTPUT_TOTAL", ""));
    const QString world = Raster{12, 6, {-180, 30, 0, 90, 0, -30}, "EPSG:4326", {}}
                              .fill([](double x, double y) { return std::sin(x / 57.3) + y / 50; })
                              .save("world.tif");
    const QVariantMap draws{{"OUTPUT_DRAWS", scratch("draws.tif")}, {"DRAWS", 1}, {"KNOT_SPACING", 4e6}};
    add("draws off the Earth",
        source(world) + draws + to("TEMPLATE", warped(world, "oval.tif", "-t_srs ESRI:54009 -ts 12 6")),
        "template unset and set .* to (EPSG:\\d+)", {{"TEMPLATE", ""}, {"TARGET_CRS", "%1"}}, to("OUTPUT_DRAWS", ""));
}

} // namespace

class TestRemedies : public QObject {
    Q_OBJECT

private slots:
    void theRemedyWorks_data() {
        addRemedyColumns();
        addOptions();
        addOptionSyntax();
        addClashingOptions();
        addPredictors();
        addSettings();
        addBreakdowns();
        addNumbers();
        addGrids();
        addOutputs();
    }

    void theRemedyWorks() {
        followRemedies({{"OUTPUT_MEAN", "TEMPORARY_OUTPUT"}, {"KNOT_SPACING", 400}, {"METHOD", 1}, {"PRIOR", 1}});
    }

    void cellsAveragedAsAdvisedFitInTheMemory() {
        const QString fine = translated(good(), "fine.tif", "-outsize 240 240 -r cubic");
        const QVariantMap small{{"MEMORY_LIMIT", 0.005}, {"KNOT_SPACING", 200}, {"OUTPUT_MODEL", scratch("m.gpkg")}};
        const QString error = runAlgorithm("fit", response(fine) + small).error;
        const int times = QRegularExpression("cells (\\d+) times as wide").match(error).captured(1).toInt();
        QVERIFY2(times > 1, qPrintable(error));
        const QString coarse = translated(fine, "coarse.tif", QString("-outsize %1 %1 -r average").arg(240 / times));
        CHS_SUCCEEDS(runAlgorithm("fit", response(coarse) + small));
    }

    void cellsAsWideAsAdvisedFitOnTheDisk() {
        const QVariantMap draws = hillsWith({{"DRAWS", 1000}, {"OUTPUT_DRAWS", scratch("room/draws.tif")}});
        const QString error = runAlgorithm("fit", draws + QVariantMap{{"CELL_SIZE", 0.03}}).error;
        const QString size = QRegularExpression("is free.*cell size of (\\S+)").match(error).captured(1);
        QVERIFY2(!size.isEmpty(), qPrintable(error));
        // The disk is checked first. These knots then end the run, before it fills half of that.
        CHS_REFUSES(
            runAlgorithm("fit",
                         draws + QVariantMap{{"CELL_SIZE", size}, {"KNOT_SPACING", 1e-4}, {"MEMORY_LIMIT", 1e-6}}),
            "[Kk]not|Clip the layers");
    }

    // One of these heights is zero, which puts them on the scale of rain.
    void exactAmountsWithAZeroAreMetWithoutARemedy() {
        const QString points = sample("spot_heights.gpkg");
        const QString model = scratch("heights.gpkg");
        const Outcome fit =
            runAlgorithm("interpolate", {{"INPUT", points}, {"KIND", 1}, {"EXACT", true}, {"OUTPUT_MODEL", model}});
        CHS_SUCCEEDS(fit);
        CHS_MATCHES(fit.log, "has 1 zeros");
        QCOMPARE(fit.warnings, QString());
        const QString back = scratch("heights_back.gpkg");
        CHS_SUCCEEDS(runAlgorithm("predictfeatures", {{"MODEL", model}, {"INPUT", points}, {"OUTPUT", back}}));
        CHS_NEAR(fieldOf(back, "mean"), fieldOf(back, "height"), 0.01);
    }

    void aPredictorFittedAgainAsLatentHasItsMap() {
        const QVariantMap fit{{"RESPONSES", good()},
                              {"PREDICTORS", slope()},
                              {"KNOT_SPACING", 200},
                              {"OUTPUT_MODEL", scratch("latent.gpkg")}};
        const QVariantMap map{{"MODEL", scratch("latent.gpkg")}, {"COMPONENT", 3}, {"OUTPUT_MEAN", "TEMPORARY_OUTPUT"}};
        CHS_SUCCEEDS(runAlgorithm("fit", fit));
        CHS_REFUSES(runAlgorithm("predictraster", map), "Fit again with its option kind=latent");
        CHS_SUCCEEDS(runAlgorithm("fit", fit + QVariantMap{{"PREDICTOR_VARIABLES", "1,,kind=latent"}}));
        CHS_SUCCEEDS(runAlgorithm("predictraster", map));
    }
};

CHS_PLUGIN_SUITE(TestRemedies)
#include "test_remedies.moc"
