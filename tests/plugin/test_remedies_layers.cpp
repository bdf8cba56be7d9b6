// The remedies that mend a layer, or choose another.
#include "tests/plugin/remedies.h"

#include <qgsmeshlayer.h>
#include <qgsrasterlayer.h>

#include <QUrl>

#include <cmath>
#include <random>

using namespace chs;
using namespace chs::plugin;
using namespace chs::test;

namespace {

QString cutShort(const QString& path, const QString& name) {
    return writeFile(name, readFile(path).left(static_cast<int>(QFileInfo(path).size() * 2 / 3)));
}

// The layer as it is once the user has assigned a CRS in its properties.
QVariant assigned(QgsMapLayer* layer, const char* crs) {
    layer->setCrs(QgsCoordinateReferenceSystem(crs));
    return keep(layer);
}

QVariant filtered(const QString& path, const QString& filter) {
    auto* layer = new QgsVectorLayer(path, "filtered");
    layer->setSubsetString(filter);
    return keep(layer);
}

void addFiles() {
    const QString plain = withOneValue("plain", "21");
    add("a wrong path", source(scratch("hils.tif")), "Check the path", source(good()));
    add("an unknown format", source(writeFile("notes.tif", "\x01\x02 no raster")), "Check that it opens",
        source(good()));
    add("a raster cut short", source(cutShort(good(), "cut.tif")), "Copy or export it again",
        source(writeFile("copy.tif", readFile(good()))));
    const QString shapes = converted(plain, "cut.shp");
    cutShort(shapes, "cut.shp");
    add("features cut short", source(shapes), "Copy or export it again", source(converted(plain, "again.shp")));
    add("several datasets in an archive",
        source(zipped("two.zip", {{"a/hills.tif", good()}, {"b/slope.tif", slope()}})), "in place of its path: ([^,]+)",
        source("%1"));
    const NetcdfVariable lat{"lat", {"lat"}, {45, 45.01}, {{"units", "degrees_north"}}};
    const NetcdfVariable lon{"lon", {"lon"}, {15, 15.01}, {{"units", "degrees_east"}}};
    add("several rasters in a file",
        source(netcdf("two.nc", {{"lat", 2}, {"lon", 2}},
                      {lat, lon, {"a", {"lat", "lon"}, {1, 2, 4, 7}}, {"b", {"lat", "lon"}, {3, 2, 1, 0}}})),
        "in place of the path: ([^,]+)", source("%1"));
    converted(plain, "tables.gpkg", "-nln first");
    const QString tables = converted(plain, "tables.gpkg", "-update -nln second");
    add("several tables", source(tables), "add \\|layername=NAME", source(tables + "|layername=second"));
    translated(good(), "mixed.gpkg", "-ot Float32");
    add("a raster and features", response(converted(plain, "mixed.gpkg", "-update -nln gauges")),
        "Name a field for the features, or (band 1)", table("v", ""), table("%1", ""));
    const QString bands = translated(good(), "complex.vrt", "-b 1 -b 1");
    QByteArray layout = readFile(bands);
    writeFile("complex.vrt", layout.replace(layout.indexOf("Float64"), 7, "CFloat64"));
    add("complex numbers", response(bands), "real numbers. Choose another band", table("2", ""));
    const QString loose = translated(good(), "loose.tif",
                                     "-gcp 0 0 500000 5001600 -gcp 16 0 501600 5001600 "
                                     "-gcp 0 16 500000 5000000 -a_srs EPSG:32633");
    add("control points", source(loose), "Georeference or warp it first", source(warped(loose, "placed.tif", "")),
        source(translated(loose, "pinned.tif", "-a_ullr 500000 5001600 501600 5000000 -a_srs EPSG:32633")));
    const QByteArray sparse = R"(<Metadata domain="GEOLOCATION"><MDI key="X_DATASET">%1</MDI><MDI key="X_BAND">1</MDI>
        <MDI key="Y_DATASET">%2</MDI><MDI key="Y_BAND">1</MDI><MDI key="SRS">%3</MDI>
        <MDI key="PIXEL_OFFSET">0</MDI><MDI key="LINE_OFFSET">0</MDI>
        <MDI key="PIXEL_STEP">4</MDI><MDI key="LINE_STEP">4</MDI></Metadata>)";
    const Raster places{4, 4, {0, 1, 0, 4, 0, -1}, {}, {}};
    const QString located =
        QString(sparse).arg(Raster(places).fill([](double x, double) { return 15 + x / 200; }).save("east.tif"),
                            Raster(places).fill([](double, double y) { return 45 + y / 300; }).save("north.tif"),
                            QgsCoordinateReferenceSystem("EPSG:4326").toWkt());
    const QString swath = writeFile(
        "swath.vrt", QString(R"(<VRTDataset rasterXSize="16" rasterYSize="16">%1<VRTRasterBand dataType="Float64">
            <SimpleSource><SourceFilename>%2</SourceFilename></SimpleSource></VRTRasterBand></VRTDataset>)")
                         .arg(located, good())
                         .toUtf8());
    add("positions for some cells", source(swath), "Warp it first, with gdalwarp -geoloc",
        source(warped(swath, "swath.tif", "-geoloc -dstnodata -9999")));
    if (hasProvider("wms")) {
        const QString tiles = "type=xyz&url=" + QUrl::fromLocalFile(scratch("tiles")).toString() + "/{z}/{x}/{y}.png";
        add("a web map", source(keep(new QgsRasterLayer(tiles, "basemap", "wms"))), "Download the data",
            source(good()));
    }
    const QString mesh = "0, 0\n1, 0\n1, 1\n---\n0, 1, 2";
    add("a mesh", source(keep(new QgsMeshLayer(mesh, "mesh", "mesh_memory"))), "Export it as one", source(good()));
}

