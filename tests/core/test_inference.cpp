// The sparse algebra, the marginal likelihood and the sampler, against dense twins and closed forms.
#include "core/infer/chain.h"
#include "core/infer/diagnostics.h"
#include "core/infer/objective.h"
#include "tests/core/toy.h"

#include <hwy/targets.h>

using namespace chs;
using namespace chs::test;

namespace {

const Likelihood& likelihoodOf(Family family) {
    Observed withZeros;
    withZeros.censored = true;
    return *familyOf(family).likelihood(withZeros);
}

Matrix inverseOf(const Matrix& symmetric) {
    const Matrix root = rootOfPower(symmetric, -1, 0);
    return root.lazyProduct(root.transpose());
}

// The textbook form, through the covariance of the data.
struct Dense {
    Dense(const Hierarchy& toy, const Vector& theta, Workers& workers) {
        Vector y;
        Vector noise;
        for (const Source& source : toy.sources) {
            const Index first = y.size();
            y.conservativeResize(first + source.rows());
            noise.conservativeResize(y.size());
            a.conservativeResize(y.size(), toy.basis.nodes());
            a.bottomRows(source.rows()) =
                denseOf(*source.design, a.cols(), workers) * toy.multipliers(source, theta).asDiagonal();
            y.tail(source.rows()) = source.y;
            const Variances variances = toy.variances(source, theta);
            for (Index i = 0; i < source.rows(); ++i) {
                noise[first + i] = variances.total(i, source.design->wideRows().rows() > 0);
            }
        }
        const Matrix prior = inverseOf(priorPrecision(toy, theta, workers));
        const Matrix across = times(a, prior);
        const Matrix ofData = times(across, a.transpose()) + Matrix(noise.asDiagonal());
        inverse = inverseOf(ofData);
        alpha = times(inverse, y);
        mean = times(across.transpose(), alpha);
        covariance = prior - times(across.transpose(), times(inverse, across));
        logLikelihood = -(spectrumOf(ofData).values.array().log().sum() + y.dot(alpha)) / 2;
    }

    Matrix a;
    Matrix inverse;
    Vector alpha;
    Vector mean;
    Matrix covariance;
    double logLikelihood = 0;
};

double simpson(const std::function<double(double)>& function, double from, double to) {
    constexpr int steps = 4000;
    double sum = 0;
    for (int k = 0; k <= steps; ++k) {
        sum += (k % steps == 0 ? 1 : 2 + 2 * (k % 2)) * function(std::lerp(from, to, 1.0 * k / steps));
    }
    return sum * (to - from) / (3 * steps);
}

} // namespace

class TestInference : public QObject {
    Q_OBJECT

    Observer mObserver;
    Workers mWorkers{2, mObserver};

    void checkCholesky(int side) {
        const Basis basis{{{{0, 1, side, 2, 0}, {0, 1, side / 2, 2, 0}}}, 2};
        Layout layout(basis);
        layout.widenFor({1, 0.5});
        layout.finish();
        const Gaussian empty(std::make_shared<Structure>(layout, SparseRows(), mWorkers), mWorkers);
        const Pattern pattern = layout.augmentedPattern({});
        Rng rng(side, 0);
        Vector values = rng.normals(layout.size());
        for (int e = 0; e < values.size(); ++e) {
            values[e] += pattern.rows[e] == pattern.columns[e] ? 60 : 0;
        }
        Cholesky cholesky(empty.structure().dissection, mWorkers);
        QVERIFY(cholesky.factor(values));
        const Matrix dense = denseOf(layout, values);
        const Matrix inverse = cholesky.solve(Matrix::Identity(dense.rows(), dense.rows()));
        const Vector probe = rng.normals(dense.rows());
        CHS_NEAR((dense.lazyProduct(inverse.lazyProduct(probe).eval()) - probe).norm(), 0, 1e-10);
        Vector selected;
        cholesky.invert(selected);
        for (int e = 0; e < values.size(); ++e) {
            CHS_NEAR(selected[e], inverse(pattern.rows[e], pattern.columns[e]), 1e-14);
        }
        values[0] = -1;
        QVERIFY(!cholesky.factor(values));
    }

private slots:
    // Each instruction set that this processor has, down to plain scalar code.
    void choleskyAndSelectedInverseHoldOnEveryInstructionSet() {
        for (const auto target : hwy::SupportedAndGeneratedTargets()) {
            hwy::SetSupportedTargetsForTest(target);
            checkCholesky(9);
            checkCholesky(46);
        }
        hwy::SetSupportedTargetsForTest(0);
    }

