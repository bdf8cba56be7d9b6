// The model of published figures: its overlay against GEOS, its kriging against a dense twin, and what it promises.
#include "core/api/errors.h"
#include "core/api/transfer.h"
#include "core/math/small.h"
#include "core/model/model_data.h"
#include "core/rules/zones.h"
#include "core/stats/family/counted.h"
#include "core/zones/zone_model.h"
#include "tests/core/support.h"

#ifndef CHS_WITHOUT_GDAL
#include <ogr_api.h>
#include <ogr_geometry.h>
#endif

using namespace chs;
using namespace chs::test;

namespace {

constexpr int fineSide = 48;

#ifdef CHS_WITHOUT_GDAL
double commonArea(const Shape& /*a*/, const Shape& /*b*/) {
    skipForLackOfGdal();
}
#else
OGRPolygon asOgr(const Shape& shape) {
    OGRLinearRing ring;
    for (const Point& vertex : shape.parts.front()) {
        ring.addPoint(vertex.x, vertex.y);
    }
    ring.closeRings();
    OGRPolygon polygon;
    polygon.addRing(&ring);
    return polygon;
}

double commonArea(const Shape& a, const Shape& b) {
    const OGRPolygon second = asOgr(b);
    const OGRGeometryUniquePtr both(asOgr(a).Intersection(&second));
    return OGR_G_Area(OGRGeometry::ToHandle(both.get()));
}
#endif

Grid gridOf(int side) {
    return Grid::over(square, side, side);
}

Vector onFineCells(const std::function<double(const Box&)>& value) {
    return asVector(raster("", fineSide, value).values);
}

// From a square raster to one of `side` x `side`.
Vector sums(const Vector& values, int side) {
    const auto from = static_cast<Index>(std::lround(std::sqrt(values.size())));
    Vector result = Vector::Zero(Index{side} * side);
    for (Index i = 0; i < values.size(); ++i) {
        result[i / from * side / from * side + i % from * side / from] += values[i];
    }
    return result;
}

std::vector<double> listOf(const Vector& values) {
    return {values.begin(), values.end()};
}

double furthest(const Vector& a, const Vector& b) {
    return (a - b).cwiseAbs().maxCoeff<Eigen::PropagateNaN>();
}

Response zonesOf(const Vector& values, Family family = Family::Continuous) {
    Response response;
    response.name = "Zones";
    response.shapes = cellsOf(gridOf(static_cast<int>(std::lround(std::sqrt(values.size())))));
    response.values = listOf(values);
    response.family = family;
    return response;
}

Variable finePeople(const Vector& people) {
    return {"People", gridOf(fineSide), {}, listOf(people), Noise::Automatic, {}};
}

Vector peopleOf(std::uint64_t seed) {
    const Waves waves(120, seed);
    return onFineCells([&](const Box& box) { return std::round(60 * std::exp(waves.mean(box))); });
}

Vector ratesOf(std::uint64_t seed) {
    const Waves broad(300, seed + 50);
    const Waves narrow(50, seed + 90);
    return onFineCells([&](const Box& box) { return 0.2 * std::exp(0.4 * broad.mean(box) + 0.2 * narrow.mean(box)); });
}

FitOptions keeping() {
    FitOptions options;
    options.preserveTotals = true;
    options.threads = 1;
    return options;
}

// The mean of exp(-d^2 / (2 l^2)) over two stretches of this width, `lag` apart.
double gaussianBetween(double lag, double width, double length) {
    const auto twice = [&](double d) {
        const double z = d / length;
        return squared(length) * (std::exp(-z * z / 2) + z * std::sqrt(2 * std::numbers::pi) * (normalCdf(z) - 0.5));
    };
    return (twice(lag + width) + twice(lag - width) - 2 * twice(lag)) / squared(width);
}

Moved moved(const Transfer& problem) {
    Observer observer;
    return transfer(problem, {0.95, 1}, observer);
}

} // namespace

