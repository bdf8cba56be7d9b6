// Styles and metadata as the XML that QGIS reads from sidecar files.
#pragma once

#include <QByteArray>
#include <QStringList>

#include <vector>

class QgsCoordinateReferenceSystem;
class QgsMapLayer;

namespace chs {

enum class Ramp {
    Value,       ///< Dark blue to yellow
    Spread,      ///< Pale to dark red
    Probability, ///< White to green, from 0 to 1
    Diverging    ///< Blue, white at zero, red
};

/// A .qml document that spreads the ramp over a sample of the values.
QByteArray rasterStyle(Ramp ramp, std::vector<double> sample);
/// A .qml document that grades features by a field.
QByteArray vectorStyle(Ramp ramp, std::vector<double> sample, const QString& field, int dimension);
/// A .qmd document.
QByteArray layerMetadata(const QString& title, const QStringList& history, const QgsCoordinateReferenceSystem& crs);

/// Applies either document unless it is empty.
void dressLayer(QgsMapLayer& layer, const QByteArray& style, const QByteArray& metadata);

} // namespace chs
