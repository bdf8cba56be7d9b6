#include "plugin/algorithms/algorithms.h"
#include "plugin/framework/algorithm.h"
#include "plugin/input/field_values.h"
#include "plugin/input/layers.h"
#include "plugin/input/scenario.h"
#include "plugin/input/settings.h"
#include "plugin/input/table_times.h"
#include "plugin/output/feature_copy.h"
#include "plugin/output/map_files.h"
#include "plugin/output/outputs.h"
#include "plugin/output/series_output.h"
#include "plugin/output/style.h"
#include "plugin/output/temporal.h"

#include <algorithm>
#include <cmath>

namespace chs::plugin {
namespace {

std::vector<Column> columnsOf(Prediction p, const ModelInfo& info, Component component) {
    if (const std::size_t count = info.classCodes.size(); count > 0) {
        p.classShares.resize(count);
        p.classSds.resize(count);
        std::vector<Column> columns{{"class", p.mean}};
        for (std::size_t k = 0; k < count; ++k) {
            const QString name = QString::fromStdString(info.classNames[k]);
            columns.insert(columns.end(), {{"share_" + name, p.classShares[k]}, {"sd_" + name, p.classSds[k]}});
        }
        columns.emplace_back("coverage", p.coverage);
        return columns;
    }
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
        : Algorithm(
              {"predictfeatures", qtr("Predict onto zones, lines or points"), Group::Predict,
               qtr("Adds a fitted model's estimate, with its uncertainty, to each feature of a layer."),
               qtr("Gives the average of a saved model over each polygon, along each line or at each point, such as "
                   "the rain of each catchment.\n"
                   "Each feature keeps its attributes and gains the mean and sd of the true average over it, an "
                   "interval (lower, upper), the probability of presence or of exceeding a threshold (prob) and, for "
                   "counts and totals, its total.\n"
                   "The obs_ fields describe a new measurement of the feature, such as an actual count. coverage is "
                   "the share of the feature that the model reaches; a feature outside it gets NULL."),
               qtr("zonal statistics,reaggregate,polygons,census,apportion,sample,catchment,basin,watershed,monthly "
                   "totals,time series")}) {}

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
        Scenario::addParameters(*this);
        addPeriod(*this, Level::Plain);
        addThreshold(*this);
        addColumnSettings(*this);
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
        mLayer = layers.front();
        mScenario.snapshot(run);
        concerning(subject(), [&] {
            requireCrs(mLayer.vector->crs());
            mSizeField = run.given("EXPOSURE_FIELD") ? mLayer.vector->field(run.text("EXPOSURE_FIELD")) : -1;
            mTimeFields =
                run.given("TIME_FIELD") ? QList<int>{mLayer.vector->field(run.text("TIME_FIELD"))} : QList<int>();
        });
    }

    QVariantMap execute(Run& run) override {
        run.outputs().requireAny();
        Fitted fitted = openModel(run, mPath);
        const ModelInfo info = fitted.model.info();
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
        FeatureCopy copy = during(run, 0, 0.2, [&] { return FeatureCopy(run, mLayer, fitted.frame); });
        Targets& targets = copy.targets();
        targets.sizes = concerning(subject(), [&] { return sizesOf(copy); });
        if (mScenario.given() && !targets.shapes.empty()) {
            Box area;
            std::ranges::for_each(targets.shapes, [&](const Shape& shape) { area.include(shape.bounds()); });
            during(run, 0.2, 0.2, [&] { mScenario.apply(run, fitted, area); });
        }
        copy.prepare(run, columnsOf({}, info, options.component),
                     series ? DatedRows::fields(run.text("PREFIX"), hasCalendar(fitted.model)) : QgsFields());
        run.phase(chs::tr("Predicting"));
        std::vector<QgsAttributes> times;
        const Prediction prediction = during(run, 0.2, 0.9, [&] {
            if (series) {
                DatedRows rows(run, fitted.model, *mLayer.vector, mTimeFields, options, copy.features(), targets);
                times = std::move(rows.times);
                return std::move(rows.prediction);
            }
            return targets.shapes.empty() ? Prediction{}
                                          : predictShapes(fitted.model, targets.shapes, targets.sizes, options, run);
        });
        reportCoverage(run, prediction.coverage);

        const Stage writing(run, 0.9, 1);
        const QStringList names = copy.write(run, columnsOf(prediction, info, options.component), times);
        const bool presence = givesPresence(info.family, options.component) && info.classCodes.empty() &&
                              options.component != Component::Suitability;
        const bool chance = presence || options.threshold;
        QByteArray style = vectorStyle(presence ? Ramp::Probability
                                       : chance ? Ramp::Exceedance
                                                : Ramp::Value,
                                       chance ? prediction.probability : prediction.mean, names.at(chance ? 4 : 0),
                                       static_cast<int>(QgsWkbTypes::geometryType(mLayer.vector->wkbType())));
        if (hasCalendar(fitted.model)) {
            style = withTimeFields(style, names.at(names.size() - 3), names.at(names.size() - 2));
        }
        presentLayer(run, "OUTPUT",
                     {qtr("%1 on %2", subjectOf(run, fitted, options), mLayer.name), fitted.group(), style,
                      fitted.history, mLayer.vector->crs()});
        return {};
    }

private:
    [[nodiscard]] QString subject() const { return qtr("The layer '%1'", mLayer.name); }

    [[nodiscard]] std::vector<double> sizesOf(FeatureCopy& copy) const {
        std::vector<double> sizes;
        if (mSizeField >= 0) {
            const std::vector<double> all =
                fieldNumbers(copy.features(), mLayer.vector->fields(), mSizeField, std::nullopt);
            for (const std::size_t i : copy.targets().positions) {
                if (all[i] < 0) {
                    refuse(
                        qtr("Feature %1 has an exposure of %2, which cannot be negative. Correct it or make it NULL.",
                            copy.features()[i].id(), all[i]));
                }
                sizes.push_back(all[i]);
            }
        }
        return sizes;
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

    QString mPath;
    Layer mLayer;
    Scenario mScenario;
    int mSizeField = -1;
    QList<int> mTimeFields;
};

} // namespace

std::unique_ptr<QgsProcessingAlgorithm> makePredictFeaturesAlgorithm() {
    return std::make_unique<PredictFeaturesAlgorithm>();
}

} // namespace chs::plugin
