// The variable table, its options, and tables and numbers held as text.
#include "core/api/errors.h"
#include "core/api/text_column.h"
#include "core/api/text_table.h"
#include "core/api/variable_table.h"

#include <QTest>

#include <cmath>
#include <random>

using namespace chs;

namespace {

using Rows = std::vector<VariableRow>;

template <typename Work> QString failureOf(const Work& work) {
    try {
        work();
    } catch (const InputError& error) {
        return QString::fromUtf8(error.what());
    }
    return {};
}

QList<QStringList> rowsOf(const QByteArray& bytes) {
    const TextTable table(bytes);
    QList<QStringList> rows{table.names()};
    TextTable::forEachRowOf([rest = bytes]() mutable { return std::exchange(rest, {}); },
                            [&](const QStringList& cells) { rows.append(cells); });
    return rows;
}

} // namespace

class TestTables : public QObject {
    Q_OBJECT

private slots:
    void textAndListsGiveTheSameRows() {
        const Rows expected{{"1", "1", ""}, {"2", "007", "sd=2"}};
        QVERIFY(parseVariableTable("1,1,,2,007,sd=2") == expected);
        QVERIFY(parseVariableTable(" 1 ,1,,,,,2,\"007\",sd=2,") == expected);
        QVERIFY(parseVariableTable(QVariantList{1, 1, QVariant(), 2, "007", "sd=2"}) == expected);
        QVERIFY(parseVariableTable(QVariantList{QVariantList{1, 1}, QVariantList{2, "007", "sd=2"}}) == expected);
        QVERIFY(parseVariableTable(QVariant()).empty());
    }

    void aStrayCommaIsRefused() {
        QVERIFY(failureOf([] { parseVariableTable("1,1,present=41,42"); }).contains("4 cells"));
        QVERIFY(failureOf([] { parseVariableTable("1,\"rain,"); }).contains("never closed"));
    }

    void aCommaInAQuotedClassStaysInItsCell() {
        const Rows expected{{"1", "income", "ignore=-1|'250,000+'"}, {"2", "", ""}};
        QVERIFY(parseVariableTable("1,income,ignore=-1|'250,000+',2,,") == expected);
        QVERIFY(parseVariableTable(variableTableText(expected)) == expected);
    }

    void randomRowsSurviveTheirTextForm() {
        std::mt19937 random(5);
        const auto cell = [&] {
            QString text;
            for (auto length = random() % 6; length > 0; --length) {
                text += QStringLiteral("a1,\"; =\u00e9").at(static_cast<int>(random() % 8));
            }
            return text.trimmed();
        };
        for (int trial = 0; trial < 500; ++trial) {
            const Rows rows{{"x" + cell(), cell(), cell()}, {cell() + "y", cell(), cell()}};
            QVERIFY2(parseVariableTable(variableTableText(rows)) == rows, qPrintable(variableTableText(rows)));
        }
    }

    void layersWithoutARowGetOneInTheirPlace() {
        const std::vector<std::pair<int, VariableRow>> expected{
            {0, {"1", "", ""}}, {1, {"b", "x", ""}}, {2, {"3", "", ""}}};
        QVERIFY(assignRows({{"b", "x", ""}}, {"a", "b", "c"}) == expected);
        QVERIFY(failureOf([] { assignRows({{"a", "", ""}}, {"a", "a"}); }).contains("position"));
    }

    void optionsAreChecked() {
        QCOMPARE(optionsText(parseOptions(" Kind = EXACT ;; ignore=-9999;", Role::Predictor)),
                 "ignore=-9999;kind=exact");
        QVERIFY(failureOf([] { parseOptions("kind=exact", Role::Response); }).contains("no option 'kind'"));
        QVERIFY(failureOf([] { parseOptions("sd=1;sd=2", Role::Response); }).contains("twice"));
        QVERIFY(failureOf([] { parseOptions("knots=-3", Role::Predictor); }).contains("above zero"));
    }

