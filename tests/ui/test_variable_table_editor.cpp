#include "ui/options_dialog.h"
#include "ui/variable_row_editor.h"
#include "ui/variable_table_editor.h"

#include <QComboBox>
#include <QDialogButtonBox>
#include <QLabel>
#include <QLineEdit>
#include <QPushButton>
#include <QSignalSpy>
#include <QTest>
#include <QToolButton>

using namespace chs;
using namespace chs::ui;

namespace {

LayerInfo image() {
    return {"image_id", "image", "32 × 32 cells of 228 m", {{"1", "Band 1", "band 1"}, {"2", "Band 2", "band 2"}}, "1"};
}

LayerInfo census() {
    return {"census_id", "census", "467 polygons", {{"cases", "cases", "cases"}, {"pop", "Population", "pop"}}, ""};
}

LayerInfo stepOutput() {
    return {"step", "Output of a step", "Not known yet", {}, ""};
}

QList<VariableRowEditor*> rowsOf(QWidget& editor) {
    QCoreApplication::sendPostedEvents(nullptr, QEvent::DeferredDelete);
    return editor.findChildren<VariableRowEditor*>();
}

template <typename Widget> Widget& child(QWidget* parent, const char* name = nullptr) {
    auto* found = parent->findChild<Widget*>(QString::fromLatin1(name));
    if (found == nullptr) {
        qFatal("No widget named '%s'", name != nullptr ? name : Widget::staticMetaObject.className());
    }
    return *found;
}

/// Picks an item of the drop-down called `name`, or of the one inside the option field of that name.
void choose(QWidget* parent, const char* name, const QString& text) {
    auto* widget = &child<QWidget>(parent, name);
    auto* list = widget->inherits("QComboBox") ? qobject_cast<QComboBox*>(widget) : &child<QComboBox>(widget);
    QVERIFY2(list->findText(text) >= 0, qPrintable(text));
    list->setCurrentIndex(list->findText(text));
}

QPushButton& button(QWidget* dialog, QDialogButtonBox::StandardButton which) {
    return *child<QDialogButtonBox>(dialog).button(which);
}

QString textOf(const VariableTableState& state) {
    return variableTableText(parseVariableTable(state.value()));
}

} // namespace

class TestVariableTableEditor : public QObject {
    Q_OBJECT

private slots:
    void showsEachLayerAndLeavesTheValueEmpty() {
        VariableTableState state(Role::Response);
        VariableTableEditor editor(state);
        QVERIFY(rowsOf(editor).isEmpty());
        state.setLayers({image(), census()});
        const auto rows = rowsOf(editor);
        QCOMPARE(rows.size(), 2);
        QCOMPARE(child<QLabel>(rows[0], "description").text(), image().support);
        QCOMPARE(child<QComboBox>(rows[0], "column").currentText(), "Band 1");
        QCOMPARE(child<QComboBox>(rows[1], "column").currentText(), "Choose…");
        QVERIFY(!state.value().isValid());
    }

    void dropDownsWriteThePlainValue() {
        VariableTableState state(Role::Response);
        VariableTableEditor editor(state);
        state.setLayers({image(), census()});
        const QSignalSpy changes(&state, &VariableTableState::valueChanged);
        choose(rowsOf(editor)[1], "column", "Population");
        choose(rowsOf(editor)[1], "value", "A total");
        QCOMPARE(state.value().toList(), (QVariantList{"1", "", "", "2", "pop", "value=total"}));
        QCOMPARE(changes.size(), 2);
    }

