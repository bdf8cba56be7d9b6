// How the readings of a series are gathered into places and periods.
#include "core/series/panel.h"
#include "core/series/places.h"
#include "tests/core/series_support.h"

using namespace chs;
using namespace chs::test;
using series::Panel;

namespace {

const Time april = periodAround(day(0).middle(), Unit::Month);

Panel dailyReadings(Family family, const std::vector<double>& values, std::vector<Censoring> censoring = {}) {
    Response response;
    response.family = family;
    response.shapes = {Shape::rectangle(area)};
    response.censoring = std::move(censoring);
    const Dating dating = Series::fill(response, asVector(values).transpose(), days(countOf(values)));
    return Panel::of(response, dating);
}

Response over(const Panel& panel, const Time& period) {
    return panel.responseOver(panel.within(period));
}

} // namespace

class TestPanels : public QObject {
    Q_OBJECT

private slots:
    void countsOfSomeDaysAreNotThoseOfAMonth() {
        std::vector<double> counts(30, 2);
        QCOMPARE(over(dailyReadings(Family::Counts, counts), april).values.front(), 60.0);
        counts[7] = missing;
        QVERIFY(std::isnan(over(dailyReadings(Family::Counts, counts), april).values.front()));
        QCOMPARE(over(dailyReadings(Family::Continuous, counts), april).values.front(), 2.0);
        QVERIFY(std::isnan(over(dailyReadings(Family::Counts, std::vector<double>(16, 2)), april).values.front()));
    }

    void countsOfOneHourAreNotThoseOfTwo() {
        const Time first = periodAround(day(0).start, Unit::Hour);
        const Time second = periodAround(first.end, Unit::Hour);
        Time both = first;
        both.end = second.end;
        const auto sumOf = [&](const std::vector<Time>& hours) {
            Response response;
            response.family = Family::Counts;
            response.shapes = {Shape::rectangle(area)};
            const Dating dating = Series::fill(response, Matrix::Constant(1, countOf(hours), 2), hours);
            return over(Panel::of(response, dating), both).values.front();
        };
        QCOMPARE(sumOf({first, second}), 4.0);
        QVERIFY(std::isnan(sumOf({first})));
    }

    void aLimitIsNotAddedAsAValue() {
        std::vector<double> values(30, 5);
        std::vector<Censoring> censoring(30, Censoring::Below);
        const Response allBelow = over(dailyReadings(Family::Counts, values, censoring), april);
        QVERIFY(allBelow.values.front() == 150 && allBelow.censoring.front() == Censoring::Below);
        values[0] = 20;
        censoring[0] = Censoring::None;
        const Response mixed = over(dailyReadings(Family::Counts, values, censoring), april);
        QVERIFY(mixed.values.front() == 20 + 29 * 2 && mixed.censoring.front() == Censoring::None);
        CHS_NEAR(over(dailyReadings(Family::Positive, values, censoring), april).values.front(), (20 + 29 * 2.5) / 30,
                 1e-12);
        censoring[0] = Censoring::Above;
        QVERIFY(over(dailyReadings(Family::Positive, values, censoring), april).censoring.front() == Censoring::Above);
    }

    void shapesAreTheSameOnlyIfTheirEdgesAre() {
        std::vector<Shape> distinct;
        const std::vector<int> numbers = series::numberShapes(
            {Shape::line({{0, 0}, {1, 1}}), Shape::line({{0, 1}, {1, 0}}), Shape::line({{1, 1}, {0, 0}}),
             Shape::polygon({{0, 0}, {0.7, 0.1}, {0.3, 0.9}}), Shape::polygon({{0.3, 0.9}, {0.7, 0.1}, {0, 0}})},
            distinct);
        QCOMPARE(numbers, (std::vector{0, 1, 0, 2, 2}));
    }

    void aStackIsTheSameWithLessMemoryFree() {
        Rng rng(1, 0);
        const Grid grid = Grid::over(area, 12, 12);
        Series stack;
        stack.options.budget = 1;
        stack.add(World(centres(grid), 2, rng, 0).values, days(2)).grid = grid;
        const Model model = stack.fitted();
        const auto mapWith = [&](double memoryLimit) {
            PredictOptions options;
            options.memoryLimit = memoryLimit;
            Observer quiet;
            std::vector<double> mean;
            predictSeries(savedAndLoaded(model), Grid::over(area, 24, 24), {day(1)}, options, quiet,
                          [&](std::size_t, const Window&, const Prediction& prediction) { mean = prediction.mean; });
            return mean;
        };
        QCOMPARE(mapWith(6e7), mapWith(1e10));
    }
};

QTEST_APPLESS_MAIN(TestPanels)
#include "test_panels.moc"
