#include "plugin/framework/front.h"

#include "plugin/algorithms/algorithms.h"
#include "plugin/output/outputs.h"

#include <qgsprocessingfeedback.h>

namespace chs::plugin {

Algorithm& Front::full() {
    if (!mFull) {
        mFull = makeFitAlgorithm();
        dynamic_cast<Algorithm&>(*mFull).initAlgorithm({});
    }
    return dynamic_cast<Algorithm&>(*mFull);
}

void Front::borrow(const char* name, Level level, const QString& label, const QString& help) {
    std::unique_ptr<QgsProcessingParameterDefinition> copy(full().parameterDefinition(QLatin1String(name))->clone());
    copy->setFlags(copy->flags().setFlag(compat::advancedFlag, false));
    if (!label.isEmpty()) {
        copy->setDescription(label);
    }
    const QString shown = help.isEmpty() ? copy->help() : help;
    adopt(std::move(copy), level, shown);
}

Layer Front::inspect(Run& run, const char* parameter) {
    // The fit opens the layer again, and gives its warnings then.
    QgsProcessingFeedback silent(false);
    RunRecord unused;
    Run quiet(run.algorithm(), run.parameters(), run.context(), silent, unused);
    const std::vector<Layer> layers = snapshotLayers(quiet, parameter);
    if (layers.size() != 1) {
        refuse(qtr("%1 takes one layer. Choose one, or run the tool as a batch.", run.label(parameter)));
    }
    return layers.front();
}

void Front::snapshot(Run& run) {
    run.standFor(full(), translate(run));
    full().snapshot(run);
}

QVariantMap Front::execute(Run& run) {
    QString command = run.record().command;
    for (const QgsProcessingParameterDefinition* output : destinationParameterDefinitions()) {
        const QByteArray key = output->name().toLatin1();
        // Without a limit this output may be skipped, but the command would name a file for it, and be refused.
        if (run.outputs().wanted(key.constData()) &&
            (key != "OUTPUT_PROBABILITY" || run.given("THRESHOLD") || !run.outputs().temporary(key.constData()))) {
            command += u' ' + shellWord(output->name() + u'=' + run.outputs().destination(key.constData()));
        }
    }
    run.say(qtr("The same run in 'Fit and map', which has more settings: %1", command));
    for (const QVariant& value : run.parameters()) {
        const auto source = value.value<QgsProcessingFeatureSourceDefinition>();
        if (source.selectedFeaturesOnly || source.featureLimit >= 0 || !compat::filterExpression(source).isEmpty()) {
            run.say(qtr("That command reads whole layers. To repeat this run, export the chosen features first."));
            break;
        }
    }
    return full().execute(run);
}

} // namespace chs::plugin
