#include "ui/variable_row_editor.h"

#include "ui/options_dialog.h"
#include "ui/strings.h"

#include <QComboBox>
#include <QGridLayout>
#include <QLabel>
#include <QLineEdit>
#include <QToolButton>

#include <algorithm>

namespace chs::ui {
namespace {

/// The option that gets a place in the row itself.
OptionKey mainOption(Role role, const QString& family) {
    const QMap<QString, QString> byFamily{{"presence", "present"}, {"counts", "exposure"}, {"trials", "trials"}};
    const QString wanted = role == Role::Predictor ? QStringLiteral("kind") : byFamily.value(family, "value");
    const std::vector<OptionKey> keys = optionKeys(role);
    return *std::find_if(keys.begin(), keys.end(), [&](const OptionKey& key) { return key.key == wanted; });
}

} // namespace

VariableRowEditor::VariableRowEditor(const VariableTableState& state, VariableRow row, bool removable, QWidget* parent)
    : QFrame(parent), mRole(state.role()), mRunFamily(state.family()), mRow(std::move(row)),
      mDescription(new QLabel(this)), mError(makeErrorLabel(this)) {
    if (const int position = state.layerOf(mRow); position >= 0) {
        mLayer = state.layers()[position];
    }
    setFrameShape(QFrame::StyledPanel);
    QComboBox* layers = makeLayerList(state);
    QComboBox* columns = makeColumnList();

    const VariableOptions given = looseOptions(mRow.options, mRole);
    const OptionKey key = mainOption(mRole, given.value(QStringLiteral("family"), state.family()));
    mMainKey = key.key;
    auto* field = new OptionField(key, mLayer.value_or(LayerInfo()).columns, given.value(key.key), this);
    connect(field, &OptionField::edited, this, [this, field] {
        VariableOptions options = looseOptions(mRow.options, mRole);
        field->apply(options);
        mRow.options = optionsText(options);
        describe();
        emit edited();
    });

    auto* more = new QToolButton(this);
    more->setObjectName(QStringLiteral("options"));
    more->setText(qtr("Options…"));
    more->setToolTip(qtr("Measurement error, values to ignore and more"));
    connect(more, &QToolButton::clicked, this, &VariableRowEditor::openOptions);

    auto* remove = new QToolButton(this);
    remove->setObjectName(QStringLiteral("remove"));
    remove->setText(QStringLiteral("×"));
    remove->setAccessibleName(qtr("Remove this variable"));
    remove->setToolTip(removable ? remove->accessibleName() : qtr("To leave a layer out, untick it in the list above"));
    remove->setEnabled(removable);
    connect(remove, &QToolButton::clicked, this, &VariableRowEditor::removalRequested);

    mDescription->setObjectName(QStringLiteral("description"));
    mDescription->setTextFormat(Qt::PlainText);
    mDescription->setWordWrap(true);

    auto* grid = new QGridLayout(this);
    grid->setContentsMargins(6, 4, 6, 4);
    grid->setVerticalSpacing(2);
    std::vector<std::pair<QString, QWidget*>> cells{
        {qtr("Layer"), layers}, {qtr("Field or band"), columns}, {key.label, field}};
    if (QComboBox* times = makeTimeList(given.value(QStringLiteral("time")))) {
        cells.insert(cells.begin() + 2, {qtr("Date field"), times});
    }
    int column = 0;
    for (const auto& [title, widget] : cells) {
        auto* caption = new QLabel(QStringLiteral("<small>%1</small>").arg(title.toHtmlEscaped()), this);
        widget->setAccessibleName(title);
        grid->addWidget(caption, 0, column);
        grid->addWidget(widget, 1, column);
        grid->setColumnStretch(column, column == 0 ? 3 : 2);
        ++column;
    }
    grid->addWidget(more, 1, column);
    grid->addWidget(remove, 1, column + 1);
    grid->addWidget(mDescription, 2, 0, 1, column + 2);
    grid->addWidget(mError, 3, 0, 1, column + 2);
    describe();
}

QComboBox* VariableRowEditor::makeLayerList(const VariableTableState& state) {
    QComboBox* list = makeDropDown(QStringLiteral("layer"), this);
    for (const LayerInfo& layer : state.layers()) {
        list->addItem(layer.name, QString::number(list->count() + 1));
    }
    if (!mLayer) {
        list->addItem(qtr("Layer %1").arg(mRow.layer), mRow.layer);
    }
    list->setCurrentIndex(list->findData(mRow.layer));
    connect(list, qOverload<int>(&QComboBox::currentIndexChanged), this, [this, list] {
        mRow.layer = list->currentData().toString();
        if (mLayer) {
            mRow.column.clear();
        }
        emit reshaped();
    });
    return list;
}

QComboBox* VariableRowEditor::makeColumnList() {
    QComboBox* list = makeDropDown(QStringLiteral("column"), this);
    if (!mLayer || mLayer->columns.empty()) {
        list->setEditable(true);
        list->setCurrentText(mRow.column);
        list->lineEdit()->setPlaceholderText(qtr("Default"));
    } else {
        for (const ColumnInfo& column : mLayer->columns) {
            list->addItem(column.label, column.value);
        }
        if (mRole == Role::Predictor && mLayer->kind == LayerInfo::Kind::Raster && mLayer->columns.size() > 1) {
            list->addItem(qtr("Each band as a predictor"), QLatin1String(eachBand));
        }
        const QString shown = mRow.column.isEmpty() ? mLayer->defaultColumn : mRow.column;
        if (list->findData(shown) < 0) {
            // Either nothing is chosen yet, or a script wrote the column in a way of its own; the run judges that.
            list->insertItem(0, shown.isEmpty() ? qtr("Choose…") : shown, shown);
        }
        list->setCurrentIndex(list->findData(shown));
    }
    connect(list, &QComboBox::currentTextChanged, this, [this, list] {
        mRow.column = list->isEditable() ? list->currentText().trimmed() : list->currentData().toString();
        describe();
        emit edited();
    });
    return list;
}

QComboBox* VariableRowEditor::makeTimeList(const QString& chosen) {
    QStringList fields = mLayer ? mLayer->series : QStringList();
    fields.removeAll(QStringLiteral("all"));
    if (fields.isEmpty()) {
        return nullptr;
    }
    QComboBox* list = makeDropDown(QStringLiteral("time_field"), this);
    list->setToolTip(qtr("Choose the field that dates each row, to get a map for each date."));
    list->addItem(qtr("None"), QString());
    for (const QString& field : std::as_const(fields)) {
        list->addItem(field, field);
    }
    if (!chosen.isEmpty() && list->findData(chosen) < 0) {
        list->addItem(chosen, chosen);
    }
    list->setCurrentIndex(std::max(0, list->findData(chosen)));
    connect(list, qOverload<int>(&QComboBox::currentIndexChanged), this, [this, list] {
        VariableOptions options = looseOptions(mRow.options, mRole);
        options.insert(QStringLiteral("time"), list->currentData().toString());
        if (list->currentIndex() == 0) {
            options.remove(QStringLiteral("time"));
        }
        mRow.options = optionsText(options);
        describe();
        emit edited();
    });
    return list;
}

void VariableRowEditor::openOptions() {
    auto* dialog = new OptionsDialog(mRole, mLayer.value_or(LayerInfo{{}, mRow.layer, {}, {}, {}}), mRunFamily,
                                     mRow.options, this);
    connect(dialog, &QDialog::finished, dialog, &QObject::deleteLater);
    connect(dialog, &QDialog::accepted, this, [this, dialog] {
        mRow.options = dialog->options();
        emit reshaped();
    });
    dialog->open();
}

void VariableRowEditor::describe() {
    QStringList parts{mLayer ? mLayer->support : qtr("This layer is not in the list above")};
    const VariableOptions options = looseOptions(mRow.options, mRole);
    const QString series = mRow.column == u"all" ? mRow.column : options.value(QStringLiteral("time"));
    const bool known = mLayer && mLayer->series.contains(series);
    if (known) {
        parts.append(mLayer->spanOf(series, options));
    }
    // The date field has a list of its own.
    const bool listed = known && series != u"all";
    for (const OptionKey& key : optionKeys(mRole)) {
        if (key.key != mMainKey && !(listed && key.key == u"time") && options.contains(key.key)) {
            parts.append(qtr("%1: %2").arg(key.label, choiceLabel(key.key, options.value(key.key))));
        }
    }
    mDescription->setText(parts.join(QStringLiteral(" · ")));
    mError->setText(optionsError(mRow.options, mRole));
    mError->setHidden(mError->text().isEmpty());
}

} // namespace chs::ui