    void offersTheDateFieldAndAllBandsWithTheirSpans() {
        LayerInfo stack = image();
        stack.columns.push_back({"all", "All bands", ""});
        stack.series = QStringList{"all"};
        stack.spanOf = [](const QString& series, const VariableOptions&) { return series + " months to 2020-12"; };
        LayerInfo table = census();
        table.series = QStringList{"year"};
        table.spanOf = [](const QString&, const VariableOptions& options) { return "3 of " + options["time"]; };
        VariableTableState state(Role::Response);
        VariableTableEditor editor(state);
        state.setLayers({stack, table});
        QVERIFY(rowsOf(editor)[0]->findChild<QComboBox*>("time_field") == nullptr);
        choose(rowsOf(editor)[0], "column", "All bands");
        choose(rowsOf(editor)[1], "time_field", "year");
        QCOMPARE(textOf(state), "1,all,,2,,time=year");
        QVERIFY(child<QLabel>(rowsOf(editor)[0], "description").text().endsWith("all months to 2020-12"));
        QVERIFY(child<QLabel>(rowsOf(editor)[1], "description").text().endsWith("3 of year"));
    }

    void showsAScriptsValueAndHandsItBack() {
        VariableTableState state(Role::Predictor);
        VariableTableEditor editor(state);
        const QString text = "image,2,KIND=Latent;knots=500";
        state.setValue(text);
        state.setLayers({census(), image()});
        QCOMPARE(state.value(), QVariant(text));
        VariableRowEditor* row = rowsOf(editor).at(1);
        QCOMPARE(child<QComboBox>(row, "column").currentText(), "Band 2");
        QVERIFY(child<QComboBox>(&child<QWidget>(row, "kind")).currentText().startsWith("Latent"));
        QVERIFY(child<QLabel>(row, "description").text().endsWith("Knot spacing: 500"));
        choose(row, "kind", "Automatic");
        QCOMPARE(textOf(state), "1,,,2,2,knots=500");
    }

    void keepsAndExplainsWhatItCannotRead() {
        VariableTableState state(Role::Response);
        VariableTableEditor editor(state);
        state.setLayers({image()});
        state.setValue("1,1,,2,x");
        QCOMPARE(state.value(), QVariant("1,1,,2,x"));
        QVERIFY(state.error().contains("three"));

        state.setValue("1,1,<b>colour</b>=red,roads,width,");
        const auto rows = rowsOf(editor);
        QCOMPARE(rows.size(), 2);
        QVERIFY(child<QLabel>(rows[0], "error").text().contains("<b>colour</b>"));
        QCOMPARE(child<QLabel>(rows[0], "error").textFormat(), Qt::PlainText);
        QVERIFY(child<QLabel>(rows[1], "description").text().contains("not in the list"));
        child<QToolButton>(rows[1], "remove").click();
        QCOMPARE(textOf(state), "1,1,<b>colour</b>=red");
    }

    void rowsFollowTheirLayers() {
        VariableTableState state(Role::Response);
        state.setLayers({image(), census()});
        state.setValue("1,2,,2,pop,value=total");
        state.setLayers({census(), image()});
        QCOMPARE(textOf(state), "1,pop,value=total,2,2,");
        state.setLayers({image()});
        QCOMPARE(textOf(state), "1,2,");
        state.setLayers({stepOutput()});
        QCOMPARE(textOf(state), "1,2,");
        state.setLayers({});
        QVERIFY(!state.value().isValid());
    }

    void addsAndRemovesVariablesOfOneLayer() {
        VariableTableState state(Role::Predictor);
        VariableTableEditor editor(state);
        state.setLayers({image(), census()});
        QVERIFY(!child<QToolButton>(rowsOf(editor)[0], "remove").isEnabled());
        child<QToolButton>(&editor, "add").click();
        choose(rowsOf(editor).at(2), "layer", "image");
        choose(rowsOf(editor).at(2), "column", "Band 2");
        QCOMPARE(textOf(state), "1,,,2,,,1,2,");
        child<QToolButton>(rowsOf(editor).at(2), "remove").click();
        QCOMPARE(rowsOf(editor).size(), 2);
        QVERIFY(!state.value().isValid());
    }

