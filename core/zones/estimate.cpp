// Fits the trend and the variation to a sample of the zones, and then sets every zone against them.
#include "core/zones/zone_model.h"

#include "core/math/small.h"
#include "core/rules/zones.h"
#include "core/zones/likelihood.h"
#include "core/zones/neighbourhood.h"

namespace chs::zones {
namespace {

// Limits of cost. The trend's effects need more zones than the variation does.
constexpr int factorsForVariation = 500;
constexpr int factorsForTrend = 1500;
constexpr Index mostSampledAtoms = 400000;
// The size of a zone without people, which keeps its rate defined and counts for nothing in a mean.
constexpr double nobody = 1e-9;

// Evenly spaced along the atoms' summed weight.
Weighed thinned(const Weighed& whole, Index count) {
    if (whole.weights.size() <= count) {
        return whole;
    }
    const double step = whole.weights.sum() / static_cast<double>(count);
    std::vector<Index> kept;
    std::vector<double> weights;
    double sum = step / 2;
    for (Index atom = 0; atom < whole.weights.size(); ++atom) {
        if (const double hits = std::floor((sum += whole.weights[atom]) / step); hits > 0) {
            kept.push_back(atom);
            weights.push_back(hits * step);
            sum -= hits * step;
        }
    }
    const auto cut = std::make_shared<Cut>();
    cut->patches = whole.cut->patches;
    cut->units = whole.cut->units;
    cut->weights = Vector::Map(weights.data(), countOf(weights));
    cut->values = whole.cut->values(Eigen::indexing::all, kept);
    std::ranges::for_each(kept, [&](Index atom) { cut->patchOf.push_back(whole.cut->patchOf[atom]); });
    return {cut, cut->weights, whole.deserted};
}

// From the values that the atoms have, with each zone counting alike.
Columns columnsFor(const KnownPredictor& predictor, Index row, const std::vector<Weighed>& sample, Link link) {
    if (!predictor.classNames.empty()) {
        return {Columns::Kind::Classes, countOf(predictor.classNames) + 1};
    }
    Columns columns{Columns::Kind::Line, Columns::ofLine};
    const auto standardise = [&] {
        Blob moments;
        double least = infinity;
        for (const Weighed& zone : sample) {
            const double total = zone.weights.sum();
            for (Index atom = 0; atom < zone.weights.size(); ++atom) {
                if (const float value = zone.cut->values(row, atom); !std::isnan(value)) {
                    moments.add({{columns.standard(value), 0}, 0, zone.weights[atom] / total});
                    least = std::min<double>(least, value);
                }
            }
        }
        columns.centre = moments.centre.x;
        columns.scale = moments.spread > 0 ? std::sqrt(moments.spread) : 1;
        return least;
    };
    if (standardise() >= 0 && columns.centre > 0 && columns.centre < rules::mostSkewedMean * columns.scale) {
        columns = {Columns::Kind::LogLine, Columns::ofLine, rules::skewedOffset * columns.centre};
        standardise();
    }
    if (link != Link::Identity) {
        columns.low = -rules::mostZoneScore;
        columns.high = rules::mostZoneScore;
    }
    return columns;
}

std::vector<Point> centresOf(const Geography& geography, const Figures& figures, Workers& workers) {
    const Supports supports = geography.supports();
    std::vector<Point> centres(supports.count(), {missing, missing});
    workers.forRanges(supports.count(), 1024, [&](Index begin, Index end) {
        for (Index z = begin; z < end; ++z) {
            const bool sized = figures.sizes.size() == 0 || figures.sizes[z] > 0;
            if (!std::isnan(figures.values[z]) && sized && supports.measure(z) > 0) {
                centres[z] = supports.centre(z);
            }
        }
    });
    return centres;
}

class Estimator {
public:
    Estimator(std::shared_ptr<const Geography> geography, const Figures& figures, const Weigher& weigher,
              Workers& workers)
        : mFigures(figures), mWeigher(weigher), mWorkers(workers), mLink(figures.link()),
          mOrdering(centresOf(*geography, figures, workers),
                    geography->predictors.empty() ? factorsForVariation : factorsForTrend, workers.observer()),
          mSample(mOrdering.members.size()), mStates(mSample.size()) {
        Vector sizes = Vector::Constant(figures.values.size(), missing);
        workers.forEach(countOf(mSample), [&](Index k) {
            mSample[k] =
                thinned(weigh(mOrdering.members[k]), std::max<Index>(mostSampledAtoms / countOf(mSample), 100));
            sizes[mOrdering.members[k]] = mSample[k].deserted ? missing : mSample[k].weights.sum();
        });
        mLevels.emplace(figures, sizes);
        mModel.geography = std::move(geography);
        mModel.family = figures.family;
        mModel.aggregation = figures.aggregation;
        mModel.units = mLevels->units();
        mModel.density = figures.counted() ? isDensity() : figures.summed();
    }

