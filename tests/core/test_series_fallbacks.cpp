// Series with dates that cannot be mapped in the usual way.
#include "tests/core/series_support.h"

using namespace chs;
using namespace chs::test;

namespace {

const Grid cells = Grid::over(area, 10, 10);

Matrix fieldOver(int dates, std::uint64_t seed = 1) {
    Rng rng(seed, 0);
    return World(centres(cells), dates, rng, 0).values;
}

Series stackOf(const Matrix& values, Family family = Family::Continuous) {
    Series series;
    Response& response = series.add(values, days(static_cast<int>(values.cols())));
    response.grid = cells;
    response.family = family;
    return series;
}

Prediction dateOf(const Model& model, int date, const PredictOptions& options, Observer& observer) {
    Prediction result;
    predictSeries(model, cells, {day(date)}, options, observer,
                  [&](std::size_t, const Window&, const Prediction& prediction) { result = prediction; });
    return result;
}

} // namespace

class TestSeriesFallbacks : public QObject {
    Q_OBJECT

private slots:
    void aDateOfOneValueIsThatValue() {
        Matrix values = fieldOver(3);
        values.col(1).setConstant(4);
        const Table got(stackOf(values).fitted(), cells, {day(1)});
        QVERIFY((got.mean.array() == 4).all() && (got.sd.array() == 0).all());
    }

    void aDateWithoutAPresenceHasHalfOfOne() {
        Matrix values = (fieldOver(3).array() > fieldOver(3).mean()).cast<double>();
        values.col(1).setZero();
        Observer observer;
        CHS_NEAR(dateOf(stackOf(values, Family::Presence).fitted(), 1, {}, observer).probability.front(), 0.5 / 101,
                 1e-9);
    }

    void aDateOfCodesIsFilledFromTheOthers() {
        Matrix values = fieldOver(4);
        const Vector truth = values.col(2);
        values.col(2).setConstant(-3.4028234663852886e38);
        const Table got(stackOf(values).fitted(), cells, {day(2)});
        QVERIFY(got.meanSquaredScore(truth) < 4);
    }

    void theOnlyDateWithValuesIsMappedAlone() {
        Matrix values = fieldOver(2);
        values.col(0).tail(99).setConstant(missing);
        values(0, 1) = missing;
        const Table got(stackOf(values).fitted(), cells, {day(1)});
        QVERIFY(got.mean.allFinite() && rms(got.mean.bottomRows(99) - values.col(1).tail(99)) < 0.3);
    }

    void aDateThatCannotBeFittedCostsOnlyItsOwnMap() {
        Matrix values = (2 * fieldOver(5).array()).exp();
        values(7, 3) = -1;
        Transcript transcript;
        const Model model = stackOf(values, Family::Positive).fitted();
        QVERIFY(std::isnan(dateOf(model, 3, {}, transcript).mean.front()));
        QVERIFY2(mentions(transcript.warnings, "has no map"), transcript.warnings.c_str());
        QVERIFY(asVector(dateOf(model, 4, {}, transcript).mean).allFinite());
    }

    void aDateUnlikeTheOthersIsFittedAfresh() {
        Matrix values = fieldOver(12);
        const std::vector<Point> places = centres(cells);
        values.col(11) =
            Vector::NullaryExpr(100, [&](Index i) { return std::sin(places[i].x / 40000) + places[i].y / 50000; });
        Series series = stackOf(values);
        series.problem.outputCellSize = 5000;
        const Grid fine = Grid::over(area, 20, 20);
        const std::vector<Point> finer = centres(fine);
        const Vector truth =
            Vector::NullaryExpr(400, [&](Index i) { return std::sin(finer[i].x / 40000) + finer[i].y / 50000; });
        QVERIFY(rms(Table(series.fitted(), fine, {day(11)}).mean - truth) < 0.03);
    }

    void stationsStandWhereTheLongerPeriodCannotBeFitted() {
        Rng rng(2, 0);
        const World world(centres(cells), 30, rng, 0);
        Series series;
        series.add(world.values.topRows(12), days(30)).shapes = pointsOf(world.places, 0, 12);
        series.add(world.values.rowwise().mean(), grouped(days(30), Grouping::Month)).grid = cells;
        series.options.memoryLimit = 1000;
        Transcript transcript;
        QVERIFY(asVector(dateOf(series.fitted(), 3, {}, transcript).mean).allFinite());
        QVERIFY2(mentions(transcript.warnings, "not tied to the longer period"), transcript.warnings.c_str());
    }

    void zonesWithoutAValueAreFilled() {
        const Matrix truth = fieldOver(5);
        Matrix values = truth;
        for (Index k = 0; k < values.size(); k += 7) {
            values(k) = missing;
        }
        Series series = stackOf(values);
        Response& zones = series.problem.responses.front();
        zones.shapes = cellsOf(*std::exchange(zones.grid, std::nullopt));
        const Table got(series.fitted(), zones.shapes, days(5));
        QVERIFY(rms(got.mean - truth) < 0.25);
    }

    void quantilesOfAmountsAndPercentagesAgreeWithTheirChances() {
        Rng rng(3, 0);
        const World world(scattered(30, rng), 10, rng);
        for (const bool rain : {true, false}) {
            Series series = stationsOf(world, 30, rng, [&](double v) {
                return rain ? squared(std::max(v + 1, 0.0)) : 50 + 49 * std::tanh(v / 3);
            });
            series.problem.responses.front().family = rain ? Family::Positive : Family::Continuous;
            series.problem.responses.front().range = rain ? std::nullopt : std::optional(Range{0, 100});
            const Model model = series.fitted();
            Observer observer;
            PredictOptions options;
            options.quantiles = {0.99};
            options.threshold = dateOf(model, 4, options, observer).quantiles[0][55];
            CHS_NEAR(dateOf(model, 4, options, observer).probability[55], 0.01, 1e-6);
        }
    }

    void aPredictorStandsInAtDatesThatItLacksAndBeyondTheStations() {
        Rng rng(4, 0);
        const World world(scattered(30, rng), 6, rng);
        Series series = stationsOf(world, 30, rng, std::identity());
        Predictor& dated = series.problem.predictors.emplace_back();
        series.datings.predictors.push_back(Series::fill(dated, fieldOver(3), days(3)));
        dated.grid = cells;
        Predictor fixed{{"Height", cells, {}, std::vector<double>(100, 1), Noise::Automatic, {}}, {}, {}, 0, {}};
        fixed.surroundings = Variable{
            "Height", Grid::over(area.grown(400000), 9, 9), {}, std::vector<double>(81, 1), Noise::Automatic, {}};
        series.problem.predictors.push_back(fixed);
        series.datings.predictors.emplace_back();
        Transcript transcript;
        const Model model = fitSeries(series.problem, series.datings, series.options, transcript).model;
        QVERIFY(mentions(transcript.notes, "lacks 3 of the times") && mentions(transcript.warnings, "has no effect"));
        QVERIFY(Table(model, std::vector{Shape::point({450000, 0})}, days(6)).mean.allFinite());
    }

    void theReportOfADownscaledStackTestsItsFullestDate() {
        Series series = stackOf(fieldOver(2));
        series.problem.outputCellSize = 2500;
        Observer observer;
        const FitResult result = fitSeries(series.problem, series.datings, series.options, observer);
        QVERIFY(mentions(seriesReport(result, series.options, {}, observer), "for Lanczos resampling"));
    }
};

QTEST_APPLESS_MAIN(TestSeriesFallbacks)
#include "test_series_fallbacks.moc"
