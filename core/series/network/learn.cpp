#include "core/series/network/learn.h"

#include "core/api/errors.h"
#include "core/math/normal.h"
#include "core/math/small.h"
#include "core/rules/series.h"
#include "core/series/network/evidence.h"
#include "core/series/network/spreads.h"

#include <algorithm>

namespace chs::series {
namespace {

constexpr double keptBytes = 2e8;

std::vector<Moment> sampledMoments(const Network& network, int stations) {
    std::vector<Moment> all = network.moments();
    const auto most = static_cast<int>(std::clamp<double>(rules::sampleWork / std::pow(stations, 3),
                                                          rules::leastSampledDates, rules::mostSampledDates));
    if (countOf(all) <= most) {
        return all;
    }
    std::vector<Moment> some;
    const int length = most / rules::sampleRuns;
    for (int run = 0; run < rules::sampleRuns; ++run) {
        const auto first =
            all.begin() + static_cast<Index>((run + 0.5) * countOf(all) / rules::sampleRuns - length / 2.0);
        some.insert(some.end(), first, first + length);
    }
    return some;
}

// Of many stations, one sample is spread over the map for the long ranges, and two are clusters for the short ones.
std::vector<Sample> samplesOf(const Network& network) {
    const int count = countOf(network.stations);
    const int size = std::min(count, rules::mostSampledStations);
    std::vector<std::vector<int>> sets(1);
    for (Index k = 0; k < size; ++k) {
        sets[0].push_back(static_cast<int>(k * count / size));
    }
    for (int k = 1; k < 3 && count > k * rules::mostInOnePatch; ++k) {
        const auto near = network.nearest->find(network.stations[k * count / 3], size);
        sets.emplace_back(near.begin(), near.end());
    }
    std::vector<Sample> samples;
    for (std::vector<int>& set : sets) {
        Patch patch = network.patchOf(std::move(set));
        Matrix pairs = network.mixtureOf(patch);
        samples.push_back({std::move(patch), std::move(pairs), sampledMoments(network, size)});
    }
    return samples;
}

// Ranges are in spacings of the stations and times in steps. SDs are set by the scatter within and between dates.
// All are wide, and judged.
std::vector<Hyper> priorsOf(const Network& network, const NetworkFit& fit) {
    double within = 0;
    Vector levels = Vector::Constant(fit.spreads.size(), missing);
    for (Index t = 0; t < levels.size(); ++t) {
        const Summary date(fit.values.segment(network.starts[t], network.starts[t + 1] - network.starts[t]));
        levels[t] = date.count > 0 ? date.mean : missing;
        within += date.count > 1
                      ? squared(date.sd) * static_cast<double>(date.count) / static_cast<double>(fit.values.size())
                      : 0;
    }
    const bool binary = familyOf(network.scale.family).binary();
    const double scatter = binary ? 1 : std::max(std::sqrt(within), 0.01);
    const auto around = [](double value, double sd) { return Hyper{std::log(value), sd, std::log(value)}; };
    const auto spread = [&](double share) {
        Hyper hyper = around(share * scatter, 1.5);
        hyper.ceiling = binary ? 3 : infinity;
        return hyper;
    };
    const Hyper range = around(std::sqrt(countOf(network.stations)) / 3 + 0.5, 1.2);
    const Hyper smoothness = around(0.6, 0.6);
    std::vector<Hyper> hypers{spread(0.6),    range,
                              smoothness,     spread(0.15),
                              spread(0.5),    range,
                              smoothness,     spread(0.2),
                              around(1, 1.5), around(std::max(Summary(levels).sd, 0.1 * scatter), 1.5),
                              around(2, 1.5), spread(0.2),
                              spread(0.2),    {0.5, 0.5, 0.5}};
    hypers.resize(network.parameterCount(), spread(0.15));
    return hypers;
}

class Learner {
public:
    Learner(const Network& network, Workers& workers)
        : mNetwork(network), mWorkers(workers), mSamples(samplesOf(network)) {
        NetworkFit& fit = result.fit;
        const Index count = countOf(network.readings);
        fit.spreads = Vector::Ones(countOf(network.data.times()));
        fit.values = fit.variances = result.leftOutMeans = result.leftOutVariances = Vector::Zero(count);
        for (Index i = 0; i < count; ++i) {
            const Network::Reading reading = network.readings[i];
            const auto [value, variance] = reading.likelihood != nullptr
                                               ? matchedSite(reading.likelihood->tilted(reading.datum, 0, 2), 0, 2)
                                               : std::pair(reading.datum.y, 0.0);
            fit.values[i] = value;
            fit.variances[i] = std::max(variance, 0.0) + reading.known;
        }
        mPriors = priorsOf(network, fit);
        fit.theta = Vector::NullaryExpr(countOf(mPriors), [&](Index k) { return mPriors[k].start; });
        const double sampled = 1.0 * countOf(mSamples[0].moments) * countOf(mSamples[0].patch.stations);
        mMetric = Matrix::Identity(fit.theta.size(), fit.theta.size()) * std::min(1.0, 20 / sampled);
    }

