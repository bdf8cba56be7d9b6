#include "plugin/algorithms/algorithms.h"
#include "plugin/framework/algorithm.h"
#include "plugin/input/field_values.h"
#include "plugin/input/layers.h"
#include "plugin/input/settings.h"
#include "plugin/input/table_times.h"
#include "plugin/output/maps.h"
#include "plugin/output/outputs.h"
#include "plugin/output/series_output.h"
#include "plugin/output/style.h"
#include "plugin/output/temporal.h"

#include <algorithm>
#include <cmath>

namespace chs {
namespace {

/// A new field and its values, which are empty where it does not apply to the model.
using Column = std::pair<const char*, std::vector<double>>;

std::vector<Column> columnsOf(Prediction p, const ModelInfo& info, Component component) {
    p.quantiles.resize(2);
    p.observationQuantiles.resize(2);
    const bool adds =
        info.family == Family::Counts || info.family == Family::Trials || info.aggregation == Aggregation::Total;
    if (!adds || component != Component::Whole) {
        p.total = p.totalSd = {};
    }
    return {{"mean", p.mean},
            {"sd", p.sd},
            {"lower", p.quantiles[0]},
            {"upper", p.quantiles[1]},
            {"prob", p.probability},
            {"total", p.total},
            {"total_sd", p.totalSd},
            {"obs_sd", p.observationSd},
            {"obs_lower", p.observationQuantiles[0]},
            {"obs_upper", p.observationQuantiles[1]},
            {"coverage", p.coverage}};
}

class PredictFeaturesAlgorithm final : public Algorithm {
public:
    PredictFeaturesAlgorithm()
        : Algorithm({"predictfeatures", qtr("Predict onto zones, lines or points"), Group::Predict,
                     qtr("Adds a fitted model's estimate, with its uncertainty, to each feature of a layer."),
                     qtr("Moves figures from one set of zones to another, or onto lines or points, by way of a saved "
                         "model.\n"
                         "Each feature keeps its attributes and gains the mean and sd of the true average over it, an "
                         "interval (lower, upper), the probability of presence or of exceeding a threshold (prob) and, "
                         "for counts and totals, its total.\n"
                         "The obs_ fields describe a new measurement of the feature, such as an actual count. coverage "
                         "is the share of the feature that the model reaches; a feature outside it gets NULL."),
                     qtr("zonal statistics,reaggregate,polygons,census,apportion,sample")}) {}

    [[nodiscard]] QgsProcessingAlgorithm* createInstance() const override {
        return makePredictFeaturesAlgorithm().release();
    }

    void initAlgorithm(const QVariantMap& /*configuration*/) override {
        addModelParameter(*this);
        add<QgsProcessingParameterFeatureSource>(Level::Plain, qtr("Polygons, lines or points, in any CRS."), "INPUT",
                                                 qtr("Features to predict"),
                                                 QList<int>{static_cast<int>(compat::geometryLayer)});
        add<QgsProcessingParameterField>(Level::Plain,
                                         qtr("For counts and trials: the field that holds each feature's population or "
                                             "number of trials, which turns "
                                             "its rate into a total."),
                                         "EXPOSURE_FIELD", qtr("Population, exposure or trials"), QVariant(),
                                         QStringLiteral("INPUT"), compat::anyField, false, true);
        add<QgsProcessingParameterField>(Level::Plain,
                                         qtr("For a series: the date at which each feature is predicted. Without it, "
                                             "each feature gets a row for every time."),
                                         "TIME_FIELD", qtr("Time of each feature"), QVariant(), QStringLiteral("INPUT"),
                                         compat::anyField, false, true);
        addPeriod(*this);
        addThreshold(*this);
        add<QgsProcessingParameterNumber>(Level::Advanced, qtr("The probability that the interval holds the truth."),
                                          "LEVEL", qtr("Level of the intervals"), compat::realNumber, 0.95, false, 0.01,
                                          0.9999);
        add<QgsProcessingParameterString>(
            Level::Advanced, qtr("Put ahead of the names of the new fields, to tell several predictions apart."),
            "PREFIX", qtr("Prefix of the new fields"), QVariant(), false, true);
        addComponent(*this);
        addSeed(*this);
        addThreads(*this);
        add<QgsProcessingParameterFeatureSink>(Level::Plain, qtr("A copy of the features with the new fields."),
                                               "OUTPUT", qtr("Predicted features"), compat::geometryLayer);
    }

protected:
    void snapshot(Run& run) override {
        mPath = modelPaths(run, "MODEL").first();
        const std::vector<Layer> layers = snapshotLayers(run, "INPUT");
        if (layers.size() != 1 || !layers.front().vector || !layers.front().vector->hasGeometry()) {
            refuse(qtr("%1 takes one layer of polygons, lines or points.", run.label("INPUT")));
        }
        mName = layers.front().name;
        mSource = layers.front().vector;
        concerning(subject(), [&] {
            requireCrs(mSource->crs());
            mSizeField = run.given("EXPOSURE_FIELD") ? mSource->field(run.text("EXPOSURE_FIELD")) : -1;
            mTimeFields = run.given("TIME_FIELD") ? QList<int>{mSource->field(run.text("TIME_FIELD"))} : QList<int>();
        });
    }