class ZonesTest : public QObject {
    Q_OBJECT

private slots:
    void overlayAgreesWithGeos() {
        Observer observer;
        const Workers workers(1, observer);
        Rng rng(1, 0);
        for (int round = 0; round < 30; ++round) {
            const Point far{4e5, 5e6};
            const Shape subject = star(far, 100, rng);
            std::vector<Shape> others{subject, Shape::rectangle(subject.bounds())};
            for (int k = 0; k < 12; ++k) {
                others.push_back(star({far.x + 60 * rng.normal(), far.y + 60 * rng.normal()}, 70, rng));
            }
            others.push_back(others.back());
            std::vector<const Shape*> pointers;
            std::ranges::for_each(others, [&](const Shape& shape) { pointers.push_back(&shape); });
            const zones::Lines lines = round % 2 == 0 ? zones::Lines() : zones::Lines{{far.x, far.x + 7}, {far.y - 20}};
            const zones::Overlay cut = zones::overlay(subject, pointers, lines, workers);
            Vector areas = Vector::Zero(countOf(others));
            zones::Blob all;
            for (const auto& part : cut.parts) {
                areas(cut.regions[part.region]).array() += part.blob.weight;
                all.add(part.blob);
            }
            for (int k = 0; k < countOf(others); ++k) {
                CHS_NEAR(areas[k], commonArea(subject, others[k]), 1e-6 * subject.measure());
            }
            CHS_NEAR(all.centre.x, subject.centroid().x, 1e-4);
            CHS_NEAR(all.spread / zones::blobOf(subject).spread, 1, 1e-5);
        }
    }

    // With nine zones every neighbourhood holds all, so only the blobs stand between the two.
    void krigingEqualsItsDenseTwin() {
        constexpr int side = 18;
        constexpr Index cells = Index{side} * side;
        const Vector means = sums(ratesOf(3), 3).array() / squared(fineSide / 3.0) - 1;
        Problem problem = problemOf({zonesOf(means)});
        problem.exposure = finePeople(Vector::Ones(Index{fineSide} * fineSide));
        const Model model = fitted(problem, FitOptions());
        const zones::ZoneModel& own = *model.data().zoneModel;
        const double width = square.width() / side;
        const auto zoneOf = [](Index i) { return i / side / 6 * 3 + i % side / 6; };
        const auto between = [&](Index a, Index b, double length) {
            const Index rows = a / side - b / side;
            return gaussianBetween(width * static_cast<double>(a % side - b % side), width, length) *
                   gaussianBetween(width * static_cast<double>(rows), width, length);
        };
        const Matrix prior = Matrix::NullaryExpr(cells, cells, [&](Index a, Index b) {
            double sum = 0;
            for (int k = 0; k < own.variation.field.size(); ++k) {
                sum += own.variation.field[k] * between(a, b, std::ldexp(own.variation.finest, k));
            }
            sum += zoneOf(a) == zoneOf(b) ? own.variation.departure : 0;
            return sum;
        });
        const Matrix mean =
            Matrix::NullaryExpr(9, cells, [&](Index z, Index i) { return zoneOf(i) == z ? 1.0 / 36 : 0; });
        const Matrix cross = times(mean, prior);
        const Matrix among = times(cross, mean.transpose());
        const Vector shifts = (means.array() - own.units.centre) / own.units.scale - own.trend.effects[0];
        const Vector weights = solvePositive(among, shifts).x;
        const double scale =
            own.inflation * (rules::zoneScaleWeight + weights.dot(shifts)) / (rules::zoneScaleWeight + 9);
        const Matrix detail = Matrix::NullaryExpr(cells, cells, [&](Index a, Index b) {
            double sum = 0;
            for (int k = 0; k < 9; ++k) {
                sum += between(a, b, std::ldexp(rules::departureReach * 400 / std::sqrt(6.0), -k));
            }
            return own.variation.departure * rules::departureDetail * sum;
        });
        const Prediction map = onGrid(model, gridOf(side));
        for (Index i = 0; i < cells; ++i) {
            const Vector contrast = Vector::Unit(cells, i) - mean.row(zoneOf(i)).transpose();
            const double sd =
                own.units.scale * std::sqrt(scale * (contrast.dot(times(detail, contrast).col(0)) + prior(i, i) -
                                                     cross.col(i).dot(solvePositive(among, cross.col(i)).x)));
            CHS_NEAR(map.mean[i],
                     own.units.centre + own.units.scale * (own.trend.effects[0] + cross.col(i).dot(weights)), 0.1 * sd);
            CHS_NEAR(map.sd[i] / sd, 1, 0.1);
        }
    }

