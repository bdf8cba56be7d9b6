#include "plugin/input/vector_source.h"

#include "plugin/framework/limits.h"
#include "plugin/framework/run.h"
#include "plugin/framework/strings.h"
#include "plugin/input/gdal_access.h"

#include <qgsvectorlayer.h>
#include <qgsvectorlayerfeatureiterator.h>

#include <QUrlQuery>

namespace chs {
namespace {

// A feature, its attributes and its shape in the frame, before any vertices.
constexpr double bytesInFeature = 500;

bool isInvalidPolygon(const QgsGeometry& geometry) {
    return !geometry.isEmpty() && geometry.constGet()->dimension() == 2 && !geometry.isGeosValid();
}

} // namespace

VectorSource::VectorSource(Run& run, QgsVectorLayer& layer, const QVariant& definition)
    : mSource(std::make_shared<QgsVectorLayerFeatureSource>(&layer)), mCrs(layer.crs()), mFields(layer.fields()),
      mWkbType(layer.wkbType()), mCount(layer.featureCount()), mInvalidPolicy(run.context().invalidGeometryCheck()) {
    for (const int key : layer.primaryKeyAttributes()) {
        mStructural.append(mFields.at(key).name());
    }
    if (layer.providerType() == QLatin1String("delimitedtext")) {
        mText = true;
        const QUrlQuery query(QUrl::fromEncoded(layer.source().toUtf8()));
        for (const char* key : {"xField", "yField", "zField", "mField"}) {
            mStructural.append(query.queryItemValue(QLatin1String(key), QUrl::FullyDecoded));
        }
    }
    if (definition.userType() == qMetaTypeId<QgsProcessingFeatureSourceDefinition>()) {
        const auto settings = definition.value<QgsProcessingFeatureSourceDefinition>();
        mRequest.setLimit(settings.featureLimit);
        if (settings.selectedFeaturesOnly) {
            mRequest.setFilterFids(layer.selectedFeatureIds());
            mCount = layer.selectedFeatureCount();
        }
        mFilter = compat::filterExpression(settings);
        mFilterContext = layer.createExpressionContext();
        if (settings.flags & compat::overrideGeometryCheck) {
            mInvalidPolicy = settings.geometryCheck;
        }
    }
}

int VectorSource::field(const QString& name) const {
    const QStringList names = mFields.names();
    if (names.contains(name)) {
        return static_cast<int>(names.indexOf(name));
    }
    QList<int> matches;
    for (int i = 0; i < names.size(); ++i) {
        if (names[i].trimmed()
                    .normalized(QString::NormalizationForm_C)
                    .compare(name.normalized(QString::NormalizationForm_C), Qt::CaseInsensitive) == 0 ||
            mFields.at(i).alias() == name) {
            matches.append(i);
        }
    }
    if (matches.size() != 1) {
        refuse(matches.isEmpty() ? qtr("There is no field '%1'. Its fields are: %2.", name, listed(names, 30))
                                 : qtr("Several fields match '%1'. Name one exactly: %2.", name, listed(names, 30)));
    }
    return matches.first();
}

std::vector<QgsFeature> VectorSource::read(Run& run) const {
    const double memory = usableMemory();
    double bytes = 0;
    std::vector<QgsFeature> features;
    const GdalErrors errors;
    QgsExpression filter(mFilter);
    QgsExpressionContext filterContext = mFilterContext;
    QgsFeatureIterator iterator = mSource->getFeatures(mRequest);
    for (QgsFeature feature; iterator.nextFeature(feature);) {
        run.checkCancelled();
        filterContext.setFeature(feature);
        if (!mFilter.isEmpty() && !filter.evaluate(&filterContext).toBool()) {
            continue;
        }
        bytes += bytesInFeature + 40.0 * mFields.count() + 3.0 * feature.geometry().wkbSize();
        if (bytes > memory / 2) {
            refuse(qtr("Its features need more than half of the %1 of memory here. Filter the layer to under %2 "
                       "features, or simplify them.",
                       sizeText(memory), features.size()));
        }
        features.push_back(feature);
        if (features.size() % 1024 == 0 && mCount > 0) {
            run.progress(0.5 * static_cast<double>(features.size()) / static_cast<double>(mCount));
        }
    }
    if (errors.any() || !iterator.isValid()) {
        refuse(qtr("The layer cannot be read to its end, and may be truncated or damaged (%1). Copy or export it "
                   "again.",
                   errors.any() ? errors.first() : qtr("no connection")));
    }
    return features;
}

std::vector<std::optional<QgsGeometry>> VectorSource::validGeometries(Run& run, const std::vector<QgsFeature>& features,
                                                                      const QString& subject) const {
    std::vector<std::optional<QgsGeometry>> geometries;
    geometries.reserve(features.size());
    QStringList invalid;
    for (const QgsFeature& feature : features) {
        run.checkCancelled();
        run.progress(0.5 + 0.5 * static_cast<double>(geometries.size()) / static_cast<double>(features.size()));
        std::optional<QgsGeometry>& geometry = geometries.emplace_back(feature.geometry());
        if (isInvalidPolygon(feature.geometry())) {
            invalid.append(QString::number(feature.id()));
            // Unrepaired, the two halves of a bow tie would cancel.
            geometry =
                mInvalidPolicy == compat::acceptInvalid ? std::optional(feature.geometry().makeValid()) : std::nullopt;
        }
    }
    if (invalid.isEmpty()) {
        return geometries;
    }
    if (mInvalidPolicy == compat::abortOnInvalid) {
        refuse(qtr("These features have invalid geometry: %1. Run 'Fix geometries' on the layer, or change 'Invalid "
                   "features filtering' in the Processing settings.",
                   listed(invalid, 30)));
    }
    run.warn(mInvalidPolicy == compat::skipInvalid
                 ? qtr("%1: these features have invalid geometry and were skipped: %2.", subject, listed(invalid, 30))
                 : qtr("%1: these features have invalid geometry and were repaired for this run: %2.", subject,
                       listed(invalid, 30)));
    return geometries;
}

} // namespace chs
