#include "plugin/gui/layer_info.h"

#include "plugin/compat.h"
#include "plugin/framework/strings.h"
#include "plugin/gui/series_info.h"

#include <qgsprocessingmodelalgorithm.h>
#include <qgsproject.h>
#include <qgsrasterlayer.h>
#include <qgsvectorlayer.h>

#include <QFileInfo>

#include <algorithm>
#include <cmath>

namespace chs::plugin {
namespace {

QString withUnit(const QString& number, const QgsMapLayer& layer) {
    const auto unit = layer.crs().mapUnits();
    return unit == compat::unknownUnit ? number : number + u' ' + QgsUnitTypes::toAbbreviatedString(unit);
}

QString rounded(double length) {
    return QLocale().toString(QString::number(length, 'g', 3).toDouble(), 'f', QLocale::FloatingPointShortest);
}

void describeRaster(const QgsRasterLayer& layer, ui::LayerInfo& info) {
    const QString across = rounded(layer.rasterUnitsPerPixelX());
    const QString down = rounded(layer.rasterUnitsPerPixelY());
    const QString cell = withUnit(across == down ? across : across + QStringLiteral(" × ") + down, layer);
    info.support = layer.width() > 0 ? qtr("%1 × %2 cells of %3", layer.width(), layer.height(), cell)
                                     : qtr("A picture without cells of its own");
    for (int band = 1; band <= layer.bandCount(); ++band) {
        info.columns.push_back({QString::number(band), layer.bandName(band), QStringLiteral("band %1").arg(band)});
    }
    info.defaultColumn = QStringLiteral("1");
    info.kind = ui::LayerInfo::Kind::Raster;
    describeSeries(layer, info);
}

/// The median side of a square as large as each of the first polygons; reading them all could hold up the dialog.
double typicalSide(const QgsVectorLayer& layer) {
    std::vector<double> areas;
    QgsFeatureIterator features = layer.getFeatures(QgsFeatureRequest().setNoAttributes().setLimit(500));
    for (QgsFeature feature; features.nextFeature(feature);) {
        if (const double area = feature.geometry().area(); area > 0) {
            areas.push_back(area);
        }
    }
    std::sort(areas.begin(), areas.end());
    return areas.empty() ? 0 : std::sqrt(areas[areas.size() / 2]);
}

void describeVector(const QgsVectorLayer& layer, ui::LayerInfo& info) {
    const QString count = layer.featureCount() < 0 ? qtr("Some") : QLocale().toString(qlonglong{layer.featureCount()});
    if (layer.geometryType() == compat::polygonGeometry) {
        info.support = qtr("%1 polygons, typically %2 across", count, withUnit(rounded(typicalSide(layer)), layer));
    } else if (layer.geometryType() == compat::lineGeometry) {
        info.support = qtr("%1 lines", count);
    } else if (layer.geometryType() == compat::pointGeometry) {
        info.support = qtr("%1 points", count);
    } else {
        info.support = qtr("%1 rows without geometry; Options names their X and Y fields", count);
    }

    info.kind = layer.isSpatial() ? ui::LayerInfo::Kind::Features : ui::LayerInfo::Kind::Table;

    QStringList candidates;
    const QgsFields fields = layer.fields();
    for (int i = 0; i < fields.count(); ++i) {
        const QString name = fields.at(i).name();
        info.columns.push_back({name, fields.at(i).displayName(), name});
        if (fields.at(i).isNumeric() && !layer.primaryKeyAttributes().contains(i)) {
            candidates.append(name);
        }
    }
    if (QgsWkbTypes::hasZ(layer.wkbType())) {
        info.columns.push_back({QStringLiteral("$z"), qtr("Z of the geometry"), QString()});
    }
    if (QgsWkbTypes::hasM(layer.wkbType())) {
        info.columns.push_back({QStringLiteral("$m"), qtr("M of the geometry"), QString()});
    }
    info.defaultColumn = candidates.size() == 1 ? candidates.first() : QString();
    describeSeries(layer, info);
}

ui::LayerInfo describeLayer(const QString& id, const QgsMapLayer& layer) {
    ui::LayerInfo info{id, layer.name(), qtr("Neither a raster nor a vector layer"), {}, {}};
    if (!layer.isValid()) {
        info.support = qtr("This layer cannot be opened");
    } else if (const auto* raster = qobject_cast<const QgsRasterLayer*>(&layer)) {
        describeRaster(*raster, info);
    } else if (const auto* vector = qobject_cast<const QgsVectorLayer*>(&layer)) {
        describeVector(*vector, info);
    }
    if (layer.isValid() && layer.isSpatial() && !layer.crs().isValid()) {
        info.support = qtr("%1, with no CRS", info.support);
    }
    return info;
}

ui::LayerInfo describeSource(const QString& source, QgsProject* project, const std::vector<ui::LayerInfo>& known) {
    QgsProcessingContext context;
    context.setProject(project);
    if (const QgsMapLayer* open = QgsProcessingUtils::mapLayerFromString(source, context, false)) {
        return describeLayer(open->id(), *open);
    }
    const auto seen = std::find_if(known.begin(), known.end(), [&](const auto& info) { return info.id == source; });
    if (seen != known.end()) {
        return *seen;
    }
    // Processing would take a netCDF file for a table or a mesh, and does not open one of its variables at all.
    if (source.endsWith(QLatin1String(".nc")) || source.startsWith(QLatin1String("NETCDF:"))) {
        QgsRasterLayer::LayerOptions options(false);
        options.skipCrsValidation = true;
        if (const QgsRasterLayer raster(source, compat::layerNameOf(source), QStringLiteral("gdal"), options);
            raster.isValid()) {
            return describeLayer(source, raster);
        }
    }
    if (const QgsMapLayer* file = QgsProcessingUtils::mapLayerFromString(source, context, true)) {
        return describeLayer(source, *file);
    }
    return {source, QFileInfo(source).completeBaseName(), qtr("This layer cannot be opened"), {}, {}};
}

} // namespace

std::vector<ui::LayerInfo> describeLayers(const QVariant& value, QgsProject* project,
                                          const QgsProcessingModelAlgorithm* model,
                                          const std::vector<ui::LayerInfo>& known) {
    if (value.userType() == QMetaType::QVariantList || value.userType() == QMetaType::QStringList) {
        std::vector<ui::LayerInfo> layers;
        for (const QVariant& item : value.toList()) {
            const std::vector<ui::LayerInfo> more = describeLayers(item, project, model, known);
            layers.insert(layers.end(), more.begin(), more.end());
        }
        return layers;
    }
    if (value.userType() == qMetaTypeId<QgsProcessingModelChildParameterSource>()) {
        const auto source = value.value<QgsProcessingModelChildParameterSource>();
        if (source.source() == compat::staticSource) {
            return describeLayers(source.staticValue(), project, model, known);
        }
        // friendlyIdentifier only reads the model.
        const QString name = source.friendlyIdentifier(const_cast<QgsProcessingModelAlgorithm*>(model));
        return {{name, name, qtr("%1. Its fields or bands are known only when the model runs", name), {}, {}}};
    }
    if (const auto* layer = qobject_cast<const QgsMapLayer*>(value.value<QObject*>())) {
        return {describeLayer(layer->id(), *layer)};
    }
    if (value.toString().isEmpty()) {
        return {};
    }
    return {describeSource(value.toString(), project, known)};
}

} // namespace chs::plugin