    QVariantMap execute(Run& run) override {
        run.outputs().requireAny();
        const Fitted fitted = openModel(run, mPath);
        const ModelInfo& info = fitted.model.info();
        if (mSizeField >= 0 && info.family != Family::Counts && info.family != Family::Trials) {
            refuse(qtr("%1 is for models of counts or trials. Leave it unset.", run.label("EXPOSURE_FIELD")));
        }
        const bool series = !periodsOf(run, fitted.model).empty();
        if (!series && !mTimeFields.isEmpty()) {
            refuse(qtr("%1 is for models of a series. Leave it unset, or fit with the option time.",
                       run.label("TIME_FIELD")));
        }
        PredictOptions options = predictSettings(run, info);
        options.quantiles = {(1 - run.number("LEVEL")) / 2, (1 + run.number("LEVEL")) / 2};

        run.phase(chs::tr("Reading the features"));
        std::vector<QgsFeature> features =
            during(run, 0, 0.2, [&] { return concerning(subject(), [&] { return mSource->read(run); }); });
        Targets targets = during(
            run, 0, 0.2, [&] { return concerning(subject(), [&] { return targetsOf(run, features, fitted.frame); }); });
        const QgsFields fields = QgsProcessingUtils::combineFields(
            outputFields(run, columnsOf({}, info, options.component)),
            series ? DatedRows::fields(run.text("PREFIX"), hasCalendar(fitted.model)) : QgsFields());
        checkFormat(run, fields, features);
        run.phase(chs::tr("Predicting"));
        std::vector<QgsAttributes> times;
        const Prediction prediction = during(run, 0.2, 0.9, [&] {
            if (series) {
                DatedRows rows(run, fitted.model, *mSource, mTimeFields, options, features, targets);
                times = std::move(rows.times);
                return std::move(rows.prediction);
            }
            return targets.shapes.empty() ? Prediction{}
                                          : predictShapes(fitted.model, targets.shapes, targets.sizes, options, run);
        });
        reportCoverage(run, prediction.coverage);

        const Stage writing(run, 0.9, 1);
        const QStringList names =
            write(run, fields, features, targets.positions, columnsOf(prediction, info, options.component), times);
        const bool presence = info.family == Family::Presence && options.component == Component::Whole;
        QByteArray style =
            vectorStyle(presence ? Ramp::Probability : Ramp::Value, presence ? prediction.probability : prediction.mean,
                        names.at(mSource->fields().count() + (presence ? 4 : 0)),
                        static_cast<int>(QgsWkbTypes::geometryType(mSource->wkbType())));
        if (hasCalendar(fitted.model)) {
            style = withTimeFields(style, names.at(names.size() - 2), names.last());
        }
        presentLayer(run, "OUTPUT",
                     {qtr("%1 on %2", subjectOf(fitted, options), mName), fitted.group(), style, fitted.history,
                      mSource->crs()});
        return {};
    }

private:
    [[nodiscard]] QString subject() const { return qtr("The layer '%1'", mName); }

