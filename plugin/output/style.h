// Styles and metadata as the XML that QGIS reads from sidecar files.
#pragma once

#include <qgscoordinatereferencesystem.h>

#include <QByteArray>
#include <QStringList>

#include "plugin/output/class_legend.h"
#include <array>
#include <vector>

namespace chs::plugin {

class Run;

enum class Ramp {
    Value,       ///< Dark blue to yellow
    Spread,      ///< Pale to dark red
    Probability, ///< White to green, from 0 to 1
    Exceedance,  ///< White to red, from 0 to 1
    Diverging    ///< Blue, white at zero, red
};

/// A .qml document that spreads the ramp over a sample of the values.
QByteArray rasterStyle(Ramp ramp, std::vector<double> sample, const QString& unit = {});

/// The band, from 1, that gives one colour of a picture.
struct Channel {
    int band = 1;
    /// The colour is stretched over these values. Without any, it runs from 0 to 255.
    std::vector<double> sample = {};
};
/// A .qml document that shows three bands as red, green and blue.
QByteArray colourStyle(const std::array<Channel, 3>& picture);

/// A .qml document that gives each class its name and colour.
QByteArray classStyle(const std::vector<LegendEntry>& legend);

/// A .qml document that grades features by a field.
QByteArray vectorStyle(Ramp ramp, std::vector<double> sample, const QString& field, int dimension);
/// A .qml document for points that are to stand out on any map.
QByteArray markerStyle();

struct Presentation {
    QString title;    ///< The layer's name
    QString group;    ///< Of the layer tree
    QByteArray style; ///< May be empty
    QStringList history;
    QgsCoordinateReferenceSystem crs;
    QByteArray layers = {}; ///< A .qlr document, or empty
};

/// The lines given, then the command of this run and the versions that ran it.
QStringList provenance(const Run& run, QStringList history);

/// Writes the style and provenance beside an output that has been written, and applies them if QGIS loads it.
void presentLayer(Run& run, const char* output, const Presentation& presentation);

} // namespace chs::plugin