    // Quasi-Newton steps (BFGS). Returns true once the next would gain next to nothing.
    bool search(int mostSteps, const Progress& progress) {
        constexpr double leastGain = 0.02;
        Vector& theta = result.fit.theta;
        Evidence here = evaluate(theta);
        while (std::isnan(here.value)) {
            raiseNoise();
            here = evaluate(theta);
        }
        for (int count = 0; count < mostSteps; ++count) {
            progress.report(1.0 * count / mostSteps);
            Vector step = mMetric * here.gradient;
            if (step.dot(here.gradient) < 2 * leastGain) {
                return true;
            }
            step /= std::max(1.0, step.cwiseAbs().maxCoeff());
            Evidence there = evaluate(theta + step);
            for (int halved = 0; !(there.value > here.value); ++halved) {
                if (halved == 5) {
                    return false;
                }
                step /= 3;
                there = evaluate(theta + step);
            }
            const Vector change = here.gradient - there.gradient;
            if (const double bend = step.dot(change); bend > 1e-10) {
                Matrix turn = Matrix::Identity(step.size(), step.size());
                addProduct(turn, -1 / bend, step, change, Turn::Second);
                mMetric = product(product(turn, mMetric), turn, Turn::Second);
                addProduct(mMetric, 1 / bend, step, step, Turn::Second);
            }
            theta += step;
            here = std::move(there);
        }
        return false;
    }

    // From differences of the gradient. No direction is taken for flatter than the widest prior.
    void measureCurvature() {
        constexpr double step = 0.01;
        const Vector& theta = result.fit.theta;
        const Index size = theta.size();
        Matrix gradients(size, size + 1);
        mWorkers.forEach(size + 1, [&](Index k) {
            gradients.col(k) = evaluate(k < size ? Vector(theta + step * Vector::Unit(size, k)) : theta).gradient;
        });
        const Matrix curvature = (gradients.col(size).replicate(1, size) - gradients.leftCols(size)) / step;
        if (curvature.allFinite()) {
            const Spectrum spectrum = spectrumOf((curvature + curvature.transpose()) / 2);
            Matrix scaled = spectrum.vectors;
            for (Index k = 0; k < size; ++k) {
                scaled.col(k) /= std::max(std::abs(spectrum.values[k]), 1 / squared(1.5));
            }
            mMetric = product(scaled, spectrum.vectors, Turn::Second);
        }
    }

    // What the other readings predict of each, over the whole series.
    void leaveOut() {
        const Index fixed = mNetwork.fixedCount();
        const Index patches = countOf(mNetwork.patches);
        Matrix means(fixed, patches);
        Matrix variances(fixed, patches);
        const auto leaveOutOf = [&](Index p) {
            const Patch& patch = mNetwork.patches[p];
            Chain chain =
                mNetwork.chainOf(result.fit, patch, mNetwork.mixtureOf(patch), mNetwork.moments(), keptBytes, mWorkers);
            if (std::isnan(chain.logLikelihood())) {
                means.col(p).setConstant(missing);
                return;
            }
            means.col(p) = chain.staticMean().tail(fixed);
            variances.col(p) = chain.staticCovariance().diagonal().tail(fixed);
            for (int t = 0; t < result.fit.spreads.size(); ++t) {
                leaveOut(chain, static_cast<int>(p), t);
            }
        };
        for (mWorkers.forEach(patches, leaveOutOf); means.hasNaN(); mWorkers.forEach(patches, leaveOutOf)) {
            raiseNoise();
        }
        // Patches overlap, so they count as fewer than they are.
        const double overlap =
            1.0 * countOf(mNetwork.patches[0].stations) * countOf(mNetwork.patches) / countOf(mNetwork.stations);
        const Vector precisions = variances.cwiseInverse().rowwise().sum();
        result.effects = means.cwiseQuotient(variances).rowwise().sum().cwiseQuotient(precisions);
        result.effectSds = (overlap * precisions.cwiseInverse()).cwiseSqrt();
    }