    void theKindOfDataDecidesWhatTheRowAsks() {
        VariableTableState state(Role::Response);
        VariableTableEditor editor(state);
        state.setLayers({census()});
        state.setFamily("counts");
        choose(rowsOf(editor)[0], "exposure", "pop");
        QCOMPARE(textOf(state), "1,,exposure=pop");

        state.setValue({});
        state.setFamily("presence");
        QTest::keyClicks(&child<QLineEdit>(&child<QWidget>(rowsOf(editor)[0], "present")), "41, 42; mixed forest");
        QCOMPARE(textOf(state), "1,,present=41|42|mixed forest");
        QTest::keyClicks(&child<QLineEdit>(&child<QWidget>(rowsOf(editor)[0], "present")), ", 'oak, old'");
        QCOMPARE(textOf(state), "1,,\"present=41|42|mixed forest|'oak, old'\"");
    }

    void unknownColumnsAreTyped() {
        VariableTableState state(Role::Response);
        VariableTableEditor editor(state);
        state.setLayers({stepOutput()});
        QTest::keyClicks(&child<QComboBox>(rowsOf(editor)[0], "column"), "007");
        QCOMPARE(state.value().toList(), (QVariantList{"1", "007", ""}));
    }

    void everyOptionHasAFieldAndEveryChoiceALabel() {
        for (const Role role : {Role::Response, Role::Predictor}) {
            const OptionsDialog dialog(role, census(), {}, {}, nullptr);
            QCOMPARE(dialog.options(), QString());
            for (const OptionKey& key : optionKeys(role)) {
                QVERIFY2(dialog.findChild<OptionField*>(key.key) != nullptr, qPrintable(key.key));
                for (const QString& choice : key.choices) {
                    QVERIFY2(choiceLabel(key.key, choice) != choice, qPrintable(choice));
                }
            }
        }
    }

    void theOptionsDialogHidesWhatDoesNotApplyUnlessItIsSet() {
        LayerInfo raster = image();
        raster.kind = LayerInfo::Kind::Raster;
        OptionsDialog dialog(Role::Response, raster, "continuous", "trials=5", nullptr);
        const auto shown = [&](const char* key) { return !child<QWidget>(&dialog, key).isHidden(); };
        QVERIFY(shown("value") && shown("sd") && shown("trials"));
        QVERIFY(!shown("exposure") && !shown("x") && !shown("decimal"));
        choose(&dialog, "family", "Counts");
        QVERIFY(shown("exposure") && !shown("value"));
    }

    void theOptionsDialogRefusesABadNumber() {
        VariableTableState state(Role::Predictor);
        VariableTableEditor editor(state);
        state.setLayers({image()});
        child<QToolButton>(rowsOf(editor)[0], "options").click();
        auto& dialog = child<OptionsDialog>(&editor);
        dialog.setLocale(QLocale(QLocale::German));
        auto& knots = child<QLineEdit>(&child<QWidget>(&dialog, "knots"));
        knots.setText("-3");
        QVERIFY(!button(&dialog, QDialogButtonBox::Ok).isEnabled());
        knots.setText("2,5");
        choose(&dialog, "sd", "band 2");
        button(&dialog, QDialogButtonBox::Ok).click();
        QCOMPARE(textOf(state), "1,,knots=2.5;sd=band 2");
    }

    void theButtonChangesTheValueOnlyOnOk() {
        VariableTableState state(Role::Response);
        VariableTableButton cell(state, "Responses");
        connect(&cell, &VariableTableButton::aboutToOpen, this, [&] { state.setLayers({census()}); });
        for (const auto answer : {QDialogButtonBox::Cancel, QDialogButtonBox::Ok}) {
            QVERIFY(!state.value().isValid());
            child<QToolButton>(&cell, "edit").click();
            choose(rowsOf(cell).at(0), "column", "cases");
            button(&child<QDialog>(&cell), answer).click();
            QVERIFY(rowsOf(cell).isEmpty());
        }
        QCOMPARE(textOf(state), "1,cases,");
        QCOMPARE(child<QLineEdit>(&cell).text(), "Layer 1: cases");
    }
};

QTEST_MAIN(TestVariableTableEditor)
#include "test_variable_table_editor.moc"