    Estimate run(bool guided, const Progress& progress) {
        const Geography& geography = *mModel.geography;
        Trend& trend = mModel.trend;
        int count = 1;
        for (int p = 0; p < countOf(geography.predictors) && !guided; ++p) {
            count += trend.columns.emplace_back(columnsFor(geography.predictors[p], p, mSample, mLink)).count;
        }
        trend.effects.setZero(count);
        const double side = geography.usualSide;
        const double diagonal = std::max(std::hypot(geography.domain.width(), geography.domain.height()), 4 * side);
        const Octaves octaves(side / 128, std::min(static_cast<int>(std::log2(diagonal / side)) + 9, Octaves::most));
        ZoneLikelihood likelihood(mOrdering, mStates, trend, octaves, side);

        std::vector<Hyper> priors = priorsFor(1, diagonal / side);
        Vector theta = Vector::NullaryExpr(ThetaCount, [&](Index k) { return priors[k].start; });
        // First as if the zones were independent, which settles the levels of small counts and the size of the rest.
        for (int round = 0; round < 6; ++round) {
            observeSample();
            fitEffects(likelihood, likelihood.whiten(mVariance), theta, 2);
            mVariance = varianceOfSample();
        }
        priors = priorsFor(std::sqrt(mVariance), diagonal / side);
        ThetaMode mode;
        const int rounds = count > 1 && mLink != Link::Identity ? 3 : 1;
        for (int round = 0; round < rounds; ++round) {
            progress.report(0.2 + 0.6 * round / rounds);
            likelihood.measure(mWorkers);
            mode = findMode(likelihood, priors, mWorkers);
            for (int k = 0; k < ThetaCount; ++k) {
                priors[k].start = mode.theta[k];
            }
            mModel.variation = likelihood.variation(mode.theta);
            fitEffects(likelihood, likelihood.whiten(mModel.variation), mode.theta, 10);
        }
        mModel.inflation = 1 + rules::zoneDoubt / std::max(countOf(mOrdering.factors), 1);
        if (guided) {
            const Units units = componentUnits(mModel, Component::Predictors);
            trend = {{{Columns::Kind::Line, Columns::ofLine, 0, units.centre, units.scale}},
                     Vector::Unit(3, 1),
                     Matrix::Zero(3, 3)};
        }
        settleAll(progress.part(0.8, 1));
        std::vector<ParameterSummary> rows = summarise(likelihood, priors, mode);
        return {std::move(mModel), std::move(rows), mode.converged};
    }

private:
    [[nodiscard]] Weighed weigh(Index zone) const {
        Weighed weighed = mWeigher(zone);
        const auto scaleTo = [&](double size) { weighed.weights *= size / weighed.weights.sum(); };
        if (mFigures.sizes.size() > 0) {
            weighed.deserted = !(mFigures.sizes[zone] > 0);
            scaleTo(weighed.deserted ? nobody : mFigures.sizes[zone]);
        }
        // A total among nobody gets as many people as the usual rate would need.
        if (weighed.deserted && mFigures.summed() && mFigures.values[zone] != 0 && mLink != Link::Probit) {
            scaleTo(std::abs(mFigures.values[zone]) / mModel.units.scale);
        }
        return weighed;
    }

    [[nodiscard]] bool isDensity() const {
        return mLink == Link::Log && mFigures.summed() && !mModel.geography->people && mFigures.sizes.size() == 0 &&
               !mFigures.peopled;
    }

    [[nodiscard]] double usualEffect() const {
        return mLink == Link::Identity ? rules::usualStandardEffect
               : isDensity()           ? rules::usualDensityEffect
                                       : rules::usualRateEffect;
    }

    [[nodiscard]] std::vector<Hyper> priorsFor(double sd, double sides) const {
        const std::vector<Columns>& columns = mModel.trend.columns;
        const auto prior = [](double centre, double width, bool held = false) {
            return Hyper{centre, width, centre, infinity, {}, held};
        };
        const bool lines = std::ranges::count(columns, Columns::Kind::Classes, &Columns::kind) < countOf(columns);
        const bool density = isDensity();
        const double effect = usualEffect();
        const bool units = mModel.geography->units >= 0;
        return {prior(std::log(0.3 * sd), 1.5),
                prior(rules::zoneRoughness, 0.8),
                prior(std::log(std::max(sides / 4, 1.0)), 1.2),
                prior(std::log(rules::zoneOwnShare * sd), rules::zoneOwnWidth),
                units ? prior(std::log(0.4 * sd), 1.2) : prior(std::log(1e-9 * sd), 1, true),
                prior(std::log(effect), 1, !lines),
                prior(std::log(density ? rules::densityClassSd : effect), density ? 0.4 : 1, columns.empty())};
    }

