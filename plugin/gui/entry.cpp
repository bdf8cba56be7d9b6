// What the Python loader calls on the desktop.
#include "plugin/framework/strings.h"
#include "plugin/framework/variables_parameter.h"
#include "plugin/gui/variables_wrapper.h"

#include <qgsgui.h>
#include <qgsprocessingguiregistry.h>
#include <qgsprocessingparametertype.h>

namespace chs::plugin {
namespace {

/// In a model, a table may also come from a matrix or text input.
QStringList modelInputTypes() {
    return {QgsProcessingParameterMatrix::typeName(), QgsProcessingParameterString::typeName()};
}

class VariablesType final : public QgsProcessingParameterType {
public:
    [[nodiscard]] QString id() const override { return VariablesParameter::editorType(); }
    [[nodiscard]] QString name() const override { return qtr("Variable table"); }
    [[nodiscard]] QString description() const override { return qtr("Rows of layer, field or band, and options."); }
    [[nodiscard]] QString className() const override { return QStringLiteral("QgsProcessingParameterMatrix"); }
    [[nodiscard]] QStringList acceptedPythonTypes() const override {
        return {qtr("list: three cells for each row"), qtr("str: the same, separated by commas")};
    }
    /// Not offered as a kind of model input.
    [[nodiscard]] decltype(std::declval<QgsProcessingParameterType>().flags()) flags() const override { return {}; }
    [[nodiscard]] QgsProcessingParameterDefinition* create(const QString& name) const override {
        return new VariablesParameter(name);
    }
#if CHS_TYPES_NAME_THEIR_SOURCES
    [[nodiscard]] QStringList acceptedParameterTypes() const override {
        return modelInputTypes();
    }
    [[nodiscard]] QStringList acceptedOutputTypes() const override {
        return {QgsProcessingOutputString::typeName()};
    }
#endif
};

class VariablesFactory final : public QgsProcessingParameterWidgetFactoryInterface {
public:
    [[nodiscard]] QString parameterType() const override { return VariablesParameter::editorType(); }
    QgsAbstractProcessingParameterWidgetWrapper* createWidgetWrapper(const QgsProcessingParameterDefinition* parameter,
                                                                     DialogKind kind) override {
        return new VariablesWrapper(parameter, kind);
    }

protected:
    [[nodiscard]] QString modelerExpressionFormatString() const override {
        return qtr("an array with three cells for each row: layer, field or band, options");
    }
#if !CHS_TYPES_NAME_THEIR_SOURCES
    [[nodiscard]] QStringList compatibleParameterTypes() const override {
        return modelInputTypes();
    }
    [[nodiscard]] QStringList compatibleOutputTypes() const override {
        return {QgsProcessingOutputString::typeName()};
    }
#endif
};

} // namespace
} // namespace chs::plugin

/// There is no way back: a dialog that is still open after the plugin is disabled may yet ask for an editor.
extern "C" Q_DECL_EXPORT void chsRegisterEditor() {
    QgsProcessingRegistry* registry = QgsApplication::processingRegistry();
    if (registry->parameterType(chs::plugin::VariablesParameter::editorType()) == nullptr) {
        QgsGui::processingGuiRegistry()->addParameterWidgetFactory(new chs::plugin::VariablesFactory);
        registry->addParameterType(new chs::plugin::VariablesType);
    }
}
