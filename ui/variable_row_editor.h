// One row of the variable table.
#pragma once

#include "ui/variable_table_state.h"

#include <QFrame>

class QComboBox;
class QLabel;

namespace chs::ui {

class OptionField;

/// Drop-downs for the layer, its field or band and the option that matters most, above the layer's support.
class VariableRowEditor : public QFrame {
    Q_OBJECT

public:
    VariableRowEditor(const VariableTableState& state, VariableRow row, bool removable, QWidget* parent);

    [[nodiscard]] const VariableRow& row() const { return mRow; }

signals:
    void edited();
    /// The row changed so much that it needs other widgets.
    void reshaped();
    void removalRequested();

private:
    QComboBox* makeLayerList(const VariableTableState& state);
    QComboBox* makeColumnList();
    /// Null unless the layer has fields of dates.
    QComboBox* makeTimeList(const QString& chosen);
    void openOptions();
    void describe();

    Role mRole;
    QString mRunFamily;
    VariableRow mRow;
    std::optional<LayerInfo> mLayer;
    QString mMainKey;
    QLabel* mDescription;
    QLabel* mError;
};

} // namespace chs::ui
