#include "core/series/network/evidence.h"

namespace chs::series {
namespace {

// For `count` values that decay with correlation rho, whose precision has these traces with E u(t) u(t)',
// E u(t) u(t - 1)' and E u(t - 1) u(t - 1)': the derivative of their log density in the log of the decay time.
double timeSlope(double count, double gap, double time, double now, double across, double before) {
    const double rho = correlationOver(gap, time);
    const double fresh = 1 - rho * rho;
    const double slope = (count * rho + across - rho * before) / fresh -
                         rho * (now - 2 * rho * across + rho * rho * before) / squared(fresh);
    return rho < std::exp(-gap / time) ? 0 : slope * rho * gap / time;
}

// For `count` independent draws of m or a, whose products add up to `squares`.
void addFieldSlopes(const Network& network, const Vector& theta, Parameter first, const Matrix& pairs,
                    const Matrix& precision, const Matrix& squares, double count, Vector& gradient) {
    constexpr double step = 1e-5;
    Matrix excess = -count * precision;
    addProduct(excess, 1, product(precision, squares), precision);
    const Vector slopes = pairs * Vector::Map(excess.data(), excess.size()) / 2;
    for (Index k = first; k < first + 4; ++k) {
        const Vector shift = step * Vector::Unit(theta.size(), k);
        gradient[k] +=
            slopes.dot(network.variancesOf(theta + shift, first) - network.variancesOf(theta - shift, first)) /
            (2 * step);
    }
}

void addReadingSlopes(const Network& network, const FitView& fit, const Patch& patch, int step, const ChainPrior& prior,
                      const Marginals& marginals, Vector& gradient) {
    std::vector<Index> numbers;
    const Readings readings = network.readingsOf(fit, patch, step, &numbers);
    const auto& columns = network.covariates->columns();
    const Index firstFixed = prior.movingSize() + prior.stations();
    for (Index i = 0; i < readings.values.size(); ++i) {
        const Marginals::Row row = Marginals::rowOf(prior, readings, i);
        const double miss = readings.values[i] - marginals.mean(row);
        const double variance = readings.variances[i];
        if (const int source = network.readings[numbers[i]].source; !familyOf(network.scale.family).binary()) {
            gradient[source == 0 ? NoiseSd : FurtherNoiseSd] +=
                ((miss * miss + marginals.covariance(row, row)) / variance - 1) / variance * squared(readings.spread) *
                network.noiseOf(fit.theta, source);
        }
        Marginals::Row weighted = row;
        std::erase_if(weighted, [&](const auto& entry) {
            const Index j = entry.first - firstFixed;
            return entry.first < prior.movingSize() || j >= countOf(columns) || (j >= 0 && columns[j].dated);
        });
        weighted.emplace_back(row.back().first, readings.weight);
        gradient[SpreadPower] += std::log(readings.spread) *
                                 (miss * marginals.mean(weighted) - marginals.covariance(row, weighted)) / variance;
    }
}

} // namespace

Evidence evidenceOf(const Network& network, const FitView& fit, const Sample& sample, const Workers& workers) {
    Chain chain = network.chainOf(fit, sample.patch, sample.pairs, sample.moments, infinity, workers);
    Evidence result{chain.logLikelihood(), Vector::Zero(fit.theta.size())};
    if (std::isnan(result.value)) {
        return result;
    }
    const ChainPrior& prior = chain.prior();
    const Index n = prior.stations();
    Vector& gradient = result.gradient;
    const auto trace = [&](const Matrix& moments) {
        return moments.topLeftCorner(n, n).cwiseProduct(prior.dynamicPart.matrix).sum();
    };
    Matrix squares = Matrix::Zero(n, n);
    Matrix before;
    ChainState earlier;
    for (std::size_t t = 0; t < sample.moments.size(); ++t) {
        const ChainState& state = chain.next();
        const Marginals marginals(chain, state);
        addReadingSlopes(network, fit, sample.patch, sample.moments[t].step, prior, marginals, gradient);
        Matrix now = marginals.moving();
        addProduct(now, 1, state.mean, state.mean, Turn::Second);
        Matrix across = Matrix::Zero(now.rows(), now.cols());
        if (t > 0) {
            addProduct(across, 1, state.gain, earlier.covariance);
            addProduct(across, 1, marginals.across(), earlier.onStatic, Turn::Second);
            addProduct(across, 1, state.mean, earlier.mean, Turn::Second);
        } else {
            before = across;
        }
        const double gap =
            t > 0 ? sample.moments[t].time - sample.moments[t - 1].time : 1e3 * prior.time + 1e3 * prior.scalarTimes[0];
        const double rho = correlationOver(gap, prior.time);
        squares +=
            ((now + rho * rho * before - rho * (across + across.transpose())) / (1 - rho * rho)).topLeftCorner(n, n);
        gradient[DynamicTime] +=
            timeSlope(static_cast<double>(n), gap, prior.time, trace(now), trace(across), trace(before));
        for (Index k = 0; k < prior.scalarSds.size(); ++k) {
            const auto own = [&](const Matrix& moments) { return moments(n + k, n + k) / squared(prior.scalarSds[k]); };
            const double r = correlationOver(gap, prior.scalarTimes[k]);
            gradient[k == 0 ? Index{LevelSd} : FirstSlopeSd + k - 1] +=
                (own(now) - 2 * r * own(across) + r * r * own(before)) / (1 - r * r) - 1;
            gradient[k == 0 ? LevelTime : DynamicTime] +=
                timeSlope(1, gap, prior.scalarTimes[k], own(now), own(across), own(before));
        }
        before = std::move(now);
        earlier = state;
    }
    addFieldSlopes(network, fit.theta, DynamicSd, sample.pairs, prior.dynamicPart.matrix, squares,
                   countOf(sample.moments), gradient);
    Matrix staticPart = chain.staticCovariance().topLeftCorner(n, n);
    const Matrix mean = chain.staticMean().head(n);
    addProduct(staticPart, 1, mean, mean, Turn::Second);
    addFieldSlopes(network, fit.theta, StaticSd, sample.pairs, prior.staticPart.matrix, staticPart, 1, gradient);
    return result;
}

} // namespace chs::series