    void everyFigureIsKept_data() {
        QTest::addColumn<int>("kind");
        QTest::addColumn<bool>("splines");
        QTest::newRow("counts") << static_cast<int>(Family::Counts) << false;
        QTest::newRow("trials") << static_cast<int>(Family::Trials) << false;
        QTest::newRow("totals") << static_cast<int>(Family::Continuous) << false;
        QTest::newRow("trials over splines") << static_cast<int>(Family::Trials) << true;
        QTest::newRow("totals over splines") << static_cast<int>(Family::Continuous) << true;
    }

    void everyFigureIsKept() {
        QFETCH(const int, kind);
        QFETCH(const bool, splines);
        const auto family = static_cast<Family>(kind);
        const Vector people = peopleOf(1);
        const Vector trials = sums(people, 6);
        Vector totals = sums(people.cwiseProduct(ratesOf(1)), 6).array().round();
        totals[7] = 0;
        totals[8] = trials[8];
        Problem problem = problemOf({zonesOf(totals, family)});
        problem.responses[0].values[35] = missing;
        problem.responses[0].sizes = family == Family::Trials ? listOf(trials) : std::vector<double>();
        problem.responses[0].aggregation = family == Family::Continuous ? Aggregation::Total : Aggregation::Mean;
        problem.exposure = finePeople(people);
        FitOptions options = keeping();
        options.knotSpacing = splines ? 100 : 0;
        const Model model = fitted(problem, options);
        QCOMPARE(model.data().hasSplines(), splines);

        PredictOptions wanted;
        wanted.draws = 3;
        wanted.quantiles = {0.001, 0.999};
        const Prediction map = onGrid(model, gridOf(24), wanted);
        const Vector sizes = family == Family::Continuous ? Vector::Constant(Index{24} * 24, 2500) : sums(people, 24);
        CHS_NEAR(furthest(sums(asVector(map.total), 6).head(35), totals.head(35)), 0, 1e-4);
        QVERIFY(std::isnan(map.total.back()));
        QCOMPARE(std::isnan(map.mean.back()), family == Family::Continuous);
        for (const auto& draw : map.draws) {
            CHS_NEAR(furthest(sums(asVector(draw).cwiseProduct(sizes), 6).head(35), totals.head(35)), 0, 0.02);
            QVERIFY(!(asVector(draw).array() < 0).any() && draw[0] != map.mean[0]);
        }
        QVERIFY(!(asVector(map.quantiles[0]).array() < 0).any());
        QVERIFY(family != Family::Trials || asVector(map.quantiles[1]).maxCoeff() <= 1 + 1e-9);

        // Most of one zone; two whole zones; and a grid that lies askew.
        const Prediction parts =
            onShapes(model, {Shape::rectangle({0, 1000, 190, 1200}), Shape::rectangle({0, 1000, 400, 1200})}, wanted);
        QVERIFY(parts.totalSd[0] > 0 && parts.quantiles[1][0] * parts.total[0] / parts.mean[0] <= totals[0]);
        CHS_NEAR(parts.total[1], totals[0] + totals[1], 1e-6);
        CHS_NEAR(parts.totalSd[1] + parts.observationSd[1], 0, 1e-9);
        const Vector askew = asVector(onGrid(model, Grid::affine(25, 25, {-700, 80, 30, 1300, 30, -80})).total);
        CHS_NEAR(askew.array().isFinite().select(askew, 0).sum() / totals.head(35).sum(), 1, 1e-6);
    }

    void scatteredPlotsAreMappedBySplines() {
        Problem problem = problemOf({zonesOf(sums(ratesOf(1), 6))});
        problem.responses[0].aggregation = Aggregation::Total;
        QVERIFY(!fitted(problem, FitOptions()).data().hasSplines());
        std::ranges::for_each(problem.responses[0].shapes,
                              [](Shape& plot) { plot = Shape::rectangle(plot.bounds().grown(-80)); });
        QVERIFY(fitted(problem, FitOptions()).data().hasSplines());
    }

    void crowdsBesideEmptyCellsAreKept() {
        Rng rng(3, 1);
        Response people = raster("People", 8, [&](const Box& /*box*/) { return rng.uniform() < 0.3 ? 9000 : 0; });
        people.family = Family::Counts;
        Transcript transcript;
        const Model model = fit(problemOf({people}), quick(Method::Fast, 150), transcript).model;
        QVERIFY2(mentions(transcript.notes, "no smooth rate comes near"), transcript.notes.c_str());
        CHS_NEAR((asVector(onGrid(model, *people.grid).total) - asVector(people.values)).norm(), 0, 1e-3);
    }

