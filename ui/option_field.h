// The widget for one option of a variable.
#pragma once

#include "ui/variable_table_state.h"

#include <QWidget>

class QComboBox;
class QLineEdit;

namespace chs::ui {

/// A choice in the user's words, such as "Total" for `value=total`. Other values come back as they are.
QString choiceLabel(const QString& key, const QString& value);

/// A drop-down that lets the dialog scroll past it, and whose longest item does not set the dialog's width.
QComboBox* makeDropDown(const QString& objectName, QWidget* parent);

/// Its object name is the option's key.
class OptionField : public QWidget {
    Q_OBJECT

public:
    OptionField(const OptionKey& key, const std::vector<ColumnInfo>& columns, const QString& value, QWidget* parent);

    [[nodiscard]] QString value() const;
    /// Writes the option to `options`, or removes it if it is at its default.
    void apply(VariableOptions& options) const;

signals:
    void edited();

private:
    OptionKey mKey;
    QComboBox* mList = nullptr;
    QLineEdit* mText = nullptr;
};

} // namespace chs::ui
