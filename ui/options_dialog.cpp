#include "ui/options_dialog.h"

#include "core/api/errors.h"
#include "ui/strings.h"

#include <QDialogButtonBox>
#include <QFormLayout>
#include <QLabel>
#include <QPushButton>

namespace chs::ui {
namespace {

bool applies(const QString& key, Role role, LayerInfo::Kind kind, const QString& family) {
    if (key == u"x" || key == u"y") {
        return kind == LayerInfo::Kind::Table || kind == LayerInfo::Kind::Unknown;
    }
    const QMap<QString, bool> rules{
        {"decimal", kind != LayerInfo::Kind::Raster},
        {"where", kind != LayerInfo::Kind::Raster},
        {"repeats", kind != LayerInfo::Kind::Raster},
        {"exposure", family == u"counts"},
        {"trials", family == u"trials"},
        {"present", role == Role::Predictor || family == u"presence"},
        {"value", family == u"continuous" || family == u"positive"},
    };
    return rules.value(key, true);
}

} // namespace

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

OptionsDialog::OptionsDialog(Role role, const LayerInfo& layer, const QString& family, const QString& options,
                             QWidget* parent)
    : QDialog(parent) {
    setWindowTitle(qtr("Options for %1").arg(layer.name));
    auto* form = new QFormLayout(this);
    form->setFieldGrowthPolicy(QFormLayout::AllNonFixedFieldsGrow);
    // Hidden rows of a form keep their spacing, so the fields carry it instead.
    form->setVerticalSpacing(0);
    form->setSizeConstraint(QLayout::SetFixedSize);
    QLabel* error = makeErrorLabel(this);
    auto* buttons = new QDialogButtonBox(QDialogButtonBox::Ok | QDialogButtonBox::Cancel, this);
    const auto check = [this, role, kind = layer.kind, family, form, error, buttons] {
        const QString ownFamily = looseOptions(this->options(), role).value(QStringLiteral("family"), family);
        for (OptionField* field : mFields) {
            const bool hidden = field->value().isEmpty() && !applies(field->objectName(), role, kind, ownFamily);
            field->setHidden(hidden);
            form->labelForField(field)->setHidden(hidden);
        }
        error->setText(optionsError(this->options(), role));
        error->setHidden(error->text().isEmpty());
        buttons->button(QDialogButtonBox::Ok)->setEnabled(error->text().isEmpty());
    };

    const VariableOptions given = looseOptions(options, role);
    for (const OptionKey& key : optionKeys(role)) {
        auto* field = new OptionField(key, layer.columns, given.value(key.key), this);
        field->setMinimumWidth(fontMetrics().averageCharWidth() * 36);
        field->setContentsMargins(0, 3, 0, 3);
        form->addRow(key.label, field);
        form->labelForField(field)->setToolTip(field->toolTip());
        connect(field, &OptionField::edited, this, check);
        mFields.push_back(field);
    }
    form->addRow(error);
    buttons->setContentsMargins(0, 6, 0, 0);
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
