// The remedies of series, and of every algorithm but the fit.
#include "tests/plugin/remedies.h"

#include <cmath>

using namespace chs;
using namespace chs::plugin;
using namespace chs::test;

namespace {

QString zones() {
    static const QString path =
        squares("zones", "field=people:double&field=age:double&field=age_moe:double&field=change:double", [](int k) {
            return QVariantList{900 + 40 * k + k * k % 7, 30 + k, 2, k - 8};
        });
    return path;
}

QString modelOf(const char* name, const QVariantMap& parameters) {
    const QVariantMap quick{{"KNOT_SPACING", 400}, {"PRIOR", 1}, {"OUTPUT_MODEL", scratch(name)}};
    const Outcome outcome = runAlgorithm("fit", quick + parameters);
    return outcome.ok ? scratch(name) : throw std::runtime_error(outcome.error.toStdString());
}

double reading(int station, int day) {
    return 10 + std::sin(station * 0.7) + std::cos(day * 0.9) + 0.3 * std::sin(station * day * 2.3);
}

QString placeOf(int station) {
    return QString("%1,%2")
        .arg(15 + 0.004 * (station % 3) + 0.001 * station)
        .arg(45.155 + 0.001 * (station - station % 3));
}

// Nine stations at four times, with the fields date, step and rain.
QString longTable(const QString& name, const std::function<QString(int)>& date, const QString& more = {}) {
    QString text = "lon,lat,date,step,rain\n";
    for (int k = 0; k < 36; ++k) {
        text += QString("%1,%2,%3,%4\n").arg(placeOf(k / 4), date(k % 4)).arg(k % 4 + 1).arg(reading(k / 4, k % 4));
    }
    return writeFile(name, QString(text + more).toUtf8());
}

QString wideTable(const QString& name, const QStringList& fields) {
    QString text = "lon,lat," + fields.join(u',');
    for (int station = 0; station < 9; ++station) {
        text += u'\n' + placeOf(station);
        for (int k = 0; k < fields.size(); ++k) {
            text += QString(",%1").arg(reading(station, k));
        }
    }
    return writeFile(name, text.toUtf8());
}

// Three by three cells over the stations, at each of the times and levels.
QString cube(const QString& name, const std::vector<double>& times, const QMap<QByteArray, QByteArray>& axis,
             int levels = 1) {
    std::vector<double> values(9 * times.size() * static_cast<std::size_t>(levels));
    for (int i = 0; i < std::ssize(values); ++i) {
        values[i] = reading(i % 9, i / 9);
    }
    return netcdf(name, {{"time", static_cast<int>(times.size())}, {"level", levels}, {"lat", 3}, {"lon", 3}},
                  {{"time", {"time"}, times, axis},
                   {"lat", {"lat"}, {45.154, 45.159, 45.164}, {{"units", "degrees_north"}}},
                   {"lon", {"lon"}, {15.002, 15.008, 15.014}, {{"units", "degrees_east"}}},
                   {"v", {"time", "level", "lat", "lon"}, values}});
}

QString june(int day) {
    return QString("2021-06-0%1").arg(day + 1);
}

QVariantMap stations() {
    static const QString path = longTable("long.csv", june);
    return response(path, "rain", "time=date");
}

QString days() {
    static const QString path = cube("days.nc", {0, 1, 2, 3}, {{"units", "days since 2021-06-01"}});
    return path;
}

QString steps() {
    static const QString path = translated(good(), "steps.tif", "-b 1 -b 1 -outsize 4 4 -scale_2 0 1 1 2");
    return path;
}

void addDates() {
    const QString table = stations()["RESPONSES"].toList().first().toString();
    const auto row = [](const QString& column, const QString& options) { return test::table(column, options); };
    add("dates without the option", response(table, "rain"), "give the option (time=\\w+)", row("rain", "%1"));
    add("an unknown field of dates", response(table, "rain", "time=day"), "Its fields are:.*(date)",
        row("rain", "time=%1"));
    add("a date in words", stations() + source(longTable("words.csv", june, "15,45.16,Whitsun,1,3\n")),
        "Write it like 2020-03-15 or", source(longTable("iso.csv", june, "15,45.16,2021-05-23,1,3\n")));
    add("days or months first",
        stations() + source(longTable("either.csv", [](int day) { return QString("0%1/06/2021").arg(day + 1); })),
        "option (dates=\\w+) for the first", row("rain", "time=date;%1"), row("rain", "time=date;dates=mdy"));
    add("a long table as a wide one", response(table, "all"), "such as (time=date)", row("rain", "%1"));
    const QString wide = wideTable("wide.csv", {june(0), june(1), june(2)});
    add("a wide table", response(wide), "Give (all) as the field", row("%1", ""), row(june(0), ""));
    add("a wide table with a time", response(wide, "all", "time=2021-06-01"), "Remove the option time, or name the one",
        row("all", ""), row(june(0), "time=2021-06-01"));
    add("two variables in a wide table",
        response(wideTable("two.csv", {"rain_2020", "rain_2021", "snow_2020", "snow_2021"}), "all"),
        "in place of the field: ([^,]+)", row("%1", ""));
    add("a variable among plain bands", response(days(), "all:rain"), "Write (all) in place of", row("%1", ""));
    const QString first = "as in (time=[-0-9]+)";
    add("an unknown calendar",
        response(cube("mars.nc", {0, 1}, {{"units", "days since 2021-06-01"}, {"calendar", "martian"}}), "all"), first,
        row("all", "%1"));
    add("an unknown unit of time", response(cube("moons.nc", {0, 1}, {{"units", "moons since 2021-06-01"}}), "all"),
        first, row("all", "%1"));
    add("a fill value for a time", response(cube("fill.nc", {0, 1e30}, {{"units", "days since 2021-06-01"}}), "all"),
        first, row("all", "%1"));
    add("levels too", response(cube("levels.nc", {0, 1}, {{"units", "days since 2021-06-01"}}, 2), "all"),
        "Extract one of those first", source(days()));
    const QString twice = translated(days(), "twice.tif", "-b 1 -b 2 -b 2 -a_srs EPSG:4326");
    add("one time twice", response(twice, "all"), "Keep one band for each time",
        source(translated(twice, "once.tif", "-b 1 -b 2")));
    // Temperature and humidity at 0 and 1 hours. The first two numbers give the variable, and the ninth the hour.
    QString messages = "-of GRIB -b 1 -b 2 -b 3 -b 4 -a_srs EPSG:4326 -co IDS=REF_TIME=2021-06-01T00:00:00Z";
    for (int k = 0; k < 4; ++k) {
        messages += QString(" -co \"BAND_%1_PDS_TEMPLATE_ASSEMBLED_VALUES=%2 2 0 96 0 0 1 %3 103 0 2 255 0 0\"")
                        .arg(k + 1)
                        .arg(k < 2 ? "0 0" : "1 1")
                        .arg(k % 2);
    }
    add("two variables in a GRIB file", response(translated(days(), "two.grib2", messages + " -co PDS_PDTN=0"), "all"),
        "in place of the band: ([^,]+)", row("%1", ""));
    add("no band left", response(good(), "all", "sd=band 1"), "options that name a band", row("all", "sd=1"));
}

void addSeries() {
    const auto rows = [](const QString& text) { return QVariantMap{{"RESPONSE_VARIABLES", text}}; };
    const QVariant table = stations()["RESPONSES"].toList().first();
    add("an undated first response", source(QVariantList{days(), table}) + rows("1,1,,2,rain,time=date"),
        "option time, or choose all its bands; or put a dated response first",
        rows("1,1,time=2021-06-01,2,rain,time=date"), rows("1,all,,2,rain,time=date"),
        source(QVariantList{table, days()}) + rows("1,rain,time=date,2,1,"));
    const QVariantMap both = source(QVariantList{table, steps()});
    add("dates beside steps", both + rows("1,rain,time=date,2,all,"), "date of the first band, as in (time=)",
        rows("1,rain,time=date,2,all,%12021-06-01"));
    add("no shared time", both + rows("1,rain,time=date,2,all,time=2020-06-01"), "Check the dates of both",
        rows("1,rain,time=date,2,all,time=2021-06-01"));
    const QVariantMap once = stations() +
                             source(writeFile("once.csv", "lon,lat,rain\n15,45,1\n15.01,45,2\n15,45.01,4\n")) +
                             test::table("rain", "");
    add("a series by MCMC", stations() + QVariantMap{{"METHOD", 2}, {"SAMPLES", 10}},
        "method to automatic, or fit one date", {{"METHOD", 0}}, once);
    add("draws of a series", stations() + QVariantMap{{"OUTPUT_DRAWS", "TEMPORARY_OUTPUT"}},
        "Skip this output, or fit one date", {{"OUTPUT_DRAWS", ""}}, once);
    add("months without dates", response(steps(), "all") + QVariantMap{{"PERIOD", 2}},
        "Leave it at each time, or choose", {{"PERIOD", 0}}, test::table("all", "time=2021-06-01"));
    const QString monthly = longTable("monthly.csv", [](int k) { return QString("2021-0%1").arg(k + 4); });
    add("days of months", stations() + source(monthly) + QVariantMap{{"PERIOD", 1}},
        "Choose longer ones, or put a response", {{"PERIOD", 3}},
        source(QVariantList{table, monthly}) + rows("1,rain,time=date,2,rain,time=date"));
    const QVariantMap mixed = source(QVariantList{table, monthly});
    add("means over months", mixed + rows("1,rain,time=date,2,rain,time=date"), "The option (in_time=total) says",
        rows("1,rain,time=date,2,rain,time=date;%1"));
    add("days under months", source(QVariantList{monthly, table}) + rows("1,rain,time=date,2,rain,time=date"),
        "Put it first to map its own", mixed);
    QString later;
    for (int k = 0; k < 180; ++k) {
        later += QString("%1,2021-06-%2,0,%3\n")
                     .arg(placeOf(k % 9))
                     .arg(10 + k / 9)
                     .arg(k == 50 ? 900 : reading(k % 9, k / 9));
    }
    add("a wild reading",
        stations() + source(longTable("wild.csv", june, later)) + QVariantMap{{"OUTPUT_REPORT", "TEMPORARY_OUTPUT"}},
        "option (noise=robust)", test::table("rain", "time=date;%1"));
    add("a series without values",
        stations() +
            source(writeFile("void.csv", "lon,lat,date,step,rain\n15,45,2021-06-01,1,NA\n15.01,45,2021-06-02,2,NA\n")),
        "no usable values.*Check", stations());
    add("one station",
        stations() + source(writeFile("lone.csv", "lon,lat,date,rain\n15,45,2021-06-01,1\n15,45,2021-06-02,2\n")),
        "only one.*place.*Check its", stations());
    const auto with = [](const QString& layer, const QString& options) {
        return stations() + QVariantMap{{"PREDICTORS", layer}, {"PREDICTOR_VARIABLES", QVariantList{1, "", options}}};
    };
    add("a predictor beside the stations",
        with(changed("edge.tif",
                     [](Raster& r) {
                         std::fill(r.values.begin() + 1, r.values.end(), NAN);
                         r.transform[0] -= 200;
                         r.transform[3] -= 900;
                     }),
             ""),
        "no value at any station.*extent.*or leave it out", with(slope(), ""),
        {{"PREDICTORS", ""}, {"PREDICTOR_VARIABLES", ""}});
    const QString many = Raster{40, 40, {500000, 40, 0, 5001600, 0, -40}, "EPSG:32633", {}}
                             .fill([](double x, double y) { return std::fmod(x / 40 + y, 55); })
                             .save("many.tif");
    add("many classes in a series", with(many, "kind=categorical"), "Merge some",
        with(translated(many, "few.tif", "-ot Byte -scale 0 55 0 3"), "kind=categorical"));
    add("totals over months",
        source(QVariantList{
            table,
            writeFile("sums.csv", "lon,lat,date,rain\n15.002,45.156,2021-06,300\n15.008,45.159,2021-06,320\n")}) +
            rows("1,rain,time=date,2,rain,time=date"),
        "The option (in_time=mean) says", rows("1,rain,time=date,2,rain,time=date;%1"));
    add("a population as a series",
        response(zones(), "people", "family=counts") + QVariantMap{{"EXPOSURE", steps()}, {"EXPOSURE_VARIABLE", "all"}},
        "Choose one band or field, or give each count its own", {{"EXPOSURE_VARIABLE", "1"}},
        test::table("people", "family=counts;exposure=age") + QVariantMap{{"EXPOSURE", ""}});
}

void addPredictions() {
    const QString points = withOneValue("plain", "21");
    const QString plain = modelOf("plain_model.gpkg", source(good()));
    const QString wide =
        modelOf("wide_model.gpkg", source(good()) + QVariantMap{{"EXTENT", "497000,504000,4997000,5004000"}});
    const auto raster = [&](const QVariantMap& more) {
        return QVariantMap{{"ID", "predictraster"}, {"MODEL", plain}} + more;
    };
    const auto model = [](const QString& path) { return QVariantMap{{"MODEL", path}}; };
    add("no model", raster(model("")), "Choose a file that a fit has saved", model(plain));
    add("a missing model", raster(model(scratch("gone.gpkg"))), "Choose a file that a fit has saved", model(plain));
    add("a layer as a model", raster(model(zones())), "Choose a file that the fit saved", model(plain));
    const QVariantMap large{{"EXTENT", "497000,504000,4997000,5004000"}, {"CELL_SIZE", 500}};
    add("cells beyond the model", raster(large), "fit again with an extent", model(wide));
    QByteArray bytes = readFile(plain);
    add("a damaged model", raster(model(writeFile("damaged.gpkg", bytes.replace("spec/terms", "spec/turms")))),
        "Restore it from a copy, or fit the model again", model(plain));
    add("known cells that were not kept", raster({{"KEEP_KNOWN", true}}), "Fit again with it ticked, or untick it",
        model(modelOf("kept.gpkg", source(good()) + QVariantMap{{"KEEP_KNOWN", true}, {"TEMPLATE", good()}})),
        {{"KEEP_KNOWN", false}});
    add("a grid elsewhere", raster({{"EXTENT", "15,15.02,45.155,45.165"}}), "Check the template or extent, and its CRS",
        {{"EXTENT", "15,15.02,45.155,45.165 [EPSG:4326]"}});
    add("no latent predictor", raster({{"COMPONENT", 3}}), "Choose another component, or fit with one",
        {{"COMPONENT", 0}}, model(modelOf("latent.gpkg", source(good()) + QVariantMap{{"PREDICTORS", points}})));
    add("an unknown response", raster({{"SOURCE", 3}}), "The model has: Response (\\d)", {{"SOURCE", "%1"}});
    const QString fused = modelOf("fused.gpkg", source(QStringList{good(), points}));
    add("the bias of the first response", raster({{"MODEL", fused}, {"COMPONENT", 4}}), "Choose a further response",
        {{"SOURCE", 2}});
    add("a total of a part", raster({{"COMPONENT", 2}, {"OUTPUT_TOTAL", "TEMPORARY_OUTPUT"}}), "Skip this output",
        {{"OUTPUT_TOTAL", ""}});
    add("a part without its count", raster({{"PART", "3"}}), "Write it as (\\S+),", {{"PART", "%1"}});
    add("more parts than cells", raster({{"PART", "1/9"}, {"CELL_SIZE", 800}}), "Ask for fewer", {{"PART", "1/4"}});
    add("a clip that was not kept", raster({{"CLIP_TO_SOURCES", true}}), "Fit again with it ticked, or untick it",
        model(modelOf("clipped.gpkg", source(good()) + QVariantMap{{"CLIP_TO_SOURCES", true}})),
        {{"CLIP_TO_SOURCES", false}});

    const auto onto = [&](const QVariantMap& more) {
        return QVariantMap{{"ID", "predictfeatures"}, {"MODEL", plain}, {"INPUT", zones()}} + more;
    };
    const auto input = [](const QString& path) { return QVariantMap{{"INPUT", path}}; };
    const auto unset = [](const char* key) { return QVariantMap{{key, ""}}; };
    add("an exposure for means", onto({{"EXPOSURE_FIELD", "people"}}), "Leave it unset", unset("EXPOSURE_FIELD"));
    const QVariantMap counts{{"MODEL", modelOf("counts.gpkg", response(zones(), "people", "family=counts"))}};
    const auto people = [](const char* name, const QVariant& odd) {
        return squares(name, "field=n:double", [&](int k) { return QVariantList{k == 2 ? odd : 10}; });
    };
    add("a negative exposure", onto(counts + input(people("negative", -1)) + QVariantMap{{"EXPOSURE_FIELD", "n"}}),
        "Correct it or make it NULL", input(people("mended", 1)), input(people("blanked", {})));
    const QString far = saved(
        features("Polygon?crs=EPSG:32633", {{rectangle(0, 0, 400, 400)}, {rectangle(3500, 3500, 99, 99)}}), "far.gpkg");
    add("features beyond the model", onto(input(far)), "or fit again with an extent", model(wide));
    add("a name that is taken",
        onto(input(squares("taken", "field=mean:double", [](int k) { return QVariantList{k}; }))), "Set a prefix",
        {{"PREFIX", "new_"}});
    add("names that are cut", onto({{"PREFIX", "predicted_"}, {"OUTPUT", scratch("cut.shp")}}),
        "A (\\.\\w+) file keeps them", {{"OUTPUT", scratch("whole%1")}});

    const QVariantMap own{{"KNOT_SPACING", ""}, {"PRIOR", 0}};
    const QVariantMap dated = model(modelOf("dated.gpkg", stations() + own));
    const QVariantMap numbered = model(modelOf("numbered.gpkg", stations() + table("rain", "time=step") + own));
    const QVariantMap timed = input(squares("timed", "field=date:string&field=step:integer", [](int) {
        return QVariantList{june(1), 2};
    }));
    const auto by = [](const char* field) { return QVariantMap{{"TIME_FIELD", field}}; };
    add("times for one map", onto(timed + by("date")), "Leave it unset, or fit with the option time", by(""), dated);
    add("steps for dates", onto(timed + dated + by("step")), "Choose a field of dates", by("date"));
    add("dates for steps", onto(timed + numbered + by("date")), "Choose a field of those numbers", by("step"));
    const QVariantMap stacked = model(modelOf("steps.gpkg", response(steps(), "all")));
    add("a series elsewhere", raster(stacked + QVariantMap{{"EXTENT", "0,9,0,9 [EPSG:32633]"}}),
        "Check the template or extent", {{"EXTENT", "500000,501000,5000000,5001000 [EPSG:32633]"}});
    add("a series beyond the model", raster(stacked + large), "fit again with an extent",
        model(modelOf("wide_steps.gpkg", response(steps(), "all") + large)));
    add("a part of a series", raster(dated + QVariantMap{{"COMPONENT", 2}}), "Change that setting, or fit one date",
        {{"COMPONENT", 0}}, model(plain));
}

void addChains() {
    const auto chain = [](const char* name, int first, int spacing = 800) {
        return modelOf(name, source(scratch("plain.gpkg")) + QVariantMap{{"METHOD", 2},
                                                                         {"CHAINS", 1},
                                                                         {"SAMPLES", 10},
                                                                         {"FIRST_CHAIN", first},
                                                                         {"KNOT_SPACING", spacing}});
    };
    const QString first = chain("first.gpkg", 1);
    const auto with = [&](const QStringList& others) {
        return QVariantMap{{"ID", "mergechains"},
                           {"MODELS", QStringList(others + QStringList{first})},
                           {"OUTPUT_MODEL", "TEMPORARY_OUTPUT"}};
    };
    const QVariantMap two = with({chain("second.gpkg", 2)});
    add("one chain", with({}), "Choose at least two", two);
    add("no chain", with({scratch("plain_model.gpkg")}), "Fit it with MCMC", two);
    add("the same chain", with({chain("same.gpkg", 1)}), "its own first chain", two);
    add("another problem", with({chain("other.gpkg", 2, 700)}), "Only the first chain's number may differ", two);
}

void addChecks() {
    const auto check = [](const QVariantMap& more) {
        return QVariantMap{{"ID", "crossvalidate"}, {"FOLDS", 2}, {"KNOT_SPACING", 400}, {"PRIOR", 1}} +
               source(good()) + more;
    };
    const auto split = [](int how) { return QVariantMap{{"SPLIT", how}}; };
    add("the only source left out", check(split(2)), "Add one, or hold out spatial blocks or random folds",
        source(QStringList{good(), scratch("plain.gpkg")}), split(0), split(1));
    add("an unknown source", check({{"SOURCE", 4}}), "from 1 to (\\d)", {{"SOURCE", "%1"}});
    const QVariantMap series = stations() + QVariantMap{{"KNOT_SPACING", ""}, {"PRIOR", 0}};
    add("dates of one map", check(split(3)), "spatial blocks or random folds, or give the option time", split(0),
        split(1), series);
    add("more folds than values", check(source(scratch("once.csv")) + split(1) + QVariantMap{{"FOLDS", 5}}),
        "has (\\d+) usable.*no more than there are values", {{"FOLDS", "%1"}});
    add("few blocks", check({{"BLOCK_SIZE", 1000}, {"FOLDS", 5}}), "smaller blocks, fewer folds or random folds",
        {{"BLOCK_SIZE", 400}}, {{"FOLDS", 2}}, split(1));
    const QString limits =
        gauges("limits", "field=v:string", [](int, double v) { return QVariantList{QString("<%1").arg(v)}; });
    add("only limits to score",
        check(source(QStringList{good(), limits}) + QVariantMap{{"SOURCE", 2}, {"RESPONSE_VARIABLES", "2,v,"}}),
        "Choose another source", {{"SOURCE", 1}});
    const QVariant table = stations()["RESPONSES"].toList().first();
    add("a second series to score",
        check(series + source(QVariantList{days(), table}) +
              QVariantMap{{"RESPONSE_VARIABLES", "1,all,,2,rain,time=date"}, {"SOURCE", 2}}),
        "Put the one to score first",
        source(QVariantList{table, days()}) +
            QVariantMap{{"RESPONSE_VARIABLES", "1,rain,time=date,2,all,"}, {"SOURCE", 1}});
    add("a side of one unit", {{"ID", "simulate"}, {"UNITS", 1}, {"OUTPUT_TRUTH", "TEMPORARY_OUTPUT"}},
        "(?:Choose from|at least) (\\d+)", {{"UNITS", "%1"}}, {{"UNITS", ""}});
}

void addTransfers() {
    const QString halves =
        saved(features("Polygon?crs=EPSG:32633", {{rectangle(0, 0, 700, 1600)}, {rectangle(700, 0, 900, 1600)}}),
              "halves.gpkg");
    const auto move = [&](const QVariantMap& more) {
        return QVariantMap{{"ID", "transfer"}, {"INPUT", zones()}, {"FIELDS", "people"}, {"TARGET", halves}} + more;
    };
    const auto set = [](const char* key, const QVariant& value) { return QVariantMap{{key, value}}; };
    add("points as zones", move(set("INPUT", scratch("plain.gpkg"))), "Choose one that is", set("INPUT", zones()));
    const QString flat = saved(features("Polygon?crs=EPSG:32633&field=people:double", {{"", 1}, {"", 2}}), "flat.gpkg");
    add("zones without shapes", move(set("INPUT", flat)), "Choose a layer of zones|Check the layer's coordinates",
        set("INPUT", zones()));
    add("no field", move(set("FIELDS", "")), "Set .*\\(FIELDS\\) or .*\\(MEAN_FIELDS\\)", set("FIELDS", "people"),
        set("MEAN_FIELDS", "age"));
    add("a field twice", move(set("MEAN_FIELDS", "people")), "Keep it in one", set("MEAN_FIELDS", ""),
        set("FIELDS", ""));
    add("means over the land", move(set("MEAN_FIELDS", "age")), "For means over people, set",
        set("POPULATION_FIELD", "people"));
    add("a wrong ending", move({{"MEAN_FIELDS", "age"}, {"MARGIN_SUFFIX", "_m"}}), "Correct .*, or leave it empty",
        set("MARGIN_SUFFIX", "_moe"), set("MARGIN_SUFFIX", ""));
    add("an option of the fit", move(set("FIELD_OPTIONS", "decimal=point;sd=2")), "Remove the others",
        set("FIELD_OPTIONS", "decimal=point"));
    add("a word among the figures",
        move(set("INPUT",
                 squares("word", "field=people:string",
                         [](int k) { return QVariantList{k == 2 ? QString("(X)") : QString::number(9 + k)}; }))),
        "option (ignore=\\S+)\\.", set("FIELD_OPTIONS", "%1"));
    add("a code among the figures",
        move(set("INPUT",
                 squares("code", "field=people:double", [](int k) { return QVariantList{k == 2 ? -9999 : 9 + k}; }))),
        "option (ignore=-\\d+)", set("FIELD_OPTIONS", "%1"));
    auto* none = new QgsVectorLayer(zones(), "none");
    none->setSubsetString("people < 0");
    add("a filter that leaves no zones", move(set("INPUT", keep(none))), "Check the layer's filter",
        set("INPUT", zones()));
    add("two layers of targets", move(set("TARGET", QStringList{halves, zones()})), "takes one layer",
        set("TARGET", halves));
    add("a negative population", move(set("POPULATION_FIELD", "change")), "Choose another field",
        set("POPULATION_FIELD", "people"));
    add("targets in the wrong CRS", move(set("TARGET", converted(halves, "astray.gpkg", "-a_srs EPSG:32634"))),
        "Check that the CRS of each", set("TARGET", halves));
    add("points as what is known", move(set("PREDICTORS", scratch("plain.gpkg"))), "Use a raster or polygons",
        set("PREDICTORS", slope()),
        set("PREDICTORS", squares("known", "field=v:double", [](int k) { return QVariantList{k % 5 / 3.0}; })));
    add("a series as what is known", move({{"PREDICTORS", steps()}, {"PREDICTOR_VARIABLES", "1,all,"}}),
        "Choose one band or field, or the band (each)", set("PREDICTOR_VARIABLES", "1,1,"),
        set("PREDICTOR_VARIABLES", "1,%1,"));
    const QString codes = hills()
                              .fill([](double x, double y) { return 11 + 10 * (std::lround(x / 300 + y / 200) % 4); })
                              .save("codes.tif");
    add("class codes within zones", move(set("PREDICTORS", codes)), "use (kind=categorical)",
        set("PREDICTOR_VARIABLES", "1,,%1"));
}

void addSimpleTools() {
    const auto tool = [](const char* id, const QVariant& input) { return QVariantMap{{"ID", id}, {"INPUT", input}}; };
    const QString plain = scratch("plain.gpkg");
    const QString coarse = translated(good(), "coarse.tif", "-outsize 4 4 -r average");
    add("points to downscale", tool("downscale", plain), "use 'Interpolate points' or 'Fit and map'",
        tool("interpolate", plain), source(plain) + QVariantMap{{"ID", "fit"}});
    add("cells to interpolate", tool("interpolate", coarse), "Use 'Downscale a raster' or 'Fill gaps",
        tool("downscale", coarse), tool("fillgaps", coarse));
    add("two rasters", tool("downscale", QStringList{coarse, good()}), "Choose one", tool("downscale", coarse));
    add("class codes in a simple tool", tool("downscale", coarse) + QVariantMap{{"PREDICTORS", scratch("codes.tif")}},
        "use (kind=categorical)", {{"PREDICTOR_VARIABLES", "1,,%1"}});
    add("bands without dates",
        tool("mergestations", stations()["RESPONSES"]) + QVariantMap{{"FIELD", "rain"}, {"GRID", days()}},
        "Set .*\\(BAND\\), or else .*\\(TIME_FIELD\\)", {{"BAND", 1}}, {{"TIME_FIELD", "date"}});
}

} // namespace

class TestRemediesJobs : public QObject {
    Q_OBJECT

private slots:
    void theRemedyWorks_data() {
        addRemedyColumns();
        addDates();
        addSeries();
        addPredictions();
        addChains();
        addChecks();
        addTransfers();
        addSimpleTools();
    }

    void theRemedyWorks() {
        followRemedies({{"OUTPUT_MEAN", "TEMPORARY_OUTPUT"},
                        {"OUTPUT", "TEMPORARY_OUTPUT"},
                        {"KNOT_SPACING", 800},
                        {"PRIOR", 1},
                        {"METHOD", 1}});
    }
};

CHS_PLUGIN_SUITE(TestRemediesJobs)
#include "test_remedies_jobs.moc"