void addTextTables() {
    const auto text = [](const char* name, const QByteArray& last) {
        return source(writeFile(name, "lon,lat,v\n15,45,1\n15.01,45,2\n15,45.01,4\n15.01,45.01," + last + '\n'));
    };
    const QVariantMap clean = text("clean.csv", "3");
    add("an open quotation", text("open.csv", "\"3"), "Close it or remove it", text("closed.csv", "\"3\""), clean);
    add("a separator in a value", text("split.csv", "3,5"), "Put quotation marks", text("quoted.csv", "\"3,5\""));
    add("bytes that are not text", text("binary.csv", QByteArray("3\0\0\1", 4)), "Save it again as CSV", clean);
    add("no table", source(writeFile("empty.csv", "\n\n")), "with a row of column names", clean);
    add("a trace", text("trace.csv", "T"), "replace it with 0 or a small amount.*option (ignore=\\w+)",
        text("zero.csv", "0"), text("little.csv", "0.05"), table("", "%1"));
    const QByteArray named = "lon,lat,v,name\n15,45,1,a\n15.01,45,2,b\n15,45.01,4,Besan";
    add("an old encoding", source(writeFile("old.csv", named + "\xe7on\n")), "save it as UTF-8",
        source(writeFile("new.csv", named + "\xc3\xa7on\n")));
    const QString bare = writeFile("bare.csv", "e,n,v\n500000,5000000,1\n500900,5000100,2\n500400,5000800,4\n");
    if (hasProvider("delimitedtext")) {
        const QString address = QUrl::fromLocalFile(bare).toString() + "?xField=e&yField=n&crs=EPSG:32633";
        add("no geometry", source(bare), "Add Delimited Text Layer",
            source(keep(new QgsVectorLayer(address, "bare", "delimitedtext"))));
    }
    const auto errors = [](const char* name, const QVariant& odd) {
        return response(gauges(name, "field=v:double&field=e:string",
                               [&](int k, double v) {
                                   return QVariantList{v, k == 3 ? odd : "1"};
                               }),
                        "v", "sd=e");
    };
    const QVariantMap blanked = errors("blanked", {});
    add("a negative SD", errors("negative", "-1"), "Correct those values or make them NULL", errors("mended", "2"),
        blanked);
    add("commas in an SD", errors("commas", "1,250"), "Write the numbers without commas|decimal=point",
        errors("whole", "1250"));
    add("a word for an SD", errors("word", "big"), "not a number.*Correct it", blanked);
}

