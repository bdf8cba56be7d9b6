// The times of outputs, as CF and QGIS's Temporal Controller want them.
#pragma once

#include "core/api/calendar.h"
#include "plugin/input/gdal_access.h"

#include <qgsconfig.h>
#include <qgscoordinatereferencesystem.h>

#include <QDateTime>
#include <QVariant>

namespace chs {

#if _QGIS_VERSION_INT >= 33800
inline constexpr auto dateTimeType = QMetaType::Type::QDateTime;
/// Whether one raster layer can show another band at each time.
inline constexpr bool playsBands = true;
#else
inline constexpr auto dateTimeType = QVariant::DateTime;
inline constexpr bool playsBands = false;
#endif

QDateTime dateTimeOf(double seconds);

/// Gives the bands a CF time axis, in the metadata from which GDAL writes one into a netCDF file.
void setTimeAxis(const Dataset& dataset, const std::vector<Time>& times, const QString& variable);

/// A .qml document with each band's period added, or where QGIS cannot use those, that of all together.
QByteArray withBandTimes(const QByteArray& style, const std::vector<Time>& times);
/// A .qml document with the fields that hold each feature's period added.
QByteArray withTimeFields(const QByteArray& style, const QString& start, const QString& end);

/// A .qlr document that plays: of one layer, or before `playsBands` of one for each band. It lies beside the raster.
/// A .qml is not enough, since QGIS turns a raster's times off again once it has opened the file.
QByteArray layersForBands(const QString& fileName, const QString& title, const QgsCoordinateReferenceSystem& crs,
                          const QByteArray& style, const std::vector<Time>& times);

} // namespace chs