    // One parallel sweep of expectation propagation, and of the weights of robust readings.
    void updateSites() {
        constexpr double damping = 0.7;
        NetworkFit& fit = result.fit;
        mWorkers.forRanges(fit.values.size(), 1024, [&](Index begin, Index end) {
            for (Index i = begin; i < end; ++i) {
                const Network::Reading reading = mNetwork.readings[i];
                const double mean = result.leftOutMeans[i];
                const double variance = result.leftOutVariances[i] + reading.known;
                if (reading.likelihood != nullptr) {
                    const auto [value, own] =
                        matchedSite(reading.likelihood->tilted(reading.datum, mean, variance), mean, variance);
                    const double fresh = damping / (std::max(own, 1e-9) + reading.known);
                    const double kept = (1 - damping) / std::max(fit.variances[i], 1e-9);
                    if (std::isfinite(value + fresh)) {
                        fit.values[i] = (fresh * value + kept * fit.values[i]) / (fresh + kept);
                        fit.variances[i] = 1 / (fresh + kept);
                    }
                } else if (isRobust(reading)) {
                    const double excess = (squared(reading.datum.y - mean) - variance) / (rules::robustFreedom + 1);
                    fit.variances[i] = std::max(excess - variance, 0.0);
                }
            }
        });
    }

    // From the log of each date's mean squared residual.
    void updateSpreads() {
        Vector& spreads = result.fit.spreads;
        Vector logs = Vector::Constant(spreads.size(), missing);
        Vector counts = Vector::Zero(spreads.size());
        double kurtosis = 0;
        for (Index t = 0; t < spreads.size(); ++t) {
            double squares = 0;
            double fourths = 0;
            for (Index i = mNetwork.starts[t]; i < mNetwork.starts[t + 1]; ++i) {
                if (mNetwork.readings[i].likelihood == nullptr) {
                    const double square = squared(result.fit.values[i] - result.leftOutMeans[i]) /
                                          (result.leftOutVariances[i] + result.fit.variances[i]);
                    squares += square;
                    fourths += square * square;
                    ++counts[t];
                }
            }
            if (counts[t] >= 3) {
                // The log of a mean of n squares is too low by about 1 / n.
                logs[t] = std::log(std::max(squared(spreads[t]) * squares / counts[t], squared(rules::leastSpread))) +
                          1 / counts[t];
                kurtosis += squares > 0 ? squared(counts[t]) * fourths / squared(squares) : 0;
            }
        }
        if (Summary(logs).count >= 2) {
            const double each = std::max(kurtosis / counts.sum() - 1, 2.0);
            trySpreads(logs, each * counts.cwiseMax(1).cwiseInverse());
        }
    }

    // The static pattern is seen only once at each station, and the level once on each date, so their variances stay
    // in doubt. At their modes, the intervals at new places and dates are too narrow.
    void allowForDoubt() {
        const auto widening = [](double freedom) {
            return -std::log1p(-2 / std::max(freedom, rules::leastFreedom)) / 2;
        };
        Vector& theta = result.fit.theta;
        const double staticPart = widening(countOf(sample().patch.stations) - 4);
        theta[StaticSd] += staticPart;
        theta[StaticOwnSd] += staticPart;
        theta[LevelSd] += widening(countOf(sample().moments) - 2);
        // Slight noise hides behind the pattern, yet the SD at a reading rests on it. The likelihood of its variance is
        // near a normal curve that is cut off at zero, and this is the mean of that.
        const double error = 2 * std::sqrt(mMetric(NoiseSd, NoiseSd));
        theta[NoiseSd] += std::log1p(error * normalPdf(1 / error) / normalCdf(1 / error)) / 2;
    }

    [[nodiscard]] bool isRobust(const Network::Reading& reading) const {
        return mNetwork.data.responses[mNetwork.sources[reading.source]].layer.noise == Noise::Robust;
    }
    [[nodiscard]] const Matrix& metric() const { return mMetric; }
    [[nodiscard]] const Sample& sample() const { return mSamples.front(); }

    Learnt result;

private:
    // Residuals only suggest the spreads. These scale the passing and the static pattern whole, so where readings are
    // precise and change little, a chance difference between dates makes jumps that dwarf the residuals it came from,
    // and the next suggestion is wilder still. So they must explain the readings better than the last ones did, with
    // the static pattern following them or not.
    void trySpreads(const Vector& logs, const Vector& chance) {
        NetworkFit& fit = result.fit;
        const NetworkFit last{fit.theta, fit.spreads, fit.spreadTime, fit.inflation, {}, {}};
        const double before = evaluate(fit.theta).value;
        smoothSpreads(mNetwork.data.times(), logs, chance, fit);
        Vector steady = fit.theta;
        steady[SpreadPower] = 0;
        const double following = evaluate(fit.theta).value;
        const double without = evaluate(steady).value;
        if (following > before) {
            return;
        }
        if (without > before) {
            fit.theta = steady;
            return;
        }
        fit.spreads = last.spreads;
        fit.spreadTime = last.spreadTime;
        fit.inflation = last.inflation;
    }

