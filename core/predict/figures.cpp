#include "core/predict/figures.h"

#include "core/math/bulk.h"
#include "core/model/adjustments.h"
#include "core/stats/family/likelihood.h"
#include "core/stats/family/quadrature.h"

namespace chs {
namespace {

// The root mean square of the departure from its median, of a normal quantity that is held within limits.
double clampedSd(double median, double sd, double low, double high) {
    const auto side = [sd](double room) {
        const double z = std::min(room / std::max(sd, 1e-300), 8.0);
        return std::max(normalCdf(z) - 0.5 - z * normalPdf(z) + z * z * normalCdf(-z), 0.0);
    };
    return sd * std::sqrt(side(std::max(median - low, 0.0)) + side(std::max(high - median, 0.0)));
}

// A quantity that is a known increasing function of a normal t.
struct Quantity {
    Link link;
    Units units;
    double factor;
    double location;
    double variance;
    /// Of the identity link, in standard units. The quantity is held at these, and its location is its median.
    Range limits;

    [[nodiscard]] double fromNatural(double natural) const {
        // Rounding must not take a dry cell below zero.
        if (natural == limits.low && std::abs(units.centre + units.scale * natural) < 1e-12 * std::abs(units.centre)) {
            return 0;
        }
        return factor * (link == Link::Log ? natural * std::exp(units.centre) : units.centre + units.scale * natural);
    }
    [[nodiscard]] double at(double departure) const {
        return fromNatural(std::clamp(linkMean(link, location + departure, 0), limits.low, limits.high));
    }
    [[nodiscard]] double mean() const { return fromNatural(linkMean(link, location, variance)); }

    [[nodiscard]] double sd() const {
        if (link == Link::Square) {
            return units.scale * std::sqrt(std::max(0.0, squareMoment(4, location, variance) -
                                                             squared(squareMoment(2, location, variance))));
        }
        if (limits.low > -infinity) {
            return units.scale * clampedSd(location, std::sqrt(variance), limits.low, limits.high);
        }
        if (link != Link::Probit) {
            return link == Link::Log ? mean() * std::sqrt(std::expm1(variance)) : units.scale * std::sqrt(variance);
        }
        const NormalRule& rule = variance < 0.3 ? NormalRule::coarse() : NormalRule::fine();
        const double centre = mean();
        double sum = 0;
        for (std::size_t k = 0; k < rule.nodes.size(); ++k) {
            sum += rule.weights[k] * squared(at(std::sqrt(variance) * rule.nodes[k]) - centre);
        }
        return std::sqrt(sum);
    }

    [[nodiscard]] double exceeds(double threshold) const {
        const double natural = (threshold - fromNatural(0)) / (fromNatural(1) - fromNatural(0));
        if (limits.low > -infinity &&
            (threshold < fromNatural(limits.low) || threshold >= fromNatural(limits.high) || variance == 0)) {
            return threshold < at(0) ? 1 : 0;
        }
        if (location <= limits.low || location >= limits.high) {
            // It is held at a limit because it would lie beyond it, by an amount that is taken as half-normal. The
            // difference of a normal and a half-normal variable is skew-normal, with this tail.
            const double tail = squared(normalCdf(-std::abs(natural - location) / std::sqrt(2 * variance)));
            return location <= limits.low ? tail : 1 - tail;
        }
        if (link != Link::Identity && !(natural > 0 && (natural < 1 || link != Link::Probit)) &&
            !(link == Link::Square && natural == 0)) {
            return threshold < fromNatural(0) || natural == 0 ? 1 : 0;
        }
        const double t =
            link == Link::Identity ? (threshold - units.centre) / units.scale : linkLocation(link, natural, 0);
        if (link == Link::Square && variance == 0) {
            return location > t ? 1 : 0;
        }
        return normalCdf((location - t) / std::sqrt(std::max(variance, 1e-300)));
    }
};

class Writer {
public:
    Writer(const View& view, const PredictOptions& options, const Supports& targets, const FieldAverages& field,
           const Vector& sizes, Prediction& out)
        : mView(view), mOptions(options), mTargets(targets), mField(field), mSizes(sizes), mOut(out) {
        if (view.whole && view.data.adjustments) {
            mLimits = view.data.adjustments->limits;
        }
        for (const double probability : options.quantiles) {
            mScores.push_back(normalQuantile(probability));
        }
    }

    void write(Index i, double factor) const {
        const double variance = mOptions.uncertainty ? mField.variance[i] : 0;
        const Quantity truth{mView.link, mView.units, factor, linkLocation(mView.link, mField.natural[i], variance),
                             variance,   mLimits};
        mOut.coverage[i] = mField.coverage[i];
        mOut.mean[i] = truth.fromNatural(mField.natural[i]);
        mOut.total[i] = mOut.mean[i] * mSizes[i];
        if (!mOptions.uncertainty) {
            return;
        }
        mOut.sd[i] = truth.sd();
        mOut.totalSd[i] = mOut.sd[i] * mSizes[i];
        for (std::size_t k = 0; k < mScores.size(); ++k) {
            mOut.quantiles[k][i] = truth.at(mScores[k] * std::sqrt(variance));
        }
        for (std::size_t d = 0; d < mOut.draws.size(); ++d) {
            mOut.draws[d][i] = truth.at(mField.draws[d][i]);
        }
        if (mView.presence && !mView.whole) {
            mOut.probability[i] = normalCdf(mOut.mean[i] / std::sqrt(squared(mOut.sd[i]) + mView.unknownResidual));
        } else if (!mView.presence && mOptions.threshold) {
            mOut.probability[i] = truth.exceeds(*mOptions.threshold);
        }
        writeMeasurement(i, truth);
    }

private:
    [[nodiscard]] double noise(Index i) const {
        const double typical = mView.measurement.noiseMeasure;
        const double measure = typical > 0 ? mTargets.measure(i) : 0;
        return mField.noise[i] * (measure > 0 ? typical / measure : 1);
    }

