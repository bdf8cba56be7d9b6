#include "plugin/framework/algorithm.h"

#include "plugin/framework/secrets.h"
#include "plugin/output/outputs.h"

#include <qgsapplication.h>
#include <qgsexception.h>
#include <qgsprocessingfeedback.h>
#include <qgsprocessingprovider.h>

#include <QFile>
#include <QUrl>

namespace chs::plugin {
namespace {

// QGIS catches only QgsProcessingException; anything else that leaves a worker ends the process.
template <typename Work> auto guarded(const Work& work) {
    try {
        return work();
    } catch (const QgsException& error) {
        throw QgsProcessingException(withoutSecrets(error.what()));
    } catch (const Cancelled&) {
        throw QgsProcessingException(qtr("Cancelled. No output was written."));
    } catch (const std::bad_alloc&) {
        throw QgsProcessingException(qtr(
            "Memory ran out, and no output was written. Use a smaller area or larger cells, or close other programs."));
    } catch (const std::exception& error) {
        throw QgsProcessingException(withoutSecrets(QString::fromUtf8(error.what())));
    } catch (...) {
        throw QgsProcessingException(qtr("The run failed for an unknown reason. No output was written."));
    }
}

} // namespace

QString iconPath() {
    const QString own = QStringLiteral(":/changeofsupport/icon.svg");
    return QFile::exists(own) ? own : QgsApplication::iconPath(QStringLiteral("processingAlgorithm.svg"));
}

QString Algorithm::helpUrl() const {
    const QString folder = provider() != nullptr ? provider()->property("folder").toString() : QString();
    return folder.isEmpty() ? QString()
                            : QUrl::fromLocalFile(folder + QStringLiteral("/help/howto/%1.html").arg(name()))
                                  .toString(QUrl::FullyEncoded);
}

QStringList Algorithm::tags() const {
    const QString shared = qtr("change of support,bayesian,uncertainty");
    return QString(shared + u',' + mIdentity.tags).split(u',', Qt::SkipEmptyParts);
}

QString Algorithm::group() const {
    return QStringList{qtr("Fit"), qtr("Predict"), qtr("Check and learn"), qtr("Common jobs")}.at(
        static_cast<int>(mIdentity.group));
}

QString Algorithm::groupId() const {
    return QStringList{"fit", "predict", "check", "jobs"}.at(static_cast<int>(mIdentity.group));
}

bool Algorithm::checkParameterValues(const QVariantMap& parameters, QgsProcessingContext& context,
                                     QString* message) const {
    const QStringList layerTypes{
        QgsProcessingParameterMultipleLayers::typeName(), QgsProcessingParameterMapLayer::typeName(),
        QgsProcessingParameterRasterLayer::typeName(), QgsProcessingParameterFeatureSource::typeName()};
    for (const QgsProcessingParameterDefinition* definition : parameterDefinitions()) {
        const QVariant value = parameters.value(definition->name());
        const bool blank = flattened(value, context).isEmpty();
        const bool acceptable =
            blank ? (definition->flags() & compat::optionalFlag) || definition->defaultValue().isValid()
                  : layerTypes.contains(definition->type()) || value.toString() == QLatin1String("-") ||
                        definition->checkValueIsAcceptable(value, &context);
        if (!acceptable) {
            if (message != nullptr) {
                const QString label = qtr("%1 (%2)", definition->description(), definition->name());
                *message =
                    blank ? qtr("%1 is empty, and must be given.", label)
                          : qtr("%1 cannot be '%2'. %3", label, withoutSecrets(value.toString()), definition->help());
            }
            return false;
        }
    }
    return true;
}

void Algorithm::adopt(std::unique_ptr<QgsProcessingParameterDefinition> definition, Level level, const QString& help) {
    definition->setHelp(help);
    // The dialog would round to six decimals: a threshold of 4e-7 to zero, and an arc second by a thousandth.
    const auto* number = dynamic_cast<const QgsProcessingParameterNumber*>(definition.get());
    if (number != nullptr && number->dataType() == compat::realNumber && !number->defaultValue().isValid()) {
        definition->setMetadata({{QStringLiteral("widget_wrapper"), QVariantMap{{QStringLiteral("decimals"), 15}}}});
    }
    if (level == Level::Advanced) {
        definition->setFlags(definition->flags() | compat::advancedFlag);
    }
    addParameter(definition.release());
}

bool Algorithm::prepareAlgorithm(const QVariantMap& parameters, QgsProcessingContext& context,
                                 QgsProcessingFeedback* feedback) {
    try {
        QgsProcessingFeedback silent(false);
        Run run(*this, parameters, context, feedback != nullptr ? *feedback : silent, mRecord);
        snapshot(run);
        mRecord.command = run.commandLine();
    } catch (...) {
        // A newer QGIS takes a failure here for Cancel, which would end a whole batch. So the run fails a step later.
        mSnapshotError = std::current_exception();
    }
    return true;
}

QVariantMap Algorithm::processAlgorithm(const QVariantMap& parameters, QgsProcessingContext& context,
                                        QgsProcessingFeedback* feedback) {
    return guarded([&] {
        if (mSnapshotError) {
            std::rethrow_exception(mSnapshotError);
        }
        QgsProcessingFeedback silent(false);
        Run run(*this, parameters, context, feedback != nullptr ? *feedback : silent, mRecord);
        run.keepSignalling();
        Outputs& outputs = run.outputs();
        QVariantMap results = execute(run);
        run.checkCancelled();
        results.insert(outputs.commit());
        run.progress(1);
        return results;
    });
}

} // namespace chs::plugin
