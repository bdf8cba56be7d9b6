#include "ui/options_dialog.h"

#include "core/api/errors.h"
#include "ui/strings.h"

#include <QDialogButtonBox>
#include <QFormLayout>
#include <QLabel>
#include <QPushButton>

namespace chs::ui {

VariableOptions looseOptions(const QString& text, Role role) {
    VariableOptions options;
    for (const OptionKey& key : optionKeys(role)) {
        for (const QString& pair : text.split(u';')) {
            if (pair.section(u'=', 0, 0).trimmed().toLower() == key.key) {
                const QString value = pair.section(u'=', 1).trimmed();
                options.insert(key.key, key.type == OptionKey::Type::Choice ? value.toLower() : value);
            }
        }
    }
    return options;
}

QString optionsError(const QString& text, Role role) {
    try {
        parseOptions(text, role);
        return {};
    } catch (const InputError& error) {
        return QString::fromUtf8(error.what());
    }
}

QLabel* makeErrorLabel(QWidget* parent) {
    auto* label = new QLabel(parent);
    label->setObjectName(QStringLiteral("error"));
    label->setTextFormat(Qt::PlainText);
    label->setWordWrap(true);
    label->setStyleSheet(QStringLiteral("color: #d9482b"));
    label->hide();
    return label;
}

OptionsDialog::OptionsDialog(Role role, const LayerInfo& layer, const QString& options, QWidget* parent)
    : QDialog(parent) {
    setWindowTitle(qtr("Options for %1").arg(layer.name));
    auto* form = new QFormLayout(this);
    form->setFieldGrowthPolicy(QFormLayout::AllNonFixedFieldsGrow);
    QLabel* error = makeErrorLabel(this);
    auto* buttons = new QDialogButtonBox(QDialogButtonBox::Ok | QDialogButtonBox::Cancel, this);
    const auto check = [this, role, error, buttons] {
        error->setText(optionsError(this->options(), role));
        error->setHidden(error->text().isEmpty());
        buttons->button(QDialogButtonBox::Ok)->setEnabled(error->text().isEmpty());
    };

    const VariableOptions given = looseOptions(options, role);
    for (const OptionKey& key : optionKeys(role)) {
        auto* field = new OptionField(key, layer.columns, given.value(key.key), this);
        field->setMinimumWidth(fontMetrics().averageCharWidth() * 36);
        form->addRow(key.label, field);
        form->labelForField(field)->setToolTip(field->toolTip());
        connect(field, &OptionField::edited, this, check);
        mFields.push_back(field);
    }
    form->addRow(error);
    form->addRow(buttons);
    connect(buttons, &QDialogButtonBox::accepted, this, &QDialog::accept);
    connect(buttons, &QDialogButtonBox::rejected, this, &QDialog::reject);
    check();
}

QString OptionsDialog::options() const {
    VariableOptions chosen;
    for (const OptionField* field : mFields) {
        field->apply(chosen);
    }
    return optionsText(chosen);
}

} // namespace chs::ui
