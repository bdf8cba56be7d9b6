// Readings at fixed stations, and the model of them. On the link's scale and in standard units,
//
//     eta(s, t) = intercept + level(t) + c w(t) + w(t) (m(s) + slopes' x(s)) + slopes' x(s, t) + s(t) a(s, t) + b(t)' x
//
// where m lasts, a, the level and the slopes' departures b decay in time, s is the date's spread and w = s^power.
// Both m and a have a part that belongs to each place alone.
#pragma once

#include "core/series/network/chain.h"
#include "core/series/network/covariates.h"
#include "core/series/network/logbook.h"

namespace chs::series {

/// Places in theta. All but the power are logarithms. The SD of each column's b follows them.
enum Parameter {
    DynamicSd,
    DynamicRange,
    DynamicSmoothness,
    DynamicOwnSd,
    StaticSd,
    StaticRange,
    StaticSmoothness,
    StaticOwnSd,
    DynamicTime,
    LevelSd,
    LevelTime,
    NoiseSd,
    FurtherNoiseSd,
    SpreadPower,
    FirstSlopeSd
};

/// Stations that are solved together.
struct Patch {
    std::vector<int> stations;
    /// For each station of the network, its position here or -1.
    std::vector<int> positions;
    /// The stations that it speaks for, which come first; and their bounds.
    int owned = 0;
    Box bounds = {};
};

/// One point on the time axis: a time of the reference source, or else one without readings.
struct Moment {
    double time = 0;
    int step = -1;
};

/// A fit, perhaps with other hyperparameters. It spares a copy of what is held for each reading.
struct FitView {
    FitView(const NetworkFit& fit) : FitView(fit, fit.theta) {}
    FitView(const NetworkFit& fit, const Vector& other)
        : theta(other), spreads(fit.spreads), values(fit.values), variances(fit.variances) {}

    const Vector& theta;
    const Vector& spreads;
    const Vector& values;
    const Vector& variances;
};

class Network : public Stations {
public:
    using Reading = Logbook::Entry;

    /// The data must outlive it. Throws InputError.
    Network(const SeriesData& data, Log& log, Workers& workers);

    /// The variance of each Gaussian component in m or a, and then that of a place's own part. `first` is LastingSd or
    /// PassingSd.
    [[nodiscard]] Vector variancesOf(const Vector& theta, Parameter first) const;
    /// Gaussian components x pairs of stations.
    /// The patches that speak for a place, with weights that add up to 1 and change smoothly from place to place.
    [[nodiscard]] std::vector<std::pair<int, double>> patchesAt(Point place) const;
    [[nodiscard]] Matrix mixtureOf(const Patch& patch) const;
    [[nodiscard]] ChainPrior priorOf(const Vector& theta, const Matrix& pairs) const;
    /// The variance of a source's noise, at a spread of 1.
    [[nodiscard]] double noiseOf(const Vector& theta, int source) const;
    [[nodiscard]] Index parameterCount() const { return FirstSlopeSd + countOf(sloped); }

    /// The rows of the scalars and the fixed effects for columns x, of the reference source.
    void load(const Matrix& x, const Vector& means, Readings& readings) const;
    /// `numbers` receives the position of each among `readings`.
    [[nodiscard]] Readings readingsOf(const FitView& fit, const Patch& patch, int step,
                                      std::vector<Index>* numbers = nullptr) const;
    /// The fit and the patch must outlive it.
    [[nodiscard]] Chain chainOf(const FitView& fit, const Patch& patch, const Matrix& pairs,
                                const std::vector<Moment>& moments, double bytes, const Workers& workers) const;
    [[nodiscard]] std::vector<Moment> moments() const;
    [[nodiscard]] Patch patchOf(std::vector<int> members) const;

    /// Fixed effects: the columns' slopes, those of their levels, the intercept, the biases, and the part of
    /// the level that goes with the spread.
    [[nodiscard]] Index interceptRow() const { return 2 * Index{countOf(covariates->columns())}; }
    [[nodiscard]] Index fixedCount() const { return interceptRow() + countOf(sources) + 1; }

    const SeriesData& data;
    std::optional<NearestPoints> nearest;
    double spacing = 0;
    Box domain;
    Box reach; ///< As ModelInfo::reach
    GaussianMixture mixture;
    std::optional<Covariates> covariates;
    /// The columns whose slopes change in time.
    std::vector<int> sloped;

    std::vector<Patch> patches;
    /// For each station, the patch that speaks for it and for the places nearest to it.
    std::vector<int> owners;

private:
    void divide(std::vector<int> members);
};

} // namespace chs::series
