// A copy of a layer's features, with new fields of numbers.
#pragma once

#include "plugin/input/layers.h"

namespace chs::plugin {

class Algorithm;

/// A new field and its values, which are empty where it does not apply.
using Column = std::pair<QString, std::vector<double>>;

/// The features that can be predicted.
struct Targets {
    std::vector<std::size_t> positions;
    std::vector<Shape> shapes;
    std::vector<double> sizes;
};

/// LEVEL and PREFIX.
void addColumnSettings(Algorithm& algorithm);

/// Writes the sink OUTPUT.
class FeatureCopy {
public:
    /// Reads the features, and carries those that have a geometry into the frame.
    FeatureCopy(Run& run, const Layer& layer, const Frame& frame);

    [[nodiscard]] const QString& subject() const { return mSubject; }
    /// A series replaces both by those of its rows.
    [[nodiscard]] std::vector<QgsFeature>& features() { return mFeatures; }
    [[nodiscard]] Targets& targets() { return mTargets; }

    /// Settles the new fields' names, and refuses a format that cannot hold the copy. The values are not needed.
    void prepare(Run& run, const std::vector<Column>& columns, const QgsFields& further = {});
    /// The values are those of the targets. `further` is empty, or has the further fields' values for each feature.
    /// Returns the names that the new fields got.
    QStringList write(Run& run, const std::vector<Column>& columns,
                      const std::vector<QgsAttributes>& further = {}) const;

private:
    std::shared_ptr<const VectorSource> mSource;
    QString mSubject;
    std::vector<QgsFeature> mFeatures;
    Targets mTargets;
    QgsFields mFields;
};

} // namespace chs::plugin
