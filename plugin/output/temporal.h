// The times of outputs, as QGIS's Temporal Controller wants them.
#pragma once

#include "core/api/calendar.h"

#include <qgsconfig.h>
#include <qgscoordinatereferencesystem.h>

#include <QDateTime>
#include <QVariant>

namespace chs::plugin {

#if _QGIS_VERSION_INT >= 33800
inline constexpr auto dateTimeType = QMetaType::Type::QDateTime;
/// Whether one raster layer can show another band at each time.
inline constexpr bool playsBands = true;
#else
inline constexpr auto dateTimeType = QVariant::DateTime;
inline constexpr bool playsBands = false;
#endif

QDateTime dateTimeOf(double seconds);

/// A .qml document with each band's period added, or where QGIS cannot use those, that of all together.
QByteArray withBandTimes(const QByteArray& style, const std::vector<Time>& times);
/// A .qml document with the fields that hold each feature's period added.
QByteArray withTimeFields(const QByteArray& style, const QString& start, const QString& end);

/// A .qlr document that plays: of one layer, or before `playsBands` of one for each band. It lies beside the raster.
/// A .qml is not enough, since QGIS turns a raster's times off again once it has opened the file.
QByteArray layersForBands(const QString& fileName, const QString& title, const QgsCoordinateReferenceSystem& crs,
                          const QByteArray& style, const std::vector<Time>& times);

} // namespace chs::plugin