void addPlaces() {
    const QString bare = changed("bare.tif", [](Raster& r) { r.crs.clear(); });
    const QVariant placed = assigned(new QgsRasterLayer(bare, "bare"), "EPSG:32633");
    add("no CRS", source(bare), "Assign one in the layer's properties", source(placed));
    add("a template without a CRS", source(good()) + QVariantMap{{"TEMPLATE", bare}}, "'Assign projection'",
        {{"TEMPLATE", placed}});
    const QString wrong = changed("wrong.tif", [](Raster& r) { r.crs = "EPSG:4326"; });
    add("metres as degrees", source(wrong), "Assign the right CRS",
        source(assigned(new QgsRasterLayer(wrong, "wrong"), "EPSG:32633")));
    const QString degrees = changed("degrees.tif", [](Raster& r) { r.transform = {15, 0.001, 0, 45.1, 0, -0.001}; });
    add("degrees as metres", response(degrees), "assign EPSG:4326.*option (crs=\\S+\\d)", table("", "%1"),
        source(assigned(new QgsRasterLayer(degrees, "degrees"), "EPSG:4326")));
    const QString local = translated(slope(), "local.tif", R"(-a_srs "LOCAL_CS[\"site\",UNIT[\"metre\",1]]")");
    const auto beside = [](const char* role, const QVariant& layer) {
        return source(good()) + QVariantMap{{role, layer}};
    };
    add("a local CRS", beside("PREDICTORS", local), "Georeference the layer.*or assign one CRS to both",
        {{"PREDICTORS", slope()}}, {{"PREDICTORS", assigned(new QgsRasterLayer(local, "local"), "EPSG:32633")}});
    const QString zone = translated(slope(), "zone.tif", "-a_srs EPSG:32634");
    add("a predictor in the wrong CRS", beside("PREDICTORS", zone), "Check the CRS of each layer, or remove it",
        {{"PREDICTOR_VARIABLES", "1,,crs=EPSG:32633"}}, {{"PREDICTORS", ""}});
    add("a population in the wrong CRS", beside("EXPOSURE", zone), "not overlap.*CRS",
        {{"EXPOSURE_VARIABLE", "crs=EPSG:32633"}});
    add("a response in the wrong CRS", source(QStringList{good(), zone}), "Check that the CRS of each is right",
        {{"RESPONSE_VARIABLES", "2,,crs=EPSG:32633"}});

    QByteArray rows = "lon,lat,v\n";
    for (int k = 0; k < 30; ++k) {
        rows += QString("%1,%2,%3\n").arg(15 + k % 6 / 500.0).arg(45 + k / 3000.0).arg(k % 6 + k / 7.0).toUtf8();
    }
    const QVariantMap near = source(writeFile("near.csv", rows));
    const QString stray = converted(writeFile("stray.csv", rows + "0,0,99\n"), "stray.gpkg",
                                    "-a_srs EPSG:4326 -dialect SQLite -nln stray "
                                    "-sql \"SELECT MakePoint(lon + 0.0, lat + 0.0), v + 0.0 AS v FROM stray\"");
    add("a stray point", source(stray) + QVariantMap{{"KNOT_SPACING", 1e6}},
        "Check their coordinates, or filter them out", near, source(filtered(stray, "v < 99")));
    add("a point off the Earth", source(writeFile("off.csv", rows + "15,145,3\n")), "[Aa]ssign the right CRS", near);
    add("a filter that leaves nothing", source(filtered(stray, "v < 0")), "Check the layer's filter",
        source(filtered(stray, "v < 50")));
    add("one place", source(filtered(scratch("plain.gpkg"), "fid = 1")), "Check its filter.*or add a layer",
        source(scratch("plain.gpkg")), source(QVariantList{filtered(scratch("plain.gpkg"), "fid = 1"), good()}));
    add("no geometries",
        source(QVariant::fromValue(features("Point?crs=EPSG:32633&field=v:double", {{"", 1}, {"", 2}}))),
        "Check the layer's coordinates", source(scratch("plain.gpkg")));

    QgsVectorLayer* knotted =
        features("MultiPolygon?crs=EPSG:32633&field=v:double",
                 {{rectangle(0, 0, 400, 400), 1},
                  {rectangle(400, 0, 400, 400), 2},
                  {"Polygon((500000 5000400, 500400 5000800, 500400 5000400, 500000 5000800, 500000 5000400))", 4}});
    const QString invalid = saved(knotted, "invalid.gpkg");
    add("an invalid polygon", source(invalid), "'Fix geometries'.*or change 'Invalid features filtering'",
        source(converted(invalid, "valid.gpkg", "-makevalid")), {{"SKIP_INVALID", true}});
}

void addValues() {
    std::mt19937 random(3);
    // The first field is the mistake, and the second what was meant.
    const auto pair = [](const char* name, const std::function<QVariant(int, double)>& first) {
        return gauges(name, "field=a:double&field=v:double", [&](int k, double v) {
            return QVariantList{first(k, v), v};
        });
    };
    const QString empty = pair("empty", [](int, double) { return QVariant(); });
    const QString zeros = pair("zeros", [](int, double) { return 0; });
    add("an empty field", response(empty, "a"), "no usable values.*Check the field", table("v", ""));
    add("nothing but nodata", response(changed("void.tif", [](Raster& r) { r.values.assign(256, NAN); })),
        "no usable values", source(good()));
    add("one value", response(pair("sevens", [](int, double) { return 7; }), "a"), "nothing to map. Check its field",
        table("v", ""));
    add("no counts", response(zeros, "a", "family=counts"), "no rate to map. Check its field",
        table("v", "family=counts"));
    add("no trials at all", response(zeros, "a", "trials=a"), "Check (those fields|its field)",
        table("v", "trials=50"));
    const QString noise = hills().fill([&](double, double) { return random() / 4294967296.0; }).save("noise.tif");
    add("pure noise", source(noise) + QVariantMap{{"PRIOR", 0}, {"KNOT_SPACING", 200}}, "pure noise.*Check its field",
        source(good()));
    const QString wild = withOneValue("wild", "900");
    add("a wild value", source(wild), "If that is a mistake, correct it", source(scratch("plain.gpkg")));
    const QVariantMap report{{"OUTPUT_REPORT", "TEMPORARY_OUTPUT"}};
    add("a wild cell", response(changed("spike.tif", [](Raster& r) { r.values[100] = 60; })) + report,
        "more than 5 SDs.*leave them out with the option (ignore)", table("", "%1=60"));
    add("too small an error", response(noise, "", "sd=0.01") + report,
        "measurement error \\(the option (noise=constant)\\)", table("", "%1"));
    add("a model that loses to the plain method",
        source(QStringList{good(), noise}) + report +
            QVariantMap{{"KNOT_SPACING", 100}, {"RESPONSE_VARIABLES", "2,,sd=0.01;bias=constant"}},
        "does worse than the plain method.*try without the further sources", source(good()) + table("", ""));
    add("few values", source(scratch("clean.csv")) + report, "add data if you can", source(scratch("plain.gpkg")));

    const auto scaled = [](const char* name, double code, double offset) {
        const QString stored = changed(name, [&](Raster& r) {
            std::ranges::for_each(r.values, [&](double& v) { v = std::round(1000 * (v - offset)); });
            r.values[5] = r.values[50] = code;
        });
        return response(translated(stored, QString("scaled_") + name,
                                   code > 40000 ? "-ot UInt16 -a_scale 0.001" : "-ot Int16 -a_scale 0.001"));
    };
    add("a far fill code", scaled("far.tif", 65535, 0), "To confirm that, give the option (ignore=\\S+\\d)",
        table("", "%1"));
    add("a near fill code", scaled("near.tif", 32767, 2), "If those are codes.*option (ignore=\\S+\\d)",
        table("", "%1"));

    const auto with = [](const QVariant& layers) { return source(good()) + QVariantMap{{"PREDICTORS", layers}}; };
    const auto filled = [](const char* name, const std::function<double(double, double)>& value) {
        return hills().fill(value).save(name);
    };
    add("a constant predictor", with(filled("level.tif", [](double, double) { return 3; })),
        "explains nothing.*Check its", with(slope()));
    add("collinear predictors", with(QStringList{slope(), translated(slope(), "twice.tif", "-scale 0 1 3 5")}),
        "Leave one of them out", with(slope()));
    const QString stripes = Raster{32, 32, {500000, 50, 0, 5001600, 0, -50}, "EPSG:32633", {}}
                                .fill([](double x, double) { return std::fmod(x, 100) / 30; })
                                .save("stripes.tif");
    add("a predictor that averages out", with(stripes), "same average.*Leave it out", with(""));
    const auto spiked = [](const char* name, double beyond) {
        Raster raster = hills();
        raster.values[255] = beyond;
        return raster.save(name);
    };
    add("a predictor beyond the data",
        source(translated(good(), "part.tif", "-srcwin 0 0 12 12")) +
            QVariantMap{{"PREDICTORS", spiked("beyond.tif", 300)},
                        {"TEMPLATE", good()},
                        {"PREDICTOR_VARIABLES", "1,,curve=linear"}},
        "Look for a predictor with values", {{"PREDICTORS", spiked("within.tif", 20)}});
    const QString people = changed("people.tif", [](Raster& r) { r.values[9] = -1; });
    add("a negative population", source(good()) + QVariantMap{{"EXPOSURE", people}},
        "must not be negative.*nodata value", {{"EXPOSURE", translated(people, "nodata.tif", "-a_nodata -1")}});
}

} // namespace

class TestRemediesLayers : public QObject {
    Q_OBJECT

private slots:
    void theRemedyWorks_data() {
        addRemedyColumns();
        addFiles();
        addTextTables();
        addPlaces();
        addValues();
    }

    void theRemedyWorks() {
        followRemedies({{"OUTPUT_MEAN", "TEMPORARY_OUTPUT"}, {"KNOT_SPACING", 400}, {"METHOD", 1}, {"PRIOR", 1}});
    }
};

CHS_PLUGIN_SUITE(TestRemediesLayers)
#include "test_remedies_layers.moc"
