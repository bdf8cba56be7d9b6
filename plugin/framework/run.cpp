#include "plugin/framework/run.h"

#include "core/api/variable_table.h"
#include "plugin/compat.h"
#include "plugin/framework/secrets.h"
#include "plugin/framework/strings.h"
#include "plugin/output/outputs.h"

#include <qgsapplication.h>
#include <qgsmaplayer.h>
#include <qgsprocessingfeedback.h>
#include <qgsproviderregistry.h>
#include <qgsvectorlayer.h>
#include <qgsvectorlayerjoininfo.h>

#include <QRegularExpression>
#include <QThread>

#include <gdal.h>

#include <algorithm>
#include <cmath>

namespace chs::plugin {
namespace {

QVariant evaluated(const QVariant& value, const QgsProcessingContext& context) {
    if (value.userType() == qMetaTypeId<QgsProperty>()) {
        return value.value<QgsProperty>().value(context.expressionContext());
    }
    return value;
}

bool isBlank(const QVariant& value) {
    return value.isNull() || (value.userType() == QMetaType::QString && value.toString().trimmed().isEmpty());
}

// Layers are named by their source, without any password, since project ids mean nothing elsewhere.
QString portableText(QVariant value, QgsProcessingContext& context) {
    value = compat::sourceOf(value, context);
    const auto* layer = qobject_cast<QgsMapLayer*>(value.value<QObject*>());
    if (layer == nullptr && value.userType() == QMetaType::QString) {
        layer = QgsProcessingUtils::mapLayerFromString(value.toString(), context, false);
    }
    if (layer != nullptr) {
        return withoutSecrets(layer->source());
    }
    if (value.userType() == qMetaTypeId<QgsCoordinateReferenceSystem>()) {
        const auto crs = value.value<QgsCoordinateReferenceSystem>();
        return crs.authid().startsWith(QLatin1String("EPSG:")) ? crs.authid() : crs.toWkt(compat::preferredWkt);
    }
    return withoutSecrets(value.toString());
}

} // namespace

QString shellWord(QString word) {
    static const QRegularExpression plain(QStringLiteral("\\A[A-Za-z0-9_=,./:+-]+\\z"));
    return plain.match(word).hasMatch() ? word : u'\'' + word.replace(u'\'', QStringLiteral("'\\''")) + u'\'';
}

QString softwareVersions() {
    return qtr("Change of Support %1, QGIS %2, GDAL %3", CHS_VERSION, Qgis::version(), GDALVersionInfo("RELEASE_NAME"));
}

QVariantList flattened(const QVariant& value, const QgsProcessingContext& context) {
    const QVariant plain = evaluated(value, context);
    if (plain.userType() != QMetaType::QVariantList && plain.userType() != QMetaType::QStringList) {
        return isBlank(plain) ? QVariantList() : QVariantList{plain};
    }
    QVariantList entries;
    for (const QVariant& item : plain.toList()) {
        entries += flattened(item, context);
    }
    return entries;
}

Run::Run(const QgsProcessingAlgorithm& algorithm, const QVariantMap& parameters, QgsProcessingContext& context,
         QgsProcessingFeedback& feedback, RunRecord& record)
    : mAlgorithm(algorithm), mParameters(parameters), mContext(context), mFeedback(feedback), mRecord(record) {}

void Run::keepSignalling() {
    if (QThread::currentThread() == QCoreApplication::instance()->thread()) {
        mMainThread = std::this_thread::get_id();
    }
    mSinceSignal.start();
}

Run::~Run() = default;

Outputs& Run::outputs() {
    if (!mOutputs) {
        mOutputs = std::make_unique<Outputs>(*this);
    }
    return *mOutputs;
}

void Run::standFor(const QgsProcessingAlgorithm& full, QVariantMap values) {
    mRecord.full = &full;
    mRecord.implied = std::move(values);
}

const QgsProcessingParameterDefinition* Run::definition(const char* name) const {
    const QgsProcessingParameterDefinition* own = mAlgorithm.parameterDefinition(QLatin1String(name));
    return own != nullptr || mRecord.full == nullptr ? own : mRecord.full->parameterDefinition(QLatin1String(name));
}

QString Run::label(const char* name) const {
    return qtr("%1 (%2)", definition(name)->description(), name);
}

QVariant Run::value(const char* name) const {
    if (definition(name) == nullptr) {
        return {};
    }
    const QString key = QLatin1String(name);
    const bool own = mAlgorithm.parameterDefinition(key) != nullptr;
    const QVariant passed = evaluated(mRecord.implied.value(key, own ? mParameters.value(key) : QVariant()), mContext);
    return isBlank(passed) ? definition(name)->defaultValue() : passed;
}

bool Run::given(const char* name) const {
    return !flattened(value(name), mContext).isEmpty();
}

std::optional<double> Run::optionalNumber(const char* name) const {
    if (!given(name)) {
        return std::nullopt;
    }
    const std::optional<double> number = plainNumber(text(name));
    if (!number) {
        refuse(qtr("%1 cannot be '%2'. Give a number, with a decimal point.", label(name), text(name)));
    }
    const auto* range = dynamic_cast<const QgsProcessingParameterNumber*>(definition(name));
    if (range != nullptr && (*number < range->minimum() || *number > range->maximum())) {
        refuse(*number < range->minimum()
                   ? qtr("%1 cannot be %2. Give at least %3.", label(name), *number, range->minimum())
                   : qtr("%1 cannot be %2. Give at most %3.", label(name), *number, range->maximum()));
    }
    return number;
}

int Run::integer(const char* name) const {
    const double whole = number(name);
    if (whole != std::round(whole) || std::abs(whole) > std::numeric_limits<int>::max()) {
        refuse(qtr("%1 cannot be %2. Give a whole number of at most nine digits.", label(name), text(name)));
    }
    return static_cast<int>(whole);
}

int Run::choice(const char* name) const {
    const auto* choices = dynamic_cast<const QgsProcessingParameterEnum*>(definition(name));
    const int chosen = integer(name);
    if (choices != nullptr && (chosen < 0 || chosen >= choices->options().size())) {
        refuse(qtr("%1 cannot be %2. Choose from 0 to %3.", label(name), chosen, choices->options().size() - 1));
    }
    return chosen;
}

bool Run::flag(const char* name) const {
    const QString word = text(name).toLower();
    if (QStringList{"true", "1", "yes"}.contains(word)) {
        return true;
    }
    if (!QStringList{"false", "0", "no", ""}.contains(word)) {
        refuse(qtr("%1 cannot be '%2'. Give true or false.", label(name), word));
    }
    return false;
}

int Run::threads() const {
    int threads = 0;
    for (const int limit : {integer("THREADS"), QgsApplication::maxThreads(), compat::threadLimit(mContext)}) {
        if (limit > 0 && (threads == 0 || limit < threads)) {
            threads = limit;
        }
    }
    return threads;
}

QString Run::commandLine() const {
    const QgsProcessingAlgorithm& shown = mRecord.full != nullptr ? *mRecord.full : mAlgorithm;
    QStringList words{"qgis_process", "run", "changeofsupport:" + shown.name(), "--"};
    for (const QgsProcessingParameterDefinition* parameter : shown.parameterDefinitions()) {
        const QByteArray name = parameter->name().toLatin1();
        const QVariant passed = value(name.constData());
        if (parameter->isDestination() || !given(name.constData()) ||
            (name != "SEED" && passed.userType() != QMetaType::QVariantList && parameter->defaultValue().isValid() &&
             passed.toString() == parameter->defaultValue().toString())) {
            continue;
        }
        QStringList texts;
        if (dynamic_cast<const QgsProcessingParameterMatrix*>(parameter) != nullptr) {
            texts.append(variableTableText(parseVariableTable(passed)));
        } else if (parameter->type() == QgsProcessingParameterExtent::typeName()) {
            texts.append(portableText(parameter->valueAsPythonString(passed, mContext).remove(u'\''), mContext));
        } else {
            for (const QVariant& entry : flattened(passed, mContext)) {
                texts.append(portableText(entry, mContext));
            }
        }
        for (const QString& entry : texts) {
            words.append(shellWord(parameter->name() + u'=' + entry));
        }
    }
    return words.join(u' ');
}

void Run::protect(const QString& file, const QString& table) {
    // A file in an archive is lost with the archive.
    static const QRegularExpression archived(QStringLiteral(R"(\A/vsi(?:zip/(.+?\.zip)/.*|gzip/(.+)))"),
                                             QRegularExpression::CaseInsensitiveOption);
    if (!file.isEmpty()) {
        const QRegularExpressionMatch match = archived.match(file);
        mRecord.inputs.append({match.hasMatch() ? match.capturedTexts().constLast() : file, table});
    }
}

void Run::protect(const QgsMapLayer& layer) {
    const QVariantMap parts = QgsProviderRegistry::instance()->decodeUri(layer.providerType(), layer.source());
    const QString file = parts.value(QStringLiteral("path"), layer.source()).toString();
    const QString table = parts.value(QStringLiteral("layerName")).toString();
    if (mRecord.inputs.contains({file, table})) {
        return;
    }
    mRecord.inputs.append({file, table});
    if (const auto* vector = qobject_cast<const QgsVectorLayer*>(&layer)) {
        for (const QgsVectorLayerJoinInfo& join : vector->vectorJoins()) {
            if (join.joinLayer() != nullptr) {
                protect(*join.joinLayer());
            }
        }
    }
}

Stage::Stage(Run& run, double from, double to) : mRun(run), mOuterFrom(run.mFrom), mOuterTo(run.mTo) {
    run.mFrom = std::lerp(mOuterFrom, mOuterTo, from);
    run.mTo = std::lerp(mOuterFrom, mOuterTo, to);
    run.progress(0);
}

Stage::~Stage() {
    mRun.mFrom = mOuterFrom;
    mRun.mTo = mOuterTo;
}

void Run::checkCancelled() const {
    if (cancelled()) {
        throw Cancelled();
    }
}

void Run::say(const QString& message) {
    mFeedback.pushInfo(withoutSecrets(message));
}

void Run::warn(const QString& message) {
    mRecord.warnings.append(withoutSecrets(message));
    mFeedback.pushWarning(mRecord.warnings.last());
}

bool Run::cancelled() const {
    if (std::this_thread::get_id() == mMainThread && mSinceSignal.hasExpired(200)) {
        mSinceSignal.restart();
        Q_EMIT mFeedback.progressChanged(mFeedback.progress());
    }
    return mFeedback.isCanceled();
}

void Run::progress(double fraction) {
    const double percent = 100 * std::lerp(mFrom, mTo, std::clamp(fraction, 0.0, 1.0));
    // QGIS signals a change from the last value set, so that many tiny steps would never show.
    if (percent >= mFeedback.progress() + 0.1) {
        mFeedback.setProgress(percent);
    }
}

void Run::phase(const std::string& name) {
    mFeedback.setProgressText(QString::fromStdString(name));
}

} // namespace chs::plugin
