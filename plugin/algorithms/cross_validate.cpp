#include "plugin/algorithms/algorithms.h"

#include "core/api/report.h"
#include "core/api/validate.h"
#include "plugin/framework/algorithm.h"
#include "plugin/input/fit_inputs.h"
#include "plugin/output/outputs.h"
#include "plugin/output/style.h"

#include <qgsprocessingoutputs.h>

#include <cmath>

namespace chs::plugin {
namespace {

struct ScoreOutput {
    QByteArray name;
    QString label;
    double Scores::*score;
    Scores Validation::*of = &Validation::model;
};

std::vector<ScoreOutput> scoreOutputs() {
    const std::vector<ScoreOutput> shared{{"RMSE", qtr("RMSE"), &Scores::rmse},
                                          {"MAE", qtr("Mean absolute error"), &Scores::mae},
                                          {"BIAS", qtr("Bias"), &Scores::bias},
                                          {"CRPS", qtr("CRPS"), &Scores::crps},
                                          {"BRIER", qtr("Brier score"), &Scores::brier},
                                          {"LOG_SCORE", qtr("Log score"), &Scores::logScore},
                                          {"AUC", qtr("AUC"), &Scores::auc}};
    std::vector<ScoreOutput> outputs = shared;
    outputs.push_back({"COVERAGE", qtr("Coverage of 95% intervals"), &Scores::coverage});
    for (const ScoreOutput& output : shared) {
        outputs.push_back(
            {"BASELINE_" + output.name, qtr("%1 of the baseline", output.label), output.score, &Validation::baseline});
    }
    return outputs;
}

QgsGeometry geometryOf(const Shape& shape, const Projector& projector) {
    QgsMultiPointXY points;
    QgsMultiPolylineXY lines;
    QgsMultiPolygonXY polygons;
    for (const std::vector<Point>& part : shape.parts) {
        QgsPolylineXY line;
        for (const Point& vertex : part) {
            const Point position = projector.fromFrame(vertex);
            line.append({position.x, position.y});
        }
        if (shape.kind == Shape::Kind::Points) {
            points += line;
        } else if (shape.kind == Shape::Kind::Lines) {
            lines.append(line);
        } else if (!line.isEmpty()) {
            line.append(QgsPointXY(line.first()));
            // Holes follow their shell, and their signed area is negative.
            if (polygons.isEmpty() || Shape{shape.kind, {part}}.measure() > 0) {
                polygons.append(QgsPolygonXY());
            }
            polygons.last().append(line);
        }
    }
    return shape.kind == Shape::Kind::Points  ? QgsGeometry::fromMultiPointXY(points)
           : shape.kind == Shape::Kind::Lines ? QgsGeometry::fromMultiPolylineXY(lines)
                                              : QgsGeometry::fromMultiPolygonXY(polygons);
}

void writeResiduals(Run& run, const FitRequest& request, const Validation& validation, const std::vector<Time>& times) {
    const auto position = static_cast<std::size_t>(validation.options.source);
    const Response& source = request.problem.responses[position];
    const SourceRecord& record = request.responses[position];
    const Projector projector(record.crs, request.frame, run.context().transformContext());
    const Shape::Kind kind = supportOf(source, validation.heldOut.front().support).kind;
    const auto dimension = static_cast<int>(kind);
    const auto type = std::array{compat::WkbType::MultiPoint, compat::WkbType::MultiLineString,
                                 compat::WkbType::MultiPolygon}[dimension];
    QgsFields fields;
    fields.append(QgsField(QStringLiteral("source_id"), compat::realType, QString(), 20, 0));
    fields.append(QgsField(QStringLiteral("fold"), compat::integerType));
    for (const char* name : {"observed", "predicted", "residual", "sd", "lower", "upper", "baseline"}) {
        fields.append(QgsField(QLatin1String(name), compat::realType));
    }
    if (!times.empty()) {
        fields.append(QgsField(QStringLiteral("period"), compat::textType));
    }
    std::vector<double> residuals;
    run.outputs().writeFeatures("OUTPUT_RESIDUALS", fields, type, record.crs, [&](const Outputs::AddFeature& add) {
        for (const HeldOut& item : validation.heldOut) {
            run.checkCancelled();
            residuals.push_back(item.observed - item.predicted);
            QgsFeature feature(fields);
            if (const Shape shape = supportOf(source, item.support); shape.kind == kind) {
                feature.setGeometry(geometryOf(shape, projector));
            }
            const QVariant id = record.featureIds.empty() ? QVariant() : QVariant(record.featureIds[item.support]);
            feature.setAttributes(QVector<QVariant>{id, item.fold + 1, item.observed, item.predicted, residuals.back(),
                                                    numberOrNull(item.sd), numberOrNull(item.lower),
                                                    numberOrNull(item.upper), item.baseline});
            if (!times.empty()) {
                feature.setAttributes(feature.attributes() << QString::fromStdString(times[item.time].name));
            }
            add(feature);
        }
    });
    const QByteArray style = vectorStyle(Ramp::Diverging, residuals, QStringLiteral("residual"), dimension);
    presentLayer(run, "OUTPUT_RESIDUALS", {qtr("%1: held-out residuals", record.label), {}, style, {}, record.crs});
}

class CrossValidateAlgorithm final : public Algorithm {
public:
    CrossValidateAlgorithm()
        : Algorithm(
              {QStringLiteral("crossvalidate"), qtr("Cross-validate"), Group::Check,
               qtr("Scores the model on data that it has not seen, beside the method that you would otherwise use."),
               qtr("Hides part of the data, predicts it from the rest and compares. The same is done by the method "
                   "that you would otherwise use, such as resampling or inverse distance weighting, so that you can "
                   "see whether the model is worth it.\n"
                   "The default tests what the map has to do, so set the grid as you would for the map. Spatial blocks "
                   "test the filling of gaps. Random folds test predictions close to other data. Leaving out a whole "
                   "source, such as points or a fine raster, tests the downscaling of the others.\n"
                   "It takes one fit for each fold."),
               qtr("cross-validation,validate,accuracy,rmse,crps,score,residuals")}) {}

