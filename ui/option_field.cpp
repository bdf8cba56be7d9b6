#include "ui/option_field.h"

#include "ui/strings.h"

#include <QComboBox>
#include <QHBoxLayout>
#include <QLineEdit>
#include <QWheelEvent>

namespace chs::ui {
namespace {

class DropDown final : public QComboBox {
public:
    using QComboBox::QComboBox;

protected:
    void wheelEvent(QWheelEvent* event) override { event->ignore(); }
};

QString placeholder(OptionKey::Type type) {
    switch (type) {
    case OptionKey::Type::Number:
        return qtr("Automatic");
    case OptionKey::Type::NumberOrColumn:
        return qtr("Field, band or number");
    case OptionKey::Type::Classes:
        return qtr("Such as 41, 42 or 41..43");
    default:
        return qtr("Not set");
    }
}

} // namespace

QString choiceLabel(const QString& key, const QString& value) {
    const QMap<QString, QString> labels{
        {"family=continuous", qtr("Continuous")},
        {"family=presence", qtr("Presence/absence")},
        {"family=counts", qtr("Counts")},
        {"family=trials", qtr("Successes out of trials")},
        {"family=positive", qtr("Positive and skewed")},
        {"value=mean", qtr("A mean")},
        {"value=total", qtr("A total")},
        {"kind=auto", qtr("Automatic")},
        {"kind=latent", qtr("Latent: estimated (coarse or noisy)")},
        {"kind=exact", qtr("Exact: as it is (fine and reliable)")},
        {"kind=categorical", qtr("Categorical (classes)")},
        {"curve=auto", qtr("Automatic")},
        {"curve=linear", qtr("Straight line")},
        {"curve=smooth", qtr("Smooth curve")},
        {"noise=auto", qtr("Automatic")},
        {"noise=constant", qtr("The same everywhere")},
        {"noise=area", qtr("Smaller for larger areas")},
        {"noise=none", qtr("None")},
        {"noise=robust", qtr("The same, but for a few wild values")},
        {"bias=auto", qtr("Automatic")},
        {"bias=constant", qtr("One shift everywhere")},
        {"bias=varying", qtr("Varies over the map")},
        {"support=shape", qtr("The whole cell or feature")},
        {"support=centroid", qtr("Its centre only")},
        {"in_time=auto", qtr("Automatic")},
        {"in_time=mean", qtr("A mean")},
        {"in_time=total", qtr("A total")},
        {"dates=auto", qtr("Automatic")},
        {"dates=dmy", qtr("Day first (31/12/2020)")},
        {"dates=mdy", qtr("Month first (12/31/2020)")},
        {"dates=ymd", qtr("Year first (20/12/31)")},
        {"period=auto", qtr("Automatic")},
        {"period=instant", qtr("An instant")},
        {"period=hour", qtr("Its hour")},
        {"period=day", qtr("Its day")},
        {"period=month", qtr("Its month")},
        {"period=year", qtr("Its year")},
        {"period=step", qtr("Until the next date")},
        {"repeats=auto", qtr("Automatic")},
        {"repeats=keep", qtr("Use every row as it is")},
        {"repeats=merge", qtr("Join zones with the same figures")},
        {"codes=auto", qtr("Automatic")},
        {"codes=keep", qtr("There are none")},
        {"decimal=auto", qtr("Automatic")},
        {"decimal=point", qtr("Point (1.5)")},
        {"decimal=comma", qtr("Comma (1,5)")},
    };
    return labels.value(key + u'=' + value, value);
}

QComboBox* makeDropDown(const QString& objectName, QWidget* parent) {
    auto* list = new DropDown(parent);
    list->setObjectName(objectName);
    list->setFocusPolicy(Qt::StrongFocus);
    list->setInsertPolicy(QComboBox::NoInsert);
    list->setSizeAdjustPolicy(QComboBox::AdjustToMinimumContentsLengthWithIcon);
    list->setMinimumContentsLength(8);
    return list;
}

OptionField::OptionField(const OptionKey& key, const std::vector<ColumnInfo>& columns, const QString& value,
                         QWidget* parent)
    : QWidget(parent), mKey(key) {
    setObjectName(key.key);
    setToolTip(QStringLiteral("<p>%1</p>").arg(key.help.toHtmlEscaped()));
    if (key.type == OptionKey::Type::Choice) {
        mList = makeDropDown({}, this);
        // Leaving an option out means its first choice, except that the family then comes from the run.
        if (key.key == u"family") {
            mList->addItem(qtr("As chosen for the run"), QString());
        }
        for (const QString& choice : key.choices) {
            mList->addItem(choiceLabel(key.key, choice), mList->count() == 0 ? QString() : choice);
        }
        mList->setCurrentIndex(std::max(0, mList->findData(value)));
    } else if (key.type == OptionKey::Type::NumberOrColumn || key.type == OptionKey::Type::Column) {
        mList = makeDropDown({}, this);
        mList->setEditable(true);
        mList->setCompleter(nullptr);
        mList->addItem(QString());
        for (const ColumnInfo& column : columns) {
            if (!column.reference.isEmpty() && !(key.key == u"time" && column.reference != column.value)) {
                mList->addItem(column.reference);
            }
        }
        mList->setCurrentText(value);
        mList->lineEdit()->setPlaceholderText(placeholder(key.type));
    } else {
        mText = new QLineEdit(value, this);
        mText->setPlaceholderText(placeholder(key.type));
    }

    QWidget* field = mList != nullptr ? static_cast<QWidget*>(mList) : mText;
    field->setAccessibleName(key.label);
    setFocusProxy(field);
    auto* layout = new QHBoxLayout(this);
    layout->setContentsMargins(0, 0, 0, 0);
    layout->addWidget(field);
    if (mList != nullptr) {
        connect(mList, &QComboBox::currentTextChanged, this, &OptionField::edited);
    } else {
        connect(mText, &QLineEdit::textChanged, this, &OptionField::edited);
    }
}

QString OptionField::value() const {
    if (mKey.type == OptionKey::Type::Choice) {
        return mList->currentData().toString();
    }
    QString text = (mList != nullptr ? mList->currentText() : mText->text()).trimmed();
    if (mKey.type == OptionKey::Type::Classes) {
        // Commas separate cells in a table's text form, and semicolons separate options.
        QStringList classes = splitOutsideQuotes(text, QStringLiteral(",;|"));
        for (QString& name : classes) {
            name = name.trimmed();
        }
        classes.removeAll(QString());
        return classes.join(u'|');
    }
    bool isLocalNumber = false;
    const double number = locale().toDouble(text, &isLocalNumber);
    return isLocalNumber && !plainNumber(text) ? QString::number(number, 'g', 15) : text;
}

void OptionField::apply(VariableOptions& options) const {
    if (const QString text = value(); text.isEmpty()) {
        options.remove(mKey.key);
    } else {
        options.insert(mKey.key, text);
    }
}

} // namespace chs::ui