    void systemMatchesTheDenseModel() {
        for (const bool anisotropic : {false, true}) {
            Hierarchy toy = toyHierarchy(Family::Continuous, anisotropic, mWorkers);
            QCOMPARE(toy.structure->wide.rows(), 15);
            Rng rng(5, 0);
            const Vector first = drawFrom(toy, rng, mWorkers).theta;
            System system(toy, mWorkers);
            QVERIFY(system.factor(toy.start()));
            const double constant = system.logLikelihood() - Dense(toy, toy.start(), mWorkers).logLikelihood;
            QVERIFY(system.factor(first));
            system.invert();
            const Dense dense(toy, first, mWorkers);
            CHS_NEAR(system.logLikelihood() - constant, dense.logLikelihood, 1e-7);
            CHS_NEAR((system.mean() - dense.mean).norm(), 0, 1e-8);
            const Vector variances = times(dense.a, dense.covariance).cwiseProduct(dense.a).rowwise().sum();
            Index row = 0;
            for (int s = 0; s < 3; row += toy.sources[s++].rows()) {
                const RowMoments& rows = system.rows(s);
                CHS_NEAR((rows.variance - variances.segment(row, rows.c.size())).norm(), 0, 1e-8);
                CHS_NEAR((rows.alpha - dense.alpha.segment(row, rows.c.size())).norm(), 0, 1e-7);
                CHS_NEAR((rows.c - dense.inverse.diagonal().segment(row, rows.c.size())).norm(), 0, 1e-7);
            }
            Gaussian& gaussian = system.gaussian();
            QVERIFY(gaussian.prepareRoot());
            const Matrix root = gaussian.colour(Matrix::Identity(gaussian.whiteSize(), gaussian.whiteSize()));
            const Vector probe = rng.normals(root.rows());
            CHS_NEAR((times(root, root.transpose()) - dense.covariance).norm(), 0, 1e-8);
            CHS_NEAR((gaussian.colourTransposed(probe) - times(root.transpose(), probe)).norm(), 0, 1e-9);
            CHS_NEAR((gaussian.colour(gaussian.whiten(probe)) - probe).norm(), 0, 1e-8);
            CHS_NEAR(gaussian.logPrecision(), -spectrumOf(dense.covariance).values.array().log().sum(), 1e-6);
        }
    }

    void gradientAndSensitivitiesMatchDifferences() {
        constexpr double step = 1e-3;
        for (const Family family : {Family::Continuous, Family::Presence}) {
            Hierarchy toy = toyHierarchy(family, family == Family::Presence, mWorkers);
            Rng rng(6, 0);
            const Vector theta = drawFrom(toy, rng, mWorkers).theta;
            Objective objective(toy, mWorkers);
            objective.evaluate(theta, 1e-9, 200);
            const Vector gradient = objective.gradient();
            Matrix sensitivities;
            QVERIFY(spectrumOf(objective.information(&sensitivities)).values[0] > 0);
            for (Index k = 0; k < theta.size(); ++k) {
                const double above = objective.evaluate(theta + step * Vector::Unit(theta.size(), k), 1e-9, 200);
                const Vector mean = objective.mean();
                const double below = objective.evaluate(theta - step * Vector::Unit(theta.size(), k), 1e-9, 200);
                CHS_NEAR(gradient[k], (above - below) / (2 * step), 1e-3);
                if (family == Family::Continuous) {
                    // The priors take one-sided differences with the same step.
                    CHS_NEAR((sensitivities.col(k) - (mean - objective.mean()) / (2 * step)).norm(), 0, 5 * step);
                }
            }
        }
    }