    void aZonesOwnDepartureIsNoNoise() {
        Rng rng(8, 0);
        const Vector means = sums(ratesOf(7), 12) / 16 + 0.05 * rng.normals(144);
        Problem problem = problemOf({zonesOf(means)});
        const auto missOf = [&] {
            return furthest(asVector(onShapes(fitted(problem, FitOptions()), problem.responses[0].shapes).mean), means);
        };
        CHS_NEAR(missOf(), 0, 1e-4);
        problem.responses[0].noise = Noise::Constant;
        QVERIFY(missOf() > 0.02);
    }

    void meansAreOverPeople_data() {
        QTest::addColumn<bool>("splines");
        QTest::newRow("zones") << false;
        QTest::newRow("splines") << true;
    }

    void meansAreOverPeople() {
        QFETCH(const bool, splines);
        const Vector people = peopleOf(2);
        const Vector means = sums(people.cwiseProduct(ratesOf(2)), 6).cwiseQuotient(sums(people, 6));
        Problem problem = problemOf({zonesOf(means)});
        problem.responses[0].noise = Noise::None;
        problem.exposure = finePeople(people);
        const Model model = fitted(problem, splines ? quick() : FitOptions());
        const Vector map = asVector(onGrid(model, gridOf(fineSide)).mean);
        const double tolerance = splines ? 1e-4 : 1e-9;
        CHS_NEAR(furthest(sums(people.cwiseProduct(map), 6).cwiseQuotient(sums(people, 6)), means), 0, tolerance);
        CHS_NEAR(furthest(asVector(onShapes(model, problem.responses[0].shapes).mean), means), 0, tolerance);
        QVERIFY(furthest(sums(map, 6) / 64, means) > 20 * tolerance);
    }

    void drawsHaveTheSdOfTheMap() {
        const Vector people = peopleOf(4);
        Problem problem = problemOf({zonesOf(sums(people.cwiseProduct(ratesOf(4)), 4).cwiseQuotient(sums(people, 4)))});
        problem.exposure = finePeople(people);
        PredictOptions wanted;
        wanted.draws = 200;
        const Prediction map = onGrid(fitted(problem, FitOptions()), gridOf(12), wanted);
        Vector squares = Vector::Zero(countOf(map.mean));
        for (const auto& draw : map.draws) {
            squares += (asVector(draw) - asVector(map.mean)).cwiseAbs2() / wanted.draws;
        }
        CHS_NEAR(std::sqrt(squares.sum() / asVector(map.sd).squaredNorm()), 1, 0.07);
    }

    void aClassCanHoldNobody() {
        const Waves waves(60, 5);
        Predictor cover;
        cover.name = "Cover";
        cover.kind = PredictorKind::Categorical;
        cover.shapes = cellsOf(gridOf(fineSide));
        const Vector classes =
            onFineCells([&](const Box& box) { return std::clamp(std::ceil(waves.mean(box) * 1.5), 0.0, 2.0); });
        cover.values = listOf(classes);
        const Vector people = (100 * classes.array().square() * ratesOf(5).array()).round();
        const Model model = fitted(problemOf({zonesOf(sums(people, 6), Family::Counts)}, {cover}), keeping());
        const Vector placed = asVector(onShapes(model, cover.shapes).total);
        QVERIFY((classes.array() == 0).count() > classes.size() / 3);
        CHS_NEAR((classes.array() == 0).select(placed, 0).sum() / people.sum(), 0, 0.02);
    }

    void aSuppressedCountIsTheSumOfItsCases() {
        for (const Family family : {Family::Counts, Family::Trials}) {
            const CountedFamily& counted = countedFamily(family);
            constexpr double size = 12;
            const auto direct = [&](double t) {
                const double p = normalCdf(t);
                double sum = 0;
                double ways = 1;
                for (int k = 0; k < 5; ways *= (family == Family::Counts ? 1 : size - k) / (k + 1), ++k) {
                    sum += ways * (family == Family::Counts
                                       ? std::pow(size * std::exp(t), k) * std::exp(-size * std::exp(t))
                                       : std::pow(p, k) * std::pow(1 - p, size - k));
                }
                return std::log(sum);
            };
            for (const double t : {-2.0, -0.5, 1.0}) {
                const Tilted tilted = counted.tilted({-5, size}, t, 0);
                CHS_NEAR(tilted.logValue, direct(t), 1e-8);
                CHS_NEAR(tilted.slope, (direct(t + 1e-4) - direct(t - 1e-4)) / 2e-4, 1e-5);
                CHS_NEAR(tilted.curvature, (2 * direct(t) - direct(t + 1e-3) - direct(t - 1e-3)) / 1e-6, 1e-3);
            }
        }
    }

