// The two faces of a variable table: in full, and as one line that opens it.
#pragma once

#include "ui/variable_table_state.h"

#include <QWidget>

class QLabel;
class QLineEdit;
class QToolButton;
class QVBoxLayout;

namespace chs::ui {

class VariableRowEditor;

/// A row of drop-downs for each variable. `state` must outlive it.
class VariableTableEditor : public QWidget {
    Q_OBJECT

public:
    explicit VariableTableEditor(VariableTableState& state, QWidget* parent = nullptr);

private:
    [[nodiscard]] std::vector<VariableRow> shownRows() const;
    void replaceRows(const std::vector<VariableRow>& rows);
    void addRow();
    void rebuild();

    VariableTableState& mState;
    std::vector<VariableRowEditor*> mRows;
    QVBoxLayout* mRowLayout;
    QLabel* mHint;
    QLabel* mError;
    QToolButton* mAdd;
};

/// A summary and a button that opens the editor in a dialog, for the cells of a batch and the steps of a model.
class VariableTableButton : public QWidget {
    Q_OBJECT

public:
    VariableTableButton(VariableTableState& state, QString title, QWidget* parent = nullptr);

signals:
    /// The last chance to bring the state's layers up to date.
    void aboutToOpen();

private:
    void open();
    void summarise();

    VariableTableState& mState;
    QString mTitle;
    QLineEdit* mSummary;
};

} // namespace chs::ui