    void classesTakeNumbersRangesAndNames() {
        const ClassSet classes("41-43|-9.9|-5..-3|Open water");
        for (const double value : {41.0, 42.0, 43.0, -4.0, static_cast<double>(-9.9F)}) {
            QVERIFY(classes.contains(value));
        }
        QVERIFY(!classes.contains(44.0) && !classes.contains(-9.91));
        QVERIFY(classes.contains(QStringLiteral("open WATER")));
    }

    void aColumnDecidesItsOwnDecimalMark() {
        const auto read = [](const QStringList& texts) { return readTextColumn(texts, DecimalMark::Automatic); };
        QCOMPARE(read({"1,234", "0,5"}).values, (std::vector{1.234, 0.5}));
        QCOMPARE(read({"1,234", "0.5"}).values, (std::vector{1234.0, 0.5}));
        QCOMPARE(read({"1.234,5", "1 000"}).values, (std::vector{1234.5, 1000.0}));
        QCOMPARE(read({QStringLiteral("\u22122"), "1e3"}).values, (std::vector{-2.0, 1000.0}));
        QCOMPARE(read({"7", "1,234"}).ambiguous, 1);
        const TextColumn gaps = read({"NA", "", "<0.1"});
        QVERIFY(std::isnan(gaps.values[0]) && std::isnan(gaps.values[1]));
        QCOMPARE(gaps.unreadable, std::vector{2});
    }

    void limitsAndRangesAreRead() {
        const TextColumn column = readTextColumnWithLimits({"<0,5", "1,25", ">= 200", "<"}, DecimalMark::Automatic);
        QCOMPARE(std::vector(column.values.begin(), column.values.begin() + 3), (std::vector{0.5, 1.25, 200.0}));
        QCOMPARE(std::vector(column.sides.begin(), column.sides.begin() + 3), (std::vector{-1, 0, 1}));
        QVERIFY(std::isnan(column.values.back()));
        QVERIFY(readTextColumnWithLimits({"1", "2"}, DecimalMark::Automatic).sides.empty());
        QVERIFY(parseRange("-1..0.5") == std::pair(-1.0, 0.5));
        QVERIFY(!parseRange("100..0") && !parseRange("0..") && !parseRange("5"));
    }

    void wordsAreTruthValuesOnlyAmongTheirKind() {
        const auto read = [](const QStringList& texts) { return readTextColumn(texts, DecimalMark::Automatic); };
        QCOMPARE(read({"T", "F", "t"}).values, (std::vector{1.0, 0.0, 1.0}));
        QCOMPARE(read({"1", "0", "Yes"}).values, (std::vector{1.0, 0.0, 1.0}));
        QCOMPARE(read({"1", "Y", "N"}).values, (std::vector{1.0, 1.0, 0.0}));
        QCOMPARE(read({"0.12", "T", "0"}).unreadable, std::vector{1});
        QCOMPARE(read({"T", "T", "0.2"}).unreadable, (std::vector{0, 1}));
        QCOMPARE(read({"0", "T", "0"}).unreadable, std::vector{1});
        QCOMPARE(read({"12", "present", "N"}).unreadable, (std::vector{1, 2}));
    }

    void anyTextCanBeNamedAsAClass() {
        for (const QString name : {"250,000+", "10-20", "1 2", "a|b", "a;b", "'s-Hertogenbosch", "it's", "<5", "T"}) {
            const VariableOptions options =
                parseOptions("ignore=7|" + ClassSet::itemFor(name) + ";sd=1", Role::Response);
            const ClassSet classes(options["ignore"]);
            QCOMPARE(classes.names(), QStringList{name});
            QVERIFY(classes.contains(7.0) && !classes.contains(250.0) && !classes.contains(15.0));
        }
        QCOMPARE(ClassSet("250,000+", {"250,000+"}).items(), QStringList{"'250,000+'"});
        QCOMPARE(ClassSet("41,42 43|water,cloud").items(), (QStringList{"41", "42", "43", "water", "cloud"}));
        QCOMPARE(parseOptions("present='t Zand;x=b'", Role::Response).value("present"), "'t Zand");
    }

