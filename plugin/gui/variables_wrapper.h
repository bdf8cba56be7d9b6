// Puts the table editor into Processing's standard, batch and modeler dialogs.
#pragma once

#include "plugin/compat.h"
#include "ui/variable_table_state.h"

#include <qgsprocessingwidgetwrapper.h>

namespace chs::plugin {

using DialogKind = decltype(std::declval<QgsAbstractProcessingParameterWidgetWrapper>().type());

class VariablesWrapper final : public QgsAbstractProcessingParameterWidgetWrapper {
public:
    VariablesWrapper(const QgsProcessingParameterDefinition* parameter, DialogKind kind);

    void postInitialize(const QList<QgsAbstractProcessingParameterWidgetWrapper*>& wrappers) override;

protected:
    QWidget* createWidget() override;
    void setWidgetValue(const QVariant& value, QgsProcessingContext& context) override;
    [[nodiscard]] QVariant widgetValue() const override;

private:
    /// Takes note of another parameter's value, if the table depends on it.
    void follow(const QString& parameter, const QVariant& value);
    void followModelStep();

    Role mRole;
    /// Belongs to the widget, which the dialog may delete before or after this wrapper.
    QPointer<ui::VariableTableState> mState;
};

} // namespace chs::plugin
