// A vector layer's features as the user sees them: with filters, joins, selections and unsaved edits.
#pragma once

#include "core/api/variable_table.h"
#include "plugin/compat.h"
#include "plugin/input/frame.h"
#include "plugin/input/quantity.h"

#include <qgsfeature.h>
#include <qgsfeaturerequest.h>

#include <functional>
#include <memory>

class QgsVectorLayer;
class QgsVectorLayerFeatureSource;

namespace chs::plugin {

class Run;

/// Made on the main thread, and read on a worker.
class VectorSource {
public:
    /// A feature, its attributes and its shape in the frame, before any vertices.
    static constexpr double bytesInFeature = 500;

    /// `definition` is the parameter's value, which may ask for the selection or set a limit.
    VectorSource(Run& run, QgsVectorLayer& layer, const QVariant& definition);
    /// A table in a text file, which QGIS would read only if it is plain UTF-8 with the header on the first line.
    explicit VectorSource(const QString& path, Quantity quantity = {});

    /// With only the rows that the option `where` picks, if it is given. Refuses an expression that is not valid.
    [[nodiscard]] std::shared_ptr<const VectorSource> only(const VariableOptions& options) const;

    /// The layer's, and possibly invalid.
    [[nodiscard]] const QgsCoordinateReferenceSystem& crs() const { return mCrs; }
    [[nodiscard]] const QgsFields& fields() const { return mFields; }
    [[nodiscard]] compat::WkbType wkbType() const { return mWkbType; }
    [[nodiscard]] bool hasGeometry() const { return mWkbType != compat::WkbType::NoGeometry; }
    /// Known only for the stations of a netCDF file.
    [[nodiscard]] const Quantity& quantity() const { return mQuantity; }
    /// True for delimited text and spreadsheets.
    [[nodiscard]] bool isText() const { return mText; }
    /// Keys and coordinates, which are never the field of values unless named.
    [[nodiscard]] const QStringList& structuralFields() const { return mStructural; }
    /// The index of a field, by its name in any case or its alias.
    [[nodiscard]] int field(const QString& name) const;

    [[nodiscard]] std::vector<QgsFeature> read(Run& run) const;
    /// Takes a feature, and returns how many it now holds. More than fit in memory are refused.
    using Taker = std::function<std::size_t(const QgsFeature&)>;
    void forEachFeature(Run& run, const Taker& take) const;

    /// The geometry to use for each feature, by the user's setting for invalid ones: refused, skipped (nothing)
    /// or repaired. Warnings list the features, after `subject`.
    [[nodiscard]] std::vector<std::optional<QgsGeometry>>
    validGeometries(Run& run, const std::vector<QgsFeature>& features, const QString& subject) const;
    /// The same in two steps, for features that come in parts. The first adds the ids of the invalid ones.
    [[nodiscard]] std::vector<std::optional<QgsGeometry>>
    validGeometries(Run& run, const std::vector<QgsFeature>& features, QStringList& invalid, bool withProgress) const;
    void reportInvalid(Run& run, const QStringList& invalid, const QString& subject) const;

private:
    void findHeader();
    void forEachRow(Run& run, const Taker& take) const;
    void forEachInLayer(Run& run, const Taker& take) const;

    /// One of these two is set.
    QString mTextPath;
    std::shared_ptr<QgsVectorLayerFeatureSource> mSource;
    Quantity mQuantity;
    QgsFeatureRequest mRequest;
    QgsCoordinateReferenceSystem mCrs;
    QgsFields mFields;
    compat::WkbType mWkbType = compat::WkbType::NoGeometry;
    QStringList mStructural;
    /// From the layer; negative if unknown.
    long long mCount = -1;
    bool mText = false;
    /// Of a spreadsheet whose header came as a feature.
    std::optional<QgsFeatureId> mHeaderRow;
    /// Counts the features that pass the filter; negative for none.
    long long mLimit = -1;
    QString mFilter;
    QgsExpressionContext mFilterContext;
    QString mWhere;
    std::remove_const_t<decltype(compat::skipInvalid)> mInvalidPolicy = compat::acceptInvalid;
};

} // namespace chs::plugin
