#include "plugin/gui/variables_wrapper.h"

#include "plugin/gui/layer_info.h"
#include "ui/variable_table_editor.h"

#include <qgsprocessingmodelchildparametersource.h>
#include <qgsprocessingmodelerparameterwidget.h>

namespace chs::plugin {

VariablesWrapper::VariablesWrapper(const QgsProcessingParameterDefinition* parameter, DialogKind kind)
    : QgsAbstractProcessingParameterWidgetWrapper(parameter, kind),
      mRole(parameter->name() == u"PREDICTOR_VARIABLES" ? Role::Predictor : Role::Response) {}

QWidget* VariablesWrapper::createWidget() {
    mState = new ui::VariableTableState(mRole);
    connect(mState, &ui::VariableTableState::valueChanged, this, [this] { emit widgetValueHasChanged(this); });

    QWidget* widget = nullptr;
    if (type() == DialogKind::Standard) {
        widget = new ui::VariableTableEditor(*mState);
    } else {
        auto* button = new ui::VariableTableButton(*mState, parameterDefinition()->description());
        if (type() == DialogKind::Modeler) {
            connect(button, &ui::VariableTableButton::aboutToOpen, this, &VariablesWrapper::followModelStep);
        }
        widget = button;
    }
    mState->setParent(widget);
    return widget;
}

void VariablesWrapper::setWidgetValue(const QVariant& value, QgsProcessingContext& /*context*/) {
    if (mState) {
        mState->setValue(value);
    }
}

QVariant VariablesWrapper::widgetValue() const {
    return mState ? mState->value() : QVariant();
}

void VariablesWrapper::postInitialize(const QList<QgsAbstractProcessingParameterWidgetWrapper*>& wrappers) {
    QgsAbstractProcessingParameterWidgetWrapper::postInitialize(wrappers);
    const auto update = [this](const QgsAbstractProcessingParameterWidgetWrapper* other) {
        follow(other->parameterDefinition()->name(), other->parameterValue());
    };
    for (const QgsAbstractProcessingParameterWidgetWrapper* other : wrappers) {
        if (other != this && !other->parameterDefinition()->isDestination()) {
            connect(other, &QgsAbstractProcessingParameterWidgetWrapper::widgetValueHasChanged, this, update);
            update(other);
        }
    }
}

// The modeler introduces no wrapper to another, so the step's other widgets are found through its dialog.
void VariablesWrapper::followModelStep() {
    for (const auto* other : wrappedWidget()->window()->findChildren<QgsProcessingModelerParameterWidget*>()) {
        follow(other->parameterDefinition()->name(), other->value());
    }
}

void VariablesWrapper::follow(const QString& parameter, const QVariant& value) {
    if (!mState) {
        return;
    }
    if (parameter == QLatin1String(mRole == Role::Response ? "RESPONSES" : "PREDICTORS")) {
        mState->setLayers(describeLayers(value, widgetContext().project(), widgetContext().model(), mState->layers()));
    } else if (parameter == u"FAMILY") {
        const bool inModel = value.userType() == qMetaTypeId<QgsProcessingModelChildParameterSource>();
        const QVariant choice = inModel ? value.value<QgsProcessingModelChildParameterSource>().staticValue() : value;
        for (const OptionKey& key : optionKeys(mRole)) {
            if (key.key == u"family") {
                mState->setFamily(key.choices.value(choice.toInt()));
            }
        }
    }
}

} // namespace chs::plugin