    void writeMeasurement(Index i, const Quantity& truth) const {
        const FamilyModel& family = familyOf(mView.measurement.family);
        const double variance = truth.variance + (mField.within.size() > 0 ? mField.within[i] : 0);
        const double location =
            linkLocation(mView.link, mField.natural[i],
                         variance + (mField.overdispersion.size() > 0 ? mField.overdispersion[i] : 0));
        const Quantity measured{family.link(),
                                mView.measurement.units,
                                truth.factor,
                                location + mView.bias,
                                variance + noise(i) + mView.error.biasVariance,
                                mLimits};
        double sd = measured.sd();
        const bool counted = family.counted();
        if (counted && mSizes[i] > 0) {
            sd = std::sqrt(sd * sd + family.samplingVariance(measured.mean(), sd) / mSizes[i]);
        }
        const double zeros = mView.error.falseZeros;
        if (zeros > 0) {
            sd = std::sqrt((1 - zeros) * (sd * sd + zeros * squared(measured.mean())));
        }
        mOut.observationSd[i] = sd;
        if (mView.family->binary()) {
            mOut.probability[i] = normalCdf(measured.location / std::sqrt(measured.variance));
        }
        for (std::size_t k = 0; k < mOut.observationQuantiles.size(); ++k) {
            if (zeros > 0) {
                const double among = (mOptions.quantiles[k] - zeros) / (1 - zeros);
                mOut.observationQuantiles[k][i] =
                    among > 0 ? measured.at(normalQuantile(among) * std::sqrt(measured.variance)) : 0;
                continue;
            }
            mOut.observationQuantiles[k][i] =
                counted ? family.countQuantile(mSizes[i] * measured.fromNatural(1), measured.location,
                                               std::sqrt(measured.variance), mOptions.quantiles[k])
                        : measured.at(mScores[k] * std::sqrt(measured.variance));
        }
    }

    const View& mView;
    const PredictOptions& mOptions;
    const Supports& mTargets;
    const FieldAverages& mField;
    const Vector& mSizes;
    Prediction& mOut;
    std::vector<double> mScores;
    Range mLimits{-infinity, infinity};
};

} // namespace

Vector targetSizes(const View& view, const Supports& targets, const FieldAverages& field,
                   const std::vector<double>& given, Workers& workers) {
    const Vector& coverage = field.coverage;
    const ModelData& data = view.data;
    const bool counted = view.family->counted();
    Vector sizes = Vector::Constant(targets.count(), missing);
    if (view.whole && !view.family->binary() && (!counted || data.info.knowsExposure)) {
        const Grid* grid = targets.grid();
        if (grid != nullptr && grid->meshColumns() == 2 && grid->meshRows() == 2) {
            sizes = targets.measure(0) * coverage;
        } else {
            sizes = tabulate(targets.count(), workers, [&](Index i) {
                Shape scratch;
                const Shape::Kind kind = grid != nullptr ? Shape::Kind::Polygon : targets.shape(i, scratch).kind;
                return kind == Shape::Kind::Polygon || (kind == Shape::Kind::Lines && !counted)
                           ? targets.measure(i) * coverage[i]
                           : missing;
            });
        }
        if (counted && data.spec.exposure) {
            sizes.array() *= data.spec.exposure->average(targets, 0, workers).array().max(0);
        }
    }
    // Totals that were made up beyond the data would pass unseen into a sum over the targets.
    if (view.adds()) {
        sizes(field.beyond).setConstant(missing);
    }
    for (std::size_t i = 0; i < given.size() && view.whole; ++i) {
        sizes[static_cast<Index>(i)] = given[i] >= 0 ? given[i] : missing;
    }
    return sizes;
}

Prediction figuresOf(const View& view, const PredictOptions& options, const Supports& targets,
                     const FieldAverages& field, const Vector& sizes, const Vector& factors, Workers& workers) {
    Prediction result = emptyPrediction(options, targets.count(), targets.grid() != nullptr, view.presence);
    const Writer writer(view, options, targets, field, sizes, result);
    workers.forRanges(targets.count(), targets.grid() != nullptr ? cheapGrain : 256, [&](Index begin, Index end) {
        for (Index i = begin; i < end; ++i) {
            if (field.coverage[i] > 1e-6) {
                writer.write(i, factors.size() > 0 ? factors[i] : 1);
            }
        }
    });
    return result;
}

} // namespace chs