    // Very smooth readings take the noise below what the equations of some patch can bear.
    void raiseNoise() {
        constexpr double leastSd = 1e-3;
        double& logSd = result.fit.theta[NoiseSd];
        logSd = std::max(logSd, std::log(leastSd)) + 1;
        if (logSd < 0) {
            return;
        }
        throw NumericalError(tr("The readings of %1 follow from each other so exactly that the equations of the series "
                                "became singular. State their error with an option such as sd=0.1, in place of any "
                                "option noise.",
                                mNetwork.data.reference().layer.name));
    }

    [[nodiscard]] Evidence evaluate(const Vector& theta) const {
        const FitView fit(result.fit, theta);
        std::vector<Evidence> parts(mSamples.size());
        mWorkers.forEach(countOf(parts), [&](Index k) { parts[k] = evidenceOf(mNetwork, fit, mSamples[k], mWorkers); });
        Evidence sum{0, Vector::Zero(theta.size())};
        for (const Evidence& part : parts) {
            sum.value += part.value;
            sum.gradient += part.gradient;
        }
        for (Index k = 0; k < theta.size(); ++k) {
            sum.value += mPriors[k].logDensity(theta[k]);
            sum.gradient[k] += mPriors[k].slope(theta[k]);
        }
        return sum;
    }

    void leaveOut(Chain& chain, int patch, int step) {
        const ChainState& state = chain.next();
        const Marginals marginals(chain, state);
        std::vector<Index> numbers;
        const Readings readings = mNetwork.readingsOf(result.fit, mNetwork.patches[patch], step, &numbers);
        for (Index k = 0; k < countOf(numbers); ++k) {
            if (const Index i = numbers[k]; mNetwork.owners[mNetwork.readings[i].station] == patch) {
                const Marginals::Row row = Marginals::rowOf(chain.prior(), readings, k);
                const double own = readings.variances[k];
                const double variance = std::max(marginals.covariance(row, row), 0.0);
                const double left = std::max(1 - variance / own, 1e-9);
                const double mean = marginals.mean(row);
                result.leftOutMeans[i] = mean - (readings.values[k] - mean) * variance / own / left;
                result.leftOutVariances[i] = variance / left + std::max(own - result.fit.variances[i], 0.0);
            }
        }
    }

    const Network& mNetwork;
    Workers& mWorkers;
    std::vector<Sample> mSamples;
    std::vector<Hyper> mPriors;
    /// The inverse of the curvature.
    Matrix mMetric;
};

} // namespace

Learnt learn(const Network& network, Log& log, Workers& workers, const Progress& progress) {
    Learner learner(network, workers);
    const Sample& sample = learner.sample();
    if (sample.moments.size() < network.data.times().size() || sample.patch.stations.size() < network.stations.size()) {
        log.note(tr("Ranges, decay and noise are learnt from samples of %1 stations on %2 dates, and hold for all.",
                    sample.patch.stations.size(), sample.moments.size()));
    }
    bool approximated = false;
    for (Index i = 0; i < countOf(network.readings) && !approximated; ++i) {
        approximated = network.readings[i].likelihood != nullptr || learner.isRobust(network.readings[i]);
    }
    const bool spreads = network.data.options.varyingSpread && familyOf(network.scale.family).measured();
    const auto sweep = [&](int count) {
        for (int k = 0; approximated && k < count; ++k) {
            learner.leaveOut();
            learner.updateSites();
        }
    };
    const int rounds = approximated ? 5 : spreads ? 3 : 2;
    for (int round = 0; round < rounds; ++round) {
        sweep(2);
        for (int k = 0; spreads && round > 0 && k < 2; ++k) {
            learner.leaveOut();
            learner.updateSpreads();
        }
        if (round == 1) {
            learner.measureCurvature();
        }
        learner.result.converged = learner.search(round == 0           ? 12
                                                  : round + 1 < rounds ? 15
                                                                       : 60,
                                                  progress.part(0.95 * round / rounds, 0.95 * (round + 1) / rounds));
    }
    learner.allowForDoubt();
    sweep(3);
    learner.leaveOut();
    learner.result.sds = learner.metric().diagonal().cwiseSqrt();
    return std::move(learner.result);
}

} // namespace chs::series
