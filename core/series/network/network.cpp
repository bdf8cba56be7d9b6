#include "core/series/network/network.h"

#include "core/api/errors.h"
#include "core/rules/series.h"

#include <algorithm>
#include <numeric>

namespace chs::series {
namespace {

// Of the noise's variance, in standard units. It keeps the precision regular.
constexpr double leastNoise = 1e-6;

} // namespace

Network::Network(const SeriesData& series, Log& log, Workers& workers) : Stations(series, log, workers), data(series) {
    LongArray<NearestPoints::Entry> entries;
    std::vector<Shape> points;
    for (const Point station : stations) {
        entries.push_back({station, entries.size()});
        points.push_back(Shape::point(station));
    }
    const Footprint footprint(Supports(points), Vector::Zero(countOf(points)));
    if (!(footprint.resolution > 0)) {
        throw InputError(tr("%1 has only one place, from which no map can be made. Check its coordinates and filter.",
                            data.reference().layer.name));
    }
    nearest.emplace(std::move(entries), workers.observer());
    spacing = footprint.resolution;
    mixture =
        GaussianMixture(spacing, std::hypot(footprint.bounds.width(), footprint.bounds.height()), data.setting.world);
    domain = footprint.bounds;
    domain.include(data.setting.outputExtent);
    domain = domain.grown(spacing / 2);
    reach = reachAround(domain);
    for (const Panel& predictor : data.predictors) {
        reach.include(predictor.layer.grid ? predictor.layer.grid->bounds() : Box());
    }

    covariates.emplace(data, scale, stations, log, workers);
    for (int j = 0; j < countOf(covariates->columns()); ++j) {
        if (!covariates->columns()[j].code) {
            sloped.push_back(j);
        }
    }
    std::vector<int> all(stations.size());
    std::iota(all.begin(), all.end(), 0);
    owners.assign(stations.size(), 0);
    if (countOf(all) <= rules::mostInOnePatch) {
        patches.push_back(patchOf(std::move(all)));
    } else {
        divide(std::move(all));
    }
}

void Network::divide(std::vector<int> members) {
    if (countOf(members) > rules::mostInGroup) {
        Box box;
        std::ranges::for_each(members, [&](int i) { box.include(stations[i]); });
        const bool byX = box.width() > box.height();
        std::ranges::stable_sort(members, {}, [&](int i) { return byX ? stations[i].x : stations[i].y; });
        const auto middle = members.begin() + countOf(members) / 2;
        divide({members.begin(), middle});
        divide({middle, members.end()});
        return;
    }
    // Each member brings its nearest neighbour, then its second nearest, and so on.
    std::vector<std::vector<std::size_t>> neighbours;
    const int owned = countOf(members);
    for (const int i : members) {
        owners[i] = countOf(patches);
        neighbours.push_back(nearest->find(stations[i], rules::stationsInPatch));
    }
    for (int rank = 0; rank < rules::stationsInPatch; ++rank) {
        for (const std::vector<std::size_t>& own : neighbours) {
            const auto other = static_cast<int>(own[rank]);
            if (countOf(members) < rules::stationsInPatch && std::ranges::find(members, other) == members.end()) {
                members.push_back(other);
            }
        }
    }
    Patch& patch = patches.emplace_back(patchOf(std::move(members)));
    patch.owned = owned;
    for (int k = 0; k < owned; ++k) {
        patch.bounds.include(stations[patch.stations[k]]);
    }
}

std::vector<std::pair<int, double>> Network::patchesAt(Point place) const {
    if (patches.size() == 1) {
        return {{0, 1}};
    }
    // The distances level off near a station, so that the weights have no kink there.
    const auto distanceTo = [&](Point other) { return std::hypot(other.x - place.x, other.y - place.y, spacing); };
    const double least = distanceTo(stations[nearest->find(place, 1).front()]);
    const double most = rules::patchReach * least;
    std::vector<std::pair<int, double>> weights;
    double sum = 0;
    for (int p = 0; p < countOf(patches); ++p) {
        const Patch& patch = patches[p];
        if (!patch.bounds.grown(most).contains({place.x, place.y, place.x, place.y})) {
            continue;
        }
        double own = infinity;
        for (int k = 0; k < patch.owned; ++k) {
            own = std::min(own, distanceTo(stations[patch.stations[k]]));
        }
        if (own < most) {
            sum += weights.emplace_back(p, squared((most - own) / (most - least))).second;
        }
    }
    std::ranges::for_each(weights, [sum](auto& entry) { entry.second /= sum; });
    return weights;
}

Patch Network::patchOf(std::vector<int> members) const {
    Patch patch{std::move(members), std::vector<int>(stations.size(), -1)};
    for (int k = 0; k < countOf(patch.stations); ++k) {
        patch.positions[patch.stations[k]] = k;
    }
    return patch;
}

Vector Network::variancesOf(const Vector& theta, Parameter first) const {
    Vector variances(mixture.count() + 1);
    const double whole = std::exp(2 * theta[first]);
    variances.head(mixture.count()) =
        whole * mixture.shares(spacing * std::exp(theta[first + 1]), std::exp(theta[first + 2]));
    // Without a least share of their own, stations that nearly coincide would make the covariance singular.
    variances[mixture.count()] = std::exp(2 * theta[first + 3]) + 1e-5 * whole;
    return variances;
}

Matrix Network::mixtureOf(const Patch& patch) const {
    const Index n = countOf(patch.stations);
    std::vector<GaussianMixture::Place> places;
    std::ranges::for_each(patch.stations, [&](int i) { places.push_back(mixture.placeOf(stations[i])); });
    Matrix pairs = Matrix::Zero(mixture.count() + 1, n * n);
    for (Index j = 0; j < n; ++j) {
        for (Index i = 0; i <= j; ++i) {
            mixture.between(places[i], places[j], 0, &pairs(0, j * n + i));
            pairs.col(i * n + j) = pairs.col(j * n + i).eval();
        }
        pairs(mixture.count(), j * n + j) = 1;
    }
    return pairs;
}

ChainPrior Network::priorOf(const Vector& theta, const Matrix& pairs) const {
    const auto n = static_cast<Index>(std::lround(std::sqrt(pairs.cols())));
    const auto inverse = [&](Parameter first) {
        const Vector flat = pairs.transpose() * variancesOf(theta, first);
        return inverseOf(Matrix::Map(flat.data(), n, n));
    };
    const double gap = typicalGap(data.times());
    ChainPrior prior{inverse(DynamicSd), inverse(StaticSd), gap * std::exp(theta[DynamicTime]), {}, {}, {}};
    prior.scalarSds = theta.tail(countOf(sloped) + 1).array().exp();
    prior.scalarSds[0] = std::exp(theta[LevelSd]);
    prior.scalarTimes = Vector::Constant(prior.scalarSds.size(), prior.time);
    prior.scalarTimes[0] = gap * std::exp(theta[LevelTime]);
    prior.fixedSds = Vector::Constant(fixedCount(), familyOf(scale.family).priors().fixedSd);
    for (Index j = 0; j < countOf(covariates->columns()); ++j) {
        // A class that no station lies in keeps its prior, which must therefore be on the scale of the data.
        if (covariates->columns()[j].code) {
            prior.fixedSds[j] = prior.fixedSds[j + interceptRow() / 2] = 0.5;
        }
    }
    return prior;
}

double Network::noiseOf(const Vector& theta, int source) const {
    const Noise noise = data.responses[sources[source]].layer.noise;
    if (familyOf(scale.family).binary()) {
        return 1;
    }
    return noise == Noise::None || noise == Noise::Known ? 0
                                                         : std::exp(2 * theta[source == 0 ? NoiseSd : FurtherNoiseSd]);
}

void Network::load(const Matrix& x, const Vector& means, Readings& out) const {
    const auto& columns = covariates->columns();
    const Index count = countOf(columns);
    const Vector levels = covariates->levelsOf(means);
    out.moving.setOnes(countOf(sloped) + 1, x.cols());
    out.fixed.setZero(fixedCount(), x.cols());
    for (Index i = 0; i < x.cols(); ++i) {
        const auto value = [&](Index j, double factor) {
            return std::isnan(x(j, i)) ? 0 : x(j, i) * (columns[j].dated ? 1 : factor);
        };
        for (Index k = 0; k < countOf(sloped); ++k) {
            out.moving(k + 1, i) = value(sloped[k], out.spread);
        }
        for (Index j = 0; j < count; ++j) {
            out.fixed(j, i) = value(j, out.weight);
            out.fixed(count + j, i) = levels[j];
        }
        out.fixed(interceptRow(), i) = 1;
        out.fixed(fixedCount() - 1, i) = out.weight - 1;
    }
}

Readings Network::readingsOf(const FitView& fit, const Patch& patch, int step, std::vector<Index>* numbers) const {
    Readings out;
    if (step < 0) {
        return out;
    }
    std::vector<Index> own;
    for (Index i = starts[step]; i < starts[step + 1]; ++i) {
        if (const int position = patch.positions[readings[i].station]; position >= 0) {
            own.push_back(i);
            out.stations.push_back(position);
        }
    }
    out.spread = fit.spreads[step];
    out.weight = std::pow(out.spread, fit.theta[SpreadPower]);
    const Matrix& all = covariates->atStations(step);
    Matrix x(all.rows(), countOf(own));
    out.values.resize(x.cols());
    out.variances.resize(x.cols());
    for (Index k = 0; k < x.cols(); ++k) {
        const Reading reading = readings[own[k]];
        x.col(k) = all.col(reading.station);
        out.values[k] = fit.values[own[k]];
        out.variances[k] =
            fit.variances[own[k]] + squared(out.spread) * (noiseOf(fit.theta, reading.source) + leastNoise);
    }
    load(x, covariates->meansAt(step), out);
    for (Index k = 0; k < x.cols(); ++k) {
        out.fixed(interceptRow() + readings[own[k]].source, k) = 1;
    }
    if (numbers != nullptr) {
        *numbers = std::move(own);
    }
    return out;
}

Chain Network::chainOf(const FitView& fit, const Patch& patch, const Matrix& pairs, const std::vector<Moment>& some,
                       double bytes, const Workers& workers) const {
    std::vector<double> times(some.size());
    std::ranges::transform(some, times.begin(), &Moment::time);
    return {priorOf(fit.theta, pairs), std::move(times),
            [this, fit, &patch, some](int t) { return readingsOf(fit, patch, some[t].step); }, bytes, workers};
}

std::vector<Moment> Network::moments() const {
    std::vector<Moment> all;
    for (const Time& time : data.times()) {
        all.push_back({time.middle(), countOf(all)});
    }
    return all;
}

} // namespace chs::series
