// Features written through a sink of QGIS, and read back to see what the format made of them.
#pragma once

#include "plugin/compat.h"

#include <qgsfeature.h>

#include <functional>
#include <stdexcept>

namespace chs::plugin {

class Run;

struct FeatureLayout {
    QgsFields fields;
    compat::WkbType type = compat::WkbType::NoGeometry;
    QgsCoordinateReferenceSystem crs;
};

/// Holds the cause alone, since the remedy differs between a trial and the real thing.
class WriteFailure : public std::runtime_error {
public:
    explicit WriteFailure(const QString& cause) : std::runtime_error(cause.toStdString()) {}
};

using AddFeature = std::function<void(QgsFeature&)>;
using FillSink = std::function<void(const AddFeature&)>;

/// Writes a file with the creation options of the parameter `output`. Returns the name that each field got.
QStringList writeFeatureFile(Run& run, const char* output, const QString& path, const FeatureLayout& layout,
                             const FillSink& fill);
/// For a memory layer or a table of a database. QGIS sets `destination`.
void writeFeaturesInPlace(Run& run, const char* output, QString& destination, const FeatureLayout& layout,
                          const FillSink& fill);

/// True for a format that needs no trial.
bool holdsAnyFeatures(const QString& path);
/// A layout and a feature that stand in for those that are not known yet.
std::pair<FeatureLayout, QgsFeature> specimen(bool withGeometry);
/// Writes the samples in the destination's format, and refuses it if they do not come back. Returns the names of the
/// files that the format makes.
QStringList rehearseFeatures(Run& run, const char* output, const QString& destination, const FeatureLayout& layout,
                             const QgsFeatureList& samples);

} // namespace chs::plugin
