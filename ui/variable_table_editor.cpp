#include "ui/variable_table_editor.h"

#include "ui/options_dialog.h"
#include "ui/strings.h"
#include "ui/variable_row_editor.h"

#include <QBoxLayout>
#include <QDialogButtonBox>
#include <QLabel>
#include <QLineEdit>
#include <QScrollArea>
#include <QToolButton>

#include <algorithm>

namespace chs::ui {

VariableTableEditor::VariableTableEditor(VariableTableState& state, QWidget* parent)
    : QWidget(parent), mState(state), mRowLayout(new QVBoxLayout), mHint(new QLabel(this)),
      mError(makeErrorLabel(this)), mAdd(new QToolButton(this)) {
    mHint->setObjectName(QStringLiteral("hint"));
    QFont italic;
    italic.setItalic(true);
    mHint->setFont(italic);
    mHint->setWordWrap(true);
    mAdd->setObjectName(QStringLiteral("add"));
    mAdd->setText(qtr("Add a variable"));
    mAdd->setToolTip(qtr("Use a further field or band of one of these layers"));
    connect(mAdd, &QToolButton::clicked, this, &VariableTableEditor::addRow);
    connect(&mState, &VariableTableState::reset, this, &VariableTableEditor::rebuild);

    auto* footer = new QHBoxLayout;
    footer->addWidget(mHint, 1);
    footer->addWidget(mAdd);
    auto* layout = new QVBoxLayout(this);
    layout->setContentsMargins(0, 0, 0, 0);
    layout->setSpacing(3);
    layout->addLayout(mRowLayout);
    layout->addWidget(mError);
    layout->addLayout(footer);
    rebuild();
}

std::vector<VariableRow> VariableTableEditor::shownRows() const {
    std::vector<VariableRow> rows;
    rows.reserve(mRows.size());
    for (const VariableRowEditor* editor : mRows) {
        rows.push_back(editor->row());
    }
    return rows;
}

void VariableTableEditor::replaceRows(const std::vector<VariableRow>& rows) {
    mState.setRows(rows);
    rebuild();
}

void VariableTableEditor::addRow() {
    std::vector<VariableRow> rows = shownRows();
    rows.push_back({QString::number(mState.layers().size()), {}, {}});
    replaceRows(rows);
}

void VariableTableEditor::rebuild() {
    for (VariableRowEditor* editor : mRows) {
        // This may be running inside one of the editor's signals.
        editor->disconnect(this);
        editor->hide();
        mRowLayout->removeWidget(editor);
        editor->deleteLater();
    }
    mRows.clear();

    const std::vector<VariableRow> rows = mState.rows();
    for (const VariableRow& row : rows) {
        const auto sameLayer = [&](const VariableRow& other) { return other.layer == row.layer; };
        const bool removable = mState.layerOf(row) < 0 || std::count_if(rows.begin(), rows.end(), sameLayer) > 1;
        auto* editor = new VariableRowEditor(mState, row, removable, this);
        connect(editor, &VariableRowEditor::edited, this, [this] {
            mState.setRows(shownRows());
            mError->hide();
        });
        connect(editor, &VariableRowEditor::reshaped, this, [this] { replaceRows(shownRows()); });
        connect(editor, &VariableRowEditor::removalRequested, this, [this, index = mRows.size()] {
            std::vector<VariableRow> kept = shownRows();
            kept.erase(kept.begin() + static_cast<std::ptrdiff_t>(index));
            replaceRows(kept);
        });
        mRowLayout->addWidget(editor);
        mRows.push_back(editor);
    }

    const bool hasReference = mState.role() == Role::Response && rows.size() > 1;
    mHint->setText(rows.empty()   ? qtr("The layers that you choose above appear here.")
                   : hasReference ? qtr("The first is the reference; the others are corrected to it.")
                                  : QString());
    mAdd->setHidden(mState.layers().empty());
    mError->setText(mState.error());
    mError->setHidden(mState.error().isEmpty());
}

VariableTableButton::VariableTableButton(VariableTableState& state, QString title, QWidget* parent)
    : QWidget(parent), mState(state), mTitle(std::move(title)), mSummary(new QLineEdit(this)) {
    mSummary->setReadOnly(true);
    mSummary->setPlaceholderText(qtr("Defaults"));
    auto* button = new QToolButton(this);
    button->setObjectName(QStringLiteral("edit"));
    button->setText(QStringLiteral("…"));
    button->setAccessibleName(mTitle);
    connect(button, &QToolButton::clicked, this, &VariableTableButton::open);
    connect(&mState, &VariableTableState::valueChanged, this, &VariableTableButton::summarise);

    auto* layout = new QHBoxLayout(this);
    layout->setContentsMargins(0, 0, 0, 0);
    layout->addWidget(mSummary, 1);
    layout->addWidget(button);
    summarise();
}

void VariableTableButton::summarise() {
    QStringList parts;
    if (mState.error().isEmpty()) {
        for (const VariableRow& row : parseVariableTable(mState.value())) {
            QStringList words{row.column.isEmpty() ? qtr("default") : row.column};
            const VariableOptions options = looseOptions(row.options, mState.role());
            for (const OptionKey& key : optionKeys(mState.role())) {
                if (options.contains(key.key)) {
                    words.append(qtr("%1: %2").arg(key.label, choiceLabel(key.key, options.value(key.key))));
                }
            }
            parts.append(qtr("Layer %1: %2").arg(row.layer, words.join(QStringLiteral(", "))));
        }
    }
    mSummary->setText(mState.error() + parts.join(QStringLiteral("; ")));
    mSummary->setCursorPosition(0);
}

void VariableTableButton::open() {
    emit aboutToOpen();
    auto* dialog = new QDialog(this);
    dialog->setWindowTitle(mTitle);

    // The dialog edits a copy, so that Cancel changes nothing.
    auto* draft = new VariableTableState(mState.role(), dialog);
    draft->setLayers(mState.layers());
    draft->setFamily(mState.family());
    draft->setValue(mState.value());

    auto* page = new QWidget;
    auto* pageLayout = new QVBoxLayout(page);
    pageLayout->addWidget(new VariableTableEditor(*draft, page));
    pageLayout->addStretch();
    auto* scroll = new QScrollArea(dialog);
    scroll->setFrameShape(QFrame::NoFrame);
    scroll->setWidgetResizable(true);
    scroll->setWidget(page);

    auto* buttons = new QDialogButtonBox(QDialogButtonBox::Ok | QDialogButtonBox::Cancel, dialog);
    connect(buttons, &QDialogButtonBox::accepted, dialog, &QDialog::accept);
    connect(buttons, &QDialogButtonBox::rejected, dialog, &QDialog::reject);
    connect(dialog, &QDialog::accepted, this, [this, draft] { mState.setValue(draft->value()); });
    connect(dialog, &QDialog::finished, dialog, &QObject::deleteLater);

    auto* layout = new QVBoxLayout(dialog);
    layout->addWidget(scroll);
    layout->addWidget(buttons);
    dialog->resize(fontMetrics().averageCharWidth() * 100, fontMetrics().height() * 20);
    dialog->open();
}

} // namespace chs::ui
