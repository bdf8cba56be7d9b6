// Every difference between QGIS 3.22 and 4.x, and between Qt 5 and 6, that the plugin meets.
#pragma once

#include <qgis.h>
#include <qgsconfig.h>
#include <qgscoordinatereferencesystem.h>
#include <qgsfeaturerequest.h>
#include <qgsfield.h>
#include <qgsprocessingalgorithm.h>
#include <qgsprocessingcontext.h>
#include <qgsprocessingmodelchildparametersource.h>
#include <qgsprocessingparameters.h>
#include <qgsprocessingutils.h>
#include <qgsrasterinterface.h>
#include <qgsrasterrange.h>
#include <qgsrastertransparency.h>
#include <qgsunittypes.h>
#include <qgswkbtypes.h>

#include <QFileInfo>

#include <optional>

// Whether a parameter's type, rather than its widget factory, says what may feed it in a model.
#define CHS_TYPES_NAME_THEIR_SOURCES (_QGIS_VERSION_INT >= 34400)

namespace chs::plugin::compat {

#if _QGIS_VERSION_INT >= 33000
using WkbType = Qgis::WkbType;
using DistanceUnit = Qgis::DistanceUnit;
inline constexpr auto metres = Qgis::DistanceUnit::Meters;
inline constexpr auto degrees = Qgis::DistanceUnit::Degrees;
inline constexpr auto unknownUnit = Qgis::DistanceUnit::Unknown;
inline constexpr auto pointGeometry = Qgis::GeometryType::Point;
inline constexpr auto lineGeometry = Qgis::GeometryType::Line;
inline constexpr auto polygonGeometry = Qgis::GeometryType::Polygon;
#else
using WkbType = QgsWkbTypes::Type;
using DistanceUnit = QgsUnitTypes::DistanceUnit;
inline constexpr auto metres = QgsUnitTypes::DistanceMeters;
inline constexpr auto degrees = QgsUnitTypes::DistanceDegrees;
inline constexpr auto unknownUnit = QgsUnitTypes::DistanceUnknownUnit;
inline constexpr auto pointGeometry = QgsWkbTypes::PointGeometry;
inline constexpr auto lineGeometry = QgsWkbTypes::LineGeometry;
inline constexpr auto polygonGeometry = QgsWkbTypes::PolygonGeometry;
#endif

#if _QGIS_VERSION_INT >= 33200
inline constexpr bool sortsResults = true;
inline QString filterExpression(const QgsProcessingFeatureSourceDefinition& definition) {
    return definition.filterExpression;
}
inline int threadLimit(const QgsProcessingContext& context) {
    return context.maximumThreads();
}
inline void setGroup(QgsProcessingContext::LayerDetails& details, const QString& group, int sortKey) {
    details.groupName = group;
    details.layerSortKey = sortKey;
}
#else
inline constexpr bool sortsResults = false;
inline QString filterExpression(const QgsProcessingFeatureSourceDefinition& /*definition*/) {
    return {};
}
inline int threadLimit(const QgsProcessingContext& /*context*/) {
    return 0;
}
inline void setGroup(QgsProcessingContext::LayerDetails& /*details*/, const QString& /*group*/, int /*sortKey*/) {}
#endif

#if _QGIS_VERSION_INT >= 33600
inline constexpr auto anyLayer = Qgis::ProcessingSourceType::MapLayer;
inline constexpr auto anyFile = Qgis::ProcessingSourceType::File;
inline constexpr auto rasterLayer = Qgis::ProcessingSourceType::Raster;
inline constexpr auto tableLayer = Qgis::ProcessingSourceType::Vector;
inline constexpr auto geometryLayer = Qgis::ProcessingSourceType::VectorAnyGeometry;
inline constexpr auto pointLayer = Qgis::ProcessingSourceType::VectorPoint;
inline constexpr auto polygonLayer = Qgis::ProcessingSourceType::VectorPolygon;
inline constexpr auto advancedFlag = Qgis::ProcessingParameterFlag::Advanced;
inline constexpr auto optionalFlag = Qgis::ProcessingParameterFlag::Optional;
inline constexpr auto realNumber = Qgis::ProcessingNumberParameterType::Double;
inline constexpr auto wholeNumber = Qgis::ProcessingNumberParameterType::Integer;
inline constexpr auto numericField = Qgis::ProcessingFieldParameterDataType::Numeric;
inline constexpr auto anyField = Qgis::ProcessingFieldParameterDataType::Any;
inline constexpr auto fileBehavior = Qgis::ProcessingFileParameterBehavior::File;
inline constexpr auto skipInvalid = Qgis::InvalidGeometryCheck::SkipInvalid;
inline constexpr auto abortOnInvalid = Qgis::InvalidGeometryCheck::AbortOnInvalid;
inline constexpr auto acceptInvalid = Qgis::InvalidGeometryCheck::NoCheck;
inline constexpr auto skipGeometryChecks = Qgis::ProcessingFeatureSourceFlag::SkipGeometryValidityChecks;
inline constexpr auto overrideGeometryCheck = Qgis::ProcessingFeatureSourceDefinitionFlag::OverrideDefaultGeometryCheck;
inline constexpr auto staticSource = Qgis::ProcessingModelChildParameterSource::StaticValue;
inline constexpr auto preferredWkt = Qgis::CrsWktVariant::Preferred;
#else
inline constexpr auto anyLayer = QgsProcessing::TypeMapLayer;
inline constexpr auto anyFile = QgsProcessing::TypeFile;
inline constexpr auto rasterLayer = QgsProcessing::TypeRaster;
inline constexpr auto tableLayer = QgsProcessing::TypeVector;
inline constexpr auto geometryLayer = QgsProcessing::TypeVectorAnyGeometry;
inline constexpr auto pointLayer = QgsProcessing::TypeVectorPoint;
inline constexpr auto polygonLayer = QgsProcessing::TypeVectorPolygon;
inline constexpr auto advancedFlag = QgsProcessingParameterDefinition::FlagAdvanced;
inline constexpr auto optionalFlag = QgsProcessingParameterDefinition::FlagOptional;
inline constexpr auto realNumber = QgsProcessingParameterNumber::Double;
inline constexpr auto wholeNumber = QgsProcessingParameterNumber::Integer;
inline constexpr auto numericField = QgsProcessingParameterField::Numeric;
inline constexpr auto anyField = QgsProcessingParameterField::Any;
inline constexpr auto fileBehavior = QgsProcessingParameterFile::File;
inline constexpr auto skipInvalid = QgsFeatureRequest::GeometrySkipInvalid;
inline constexpr auto abortOnInvalid = QgsFeatureRequest::GeometryAbortOnInvalid;
inline constexpr auto acceptInvalid = QgsFeatureRequest::GeometryNoCheck;
inline constexpr auto skipGeometryChecks = QgsProcessingFeatureSource::FlagSkipGeometryValidityChecks;
inline constexpr auto overrideGeometryCheck = QgsProcessingFeatureSourceDefinition::FlagOverrideDefaultGeometryCheck;
inline constexpr auto staticSource = QgsProcessingModelChildParameterSource::StaticValue;
inline constexpr auto preferredWkt = QgsCoordinateReferenceSystem::WKT_PREFERRED;
#endif

#if _QGIS_VERSION_INT >= 33800
using FieldType = QMetaType::Type;
inline constexpr auto realType = QMetaType::Type::Double;
inline constexpr auto integerType = QMetaType::Type::Int;
inline constexpr auto textType = QMetaType::Type::QString;
inline constexpr auto booleanType = QMetaType::Type::Bool;
inline constexpr auto hasSize = Qgis::RasterInterfaceCapability::Size;
#else
using FieldType = QVariant::Type;
inline constexpr auto realType = QVariant::Double;
inline constexpr auto integerType = QVariant::Int;
inline constexpr auto textType = QVariant::String;
inline constexpr auto booleanType = QVariant::Bool;
inline constexpr auto hasSize = QgsRasterInterface::Size;
#endif

/// What Processing calls a layer that it opens from a file.
inline QString layerNameOf(const QString& path) {
    return _QGIS_VERSION_INT >= 32800 ? QFileInfo(path).completeBaseName() : QFileInfo(path).baseName();
}

/// The layer or text inside any of the wrappers that a parameter's value may come in.
inline QVariant sourceOf(const QVariant& value, const QgsProcessingContext& context) {
    if (value.userType() == qMetaTypeId<QgsProcessingFeatureSourceDefinition>()) {
        return value.value<QgsProcessingFeatureSourceDefinition>().source.value(context.expressionContext());
    }
    if (value.userType() == qMetaTypeId<QgsProcessingOutputLayerDefinition>()) {
        return value.value<QgsProcessingOutputLayerDefinition>().sink.value(context.expressionContext());
    }
#if _QGIS_VERSION_INT >= 40000
    if (value.userType() == qMetaTypeId<QgsProcessingRasterLayerDefinition>()) {
        return value.value<QgsProcessingRasterLayerDefinition>().source.value(context.expressionContext());
    }
#endif
    return value;
}

/// The GDAL driver that QGIS 4 names apart from a destination's extension; empty if there is none.
template <typename Destination> QString formatOf([[maybe_unused]] const Destination& destination) {
    if constexpr (requires { destination.format(); }) {
        return destination.format();
    } else {
        return {};
    }
}

/// The values of a row of a raster's Transparency tab, if it hides them wholly.
template <typename Row> std::optional<QgsRasterRange> hiddenRange(const Row& row) {
    if constexpr (requires { row.opacity; }) {
        const auto withLeast = row.includeMaximum ? QgsRasterRange::IncludeMinAndMax : QgsRasterRange::IncludeMin;
        const auto withoutLeast = row.includeMaximum ? QgsRasterRange::IncludeMax : QgsRasterRange::Exclusive;
        const QgsRasterRange range(row.min, row.max, row.includeMinimum ? withLeast : withoutLeast);
        return row.opacity <= 0 ? std::optional(range) : std::nullopt;
    } else {
        return row.percentTransparent >= 100 ? std::optional(QgsRasterRange(row.min, row.max)) : std::nullopt;
    }
}

} // namespace chs::plugin::compat
