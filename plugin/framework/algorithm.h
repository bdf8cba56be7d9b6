// The base of every algorithm: identity, parameters with help, and the one exception boundary.
#pragma once

#include "plugin/compat.h"
#include "plugin/framework/run.h"
#include "plugin/framework/strings.h"

#include <qgsprocessingalgorithm.h>

#include <exception>

namespace chs::plugin {

QString iconPath();

enum class Group { Fit, Predict, Check, Jobs };

/// Where a parameter appears in the dialog.
enum class Level { Plain, Advanced };

class Algorithm : public QgsProcessingAlgorithm {
public:
    struct Identity {
        QString id;
        QString title;
        Group group = Group::Fit;
        QString summary; ///< One line, for the toolbox
        QString help;    ///< Paragraphs separated by line breaks
        QString tags;    ///< Separated by commas
    };

    explicit Algorithm(Identity identity) : mIdentity(std::move(identity)) {}

    [[nodiscard]] QString name() const final { return mIdentity.id; }
    [[nodiscard]] QString displayName() const final { return mIdentity.title; }
    [[nodiscard]] QString shortDescription() const final { return mIdentity.summary; }
    [[nodiscard]] QString shortHelpString() const final { return mIdentity.help; }
    /// The tool's how-to, which the build makes from docs/howto/ID.md.
    [[nodiscard]] QString helpUrl() const final;
    [[nodiscard]] QStringList tags() const final;
    [[nodiscard]] QString group() const final;
    [[nodiscard]] QString groupId() const final;
    [[nodiscard]] QString svgIconPath() const final { return iconPath(); }
    [[nodiscard]] QIcon icon() const final { return QIcon(iconPath()); }
    /// Leaves layers to snapshot(), which names one that cannot be opened and reads some that QGIS cannot.
    bool checkParameterValues(const QVariantMap& parameters, QgsProcessingContext& context,
                              QString* message) const final;

    /// Adds a parameter of type Definition, made from `name` and `arguments`.
    template <typename Definition, typename... Arguments>
    Definition& add(Level level, const QString& help, const char* name, Arguments&&... arguments) {
        auto definition = std::make_unique<Definition>(QLatin1String(name), std::forward<Arguments>(arguments)...);
        Definition& added = *definition;
        adopt(std::move(definition), level, help);
        return added;
    }

    /// Adds a number, string or boolean output.
    template <typename Definition> void addResult(const char* name, const QString& label) {
        addOutput(std::make_unique<Definition>(QLatin1String(name), label).release());
    }

protected:
    /// On the main thread: resolve layers, keep only copies of them, and refuse what is plainly wrong.
    virtual void snapshot(Run& /*run*/) {}
    /// On a worker. Files in run.outputs() are put in place, and join the results, if this returns.
    virtual QVariantMap execute(Run& run) = 0;

private:
    friend class Front;

    void adopt(std::unique_ptr<QgsProcessingParameterDefinition> definition, Level level, const QString& help);
    bool prepareAlgorithm(const QVariantMap& parameters, QgsProcessingContext& context,
                          QgsProcessingFeedback* feedback) final;
    QVariantMap processAlgorithm(const QVariantMap& parameters, QgsProcessingContext& context,
                                 QgsProcessingFeedback* feedback) final;

    Identity mIdentity;
    RunRecord mRecord;
    std::exception_ptr mSnapshotError;
};

} // namespace chs::plugin