    void aModelIsTheSameOnAnyThreadsAndAfterSaving() {
        const Vector people = peopleOf(6);
        Problem problem = problemOf({zonesOf(sums(people.cwiseProduct(ratesOf(6)), 6).array().round(), Family::Counts)},
                                    {raster<Predictor>("Slope", 16, [](const Box& box) { return box.xMin; })});
        problem.exposure = finePeople(people);
        FitOptions options = keeping();
        const Model first = fitted(problem, options);
        options.threads = 3;
        const QTemporaryDir folder;
        saveModel(fitted(problem, options), folder.filePath("model.gpkg").toStdString());
        const Model second = loadModel(folder.filePath("model.gpkg").toStdString());
        PredictOptions wanted;
        wanted.draws = 1;
        const Prediction whole = onGrid(first, gridOf(20), wanted);
        Observer observer;
        const Prediction row = GridPredictor(second, gridOf(20), wanted, observer).predict({0, 7, 20, 1});
        QCOMPARE(asVector(row.sd), asVector(whole.sd).segment(140, 20));
        QCOMPARE(asVector(row.draws[0]), asVector(whole.draws[0]).segment(140, 20));

        wanted.component = Component::Predictors;
        const Prediction trend = onGrid(first, gridOf(fineSide), wanted);
        wanted.component = Component::Residual;
        const Vector sum = asVector(trend.mean) + asVector(onGrid(first, gridOf(fineSide), wanted).mean);
        CHS_NEAR(furthest(sum, asVector(onGrid(first, gridOf(fineSide)).mean).array().log()), 0, 1e-3);
    }

    // The targets cut across the zones, and the simulation set no constant.
    void transferBeatsWeightingAndCovers() {
        Eigen::Array3d covered = Eigen::Array3d::Zero();
        Eigen::Array3d ours = Eigen::Array3d::Zero();
        Eigen::Array3d plain = Eigen::Array3d::Zero();
        constexpr int rounds = 4;
        for (int round = 0; round < rounds; ++round) {
            const Vector people = peopleOf(10 + round);
            const Vector cases = people.cwiseProduct(ratesOf(10 + round)).array().round();
            const Vector ages = people.cwiseProduct(ratesOf(20 + round)).array() * 50 + 30 * people.array();
            const auto figuresOn = [&](int side, const Vector& p, const Vector& c, const Vector& a) {
                return std::array<Vector, 3>{sums(c, side), sums(p, side), sums(a, side).cwiseQuotient(sums(p, side))};
            };
            const auto given = figuresOn(8, people, cases, ages);
            const auto truth = figuresOn(12, people, cases, ages);
            const auto spread = [&](const Vector& fine) -> Vector {
                const Vector coarse = sums(fine, 8) / 36;
                return Vector::NullaryExpr(fine.size(),
                                           [&](Index i) { return coarse[i / fineSide / 6 * 8 + i % fineSide / 6]; });
            };
            const auto weighted = figuresOn(12, spread(people), spread(cases), spread(ages));
            const Moved result = moved({"Zones",
                                        cellsOf(gridOf(8)),
                                        {{"cases", Aggregation::Total, listOf(given[0])},
                                         {"people", Aggregation::Total, listOf(given[1])},
                                         {"age", Aggregation::Mean, listOf(given[2])}},
                                        1,
                                        std::nullopt,
                                        {},
                                        cellsOf(gridOf(12))});
            for (int f = 0; f < 3; ++f) {
                const MovedField& field = result.fields[f];
                CHS_NEAR(field.after / field.before, 1, 1e-9);
                covered[f] += (truth[f].array() >= asVector(field.lower).array() &&
                               truth[f].array() <= asVector(field.upper).array())
                                  .cast<double>()
                                  .mean() /
                              rounds;
                ours[f] += (asVector(field.value) - truth[f]).squaredNorm();
                plain[f] += (weighted[f] - truth[f]).squaredNorm();
            }
            CHS_NEAR(asVector(result.fields[0].value).sum(), cases.sum(), 1e-6);
            QVERIFY((asVector(result.fields[0].value).array() <= asVector(result.fields[1].value).array()).all());
        }
        QVERIFY2((ours < 0.8 * plain).all(), qPrintable(QString::number((ours / plain).maxCoeff())));
        QVERIFY2(covered.minCoeff() > 0.9 && covered.maxCoeff() < 0.995,
                 qPrintable(QStringLiteral("%1 %2 %3").arg(covered[0]).arg(covered[1]).arg(covered[2])));
    }

