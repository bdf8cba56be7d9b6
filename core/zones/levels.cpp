#include "core/zones/levels.h"

#include "core/stats/family/counted.h"

namespace chs::zones {
namespace {

// From this many on, the logarithm or probit of a count is normal to within a twentieth of its SD.
constexpr double manyCounts = 100;

Belief updated(Belief prior, Belief observed) {
    const double gain = prior.variance / (prior.variance + observed.variance);
    return {prior.mean + gain * (observed.mean - prior.mean), prior.variance * (1 - gain)};
}

Belief siteOf(const Tilted& tilted, Belief prior) {
    // A limit that is surely kept says nothing.
    if (!(tilted.curvature * prior.variance > 1e-4)) {
        return {prior.mean, 1e4 * prior.variance};
    }
    const auto [mean, variance] = matchedSite(tilted, prior.mean, prior.variance);
    return {mean, std::max(variance, 0.0)};
}

} // namespace

Belief naturalMoments(Link link, Belief belief) {
    const double mean = linkMean(link, belief.mean, belief.variance);
    if (link != Link::Probit) {
        return {mean,
                link == Link::Log ? squared(mean) * std::expm1(std::min(belief.variance, 50.0)) : belief.variance};
    }
    const NormalRule& rule = NormalRule::fine();
    double variance = 0;
    for (std::size_t k = 0; k < rule.nodes.size(); ++k) {
        variance +=
            rule.weights[k] * squared(normalCdf(belief.mean + std::sqrt(belief.variance) * rule.nodes[k]) - mean);
    }
    return {mean, variance};
}

Figures Figures::of(const Observed& observed, bool kept) {
    const FamilyModel& family = familyOf(observed.family);
    Figures figures;
    figures.name = observed.layer.name;
    figures.family = observed.family == Family::Rain ? Family::Positive : observed.family;
    figures.aggregation = observed.aggregation;
    figures.range = observed.range;
    figures.kept = kept;
    figures.values = observed.y;
    figures.censoring.resize(observed.censored || family.counted() ? observed.y.size() : 0);
    figures.sds = observed.known.cwiseSqrt();
    for (Index i = 0; i < observed.y.size(); ++i) {
        double& value = figures.values[i];
        if (family.counted()) {
            value = std::isnan(value) && observed.stranded.size() > 0 ? observed.stranded[i] : value;
            figures.censoring[i] = value < 0 ? Censoring::Below : Censoring::None;
            value = std::abs(value);
            continue;
        }
        value = givenValue(observed, i);
        if (figures.sds.size() > 0) {
            figures.sds[i] = family.link() == Link::Log ? value * std::sqrt(std::expm1(observed.known[i]))
                                                        : sizeOf(observed, i) * figures.sds[i];
        }
        if (observed.isCensored(i) && !(observed.family == Family::Rain && value == 0)) {
            figures.censoring[i] = observed.sizes[i] == 0 ? Censoring::Below : Censoring::Above;
        }
    }
    if (family.counted() && observed.ownSizes) {
        figures.sizes = observed.sizes;
    }
    return figures;
}

Levels::Levels(const Figures& figures, const Vector& sizes) : mFigures(figures), mLink(figures.link()) {
    const Vector rates =
        (sizes.array() > 0).select(figures.summed() ? figures.values.cwiseQuotient(sizes) : figures.values, missing);
    const Summary all(rates);
    if (figures.family == Family::Bounded) {
        mUnits = {figures.range.low, figures.range.high - figures.range.low};
    } else if (mLink == Link::Identity) {
        mUnits = {all.count > 0 ? all.mean : 0, all.sd > 0 ? all.sd : 1e-9 * std::abs(all.mean) + 1e-30};
    } else if (mLink == Link::Log && all.high > 0) {
        mUnits = {0, std::exp(Summary((rates.array() > 0).select(rates.array().log(), missing)).mean)};
    }
    const Eigen::ArrayXd natural = (rates.array() - mUnits.centre) / mUnits.scale;
    const Eigen::ArrayXd inner = mLink == Link::Probit ? natural.min(1 - natural).eval() : natural;
    mMargin = std::min(Summary((inner > 0).select(inner, missing)).low / 2, mLink == Link::Probit ? 0.01 : 1.0);
}

double Levels::rateOf(double value, double size) const {
    return ((mFigures.summed() ? value / size : value) - mUnits.centre) / mUnits.scale;
}

double Levels::rateSd(Index zone, double size) const {
    const double sd = mFigures.sds.size() > 0 ? std::fmax(mFigures.sds[zone], 0.0) : 0;
    return (mFigures.summed() ? sd / size : sd) / mUnits.scale;
}

Datum Levels::countOf(Index zone, double size) const {
    const double value = mFigures.values[zone];
    return {mFigures.side(zone) == Censoring::Below ? -value : value, size * mUnits.scale};
}

Belief Levels::observe(Index zone, double size, Belief prior) const {
    const double rate = rateOf(mFigures.values[zone], size);
    const double sd = rateSd(zone, size);
    Censoring side = mFigures.side(zone);
    double sampling = 0;
    if (mFigures.counted()) {
        const Datum count = countOf(zone, size);
        if (std::min(count.y, mLink == Link::Probit ? size - count.y : infinity) < manyCounts) {
            return siteOf(countedFamily(mFigures.family).tilted(count, prior.mean, prior.variance), prior);
        }
        sampling = familyOf(mFigures.family).samplingVariance(rate, 0) / count.size;
    }
    double inner = rate;
    if (mLink != Link::Identity && side != Censoring::Above && rate <= 0) {
        inner = mMargin;
        side = Censoring::Below;
    } else if (mLink == Link::Probit && side != Censoring::Below && rate >= 1) {
        inner = 1 - mMargin;
        side = Censoring::Above;
    }
    const double level = linkLocation(mLink, inner, 0);
    if (side != Censoring::None) {
        const Datum limit{level, side == Censoring::Below ? 0.0 : 2.0};
        return siteOf(censoredLikelihood().tilted(limit, prior.mean, prior.variance), prior);
    }
    const double variance = (sampling + sd * sd) / squared(linkSlope(mLink, level, 0));
    return {level, mLink == Link::Identity ? variance : std::log1p(variance)};
}

bool Levels::isExact(Index zone) const {
    return mFigures.side(zone) == Censoring::None && (mFigures.kept || !(rateSd(zone, 1) > 0));
}

void Levels::settle(Index zone, Belief prior, ZoneState& state) const {
    Belief rate{rateOf(mFigures.values[zone], state.size), squared(rateSd(zone, state.size))};
    if (!isExact(zone)) {
        const Belief believed = updated(prior, observe(zone, state.size, prior));
        const Censoring side = mFigures.side(zone);
        const double limit = rate.mean;
        rate = naturalMoments(mLink, believed);
        if (side == Censoring::Below) {
            state.ceiling = mFigures.counted() ? rateOf(std::ceil(mFigures.values[zone]) - 1, state.size) : limit;
        }
        if (mFigures.counted() && side == Censoring::Below) {
            // The count itself is wanted, and not its expectation.
            const NormalRule& rule = NormalRule::fine();
            const Datum count = countOf(zone, state.size);
            rate = {};
            for (std::size_t k = 0; k < rule.nodes.size(); ++k) {
                const auto own = countedFamily(mFigures.family)
                                     .below(count, believed.mean + std::sqrt(believed.variance) * rule.nodes[k]);
                rate.mean += rule.weights[k] * own.mean / count.size;
                rate.variance += rule.weights[k] * (own.variance + squared(own.mean)) / squared(count.size);
            }
            rate.variance = std::max(rate.variance - squared(rate.mean), 0.0);
        } else if (side != Censoring::None) {
            rate.mean = side == Censoring::Below ? std::min(rate.mean, limit) : std::max(rate.mean, limit);
        }
    }
    state.rate = rate.mean;
    state.doubt = rate.variance;
}

} // namespace chs::zones
