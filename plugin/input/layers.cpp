#include "plugin/input/layers.h"

#include "plugin/framework/run.h"
#include "plugin/framework/secrets.h"
#include "plugin/framework/strings.h"
#include "plugin/input/archive.h"
#include "plugin/input/gdal_access.h"
#include "plugin/input/station_file.h"

#include <qgsmaplayerstore.h>
#include <qgsrasterlayer.h>
#include <qgsvectordataprovider.h>
#include <qgsvectorlayer.h>

#include <QFileInfo>
#include <QRegularExpression>

#include <ogr_api.h>

namespace chs::plugin {
namespace {

using Hint = QgsProcessingUtils::LayerHint;

[[noreturn]] void refuseUnopened(const QString& source) {
    const QString file = source.section(u'|', 0, 0);
    if (!QFileInfo::exists(file) && !(file.startsWith(QLatin1String("/vsizip/")) && isFile(file))) {
        refuse(qtr("'%1' cannot be opened: it is neither a file nor a working layer. Check the path or the layer's "
                   "data source.",
                   source));
    }
    const GdalErrors errors;
    openAs(GDAL_OF_RASTER | GDAL_OF_VECTOR, file);
    refuse(qtr("'%1' cannot be opened, and may be truncated, damaged or of an unknown format (%2). Check that it opens "
               "in QGIS.",
               source, errors.any() ? errors.first() : qtr("no such layer in it")));
}

// The table or variable that a source names, or else its file.
QString nameOf(const QString& source) {
    static const QRegularExpression part(QStringLiteral(R"((?:\|layername=|\A[A-Z0-9_]{2,}:.+:/*)([^:|]+))"));
    // A piece of a password would no longer be known for one.
    const QString shown = withoutSecrets(source);
    const QRegularExpressionMatch match = part.match(shown);
    return match.hasMatch() ? match.captured(1) : compat::layerNameOf(shown.section(u'|', 0, 0).section(u'?', 0, 0));
}

// QGIS takes the first table of a file that is named without one.
void warnOfOtherTables(Run& run, const QgsVectorLayer& layer, const QString& name) {
    if (layer.providerType() == QLatin1String("ogr") && !layer.source().contains(QLatin1String("|layer")) &&
        layer.dataProvider()->subLayerCount() > 1) {
        run.warn(qtr("'%1' holds several layers, and the first is used. To choose another, add |layername=NAME to the "
                     "path.",
                     name));
    }
}

// Delimited text, rather than a format that brings its own geometry.
bool isTextTable(const QString& path) {
    if (!QStringList{"csv", "tsv", "tab", "txt"}.contains(QFileInfo(path).suffix().toLower()) || !isFile(path)) {
        return false;
    }
    const GdalErrors quiet;
    GDALDriverH driver = GDALIdentifyDriver(path.toUtf8().constData(), nullptr);
    if (driver != nullptr && !QByteArrayList{"CSV", "XYZ"}.contains(GDALGetDriverShortName(driver))) {
        return false;
    }
    const Dataset dataset = openAs(GDAL_OF_VECTOR, path);
    return !dataset || OGR_L_GetGeomType(GDALDatasetGetLayer(dataset.get(), 0)) == wkbNone;
}

Layer fromLayer(Run& run, QgsMapLayer& layer, const QVariant& entry) {
    if (!layer.isValid()) {
        refuseUnopened(layer.source());
    }
    run.protect(layer);
    Layer copy{withoutSecrets(layer.name()), {}, {}};
    concerning(qtr("layer '%1'", copy.name), [&] {
        if (const auto* raster = qobject_cast<QgsRasterLayer*>(&layer)) {
            copy.raster = std::make_shared<RasterSource>(run, *raster);
        } else if (auto* vector = qobject_cast<QgsVectorLayer*>(&layer)) {
            warnOfOtherTables(run, *vector, copy.name);
            copy.vector = std::make_shared<VectorSource>(run, *vector, entry);
        } else {
            refuse(qtr("It is neither a raster nor a vector layer. Export it as one of those."));
        }
    });
    return copy;
}

// Processing in QGIS 3.22 opens only what is a file of its own.
Layer throughQgis(Run& run, const QString& source, const QVariant& entry) {
    QgsMapLayer* layer = [&]() -> QgsMapLayer* {
        const GdalErrors quiet;
        if (QgsMapLayer* found = QgsProcessingUtils::mapLayerFromString(source, run.context(), true, Hint::Vector)) {
            return found;
        }
        QgsVectorLayer::LayerOptions forVectors(run.context().transformContext(), false);
        QgsRasterLayer::LayerOptions forRasters(false);
        forVectors.skipCrsValidation = forRasters.skipCrsValidation = true;
        std::unique_ptr<QgsMapLayer> own =
            std::make_unique<QgsVectorLayer>(source, nameOf(source), QStringLiteral("ogr"), forVectors);
        if (!own->isValid() && source.contains(QLatin1String(" authcfg="))) {
            own = std::make_unique<QgsRasterLayer>(source, nameOf(source), QStringLiteral("gdal"), forRasters);
        }
        return own->isValid() ? run.context().temporaryLayerStore()->addMapLayer(own.release())
                              : QgsProcessingUtils::mapLayerFromString(source, run.context());
    }();
    if (layer == nullptr) {
        refuseUnopened(source);
    }
    return fromLayer(run, *layer, entry);
}

struct Contents {
    std::optional<RasterName> raster;
    /// True if there are several rasters to choose from.
    bool several = false;
    bool alsoVectors = false;
};

// Left to itself, QGIS takes a netCDF file for a table or a mesh, and a GeoPackage for its vectors.
Contents contentsOf(const QString& source) {
    static const QRegularExpression table(QStringLiteral(R"(\A(.+\.gpkg)\|layername=([^|]+)\z)"),
                                          QRegularExpression::CaseInsensitiveOption);
    static const QRegularExpression provider(QStringLiteral(R"(\A\w{2,}://)"));
    if (source.contains(provider) || source.contains(QLatin1String(" authcfg="))) {
        return {};
    }
    RasterName name = RasterName::fromSource(source);
    if (const QRegularExpressionMatch match = table.match(source); match.hasMatch()) {
        name.options.append("TABLE=" + match.captured(2));
        name.path = match.captured(1);
    }
    const GdalErrors quiet;
    const Dataset dataset = name.open();
    const bool bands = dataset && GDALGetRasterCount(dataset.get()) > 0;
    if (!bands && !(dataset && GDALGetMetadata(dataset.get(), "SUBDATASETS") != nullptr)) {
        return {};
    }
    if (driverOf(dataset) == u"XYZ" && QFileInfo(source).suffix().toLower() == u"csv") {
        return {};
    }
    const bool mayMix = QStringList{"GPKG", "SQLite", "OpenFileGDB"}.contains(driverOf(dataset));
    const Dataset vectors = mayMix && isFile(source) ? openAs(GDAL_OF_VECTOR, source) : nullptr;
    return {name, !bands, vectors && GDALDatasetGetLayerCount(vectors.get()) > 0};
}

Layer fromSource(Run& run, QString source, const QVariant& entry, Hint hint) {
    static const QRegularExpression address(QStringLiteral(R"(\A(?:https?|ftp)://)"));
    source = source.contains(address) ? QString("/vsicurl/" + source) : source;
    source = insideArchive(source,
                           (hint == Hint::Vector ? 0 : GDAL_OF_RASTER) | (hint == Hint::Raster ? 0 : GDAL_OF_VECTOR));
    if (entry.userType() != qMetaTypeId<QgsProcessingFeatureSourceDefinition>() && isTextTable(source)) {
        const QString name = withoutSecrets(QFileInfo(source).completeBaseName());
        run.protect(source);
        return {name, {}, concerning(qtr("layer '%1'", name), [&] { return std::make_shared<VectorSource>(source); })};
    }
    if (hint != Hint::Raster) {
        const QString name = nameOf(source);
        if (const auto table = concerning(qtr("layer '%1'", name), [&] { return stationTableOf(run, source); })) {
            return {name, {}, std::make_shared<VectorSource>(table->path, table->quantity)};
        }
    }
    const Contents contents = contentsOf(source);
    const bool vectors = !contents.raster || (contents.alsoVectors && hint != Hint::Raster);
    Layer layer = vectors ? throughQgis(run, source, entry) : Layer{nameOf(source), {}, {}};
    if (!vectors || (contents.raster && !contents.several && hint != Hint::Vector)) {
        layer.raster = concerning(qtr("layer '%1'", layer.name),
                                  [&] { return std::make_shared<RasterSource>(run, *contents.raster); });
    }
    return layer;
}

Layer snapshot(Run& run, const QVariant& entry, Hint hint) {
    const QVariant source = compat::sourceOf(entry, run.context());
    const QString text = source.toString();
    auto* layer = qobject_cast<QgsMapLayer*>(source.value<QObject*>());
    if (layer == nullptr) {
        const bool file = QFileInfo(text).isFile();
        layer = QgsProcessingUtils::mapLayerFromString(text, run.context(), false, file ? hint : Hint::UnknownType);
        // Something else may have opened the file for this run, and as the wrong kind.
        layer = layer != nullptr && file && layer->project() == nullptr ? nullptr : layer;
    }
    return layer != nullptr ? fromLayer(run, *layer, entry) : fromSource(run, text, entry, hint);
}

} // namespace

std::vector<Layer> snapshotLayers(Run& run, const char* parameter) {
    std::vector<Layer> layers;
    for (const QVariant& entry : flattened(run.value(parameter), run.context())) {
        const QString type = run.definition(parameter)->type();
        const Hint hint = type == QgsProcessingParameterRasterLayer::typeName()     ? Hint::Raster
                          : type == QgsProcessingParameterFeatureSource::typeName() ? Hint::Vector
                                                                                    : Hint::UnknownType;
        layers.push_back(concerning(run.label(parameter), [&] { return snapshot(run, entry, hint); }));
    }
    return layers;
}

Layer narrowed(Run& run, Layer layer, const QString& column) {
    if (!layer.raster || !layer.vector) {
        return layer;
    }
    static const QRegularExpression band(QStringLiteral(R"(\A(?:band)?\s*[0-9]+\z)"),
                                         QRegularExpression::CaseInsensitiveOption);
    bool vector = !column.isEmpty() && !column.contains(band);
    for (const QgsField& field : layer.vector->fields()) {
        const bool values = field.isNumeric() && !layer.vector->structuralFields().contains(field.name());
        vector = vector || (column.isEmpty() ? values : field.name() == column);
    }
    if (column.isEmpty()) {
        run.warn(qtr("'%1' holds a raster and features, and %2 used. Name a field for the features, or band 1 for the "
                     "raster.",
                     layer.name, vector ? qtr("the features are") : qtr("the raster is")));
    }
    return vector ? Layer{layer.name, {}, layer.vector} : Layer{layer.name, layer.raster, {}};
}

void requireCrs(const QgsCoordinateReferenceSystem& crs) {
    if (!crs.isValid()) {
        refuse(qtr("It has no CRS. Assign one in the layer's properties, or with 'Assign projection'."));
    }
}

} // namespace chs::plugin
