#include "plugin/input/vector_source.h"

#include "core/api/text_table.h"
#include "core/api/variable_table.h"
#include "plugin/framework/limits.h"
#include "plugin/framework/run.h"
#include "plugin/framework/strings.h"
#include "plugin/input/gdal_access.h"
#include "plugin/input/row_filter.h"

#include <qgsvectorlayer.h>
#include <qgsvectorlayerfeatureiterator.h>

#include <QUrlQuery>

namespace chs::plugin {
namespace {

// Of a text file. Its header is sought in the first.
constexpr qint64 bytesAtOnce = 1 << 20;

bool isInvalidPolygon(const QgsGeometry& geometry) {
    return !geometry.isEmpty() && geometry.constGet()->dimension() == 2 && !geometry.isGeosValid();
}

// A ring that steps from 179 to -179 degrees crosses itself only as it is written.
std::optional<QgsGeometry> validAcrossAntimeridian(QgsGeometry geometry) {
    const QgsRectangle box = geometry.boundingBox();
    if (box.width() < 180) {
        return std::nullopt;
    }
    geometry.transformVertices([middle = box.center().x()](QgsPoint vertex) {
        vertex.setX(vertex.x() < middle ? vertex.x() + 360 : vertex.x());
        return vertex;
    });
    return geometry.boundingBox().width() < 180 && geometry.isGeosValid() ? std::optional(geometry) : std::nullopt;
}

[[noreturn]] void refuseUnreadable() {
    refuse(qtr("The file cannot be read. Check its permissions."));
}

void checkMemory(double bytesInEach, double memory, std::size_t features) {
    if (bytesInEach * static_cast<double>(features) > memory / 2) {
        refuse(qtr("Its features need more than half of the %1 of memory here. Filter the layer to under %2 "
                   "features, or simplify them.",
                   sizeText(memory), features));
    }
}

} // namespace

VectorSource::VectorSource(const QString& path, Quantity quantity)
    : mTextPath(path), mQuantity(std::move(quantity)), mText(true) {
    const std::optional<QByteArray> bytes = startOf(path, bytesAtOnce);
    if (!bytes) {
        refuseUnreadable();
    }
    const TextTable start(*bytes);
    for (const QString& name : start.names()) {
        mFields.append(QgsField(name, compat::textType));
    }
}

void VectorSource::forEachRow(Run& run, const Taker& take) const {
    const double memory = usableMemory();
    const qint64 size = fileSize(mTextPath);
    // A file without line breaks would be one text, and those of Qt 5 hold under 2^30 characters.
    if (constexpr qint64 mostBytes = 1000000000; size > mostBytes) {
        refuse(qtr("At %1 it is too large to read as text. Convert it to a GeoPackage.", sizeText(size)));
    }
    const std::unique_ptr<VSILFILE, int (*)(VSILFILE*)> file(VSIFOpenL(mTextPath.toUtf8().constData(), "rb"),
                                                             VSIFCloseL);
    qint64 done = 0;
    const auto more = [&] {
        QByteArray bytes(static_cast<int>(std::clamp<qint64>(size - done, 0, bytesAtOnce)), '\0');
        if (!file || std::cmp_not_equal(VSIFReadL(bytes.data(), 1, bytes.size(), file.get()), bytes.size())) {
            refuseUnreadable();
        }
        run.progress(0.5 * static_cast<double>(done) / static_cast<double>(std::max<qint64>(size, 1)));
        done += bytes.size();
        return bytes;
    };
    QgsFeatureId id = 0;
    const bool legacy = TextTable::forEachRowOf(more, [&](const QStringList& cells) {
        run.checkCancelled();
        if (cells.size() != mFields.count()) {
            refuse(qtr("The file changed while it was being read. Run again."));
        }
        QgsAttributes attributes;
        std::copy(cells.begin(), cells.end(), std::back_inserter(attributes));
        QgsFeature feature(++id);
        feature.setAttributes(attributes);
        checkMemory(bytesInFeature + 80.0 * mFields.count(), memory, take(feature));
    });
    if (legacy) {
        run.say(qtr("'%1' is not in Unicode, and is read as Western European. If names look wrong, save it as UTF-8.",
                    mTextPath));
    }
}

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
    if (QStringList{"XLSX", "ODS", "XLS"}.contains(layer.storageType())) {
        mText = true;
        findHeader();
    }
    if (definition.userType() == qMetaTypeId<QgsProcessingFeatureSourceDefinition>()) {
        const auto settings = definition.value<QgsProcessingFeatureSourceDefinition>();
        mLimit = settings.featureLimit;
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

// GDAL sees no header in a sheet whose numbers are held as text, or that has a title, and numbers the fields instead.
void VectorSource::findHeader() {
    if (mFields.isEmpty() || mFields.at(0).name() != QLatin1String("Field1")) {
        return;
    }
    QgsFeatureIterator iterator = mSource->getFeatures(QgsFeatureRequest().setLimit(20));
    for (QgsFeature row; iterator.nextFeature(row);) {
        QStringList names;
        for (const QVariant& cell : row.attributes()) {
            names.append(cell.isNull() ? QString() : cell.toString().simplified());
        }
        if (std::any_of(names.begin(), names.end(),
                        [](const QString& name) { return plainNumber(name).has_value(); })) {
            return;
        }
        if (2 * names.count(QString()) < names.size()) {
            for (int k = 0; k < names.size(); ++k) {
                if (!names[k].isEmpty() && !mFields.names().contains(names[k])) {
                    mFields[k].setAlias(mFields.at(k).name());
                    mFields.rename(k, names[k]);
                }
            }
            mHeaderRow = row.id();
            return;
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
    std::vector<QgsFeature> features;
    forEachFeature(run, [&](const QgsFeature& feature) {
        features.push_back(feature);
        return features.size();
    });
    return features;
}

std::shared_ptr<const VectorSource> VectorSource::only(const VariableOptions& options) const {
    const auto copy = std::make_shared<VectorSource>(*this);
    copy->mWhere = options.value(QStringLiteral("where"));
    const RowFilter checked(copy->mWhere, mFields);
    return copy;
}

void VectorSource::forEachFeature(Run& run, const Taker& take) const {
    RowFilter filter(mWhere, mFields);
    std::optional<std::size_t> held;
    const Taker picking = [&](const QgsFeature& row) {
        held = filter.picks(row) ? take(row) : held;
        return held.value_or(0);
    };
    mSource ? forEachInLayer(run, picking) : forEachRow(run, picking);
    if (!held && !mWhere.isEmpty()) {
        refuse(qtr("The option where=%1 picks none of its rows. Check the values in it, and put single quotes round "
                   "a text.",
                   mWhere));
    }
}

void VectorSource::forEachInLayer(Run& run, const Taker& take) const {
    const double memory = usableMemory();
    double bytes = 0;
    long long count = 0;
    const GdalErrors opening;
    QgsExpression filter(mFilter);
    QgsExpressionContext filterContext = mFilterContext;
    QgsFeatureIterator iterator = mSource->getFeatures(mRequest);
    // GDAL 3.12 reports an error as it opens a GeoPackage's table with an accent in its name, and then reads it well.
    const GdalErrors errors;
    for (QgsFeature feature; count != mLimit && iterator.nextFeature(feature);) {
        run.checkCancelled();
        filterContext.setFeature(feature);
        if ((mHeaderRow && feature.id() <= *mHeaderRow) ||
            (!mFilter.isEmpty() && !filter.evaluate(&filterContext).toBool())) {
            continue;
        }
        bytes += bytesInFeature + 40.0 * mFields.count() + 3.0 * feature.geometry().wkbSize();
        checkMemory(bytes / static_cast<double>(++count), memory, take(feature));
        if (count % 1024 == 0 && mCount > 0) {
            run.progress(0.5 * static_cast<double>(count) / static_cast<double>(mCount));
        }
    }
    if (errors.any() || !iterator.isValid() || (opening.any() && count == 0)) {
        const GdalErrors& cause = opening.any() && !errors.any() ? opening : errors;
        refuse(qtr("The layer cannot be read to its end, and may be truncated or damaged (%1). Copy or export it "
                   "again.",
                   cause.any() ? cause.first() : qtr("no connection")));
    }
}

std::vector<std::optional<QgsGeometry>> VectorSource::validGeometries(Run& run, const std::vector<QgsFeature>& features,
                                                                      const QString& subject) const {
    QStringList invalid;
    auto geometries = validGeometries(run, features, invalid, true);
    reportInvalid(run, invalid, subject);
    return geometries;
}

std::vector<std::optional<QgsGeometry>> VectorSource::validGeometries(Run& run, const std::vector<QgsFeature>& features,
                                                                      QStringList& invalid, bool withProgress) const {
    std::vector<std::optional<QgsGeometry>> geometries;
    geometries.reserve(features.size());
    for (const QgsFeature& feature : features) {
        run.checkCancelled();
        if (withProgress) {
            run.progress(0.5 + 0.5 * static_cast<double>(geometries.size()) / static_cast<double>(features.size()));
        }
        std::optional<QgsGeometry>& geometry = geometries.emplace_back(feature.geometry());
        if (!isInvalidPolygon(feature.geometry())) {
            continue;
        }
        geometry = mCrs.isGeographic() ? validAcrossAntimeridian(feature.geometry()) : std::nullopt;
        if (!geometry) {
            invalid.append(QString::number(feature.id()));
            // Unrepaired, the two halves of a bow tie would cancel.
            geometry =
                mInvalidPolicy == compat::acceptInvalid ? std::optional(feature.geometry().makeValid()) : std::nullopt;
        }
    }
    return geometries;
}

void VectorSource::reportInvalid(Run& run, const QStringList& invalid, const QString& subject) const {
    if (invalid.isEmpty()) {
        return;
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
}

} // namespace chs::plugin
