#include "tests/plugin/harness.h"

#include "plugin/framework/algorithm.h"
#include "plugin/provider.h"

#include <qgsapplication.h>
#include <qgsprocessingfeedback.h>
#include <qgsprocessingregistry.h>
#include <qgsproject.h>
#include <qgsproviderregistry.h>

#include <QDir>
#include <QRegularExpression>
#include <QTemporaryDir>

namespace chs::test {
namespace {

class Recorder final : public QgsProcessingFeedback {
public:
    explicit Recorder(Outcome& outcome) : QgsProcessingFeedback(false), mOutcome(outcome) {}

    void pushInfo(const QString& text) override { mOutcome.log += text + u'\n'; }
    void pushWarning(const QString& text) override { mOutcome.warnings += text + u'\n'; }
    void reportError(const QString& text, bool /*fatal*/) override { mOutcome.error += text + u'\n'; }

private:
    Outcome& mOutcome;
};

class ReadAlgorithm final : public Algorithm {
public:
    explicit ReadAlgorithm(FitRequest& request) : Algorithm({"read", {}, Group::Fit, {}, {}, {}}), mRequest(request) {}

    [[nodiscard]] QgsProcessingAlgorithm* createInstance() const override { return new ReadAlgorithm(mRequest); }
    void initAlgorithm(const QVariantMap& /*configuration*/) override { FitInputs::addParameters(*this); }

protected:
    void snapshot(Run& run) override { mInputs.snapshot(run); }
    QVariantMap execute(Run& run) override {
        mRequest = mInputs.read(run);
        return {};
    }

private:
    FitRequest& mRequest;
    FitInputs mInputs;
};

void execute(const QgsProcessingAlgorithm& algorithm, const QVariantMap& parameters, QgsProcessingContext* context,
             Outcome& outcome) {
    QgsProcessingContext bare;
    Recorder feedback(outcome);
    QgsProcessingContext& used = context != nullptr ? *context : bare;
    // As in the dialog and qgis_process; batch rows and model steps go without this check.
    if (context != nullptr || algorithm.checkParameterValues(parameters, used, &outcome.error)) {
        outcome.results = algorithm.run(parameters, used, &feedback, &outcome.ok);
    }
}

int runFromArguments(const QStringList& arguments) {
    QVariantMap parameters;
    for (const QString& pair : arguments.mid(3)) {
        parameters.insert(pair.section(u'=', 0, 0), pair.section(u'=', 1));
    }
    const Outcome outcome = runAlgorithm(arguments.value(2), parameters);
    QTextStream(stdout) << outcome.error;
    return outcome.ok ? 0 : 1;
}

} // namespace

int runSuite(QObject& suite, int argc, char** argv) {
    qputenv("QGIS_CUSTOM_CONFIG_PATH", QFile::encodeName(scratch("profile")));
    qputenv("QGIS_PREFIX_PATH", CHS_QGIS_PREFIX);
    const QgsApplication application(argc, argv, false);
    if (const QString built = QStringLiteral(CHS_QGIS_PREFIX "/data"); QFileInfo::exists(built + "/resources")) {
        QgsApplication::setPkgDataPath(built); // A QGIS build tree, used in place
    }
    QgsApplication::initQgis();
    registerProvider();
    const QStringList arguments = QCoreApplication::arguments();
    const int status = arguments.value(1) == "--run" ? runFromArguments(arguments) : QTest::qExec(&suite, argc, argv);
    QgsProject::instance()->removeAllMapLayers();
    QgsApplication::exitQgis();
    return status;
}

Outcome runAlgorithm(const QString& id, const QVariantMap& parameters, QgsProcessingContext* context) {
    Outcome outcome;
    execute(*QgsApplication::processingRegistry()->algorithmById("changeofsupport:" + id), parameters, context,
            outcome);
    return outcome;
}

Outcome readInputs(const QVariantMap& parameters, QgsProcessingContext* context) {
    Outcome outcome;
    execute(ReadAlgorithm(outcome.request), parameters, context, outcome);
    return outcome;
}

QVariantMap response(const QVariant& layer, const QString& column, const QString& options) {
    return {{"RESPONSES", QVariantList{layer}}, {"RESPONSE_VARIABLES", QVariantList{1, column, options}}};
}

QVariantMap operator+(QVariantMap first, const QVariantMap& second) {
    first.insert(second);
    return first;
}

bool hasProvider(const QString& key) {
    return QgsProviderRegistry::instance()->providerList().contains(key);
}

bool matches(const QString& text, const QString& pattern) {
    return text.contains(QRegularExpression(pattern));
}

QString scratch(const QString& name) {
    static const QTemporaryDir folder;
    QString path = folder.filePath(name);
    QDir().mkpath(QFileInfo(path).absolutePath());
    return path;
}

QString sample(const QString& name) {
    return QStringLiteral(CHS_SOURCE_DIR "/resources/samples/") + name;
}

QString writeFile(const QString& name, const QByteArray& bytes) {
    QFile file(scratch(name));
    if (!file.open(QIODevice::WriteOnly) || file.write(bytes) != bytes.size()) {
        throw std::runtime_error("A scratch file cannot be written");
    }
    return file.fileName();
}

QByteArray readFile(const QString& path) {
    QFile file(path);
    return file.open(QIODevice::ReadOnly) ? file.readAll() : QByteArray();
}

QStringList entriesOf(const QString& folder) {
    return QDir(folder).entryList(QDir::AllEntries | QDir::Hidden | QDir::NoDotAndDotDot, QDir::Name);
}

QVariant keep(QgsMapLayer* layer) {
    return QVariant::fromValue(QgsProject::instance()->addMapLayer(layer));
}

} // namespace chs::test