    // With one free hyperparameter the posterior is a mixture of normals, which quadrature gives exactly.
    void samplerMatchesTheClosedForm() {
        constexpr int draws = 6000;
        Hierarchy toy = toyHierarchy(Family::Continuous, false, mWorkers);
        Rng rng(7, 0);
        const Vector truth = drawFrom(toy, rng, mWorkers).theta;
        const int free = toy.slopes[0].index;
        Vector sds = Vector::Constant(truth.size(), 1e-5);
        sds[free] = 0.7;
        for (int k = 0; k < truth.size(); ++k) {
            toy.hypers[k] = {truth[k], sds[k], truth[k]};
        }
        Matrix exact = Matrix::Zero(toy.basis.nodes() + 1, 2);
        double total = 0;
        for (int k = -30; k <= 30; ++k) {
            const Vector theta = truth + 0.1 * k * Vector::Unit(truth.size(), free);
            const Dense dense(toy, theta, mWorkers);
            const double weight = std::exp(dense.logLikelihood + toy.logHyperprior(theta));
            Matrix moments(exact.rows(), 2);
            moments << dense.mean, dense.mean.cwiseAbs2() + dense.covariance.diagonal(), theta[free],
                squared(theta[free]);
            exact += weight * moments;
            total += weight;
        }
        exact /= total;
        Chain chain(toy, Proposal(truth, sds.cwiseAbs2().asDiagonal()), rng, mWorkers);
        Matrix kept(draws, exact.rows());
        for (int d = -400; d < draws; ++d) {
            chain.advance(400);
            kept.row(std::max(d, 0)) << chain.x().transpose(), chain.theta()[free];
        }
        for (Index k = 0; k < exact.rows(); ++k) {
            ParameterSummary summary;
            summary.chains.emplace_back(kept.col(k).begin(), kept.col(k).end());
            summariseChains(summary);
            const double sd = std::sqrt(exact(k, 1) - squared(exact(k, 0)));
            QVERIFY(summary.ess > 600);
            // 4.5 Monte Carlo errors, for 104 parameters.
            CHS_NEAR(summary.mean, exact(k, 0), 4.5 * sd / std::sqrt(summary.ess));
            CHS_NEAR(summary.sd, sd, 4.5 * sd / std::sqrt(summary.ess));
        }
    }

    void evidenceMatchesIntegration() {
        const auto normal = [](double t, double mean, double variance) {
            return normalPdf((t - mean) / std::sqrt(variance)) / std::sqrt(variance);
        };
        for (const Family family : {Family::Counts, Family::Trials}) {
            for (const Datum seen : {Datum{0, 3}, Datum{2, 5}, Datum{170, 400}}) {
                const auto logEvidence = [&](double mean) {
                    const auto likelihood = [&](double t) {
                        return family == Family::Counts
                                   ? seen.y * t - seen.size * std::exp(t)
                                   : seen.y * std::log(normalCdf(t)) + (seen.size - seen.y) * std::log(normalCdf(-t));
                    };
                    return std::log(simpson(
                        [&](double t) { return std::exp(likelihood(t) - likelihood(-0.5)) * normal(t, mean, 0.6); }, -7,
                        5));
                };
                const Tilted tilted = likelihoodOf(family).tilted(seen, -0.3, 0.6);
                CHS_NEAR(tilted.logValue - likelihoodOf(family).tilted(seen, 0.4, 0.6).logValue,
                         logEvidence(-0.3) - logEvidence(0.4), 1e-5);
                CHS_NEAR(tilted.slope, (logEvidence(-0.29) - logEvidence(-0.31)) / 0.02, 1e-4);
                CHS_NEAR(tilted.curvature, (2 * logEvidence(-0.3) - logEvidence(-0.29) - logEvidence(-0.31)) / 1e-4,
                         1e-3);
            }
        }
    }

