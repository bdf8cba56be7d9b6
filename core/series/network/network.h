// Readings at fixed stations, and the model of them. On the link's scale and in standard units,
//
//     eta(s, t) = intercept + level(t) + c w(t) + w(t) (m(s) + slopes' x(s)) + slopes' x(s, t) + s(t) a(s, t) + b(t)' x
//
// where m lasts, a, the level and the slopes' departures b decay in time, s is the date's spread and w = s^power.
// Both m and a have a part that belongs to each place alone.
#pragma once

#include "core/series/network/chain.h"
#include "core/series/network/covariates.h"

namespace chs::series {

/// Places in theta. All but the power are logarithms. The SD of each column's b follows them.
enum Parameter {
    PassingSd,
    PassingRange,
    PassingSmoothness,
    PassingOwnSd,
    LastingSd,
    LastingRange,
    LastingSmoothness,
    LastingOwnSd,
    PassingTime,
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
};

/// One point on the time axis: a time of the reference source, or else one without readings.
struct Moment {
    double time = 0;
    int step = -1;
};

class Network {
public:
    struct Reading {
        int station = 0;
        int source = 0; ///< Among the joint ones
        /// In standard units, or a count.
        Datum datum;
        double known = 0; ///< Variance
        /// Null if the datum is t itself.
        const Likelihood* likelihood = nullptr;
        double given = 0; ///< In the data's units
    };

    /// The data must outlive it. Throws InputError.
    Network(const SeriesData& data, Log& log, Workers& workers);

    /// The variance of each bell in m or a, and then that of a place's own part. `first` is LastingSd or PassingSd.
    [[nodiscard]] Vector variancesOf(const Vector& theta, Parameter first) const;
    /// bells x pairs of stations.
    [[nodiscard]] Matrix bellsOf(const Patch& patch) const;
    [[nodiscard]] ChainPrior priorOf(const Vector& theta, const Matrix& pairs) const;
    /// The variance of a source's noise, at a spread of 1.
    [[nodiscard]] double noiseOf(const Vector& theta, int source) const;
    [[nodiscard]] Index parameterCount() const { return FirstSlopeSd + countOf(sloped); }

    /// The rows of the scalars and the fixed effects for columns x, of the reference source.
    void load(const Matrix& x, const Vector& means, Readings& readings) const;
    /// `numbers` receives the position of each among `readings`.
    [[nodiscard]] Readings readingsOf(const NetworkFit& fit, const Patch& patch, int step,
                                      std::vector<Index>* numbers = nullptr) const;
    /// The fit and the patch must outlive it.
    [[nodiscard]] Chain chainOf(const NetworkFit& fit, const Patch& patch, const Matrix& pairs,
                                const std::vector<Moment>& moments, double bytes, const Workers& workers) const;
    [[nodiscard]] std::vector<Moment> moments() const;
    [[nodiscard]] Patch patchOf(std::vector<int> members) const;

    /// Fixed effects: the columns' slopes, those of their levels, the intercept, the biases, and the part of
    /// the level that goes with the spread.
    [[nodiscard]] Index interceptRow() const { return 2 * Index{countOf(covariates->columns())}; }
    [[nodiscard]] Index fixedCount() const { return interceptRow() + countOf(sources) + 1; }

    const SeriesData& data;
    Scale scale;
    Units units;
    /// Positions among the responses.
    std::vector<int> sources;
    std::vector<Point> stations;
    std::optional<NearestPoints> nearest;
    double spacing = 0;
    Box domain;
    Bells bells;
    std::optional<Covariates> covariates;
    /// The columns whose slopes change in time.
    std::vector<int> sloped;
    std::shared_ptr<const Surface> exposure;

    /// By time.
    std::vector<Reading> readings;
    std::vector<Index> starts;

    std::vector<Patch> patches;
    /// For each station, the patch that speaks for it and for the places nearest to it.
    std::vector<int> owners;

private:
    void read(Log& log, Workers& workers);
    void divide(std::vector<int> members);
};

} // namespace chs::series