    void degreesInAnyNotation() {
        for (const QString text : {"-76.51", "76,51 W", "W76.51", "76.51°w", "76°30'36\"W", "76º 30′ 36″ West",
                                   "76 30 36 W", "-76:30:36", "76d30m36sW", "-76d30m36s", "W 76°30.6'", "76-30-36W"}) {
            QVERIFY2(std::abs(readDegrees(text, Axis::Longitude).value_or(0) + 76.51) < 1e-12, qPrintable(text));
        }
        QCOMPARE(readDegrees("-0°30'", Axis::Latitude).value_or(0), -0.5);
        QCOMPARE(readDegrees("5 15 s", Axis::Latitude).value_or(0), -5.25);
        QCOMPARE(readDegrees("5d15m0s", Axis::Latitude).value_or(0), 5.25);
        for (const char* text : {"5 W", "5°61'N", "5.5°30'N", "95 N", "0530N", "N 5 S", "north", ""}) {
            QVERIFY2(!readDegrees(QString::fromUtf8(text), Axis::Latitude), text);
        }
    }

    void aTextTableFindsItsLayout() {
        const QList<QStringList> expected{{"x", "y", "a, b"}, {"1,5", "2,5", "two\nlines \"q\""}, {"3", "4", ""}};
        QCOMPARE(rowsOf("Title;;\n;;\nx;y;a, b\r\n1,5;2,5;\"two\nlines \"\"q\"\"\"\n\n3;4;\n"), expected);
        QCOMPARE(rowsOf("# a, b, c\nx  y v\n 1 2   3\n"), (QList<QStringList>{{"x", "y", "v"}, {"1", "2", "3"}}));
        QCOMPARE(rowsOf(",v,v,w\n1,2,3,4\n").first(), (QStringList{"field_1", "v", "v_3", "w"}));
        QCOMPARE(rowsOf("x,y,\x80\n1,2,3\n").first().last(), QStringLiteral("\u20ac"));
        QVERIFY(failureOf([] { rowsOf("x,y,v\n1,2,3\n4,5,\"6\n"); }).contains("line 3"));
        QVERIFY(failureOf([] { rowsOf(""); }).contains("no table"));
    }

    void aTableInPartsIsTheWholeOne() {
        const QString text = QStringLiteral("x;y;v\r\n1;2;3\r\n4;5;6\r\n7;\"8\r\n\u010a\";\u20ac\r\n\r\n9;;\r10;11;12");
        QByteArray little = "\xFF\xFE";
        QByteArray big;
        for (const QChar letter : text) {
            little.append(static_cast<char>(letter.cell())).append(static_cast<char>(letter.row()));
            big.append(static_cast<char>(letter.row())).append(static_cast<char>(letter.cell()));
        }
        const auto inParts = [](const QByteArray& bytes, int size) {
            QList<QStringList> rows{{"x", "y", "v"}};
            TextTable::forEachRowOf(
                [&, at = 0]() mutable {
                    const int count = at == 0 ? static_cast<int>(bytes.size()) / 2 : size;
                    return bytes.mid(std::exchange(at, at + count), count);
                },
                [&](const QStringList& cells) { rows.append(cells); });
            return rows;
        };
        for (int size = 1; size < 12; ++size) {
            for (const QByteArray& bytes :
                 {text.toUtf8(), text.toUtf8().replace("\xE2\x82\xAC", "\x80").replace("\xC4\x8A", "c"), little, big}) {
                QCOMPARE(inParts(bytes, size), rowsOf(bytes));
            }
            QVERIFY(failureOf([&] { inParts(text.toUtf8() + "\n1;\"2\n3\n", size); }).contains("line 9"));
        }
    }
};

QTEST_GUILESS_MAIN(TestTables)
#include "test_tables.moc"
