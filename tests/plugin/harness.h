// Runs algorithms inside a QGIS of the test's own, on files that the test makes.
#pragma once

#include "plugin/compat.h"
#include "plugin/input/fit_inputs.h"

#include <qgsprocessingcontext.h>
#include <qgsvectorlayer.h>

#include <QTest>

#include <functional>

namespace chs::test {
using namespace chs::plugin;

/// Starts QGIS with the provider and runs the suite. With the arguments `--run ID KEY=VALUE ...` it runs that
/// algorithm instead, so that a test can watch it as another process.
int runSuite(QObject& suite, int argc, char** argv);

struct Outcome {
    bool ok = false;
    QVariantMap results;
    QString log;
    QString warnings;
    QString error;
    /// From readInputs() only.
    FitRequest request;

    [[nodiscard]] const Response& response(std::size_t k = 0) const { return request.problem.responses.at(k); }
};

/// `id` has no provider prefix. Without a context it runs as under qgis_process, and with one as a model step does.
Outcome runAlgorithm(const QString& id, const QVariantMap& parameters, QgsProcessingContext* context = nullptr);
/// Reads the inputs of a fit, and stops there.
Outcome readInputs(const QVariantMap& parameters, QgsProcessingContext* context = nullptr);
/// The parameters for one response and its row of the table.
QVariantMap response(const QVariant& layer, const QString& column = {}, const QString& options = {});
/// The first with the entries of the second.
QVariantMap operator+(QVariantMap first, const QVariantMap& second);
/// False where QGIS was built without that data provider.
bool hasProvider(const QString& key);
bool matches(const QString& text, const QString& pattern);

/// A path in a folder that lasts as long as the suite. Folders on the way are made.
QString scratch(const QString& name);
/// A file of resources/samples.
QString sample(const QString& name);
QString writeFile(const QString& name, const QByteArray& bytes);
QByteArray readFile(const QString& path);
/// All that a folder holds, hidden entries included.
QStringList entriesOf(const QString& folder);

struct Raster {
    int columns = 4;
    int rows = 3;
    std::array<double, 6> transform{500000, 100, 0, 5000300, 0, -100};
    QString crs = QStringLiteral("EPSG:32633");
    /// Row by row.
    std::vector<double> values;

    /// Sets each cell from the position of its centre.
    Raster& fill(const std::function<double(double, double)>& value);
    /// As a Float64 GeoTIFF among the scratch files; returns its path.
    QString save(const QString& name) const; // NOLINT(modernize-use-nodiscard)
    /// Nodata becomes NaN. Throws if the file cannot be read.
    static Raster load(const QString& path, int band = 1);
};

/// A smooth pattern with some roughness on 16 x 16 cells of 100 m, which fits in a moment.
Raster hills();
/// The largest absolute difference; infinite if the sizes or the places of NaN differ.
double largestDifference(const std::vector<double>& a, const std::vector<double>& b);

/// As gdal_translate, gdalwarp and ogr2ogr into a scratch file, with arguments separated by spaces.
QString translated(const QString& source, const QString& name, const QString& arguments = {});
QString warped(const QString& source, const QString& name, const QString& arguments);
QString converted(const QString& source, const QString& name, const QString& arguments = {});

/// A variable of a netCDF file. One that has its own name as its only dimension is an axis.
struct NetcdfVariable {
    const char* name;
    QByteArrayList dimensions;
    std::vector<double> values;
    QMap<QByteArray, QByteArray> attributes{};
};
QString netcdf(const QString& name, const QMap<QByteArray, int>& dimensions,
               const std::vector<NetcdfVariable>& variables);
/// A ZIP file, from the name of each entry and the file that it copies.
QString zipped(const QString& name, const QMap<QString, QString>& entries);

/// A memory layer that lasts as long as the suite. `definition` is such as "Point?crs=EPSG:32633&field=v:double", and
/// each row is WKT followed by the attributes.
QgsVectorLayer* features(const QString& definition, const QList<QVariantList>& rows);
/// Takes ownership until the suite ends, and gives the layer as a parameter's value.
QVariant keep(QgsMapLayer* layer);
QString saved(QgsVectorLayer* layer, const QString& name);
/// WKT of a rectangle, in metres from the lower left corner of the default Raster.
QString rectangle(double x, double y, double width, double height);
/// One field of a vector file, with NaN for NULL.
std::vector<double> fieldOf(const QString& path, const QString& field);
/// A figure of a summary table.
double summaryOf(const QString& path, const QString& parameter, const QString& field = QStringLiteral("mean"));

/// Centroid x, centroid y, measure and value of each observation in turn, ordered by position.
std::vector<double> observations(const Variable& variable);

} // namespace chs::test

// QVERIFY2 works out its message even on success, so a call given to it twice would run twice.
#define CHS_SUCCEEDS(call)                                                                                             \
    do {                                                                                                               \
        const chs::test::Outcome& chsOutcome = call;                                                                   \
        QVERIFY2(chsOutcome.ok, qPrintable(chsOutcome.error));                                                         \
    } while (false)
#define CHS_MATCHES(text, pattern)                                                                                     \
    do {                                                                                                               \
        const QString& chsText = text;                                                                                 \
        QVERIFY2(chs::test::matches(chsText, pattern), qPrintable(chsText));                                           \
    } while (false)
#define CHS_REFUSES(call, pattern)                                                                                     \
    do {                                                                                                               \
        const chs::test::Outcome refused = call;                                                                       \
        QVERIFY2(!refused.ok && chs::test::matches(refused.error, pattern), qPrintable(refused.error));                \
    } while (false)
#define CHS_NEAR(actual, expected, tolerance)                                                                          \
    do {                                                                                                               \
        const double gap = chs::test::largestDifference(std::vector<double>{actual}, std::vector<double>{expected});   \
        QVERIFY2(gap <= (tolerance), qPrintable(QStringLiteral("off by %1").arg(gap)));                                \
    } while (false)

#define CHS_PLUGIN_SUITE(Suite)                                                                                        \
    int main(int argc, char** argv) {                                                                                  \
        Suite suite;                                                                                                   \
        return chs::test::runSuite(suite, argc, argv);                                                                 \
    }
