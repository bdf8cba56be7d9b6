#include "core/api/dates.h"
#include "core/api/errors.h"

#include <QtTest>

using namespace chs;

namespace {

QString nameOf(const std::optional<Stamp>& stamp) {
    return stamp ? QString::fromStdString(isoName(civilOf(stamp->seconds), stamp->unit)) : QString();
}

Dating datingOfTexts(const QString& texts, PeriodRule rule = PeriodRule::Automatic,
                     DateOrder order = DateOrder::Automatic) {
    std::vector<Stamp> stamps;
    for (const std::optional<Stamp>& stamp : parseDates(texts.split(u';'), order)) {
        stamps.push_back(stamp.value());
    }
    return datingOf(stamps, rule);
}

QString refusalOf(const std::function<void()>& work) {
    try {
        work();
    } catch (const InputError& error) {
        return QString::fromUtf8(error.what());
    }
    return {};
}

} // namespace

class TestDates : public QObject {
    Q_OBJECT

private slots:
    void spellings_data() {
        QTest::addColumn<QString>("text");
        QTest::addColumn<QString>("iso");
        const auto add = [](const char* iso, std::initializer_list<const char*> texts) {
            for (const char* text : texts) {
                QTest::newRow(text) << QString(text) << QString(iso);
            }
        };
        add("2020-03-15", {"2020-03-15", "2020/3/15", "20200315", "15.03.2020", "3/15/2020", "15-Mar-20",
                           "March 15th, 2020", "Sun, 15 Mar 2020", "15MAR2020", "2020075", "2020_03_15", "2020 3 15"});
        add("2020-03-15T14:30:00", {"2020-03-15T14:30", "2020-03-15 14:30:00.000", "20200315T1430Z", "202003151430",
                                    "3/15/2020 2:30 PM", "2020-03-15T16:30:00+02:00", "2020/03/15 09:30:00-05"});
        add("2020-03-16T00:00:00", {"2020-03-15 24:00"});
        add("2020-03", {"2020-03", "202003", "Mar 2020", "03/2020"});
        add("2020", {"2020"});
        add("", {"2021-02-29", "01/02/2020", "2020-13-01", "2020-03-15 25:00", "12.5", "station 7", "-2020"});
    }

    void spellings() {
        QFETCH(QString, text);
        QTEST(nameOf(parseDate(text)), "iso");
    }

    void oneClearDateSettlesTheColumn() {
        QCOMPARE(spanText(datingOfTexts("01/02/2020;13/02/2020")), "2 days, 2020-02-01 to 2020-02-13");
        QCOMPARE(spanText(datingOfTexts("01/02/2020;01/13/2020")), "2 days, 2020-01-02 to 2020-01-13");
    }

    void anAmbiguousColumnGetsAQuestionWhoseAnswerWorks() {
        const QString question = refusalOf([] { datingOfTexts("01/02/2020;01/03/2020"); });
        QVERIFY2(question.contains("2020-02-01 or 2020-01-02") && question.contains("dates=dmy"), qPrintable(question));
        QCOMPARE(spanText(datingOfTexts("01/02/2020;01/03/2020", PeriodRule::Automatic, DateOrder::DayFirst)),
                 "2 months, 2020-02-01 to 2020-03-01");
        QVERIFY(refusalOf([] { datingOfTexts("05-02-13;05-02-14;05-02-15"); }).contains("dates=ymd"));
        QVERIFY(refusalOf([] { datingOfTexts("2020-01-01;soon"); }).contains("'soon'"));
    }

    void periodsFollowFromTheSpacing() {
        QCOMPARE(spanText(datingOfTexts("1999-01-31;1999-02-28;1999-04-30")), "3 months, 1999-01-31 to 1999-04-30");
        QCOMPARE(spanText(datingOfTexts("2001-07-01;2002-07-01;2003-07-01")), "3 years, 2001-07-01 to 2003-07-01");
        QCOMPARE(spanText(datingOfTexts("2020-01-01;2020-01-17;2020-02-02")), "3 days, 2020-01-01 to 2020-02-02");
        QCOMPARE(datingOfTexts("2020-01-01T06:00;2020-01-01T07:00").times[1].duration(), 0.0);
        const Dating days = datingOfTexts("2020-01-02T06:00;2020-01-01T07:00;2020-01-02T08:00", PeriodRule::Day);
        QCOMPARE(days.steps, (std::vector{1, 0, 1}));
        QCOMPARE(datingOfTexts("2020-01-01;2020-01-09", PeriodRule::Step).times[1].duration(), 8 * secondsInDay);
    }

    void datesEndTheNamesOfFields() {
        QCOMPARE(dateInName("X2020.01.31"), "2020.01.31");
        QCOMPARE(dateInName("pm10_2020"), "2020");
        QCOMPARE(dateInName("pop2010"), "2010");
        QCOMPARE(dateInName("rain Jan 2020"), "Jan 2020");
        QCOMPARE(dateInName("1/22/20"), "1/22/20");
        QCOMPARE(dateInName("pm25"), "");
    }

    // NCEP's reanalysis starts on 1 January 1948, which its files give as hour 17067072.
    void cfCalendars() {
        const auto name = [](double value, const char* units, const char* calendar) {
            return QString::fromStdString(
                datingOf(cfStamps({value}, units, calendar), PeriodRule::Automatic).times[0].name);
        };
        QCOMPARE(name(17067072, "hours since 1-1-1 00:00:0.0", ""), "1948-01-01");
        QCOMPARE(name(59, "days since 2000-01-01", "standard"), "2000-02-29");
        QCOMPARE(name(59, "days since 2000-01-01", "noleap"), "2000-03-01");
        QCOMPARE(name(59, "days since 2000-01-01", "360_day"), "2000-02-30");
        QCOMPARE(name(14.5, "months since 1960-01-01", "360_day"), "1961-03");
        QCOMPARE(name(90, "minutes since 2020-01-01T00:00:00+01:00", ""), "2020-01-01T00:30:00");
        QVERIFY(refusalOf([] { cfStamps({0}, "fortnights since 2000-01-01", ""); }).contains("fortnights"));
    }

    void theDaysOfA360DayYearStayApartAndInTheirMonths() {
        std::vector<double> days(360);
        std::iota(days.begin(), days.end(), 0.5);
        const Dating dating = datingOf(cfStamps(days, "days since 2001-01-01", "360_day"), PeriodRule::Automatic);
        QCOMPARE(dating.times.size(), 360U);
        const std::vector<Time> months = grouped(dating.times, Grouping::Month);
        for (std::size_t k = 0; k < days.size(); ++k) {
            QVERIFY(months.at(k / 30).holds(dating.times[k].middle()));
        }
    }

    void winterSpansTheNewYear() {
        QCOMPARE(periodAround(secondsOf({2020, 1, 20}), Unit::Season).name, "2019-12/2020-02");
        QCOMPARE(periodAround(secondsOf({2020, 12, 1}), Unit::Season).duration(), 90 * secondsInDay);
    }
};

QTEST_APPLESS_MAIN(TestDates)
#include "test_dates.moc"
