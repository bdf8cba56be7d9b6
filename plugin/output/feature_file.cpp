#include "plugin/output/feature_file.h"

#include "plugin/framework/run.h"
#include "plugin/framework/strings.h"
#include "plugin/input/gdal_access.h"
#include "plugin/output/files.h"
#include "plugin/output/staging.h"

#include <qgsexception.h>
#include <qgsfeaturesink.h>

#include <QFileInfo>

#include <ogr_api.h>

namespace chs::plugin {
namespace {

struct Written {
    long long features = 0;
    long long withoutGeometry = 0;
};

Written fillAndClose(const std::function<QgsFeatureSink*()>& open, const FillSink& fill) {
    std::unique_ptr<QgsFeatureSink> sink;
    try {
        sink.reset(open());
    } catch (const QgsProcessingException& error) {
        throw WriteFailure(error.what().section(QLatin1String("OGR error: "), -1).simplified());
    }
    if (!sink) {
        throw WriteFailure(qtr("it cannot be created"));
    }
    Written written;
    fill([&](QgsFeature& feature) {
        if (!sink->addFeature(feature, QgsFeatureSink::FastInsert)) {
            throw WriteFailure(sink->lastError());
        }
        ++written.features;
        written.withoutGeometry += feature.geometry().isEmpty() ? 1 : 0;
    });
    // Drivers write their last features on closing, where QGIS reports no failure, and some report none themselves.
    const GdalErrors errors;
    sink.reset();
    // Last of all QGIS asks a database for a spatial index, also of a table that has no geometry.
    if (errors.any() && errors.first() != u"No geometry column") {
        throw WriteFailure(errors.first());
    }
    return written;
}

// Formats add fields of their own in front, and leave a key such as fid out of their list.
QStringList storedNames(OGRLayerH layer, const QgsFields& fields) {
    OGRFeatureDefnH definition = OGR_L_GetLayerDefn(layer);
    QStringList found;
    for (int k = 0; k < OGR_FD_GetFieldCount(definition); ++k) {
        found.append(QString::fromUtf8(OGR_Fld_GetNameRef(OGR_FD_GetFieldDefn(definition, k))));
    }
    QStringList names = fields.names();
    const QString key = QString::fromUtf8(OGR_L_GetFIDColumn(layer));
    const auto kept = [&](const QString& name) {
        return found.contains(name) || name.compare(key, Qt::CaseInsensitive) == 0;
    };
    return std::all_of(names.begin(), names.end(), kept) || found.size() < names.size()
               ? names
               : QStringList(found.mid(found.size() - names.size()));
}

} // namespace

QStringList writeFeatureFile(Run& run, const char* output, const QString& path, const FeatureLayout& layout,
                             const FillSink& fill) {
    // QGIS would add .shp to the name of a dBase file.
    QString used = mainFile(path);
    const auto options = run.value(output).value<QgsProcessingOutputLayerDefinition>().createOptions;
    const Written written = fillAndClose(
        [&] {
            return QgsProcessingUtils::createFeatureSink(used, run.context(), layout.fields, layout.type, layout.crs,
                                                         options);
        },
        fill);
    // QGIS makes map.json.geojson of map.json.
    if (const QString file = used.section(u'|', 0, 0); !isFile(path) && file.startsWith(path + u'.')) {
        VSIRename(file.toUtf8().constData(), path.toUtf8().constData());
    }
    if (!isFile(path) && !QFileInfo(path).isDir()) {
        throw WriteFailure(qtr("no file of that name comes out"));
    }
    const GdalErrors quiet;
    const Dataset dataset = openAs(GDAL_OF_VECTOR, path);
    OGRLayerH layer = dataset ? GDALDatasetGetLayer(dataset.get(), 0) : nullptr;
    const QStringList readable{"gpkg", "shp", "dbf", "csv", "geojson", "json", "fgb", "xlsx", "ods"};
    if (layer == nullptr && (written.features == 0 || !readable.contains(QFileInfo(path).suffix().toLower()))) {
        return layout.fields.names();
    }
    const long long lost = written.features - (layer != nullptr ? OGR_L_GetFeatureCount(layer, 1) : 0);
    if (lost > 0 || layer == nullptr) {
        throw WriteFailure(layer != nullptr && lost == written.withoutGeometry ? qtr("it drops rows without geometry")
                                                                               : qtr("it came out incomplete"));
    }
    return storedNames(layer, layout.fields);
}

void writeFeaturesInPlace(Run& run, const char* output, QString& destination, const FeatureLayout& layout,
                          const FillSink& fill) {
    fillAndClose(
        [&] {
            return QgsProcessingParameters::parameterAsSink(run.definition(output), run.parameters(), layout.fields,
                                                            layout.type, layout.crs, run.context(), destination);
        },
        fill);
}

bool holdsAnyFeatures(const QString& path) {
    return QStringList{"gpkg", "csv"}.contains(QFileInfo(path).suffix().toLower());
}

std::pair<FeatureLayout, QgsFeature> specimen(bool withGeometry) {
    FeatureLayout layout;
    layout.fields.append(QgsField(QStringLiteral("mean"), compat::realType));
    layout.fields.append(QgsField(QStringLiteral("sd"), compat::realType));
    QgsFeature feature(layout.fields);
    feature.setAttributes(QVector<QVariant>{1.5, 0.5});
    if (withGeometry) {
        layout.type = compat::WkbType::Point;
        layout.crs = QgsCoordinateReferenceSystem(QStringLiteral("EPSG:4326"));
        feature.setGeometry(QgsGeometry::fromPointXY({1, 2}));
    }
    return {layout, feature};
}

QStringList rehearseFeatures(Run& run, const char* output, const QString& destination, const FeatureLayout& layout,
                             const QgsFeatureList& samples) {
    const Staging trial(destination);
    try {
        const GdalErrors quiet;
        writeFeatureFile(run, output, trial.path(), layout, [&](const AddFeature& add) {
            for (QgsFeature sample : samples) {
                add(sample);
            }
        });
    } catch (const WriteFailure& failure) {
        refuse(qtr("a .%1 file cannot hold this result (%2). End the name with .gpkg.", QFileInfo(destination).suffix(),
                   failure.what()));
    }
    return trial.files();
}

} // namespace chs::plugin
