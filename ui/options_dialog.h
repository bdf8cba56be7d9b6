// The options of one variable, as a form.
#pragma once

#include "ui/option_field.h"

#include <QDialog>

class QLabel;

namespace chs::ui {

/// The pairs of an options cell whose keys exist, whether or not their values are valid.
VariableOptions looseOptions(const QString& text, Role role);
/// Why a run would refuse this options cell; empty if it would not.
QString optionsError(const QString& text, Role role);
/// A wrapping label that shows its text as it is, in a colour that reads on light and dark themes.
QLabel* makeErrorLabel(QWidget* parent);

class OptionsDialog : public QDialog {
    Q_OBJECT

public:
    /// Options that mean nothing for this layer, or for the run's `family`, are hidden unless they are set.
    OptionsDialog(Role role, const LayerInfo& layer, const QString& family, const QString& options, QWidget* parent);

    [[nodiscard]] QString options() const;

private:
    std::vector<OptionField*> mFields;
};

} // namespace chs::ui