    void aZoneWithoutPeopleCountsForNothingAndKeepsItsTotal() {
        const std::vector<TransferField> fields{{"people", Aggregation::Total, {0, 100, 200, 100}},
                                                {"income", Aggregation::Mean, {0, 10, 40, 10}},
                                                {"shops", Aggregation::Total, {7, 1, 2, 3}},
                                                {"cases", Aggregation::Total, {0, 100, 20, 3}}};
        const std::vector<Shape> zones = cellsOf(gridOf(2));
        const std::vector<Shape> targets{Shape::rectangle(square), Shape::rectangle({0, 600, 300, 1200})};
        const Variable layer{"People", gridOf(2), {}, fields[0].values, Noise::Automatic, {}};
        for (const Transfer& problem : {Transfer{"Zones", zones, fields, 0, std::nullopt, {}, targets},
                                        Transfer{"Zones", zones, fields, std::nullopt, layer, {}, targets}}) {
            const Moved result = moved(problem);
            CHS_NEAR(result.fields[1].value[0], 25, 1e-6);
            CHS_NEAR(result.fields[2].value[0], 13, 1e-6);
            CHS_NEAR(result.fields[2].value[1], 3.5, 1);
            CHS_NEAR(result.fields[3].value[0], 123, 1e-6);
        }
        Problem problem = problemOf({zonesOf(asVector(fields[3].values), Family::Trials)});
        problem.responses[0].sizes = fields[0].values;
        CHS_NEAR(onShapes(fitted(problem, keeping()), targets).mean[0], 123.0 / 400, 1e-6);
    }

    void transferTakesOddFields() {
        const std::vector<Shape> halves = {Shape::rectangle({0, 0, 500, 1200}), Shape::rectangle({500, 0, 1200, 1200}),
                                           Shape::rectangle({2000, 0, 2100, 100})};
        const auto below = std::vector{Censoring::Below, Censoring::None, Censoring::None, Censoring::None};
        const Moved result = moved({"Zones",
                                    cellsOf(gridOf(2)),
                                    {{"nobody", Aggregation::Total, {0, 0, 0, 0}},
                                     {"level", Aggregation::Mean, {7, 7, 7, 7}},
                                     {"net", Aggregation::Total, {-30, 10, 5, missing}},
                                     {"hidden", Aggregation::Total, {5, 20, 30, 9}, below},
                                     {"surveyed", Aggregation::Total, {100, 200, 300, 400}, {}, {30, 40, 0, 0}}},
                                    std::nullopt,
                                    std::nullopt,
                                    {},
                                    halves});
        QCOMPARE(result.fields[0].upper[0], 0.0);
        CHS_NEAR(result.fields[1].value[1], 7, 1e-6);
        CHS_NEAR(result.fields[2].value[0] + result.fields[2].value[1], -15, 1e-9);
        QVERIFY(result.fields[3].after > 59 && result.fields[3].after <= 63);
        CHS_NEAR(result.fields[4].after, 1000, 1e-9);
        QVERIFY(result.fields[4].sd[1] > 40);
        QVERIFY(std::isnan(result.fields[4].value[2]) && result.coverage[2] == 0);

        const Moved lone =
            moved({"Zone", cellsOf(gridOf(1)), {{"people", Aggregation::Total, {1200}}}, 0, std::nullopt, {}, halves});
        CHS_NEAR(lone.fields[0].value[0], 500, 5);
        QVERIFY(lone.fields[0].sd[0] > 50);
    }
};

QTEST_GUILESS_MAIN(ZonesTest)
#include "test_zones.moc"