    void depart(const Weighed& zone, ZoneState& state) const {
        state.outline = {};
        state.columns.setZero(mModel.trend.effects.size());
        if (zone.weights.size() > 0) {
            Departure departure = departureOf(*zone.cut, zone.weights, mModel.trend, mLink, state.level);
            state.shift = departure.shift;
            state.columns = std::move(departure.columns);
            state.outline = outlineOf(*zone.cut, byPatch(*zone.cut, departure.shares));
        }
    }

    [[nodiscard]] double levelOfTrend(const Weighed& zone) const {
        const Vector field = mModel.trend.over(*zone.cut);
        const Vector natural = field.unaryExpr([&](double value) { return linkMean(mLink, value, 0); });
        return linkLocation(mLink, natural.dot(zone.weights) / zone.weights.sum(), 0);
    }

    void observe(Index zone, const Weighed& weighed, ZoneState& state) const {
        state.size = weighed.weights.sum();
        state.noise = infinity;
        if (weighed.weights.size() > 0) {
            const Belief level = mLevels->observe(zone, state.size, {levelOfTrend(weighed), mVariance});
            state.level = level.mean;
            // A figure among nobody says nothing of the field.
            state.noise = weighed.deserted ? infinity : level.variance;
        }
        depart(weighed, state);
    }

    void observeSample() {
        mWorkers.forRanges(countOf(mSample), 16, [&](Index begin, Index end) {
            for (Index k = begin; k < end; ++k) {
                observe(mOrdering.members[k], mSample[k], mStates[k]);
                mStates[k].noise = std::min(mStates[k].noise, 1e12);
            }
        });
    }

    // A few steps of EM for the variance of shifts that are seen with noise. One usual zone is counted beside them, so
    // that a few zones cannot claim that nothing varies.
    [[nodiscard]] double varianceOfSample() const {
        double variance = mVariance;
        for (int step = 0; step < 20 && !mStates.empty(); ++step) {
            double sum = squared(usualEffect());
            for (const ZoneState& state : mStates) {
                const double gain = variance / (variance + state.noise);
                sum += squared(gain * state.shift) + gain * state.noise;
            }
            variance = sum / (countOf(mStates) + 1);
        }
        return variance;
    }

    // Gauss-Newton, with steps that are halved until they gain.
    void fitEffects(const ZoneLikelihood& likelihood, const ZoneLikelihood::Whitening& whitening, const Vector& theta,
                    int steps) {
        Trend& trend = mModel.trend;
        const Vector precisions = likelihood.effectPrecisions(theta);
        const auto move = [&](const Vector& effects) {
            trend.effects = effects;
            mWorkers.forRanges(countOf(mSample), 16, [&](Index begin, Index end) {
                for (Index k = begin; k < end; ++k) {
                    depart(mSample[k], mStates[k]);
                }
            });
            return likelihood.regress(whitening, precisions);
        };
        ZoneLikelihood::Regression present = likelihood.regress(whitening, precisions);
        for (int iteration = 0; iteration < steps; ++iteration) {
            const Vector from = trend.effects;
            Vector step = solvePositive(present.precision, present.side).x;
            if (!(step.dot(present.side) > 1e-3)) {
                break;
            }
            ZoneLikelihood::Regression tried = move(from + step);
            for (int halving = 0; halving < 10 && !(tried.squares < present.squares); ++halving) {
                tried = move(from + (step /= 2));
            }
            present = std::move(tried);
        }
        trend.root = rootOfPower(present.precision, -1, precisions.minCoeff());
    }

    void settleAll(const Progress& progress) {
        const Index count = mFigures.values.size();
        const auto forEachFigure = [&](const auto& visit) {
            mWorkers.forRanges(count, count / 256 + 1, [&](Index begin, Index end) {
                for (Index z = begin; z < end; ++z) {
                    if (!std::isnan(mFigures.values[z])) {
                        visit(z, mModel.zones[z]);
                    }
                }
            });
        };
        mSample.clear();
        mModel.zones.resize(count);
        forEachFigure([&](Index z, ZoneState& state) { observe(z, weigh(z), state); });
        progress.report(0.8);
        const Surroundings surroundings(mModel, mWorkers.observer());
        forEachFigure([&](Index z, ZoneState& state) {
            Belief prior;
            if (state.size > 0 && !mLevels->isExact(z)) {
                prior = leftOut(surroundings, z);
            }
            if (state.size > 0) {
                mLevels->settle(z, prior, state);
            }
        });
    }

