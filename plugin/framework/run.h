// One stage of one run: its checked parameter values, log, progress and outputs.
#pragma once

#include "core/api/observer.h"

#include <QElapsedTimer>
#include <QList>
#include <QPair>
#include <QStringList>
#include <QVariantMap>

#include <memory>
#include <optional>
#include <thread>

class QgsMapLayer;
class QgsProcessingAlgorithm;
class QgsProcessingContext;
class QgsProcessingFeedback;
class QgsProcessingParameterDefinition;

namespace chs::plugin {

class Outputs;

/// What the stages of a run hand on.
struct RunRecord {
    /// Each file that is read, with the table in it if that is known.
    QList<QPair<QString, QString>> inputs;
    QStringList warnings;
    /// The qgis_process command that repeats the run, without its outputs.
    QString command;
    /// For a simple tool: the algorithm that it stands for, and values for those parameters that the tool lacks.
    const QgsProcessingAlgorithm* full = nullptr;
    QVariantMap implied;
};

class Run final : public Observer {
public:
    Run(const QgsProcessingAlgorithm& algorithm, const QVariantMap& parameters, QgsProcessingContext& context,
        QgsProcessingFeedback& feedback, RunRecord& record);
    Run(const Run&) = delete;
    Run& operator=(const Run&) = delete;
    Run(Run&&) = delete;
    Run& operator=(Run&&) = delete;
    ~Run() override;

    [[nodiscard]] const QgsProcessingAlgorithm& algorithm() const { return mAlgorithm; }
    [[nodiscard]] const QVariantMap& parameters() const { return mParameters; }
    [[nodiscard]] QgsProcessingContext& context() const { return mContext; }
    [[nodiscard]] const RunRecord& record() const { return mRecord; }
    /// For the worker stage only.
    Outputs& outputs();

    /// From now on the run also has the parameters of `full`, with these values or else their defaults.
    void standFor(const QgsProcessingAlgorithm& full, QVariantMap values);
    /// From now on the parameter has this value.
    void imply(const char* name, const QVariant& value) { mRecord.implied.insert(QLatin1String(name), value); }

    /// Null if the algorithm has no such parameter.
    [[nodiscard]] const QgsProcessingParameterDefinition* definition(const char* name) const;
    /// How messages refer to a parameter.
    [[nodiscard]] QString label(const char* name) const;
    /// The value as passed, or else the default; an expression is evaluated.
    [[nodiscard]] QVariant value(const char* name) const;
    [[nodiscard]] bool given(const char* name) const;
    // These refuse a bad value, for which QGIS would use the default in batch rows and model steps.
    [[nodiscard]] std::optional<double> optionalNumber(const char* name) const;
    [[nodiscard]] double number(const char* name) const { return optionalNumber(name).value_or(0); }
    [[nodiscard]] int integer(const char* name) const;
    [[nodiscard]] int choice(const char* name) const;
    [[nodiscard]] bool flag(const char* name) const;
    [[nodiscard]] QString text(const char* name) const { return value(name).toString().trimmed(); }
    /// THREADS within QGIS's own limit; 0 for every core.
    [[nodiscard]] int threads() const;
    [[nodiscard]] QString commandLine() const;

    /// Keeps every output from overwriting this input.
    void protect(const QString& file, const QString& table = {});
    void protect(const QgsMapLayer& layer);

    /// qgis_process and the older batch dialog run us on the main thread, and handle events, Cancel among them, only
    /// while progress is signalled. From now on such a run repeats that signal through long steps.
    void keepSignalling();
    void checkCancelled() const;
    void say(const QString& message);
    void warn(const QString& message);

    [[nodiscard]] bool cancelled() const override;
    void progress(double fraction) override;
    void phase(const std::string& name) override;
    void info(const std::string& message) override { say(QString::fromStdString(message)); }
    void warning(const std::string& message) override { warn(QString::fromStdString(message)); }

private:
    friend class Stage;

    const QgsProcessingAlgorithm& mAlgorithm;
    const QVariantMap& mParameters;
    QgsProcessingContext& mContext;
    QgsProcessingFeedback& mFeedback;
    RunRecord& mRecord;
    std::unique_ptr<Outputs> mOutputs;
    double mFrom = 0;
    double mTo = 1;
    std::thread::id mMainThread; ///< Of no thread, unless keepSignalling() was called on the main one
    mutable QElapsedTimer mSinceSignal;
};

/// One of several equal parts, from 0.
struct Step {
    std::size_t index = 0;
    std::size_t count = 1;
};

/// While it lives, progress from 0 to 1 fills only this part of the stage that encloses it.
class Stage {
public:
    Stage(Run& run, double from, double to);
    Stage(Run& run, Step step) : Stage(run, 1.0 * step.index / step.count, (step.index + 1.0) / step.count) {}
    Stage(const Stage&) = delete;
    Stage& operator=(const Stage&) = delete;
    Stage(Stage&&) = delete;
    Stage& operator=(Stage&&) = delete;
    ~Stage();

private:
    Run& mRun;
    double mOuterFrom;
    double mOuterTo;
};

/// Calls `work` as a stage of the run.
template <typename Work> auto during(Run& run, double from, double to, const Work& work) {
    const Stage stage(run, from, to);
    return work();
}

/// Quoted for a POSIX shell, if it needs to be.
QString shellWord(QString word);

/// Such as "Change of Support 1.0.0, QGIS 3.22.16, GDAL 3.6.2".
QString softwareVersions();

/// The entries of a parameter that takes several layers or files, with nested lists and expressions resolved.
QVariantList flattened(const QVariant& value, const QgsProcessingContext& context);

} // namespace chs::plugin
