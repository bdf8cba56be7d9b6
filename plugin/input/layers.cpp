#include "plugin/input/layers.h"

#include "plugin/framework/run.h"
#include "plugin/framework/secrets.h"
#include "plugin/framework/strings.h"
#include "plugin/input/gdal_access.h"

#include <qgsdatasourceuri.h>
#include <qgsrasterlayer.h>
#include <qgsvectordataprovider.h>
#include <qgsvectorlayer.h>

#include <QFileInfo>

#include <ogr_api.h>

namespace chs {
namespace {

QVariant sourceOf(const QVariant& entry, const QgsProcessingContext& context) {
    if (entry.userType() == qMetaTypeId<QgsProcessingFeatureSourceDefinition>()) {
        return entry.value<QgsProcessingFeatureSourceDefinition>().source.value(context.expressionContext());
    }
    if (entry.userType() == qMetaTypeId<QgsProcessingOutputLayerDefinition>()) {
        return entry.value<QgsProcessingOutputLayerDefinition>().sink.value(context.expressionContext());
    }
    return entry;
}

[[noreturn]] void refuseUnopened(const QString& source) {
    const QString shown = QgsDataSourceUri::removePassword(source);
    const QString file = source.section(u'|', 0, 0);
    if (!QFileInfo::exists(file)) {
        refuse(qtr("'%1' cannot be opened: it is neither a file nor a working layer. Check the path or the layer's "
                   "data source.",
                   shown));
    }
    const GdalErrors errors;
    const Dataset dataset(GDALOpenEx(file.toUtf8().constData(), GDAL_OF_VERBOSE_ERROR, nullptr, nullptr, nullptr));
    if (const char* first =
            dataset ? GDALGetMetadataItem(dataset.get(), "SUBDATASET_1_NAME", "SUBDATASETS") : nullptr) {
        refuse(qtr("'%1' holds several rasters. Add the one that you want to QGIS, or name it like %2.", shown, first));
    }
    refuse(qtr("'%1' cannot be opened, and may be truncated, damaged or of an unknown format (%2). Check that it opens "
               "in QGIS.",
               shown, errors.any() ? errors.first() : qtr("no such layer in it")));
}

QgsMapLayer& resolve(const QVariant& entry, QgsProcessingContext& context) {
    const QVariant source = sourceOf(entry, context);
    auto* layer = qobject_cast<QgsMapLayer*>(source.value<QObject*>());
    if (layer == nullptr) {
        const GdalErrors quiet;
        layer = QgsProcessingUtils::mapLayerFromString(source.toString(), context);
    }
    if (layer == nullptr || !layer->isValid()) {
        refuseUnopened(layer != nullptr ? layer->source() : source.toString());
    }
    return *layer;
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

// A path to delimited text, which is neither a layer of the project nor a format that brings its own geometry.
bool isTextTable(const QVariant& entry, QgsProcessingContext& context) {
    const QFileInfo file(entry.toString());
    if (!QStringList{"csv", "tsv", "tab", "txt"}.contains(file.suffix().toLower()) || !file.isFile()) {
        return false;
    }
    const QgsMapLayer* loaded = QgsProcessingUtils::mapLayerFromString(entry.toString(), context, false);
    if (loaded != nullptr && loaded->project() != nullptr) {
        return false;
    }
    const GdalErrors quiet;
    const QByteArray path = entry.toString().toUtf8();
    GDALDriverH driver = GDALIdentifyDriver(path.constData(), nullptr);
    if (driver != nullptr && !QByteArrayList{"CSV", "XYZ"}.contains(GDALGetDriverShortName(driver))) {
        return false;
    }
    const Dataset dataset(GDALOpenEx(path.constData(), GDAL_OF_VECTOR, nullptr, nullptr, nullptr));
    return !dataset || OGR_L_GetGeomType(GDALDatasetGetLayer(dataset.get(), 0)) == wkbNone;
}

Layer snapshot(Run& run, const QVariant& entry) {
    if (isTextTable(entry, run.context())) {
        const QString name = QFileInfo(entry.toString()).completeBaseName();
        run.protect(entry.toString());
        return {name, {}, concerning(qtr("layer '%1'", name), [&] {
                    return std::make_shared<VectorSource>(entry.toString());
                })};
    }
    QgsMapLayer& layer = resolve(entry, run.context());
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

} // namespace

std::vector<Layer> snapshotLayers(Run& run, const char* parameter) {
    std::vector<Layer> layers;
    for (const QVariant& entry : flattened(run.value(parameter), run.context())) {
        layers.push_back(concerning(run.label(parameter), [&] { return snapshot(run, entry); }));
    }
    return layers;
}

void requireCrs(const QgsCoordinateReferenceSystem& crs) {
    if (!crs.isValid()) {
        refuse(qtr("It has no CRS. Assign one in the layer's properties, or with 'Assign projection'."));
    }
}

} // namespace chs