    Targets targetsOf(Run& run, const std::vector<QgsFeature>& features, const Frame& frame) const {
        const Projector projector(mSource->crs(), frame, run.context().transformContext());
        const auto geometries = mSource->validGeometries(run, features, subject());
        const std::vector<double> sizes = mSizeField >= 0
                                              ? fieldNumbers(features, mSource->fields(), mSizeField, std::nullopt)
                                              : std::vector<double>();
        Targets targets;
        for (std::size_t i = 0; i < features.size(); ++i) {
            run.checkCancelled();
            std::optional<Shape> shape = geometries[i] ? projector.shape(*geometries[i]) : std::nullopt;
            if (!shape || shape->parts.empty()) {
                continue;
            }
            targets.positions.push_back(i);
            targets.shapes.push_back(std::move(*shape));
            if (!sizes.empty()) {
                if (sizes[i] < 0) {
                    refuse(
                        qtr("Feature %1 has an exposure of %2, which cannot be negative. Correct it or make it NULL.",
                            features[i].id(), sizes[i]));
                }
                targets.sizes.push_back(sizes[i]);
            }
        }
        if (targets.shapes.size() < features.size()) {
            run.say(
                qtr("%1 feature(s) have no usable geometry, and get NULL.", features.size() - targets.shapes.size()));
        }
        return targets;
    }

    void reportCoverage(Run& run, const std::vector<double>& coverage) const {
        const auto outside = std::count_if(coverage.begin(), coverage.end(), [](double c) { return !(c > 0); });
        const auto partly =
            std::count_if(coverage.begin(), coverage.end(), [](double c) { return c > 0 && c < 0.999; });
        if (outside + partly > 0) {
            run.warn(
                qtr("%1: of %2 features, %3 lie outside the model and get NULL, and %4 lie partly outside and are "
                    "predicted for the part inside. Check the layer's CRS, or fit again with an extent that covers "
                    "them.",
                    subject(), coverage.size(), outside, partly));
        }
    }

    QgsFields outputFields(Run& run, const std::vector<Column>& columns) const {
        QgsFields added;
        for (const Column& column : columns) {
            added.append(QgsField(run.text("PREFIX") + QLatin1String(column.first), compat::realType));
        }
        QgsFields fields = QgsProcessingUtils::combineFields(mSource->fields(), added);
        for (int k = 0; k < added.count(); ++k) {
            if (const QString name = fields.at(mSource->fields().count() + k).name(); name != added.at(k).name()) {
                run.warn(qtr("%1 has a field '%2' already, so the new one is '%3'. Set a prefix to choose the names.",
                             subject(), added.at(k).name(), name));
            }
        }
        return fields;
    }

    // The first feature that has a geometry, and the first that has none, stand for all.
    void checkFormat(Run& run, const QgsFields& fields, const std::vector<QgsFeature>& features) const {
        QgsFeatureList samples;
        for (const bool empty : {false, true}) {
            const auto found = std::find_if(features.begin(), features.end(),
                                            [empty](const QgsFeature& f) { return f.geometry().isEmpty() == empty; });
            if (found != features.end()) {
                samples.append(*found);
                samples.last().padAttributes(fields.count() - mSource->fields().count());
                samples.last().setFields(fields, false);
            }
        }
        run.outputs().checkFeatures("OUTPUT", {fields, mSource->wkbType(), mSource->crs()}, samples);
    }

    QStringList write(Run& run, const QgsFields& fields, const std::vector<QgsFeature>& features,
                      const std::vector<std::size_t>& positions, const std::vector<Column>& columns,
                      const std::vector<QgsAttributes>& times) const {
        return run.outputs().writeFeatures(
            "OUTPUT", fields, mSource->wkbType(), mSource->crs(), [&](const Outputs::AddFeature& add) {
                std::size_t target = 0;
                for (std::size_t i = 0; i < features.size(); ++i) {
                    run.checkCancelled();
                    run.progress(static_cast<double>(i) / static_cast<double>(features.size()));
                    const bool predicted = target < positions.size() && positions[target] == i;
                    QgsAttributes attributes = features[i].attributes();
                    for (const Column& column : columns) {
                        attributes << (predicted && !column.second.empty() ? numberOrNull(column.second[target])
                                                                           : QVariant());
                    }
                    attributes << (times.empty() ? QgsAttributes() : times[i]);
                    target += predicted ? 1 : 0;
                    QgsFeature feature = features[i];
                    feature.setFields(fields);
                    feature.setAttributes(attributes);
                    add(feature);
                }
            });
    }

    QString mPath;
    QString mName;
    std::shared_ptr<const VectorSource> mSource;
    int mSizeField = -1;
    QList<int> mTimeFields;
};

} // namespace

std::unique_ptr<QgsProcessingAlgorithm> makePredictFeaturesAlgorithm() {
    return std::make_unique<PredictFeaturesAlgorithm>();
}

} // namespace chs