    [[nodiscard]] QgsProcessingAlgorithm* createInstance() const override {
        return makeCrossValidateAlgorithm().release();
    }

    void initAlgorithm(const QVariantMap& /*configuration*/) override {
        FitInputs::addParameters(*this);
        add<QgsProcessingParameterEnum>(
            Level::Plain,
            qtr("The default makes the test as hard as making the map. For downscaling, it merges neighbouring cells "
                "or zones and tries to recover them. Otherwise it hides values that lie as far from the rest as the "
                "map's cells lie from the data."),
            "SPLIT", qtr("Hold out"),
            QStringList{qtr("Spatial blocks"), qtr("Random folds"), qtr("The whole source"), qtr("Dates of a series"),
                        qtr("Places of a series, at all their dates"), qtr("Values like those that the map predicts")},
            false, static_cast<int>(Split::LikeMap));
        add<QgsProcessingParameterNumber>(
            Level::Plain, qtr("Its position among the layers to map, from 1. Nothing is hidden of the others."),
            "SOURCE", qtr("Response to score"), compat::wholeNumber, 1, false, 1);
        add<QgsProcessingParameterNumber>(
            Level::Plain, qtr("The number of parts that are hidden in turn. It is at least 2, and each takes one fit."),
            "FOLDS", qtr("Folds"), compat::wholeNumber, 5, false, 2);
        add<QgsProcessingParameterNumber>(
            Level::Advanced, qtr("Match it to the gaps that you need to fill. Without it, the size is chosen."),
            "BLOCK_SIZE", qtr("Side of the blocks, in metres"), compat::realNumber, QVariant(), true, 0);
        add<QgsProcessingParameterFeatureSink>(Level::Plain, qtr("Each held-out value with its prediction."),
                                               "OUTPUT_RESIDUALS", qtr("Residuals"), compat::geometryLayer, QVariant(),
                                               true, true);
        add<QgsProcessingParameterFileDestination>(Level::Plain, qtr("The verdict, scores and plots, on one page."),
                                                   "OUTPUT_REPORT", qtr("Report on the cross-validation"),
                                                   qtr("HTML files (*.html)"), QVariant(), true, true);
        for (const ScoreOutput& output : scoreOutputs()) {
            addResult<QgsProcessingOutputNumber>(output.name.constData(), output.label);
        }
        addResult<QgsProcessingOutputNumber>("SCORED", qtr("Values scored"));
    }

protected:
    void snapshot(Run& run) override {
        mOptions.split = static_cast<Split>(run.choice("SPLIT"));
        mOptions.source = run.integer("SOURCE") - 1;
        mOptions.folds = run.integer("FOLDS");
        mOptions.blockSize = run.number("BLOCK_SIZE");
        mInputs.snapshot(run);
        mInputs.allowLong();
    }

    QVariantMap execute(Run& run) override {
        FitRequest request = during(run, 0, 0.05, [&] { return mInputs.read(run); });
        std::vector<Time> times;
        const Validation validation = during(run, 0.05, 0.95, [&] {
            if (!request.datings.any()) {
                return crossValidate(request.problem, request.options, mOptions, run);
            }
            SeriesValidation series =
                crossValidateSeries(std::move(request.problem), request.datings, request.options, mOptions, run);
            request.problem = std::move(series.places);
            const std::vector<long long>& ids = request.problem.responses.front().ids;
            request.responses.front().featureIds.assign(ids.begin(), ids.end());
            times = std::move(series.times);
            return std::move(series.validation);
        });
        if (run.outputs().wanted("OUTPUT_RESIDUALS")) {
            writeResiduals(run, request, validation, times);
        }
        if (run.outputs().wanted("OUTPUT_REPORT")) {
            const std::string page =
                validationReport(request.problem, request.options, validation, runFacts(run, request));
            run.outputs().writeBytes("OUTPUT_REPORT", QByteArray::fromStdString(page));
        }
        run.say(QString::fromStdString(describe(validation)));
        QVariantMap results{{QStringLiteral("SCORED"), static_cast<qlonglong>(validation.heldOut.size())}};
        for (const ScoreOutput& output : scoreOutputs()) {
            const double score = validation.*output.of.*output.score;
            results.insert(QString::fromLatin1(output.name), numberOrNull(score));
            if (std::isfinite(score)) {
                run.say(qtr("%1: %2", output.label, score));
            }
        }
        run.progress(1);
        return results;
    }

private:
    FitInputs mInputs;
    ValidationOptions mOptions;
};

} // namespace

std::unique_ptr<QgsProcessingAlgorithm> makeCrossValidateAlgorithm() {
    return std::make_unique<CrossValidateAlgorithm>();
}

} // namespace chs::plugin