    [[nodiscard]] std::vector<ParameterSummary>
    summarise(const ZoneLikelihood& likelihood, const std::vector<Hyper>& priors, const ThetaMode& mode) const {
        std::vector<ParameterSummary> rows;
        const auto add = [&](const char* name, Theta own, double value) {
            const double sd = mode.sds[own];
            const double reach = std::exp(normalQuantile(0.975) * sd);
            const Belief moments = naturalMoments(Link::Log, {std::log(value), sd * sd});
            if (!priors[own].held) {
                rows.push_back({name,
                                moments.mean,
                                std::sqrt(moments.variance),
                                value / reach,
                                value * reach,
                                missing,
                                missing,
                                {}});
            }
        };
        const Variation variation = likelihood.variation(mode.theta);
        const double scale = mLink == Link::Identity ? mModel.units.scale : 1;
        add("field_sd", Amplitude, scale * std::sqrt(variation.field.sum()));
        add("range", Reach, mModel.geography->usualSide * std::exp(mode.theta[Reach]));
        add("zone_sd", DepartureSd, scale * std::sqrt(variation.departure));
        add("unit_sd", UnitSd, scale * std::sqrt(variation.unit));
        return rows;
    }

    const Figures& mFigures;
    const Weigher& mWeigher;
    Workers& mWorkers;
    Link mLink;
    Ordering mOrdering;
    std::vector<Weighed> mSample;
    std::vector<ZoneState> mStates;
    std::optional<Levels> mLevels;
    double mVariance = 4; ///< Of the shifts, without their noise
    ZoneModel mModel;
};

} // namespace

Estimate estimate(std::shared_ptr<const Geography> geography, const Figures& figures, const Weigher& weigher,
                  bool guided, Workers& workers, const Progress& progress) {
    return Estimator(std::move(geography), figures, weigher, workers).run(guided, progress);
}

Estimate estimatePositive(const std::shared_ptr<const Geography>& geography, Figures figures, const Weigher& weigher,
                          Workers& workers, const Progress& progress) {
    constexpr Index mostCompared = 500;
    const auto lossOf = [&](const ZoneModel& model) {
        const Surroundings surroundings(model, workers.observer());
        double sum = 0;
        for (Index z = 0; z < figures.values.size(); z += figures.values.size() / mostCompared / 2 * 2 + 1) {
            if (model.zones[z].informative()) {
                const Belief other = leftOut(surroundings, z);
                sum +=
                    squared(model.units.centre +
                            model.units.scale * linkMean(model.link(), other.mean, other.variance) - figures.values[z]);
            }
        }
        return sum;
    };
    const bool compared = !geography->predictors.empty();
    figures.family = Family::Positive;
    Estimate positive = estimate(geography, figures, weigher, false, workers, progress.part(0, compared ? 0.5 : 1));
    if (!compared) {
        return positive;
    }
    figures.family = Family::Continuous;
    Estimate additive = estimate(geography, figures, weigher, false, workers, progress.part(0.5, 1));
    return std::move(lossOf(additive.model) < (1 - rules::additiveGain) * lossOf(positive.model) ? additive : positive);
}

Units componentUnits(const ZoneModel& model, Component component) {
    const Units units = model.link() == Link::Identity ? model.units
                        : model.link() == Link::Log    ? Units{std::log(model.units.scale), 1}
                                                       : Units();
    return {component == Component::Residual ? 0 : units.centre, units.scale};
}

void warnIfUnsettled(const Estimate& estimate, const Figures& figures, Log& log) {
    if (!estimate.converged) {
        log.warn(tr("The search for the variation of %1 within the zones did not settle, so the SDs may be off. "
                    "Cross-validate to check them.",
                    figures.name));
    }
}

void logColumns(const ZoneModel& model, const std::vector<std::string>& names, Log& log) {
    Index gaps = 0;
    for (std::size_t p = 0; p < model.trend.columns.size(); ++p) {
        const Columns& columns = model.trend.columns[p];
        const KnownPredictor& predictor = model.geography->predictors[p];
        if (columns.kind == Columns::Kind::LogLine) {
            log.note(tr("%1 is skewed, so it acts through its logarithm.", names[predictor.position]));
        }
        gaps += columns.count;
        const Summary lacking(Vector::NullaryExpr(countOf(model.zones), [&](Index z) {
            return model.zones[z].hasFigure() ? model.zones[z].columns[gaps] : missing;
        }));
        if (lacking.mean > 0.05) {
            log.note(tr("%1 has no value for about %2% of what the zones hold. Those places are a class of their own.",
                        names[predictor.position], std::round(100 * lacking.mean)));
        }
    }
}

} // namespace chs::zones
