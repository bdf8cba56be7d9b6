#include "plugin/output/feature_copy.h"

#include "plugin/framework/algorithm.h"
#include "plugin/output/outputs.h"

#include <algorithm>

namespace chs::plugin {

void addColumnSettings(Algorithm& algorithm) {
    algorithm.add<QgsProcessingParameterNumber>(
        Level::Advanced, qtr("The probability that the interval holds the truth."), "LEVEL",
        qtr("Level of the intervals"), compat::realNumber, 0.95, false, 0.01, 0.9999);
    algorithm.add<QgsProcessingParameterString>(
        Level::Advanced, qtr("Put ahead of the names of the new fields, to tell several predictions apart."), "PREFIX",
        qtr("Prefix of the new fields"), QVariant(), false, true);
}

FeatureCopy::FeatureCopy(Run& run, const Layer& layer, const Frame& frame)
    : mSource(layer.vector), mSubject(qtr("The layer '%1'", layer.name)) {
    concerning(mSubject, [&] {
        mFeatures = mSource->read(run);
        const Projector projector(mSource->crs(), frame, run.context().transformContext());
        const auto geometries = mSource->validGeometries(run, mFeatures, mSubject);
        for (std::size_t i = 0; i < mFeatures.size(); ++i) {
            run.checkCancelled();
            std::optional<Shape> shape = geometries[i] ? projector.shape(*geometries[i]) : std::nullopt;
            if (shape && !shape->parts.empty()) {
                mTargets.positions.push_back(i);
                mTargets.shapes.push_back(std::move(*shape));
            }
        }
    });
    if (mTargets.shapes.size() < mFeatures.size()) {
        run.say(qtr("%1 feature(s) have no usable geometry, and get NULL.", mFeatures.size() - mTargets.shapes.size()));
    }
}

void FeatureCopy::prepare(Run& run, const std::vector<Column>& columns, const QgsFields& further) {
    QgsFields added;
    for (const Column& column : columns) {
        QString name = run.text("PREFIX") + column.first;
        while (added.lookupField(name) >= 0) {
            name += u'_';
        }
        added.append(QgsField(name, compat::realType));
    }
    mFields = QgsProcessingUtils::combineFields(mSource->fields(), added);
    for (int k = 0; k < added.count(); ++k) {
        if (const QString name = mFields.at(mSource->fields().count() + k).name(); name != added.at(k).name()) {
            run.warn(qtr("%1 has a field '%2' already, so the new one is '%3'. Set a prefix to choose the names.",
                         mSubject, added.at(k).name(), name));
        }
    }
    mFields = QgsProcessingUtils::combineFields(mFields, further);
    // The first feature that has a geometry, and the first that has none, stand for all.
    QgsFeatureList samples;
    for (const bool empty : {false, true}) {
        const auto found = std::find_if(mFeatures.begin(), mFeatures.end(),
                                        [empty](const QgsFeature& f) { return f.geometry().isEmpty() == empty; });
        if (found != mFeatures.end()) {
            samples.append(*found);
            samples.last().padAttributes(added.count() + further.count());
            samples.last().setFields(mFields, false);
        }
    }
    run.outputs().checkFeatures("OUTPUT", {mFields, mSource->wkbType(), mSource->crs()}, samples);
}

QStringList FeatureCopy::write(Run& run, const std::vector<Column>& columns,
                               const std::vector<QgsAttributes>& further) const {
    const auto fill = [&](const Outputs::AddFeature& add) {
        std::size_t target = 0;
        for (std::size_t i = 0; i < mFeatures.size(); ++i) {
            run.checkCancelled();
            run.progress(static_cast<double>(i) / static_cast<double>(mFeatures.size()));
            const bool predicted = target < mTargets.positions.size() && mTargets.positions[target] == i;
            QgsAttributes attributes = mFeatures[i].attributes();
            for (const Column& column : columns) {
                attributes << (predicted && !column.second.empty() ? numberOrNull(column.second[target]) : QVariant());
            }
            attributes << (further.empty() ? QgsAttributes() : further[i]);
            target += predicted ? 1 : 0;
            QgsFeature feature = mFeatures[i];
            feature.setFields(mFields);
            feature.setAttributes(attributes);
            add(feature);
        }
    };
    return run.outputs()
        .writeFeatures("OUTPUT", mFields, mSource->wkbType(), mSource->crs(), fill)
        .mid(mSource->fields().count());
}

} // namespace chs::plugin