    void logNormalCdfHoldsFarIntoTheTail() {
        for (int k = -370; k < 80; ++k) {
            const double z = k / 10.0 + 0.013;
            const double cdf = std::erfc(-z / std::numbers::sqrt2) / 2;
            CHS_NEAR(logNormalCdf(z).value, std::log(cdf), 1e-8);
            CHS_NEAR(logNormalCdf(z).slope, normalPdf(z) / cdf, 1e-7);
        }
    }

    void batchesOfPresenceMatchTheClosedFormOnEveryInstructionSet() {
        for (const auto target : hwy::SupportedAndGeneratedTargets()) {
            hwy::SetSupportedTargetsForTest(target);
            TiltedBatch batch;
            batch.count = 123;
            const auto z = [](int k) { return k == 0 ? -1e7 : 0.6 * (k - 61) + 0.013; };
            const auto scale = [](int k) { return (k % 2 == 0 ? -1.0 : 1.0) / (1 + k % 5); };
            for (int k = 0; k < batch.count; ++k) {
                batch.y[k] = k % 2;
                batch.mean[k] = z(k) / scale(k);
                batch.variance[k] = 1 / squared(scale(k));
            }
            likelihoodOf(Family::Presence).fill(batch);
            for (int k = 1; k < batch.count; ++k) {
                const double cdf = std::erfc(-z(k) / std::numbers::sqrt2) / 2;
                const double hazard = normalPdf(z(k)) / cdf;
                CHS_NEAR(batch.logValue[k], std::log(cdf), 1e-9);
                CHS_NEAR(batch.slope[k], scale(k) * hazard, 1e-8);
                CHS_NEAR(batch.curvature[k], squared(scale(k)) * hazard * (z(k) + hazard), 1e-6);
            }
            CHS_NEAR(batch.curvature[0], 1, 1e-9);
        }
        hwy::SetSupportedTargetsForTest(0);
    }

    // From R's qpois(), and qbinom() with a probability of 0.5.
    void countQuantilesMatchR() {
        QCOMPARE(familyOf(Family::Counts).countQuantile(0.02, 0, 0, 0.975), 0.0);
        QCOMPARE(familyOf(Family::Counts).countQuantile(10, 0, 0, 0.025), 4.0);
        QCOMPARE(familyOf(Family::Counts).countQuantile(10, 0, 0, 0.975), 17.0);
        QCOMPARE(familyOf(Family::Trials).countQuantile(100, 0, 0, 0.025), 40.0);
        QCOMPARE(familyOf(Family::Trials).countQuantile(100, 0, 0, 0.975), 60.0);
        // With a huge count only the rate's own uncertainty is left, to within half a node.
        CHS_NEAR(std::log(familyOf(Family::Counts).countQuantile(1e8, 0, 0.5, 0.9) / 1e8), 0.5 * normalQuantile(0.9),
                 0.012);
    }

    void diagnosticsFollowTheory() {
        Rng rng(8, 0);
        ParameterSummary summary;
        summary.chains.resize(4);
        for (std::vector<double>& chain : summary.chains) {
            for (double value = rng.normal(); chain.size() < 10000; value = 0.6 * value + 0.8 * rng.normal()) {
                chain.push_back(value);
            }
        }
        summariseChains(summary);
        // An autoregression has ESS n (1 - rho) / (1 + rho), which is estimated to about 3%.
        CHS_NEAR(summary.ess, 10000, 1000);
        CHS_NEAR(summary.rhat, 1, 0.002);
        // Only the folded draws show a chain of the wrong width.
        std::ranges::for_each(summary.chains[0], [](double& value) { value *= 3; });
        summariseChains(summary);
        QVERIFY(summary.rhat > 1.1);
        QVERIFY(!convergenceWarning({summary}).empty());
        summary.chains.assign(4, std::vector<double>(100, 2.0));
        summariseChains(summary);
        QVERIFY(std::isnan(summary.rhat) && std::isnan(summary.ess));
    }
};

QTEST_APPLESS_MAIN(TestInference)
#include "test_inference.moc"
