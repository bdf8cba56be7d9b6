#include "plugin/output/model_outputs.h"

#include "plugin/framework/algorithm.h"
#include "plugin/output/outputs.h"

namespace chs::plugin {
namespace {

using AddRow = std::function<void(const QgsAttributes&)>;

void writeTable(Run& run, const char* output, std::initializer_list<std::pair<const char*, compat::FieldType>> columns,
                const std::function<void(const AddRow&)>& fill) {
    QgsFields fields;
    for (const auto& [name, type] : columns) {
        fields.append(QgsField(QLatin1String(name), type));
    }
    run.outputs().writeFeatures(output, fields, compat::WkbType::NoGeometry, {}, [&](const Outputs::AddFeature& add) {
        fill([&](const QgsAttributes& row) {
            run.checkCancelled();
            QgsFeature feature(fields);
            feature.setAttributes(row);
            add(feature);
        });
    });
}

void writeSummary(Run& run, const ModelInfo& info) {
    constexpr auto real = compat::realType;
    writeTable(run, "OUTPUT_SUMMARY",
               {{"parameter", compat::textType},
                {"mean", real},
                {"sd", real},
                {"q025", real},
                {"q975", real},
                {"ess", real},
                {"rhat", real}},
               [&](const AddRow& add) {
                   for (const ParameterSummary& p : info.parameters) {
                       QgsAttributes row;
                       row << QString::fromStdString(p.name);
                       for (const double value : {p.mean, p.sd, p.q025, p.q975, p.ess, p.rhat}) {
                           row << numberOrNull(value);
                       }
                       add(row);
                   }
               });
}

void writeChains(Run& run, const ModelInfo& info) {
    writeTable(run, "OUTPUT_CHAINS",
               {{"parameter", compat::textType},
                {"chain", compat::integerType},
                {"iteration", compat::integerType},
                {"value", compat::realType}},
               [&](const AddRow& add) {
                   for (const ParameterSummary& parameter : info.parameters) {
                       int chain = 0;
                       for (const std::vector<double>& draws : parameter.chains) {
                           ++chain;
                           int iteration = 0;
                           for (const double draw : draws) {
                               QgsAttributes row;
                               row << QString::fromStdString(parameter.name) << chain << ++iteration
                                   << numberOrNull(draw);
                               add(row);
                           }
                       }
                   }
               });
}

} // namespace

void addModelOutputs(Algorithm& algorithm, bool modelByDefault) {
    algorithm.add<QgsProcessingParameterFileDestination>(
        Level::Plain, qtr("Save this to predict onto other grids or onto zones later, without fitting again."),
        "OUTPUT_MODEL", qtr("Fitted model"), modelFileFilter(), QVariant(), true, modelByDefault);
    algorithm.add<QgsProcessingParameterFeatureSink>(
        Level::Plain,
        qtr("The overall level, each source's bias, each predictor's slope and more, with 95% intervals."),
        "OUTPUT_SUMMARY", qtr("Table of effects"), compat::tableLayer, QVariant(), true, false);
    algorithm.add<QgsProcessingParameterFeatureSink>(
        Level::Advanced, qtr("For MCMC only: every kept draw of every parameter, to examine in R or Python."),
        "OUTPUT_CHAINS", qtr("Table of MCMC draws"), compat::tableLayer, QVariant(), true, false);
    algorithm.addResult<QgsProcessingOutputBoolean>("CONVERGED", qtr("The fit converged"));
}

QVariantMap writeModelOutputs(Run& run, const Fitted& fitted) {
    Outputs& outputs = run.outputs();
    const ModelInfo& info = fitted.model.info();
    if (outputs.wanted("OUTPUT_MODEL")) {
        run.phase(tr("Saving the model"));
        try {
            saveModel(fitted.packed(), outputs.staged("OUTPUT_MODEL").toStdString());
        } catch (const InputError& error) {
            refuse(QString::fromUtf8(error.what())
                       .replace(outputs.staged("OUTPUT_MODEL"), outputs.destination("OUTPUT_MODEL")));
        }
    }
    if (outputs.wanted("OUTPUT_SUMMARY")) {
        writeSummary(run, info);
        outputs.present("OUTPUT_SUMMARY", qtr("%1: effects", fitted.label), fitted.group());
    }
    if (outputs.wanted("OUTPUT_CHAINS")) {
        writeChains(run, info);
        outputs.present("OUTPUT_CHAINS", qtr("%1: MCMC draws", fitted.label), fitted.group());
    }
    return {{QStringLiteral("CONVERGED"), info.converged}};
}

} // namespace chs::plugin
