#include "core/zones/tally.h"

#include "core/rules/zones.h"

namespace chs::zones {
namespace {

// The normal t for which h(t), times `most` under the probit link, has the moments of the rest.
Belief matched(const Uncertain& sum) {
    if (sum.link == Link::Identity) {
        return {sum.rest, sum.variance};
    }
    const double lognormal = std::log1p(sum.variance / squared(sum.rest));
    if (sum.link == Link::Log) {
        return {linkLocation(sum.link, sum.rest, lognormal), lognormal};
    }
    const double share = sum.rest / sum.most;
    const double wanted = sum.variance / squared(sum.most);
    double variance =
        std::min(lognormal * squared(share / linkSlope(sum.link, linkLocation(sum.link, share, 0), 0)), 4.0);
    for (int step = 0; step < 4; ++step) {
        const double reached = naturalMoments(sum.link, {linkLocation(sum.link, share, variance), variance}).variance;
        const double ratio = std::log1p(wanted / squared(share)) / std::log1p(reached / squared(share));
        variance = reached > 0 ? std::min(variance * ratio, 25.0) : variance;
    }
    return {linkLocation(sum.link, share, variance), variance};
}

bool isSettled(const Uncertain& sum) {
    return !(sum.variance > 0) || (sum.link != Link::Identity && !(sum.rest > 0 && sum.rest < sum.most));
}

// Errors on the two sides of an edge differ by no more than W does between the two places.
double acrossEdges(const Kernel& field, const std::vector<ShareOf>& parts) {
    double sum = 0;
    for (std::size_t j = 1; j < parts.size(); ++j) {
        const Share& first = parts[j].zone->shares[parts[j].share];
        const Blob a = first.place.weighing(1);
        for (std::size_t i = 0; i < j; ++i) {
            const Share& second = parts[i].zone->shares[parts[i].share];
            const Blob b = second.place.weighing(1);
            const double apart =
                field.between({&a, 1}, {&a, 1}) + field.between({&b, 1}, {&b, 1}) - 2 * field.between({&a, 1}, {&b, 1});
            const double one = parts[j].zone->crossing * first.variance;
            const double other = parts[i].zone->crossing * second.variance;
            sum += first.slope * second.slope * std::clamp(one + other - apart, 0.0, 2 * std::sqrt(one * other));
        }
    }
    return sum;
}

} // namespace

void Uncertain::widen(double more) {
    const double room = link == Link::Identity ? infinity : rest * (most - rest) - variance;
    variance += room > 0 ? more / (1 + more / room) : 0;
}

double Uncertain::quantile(double score) const {
    if (isSettled(*this)) {
        return mean();
    }
    const Belief normal = matched(*this);
    return certain +
           (link == Link::Probit ? most : 1) * linkMean(link, normal.mean + score * std::sqrt(normal.variance), 0);
}

double Uncertain::exceeds(double threshold) const {
    const double wanted = threshold - certain;
    if (isSettled(*this) || (link != Link::Identity && !(wanted > 0 && wanted < most))) {
        return mean() > threshold ? 1 : 0;
    }
    const Belief normal = matched(*this);
    return normalCdf((normal.mean - linkLocation(link, wanted / (link == Link::Probit ? most : 1), 0)) /
                     std::sqrt(normal.variance));
}

Tally::Tally(const Surroundings& surroundings, Link link, std::span<const ShareOf> shares) {
    const ZoneModel& model = surroundings.model();
    std::vector<ShareOf> parts;
    Eigen::VectorXd effects;
    double variance = 0;
    double doubt = 0;
    double guessed = 0;
    amount.most = 0;
    for (const auto& [zone, k] : shares) {
        const Share& share = zone->shares[k];
        const double part = share.weight / zone->weight;
        area += share.area;
        weight += share.weight;
        published = zone->published;
        const bool whole = part > 1 - 1e-9 && link == model.link();
        if (whole && !(zone->doubt > 0)) {
            amount.certain += share.amount;
            continue;
        }
        amount.rest += share.amount;
        restWeight += share.weight;
        const double taken = link == Link::Log && zone->amount > 0 ? share.amount / zone->amount : part;
        // Zones are in doubt each by itself, but places without a figure together.
        (published ? doubt : guessed) += published ? squared(taken) * zone->doubt : taken * std::sqrt(zone->doubt);
        amount.most += link == Link::Probit ? std::min(zone->most, share.weight) : zone->most;
        if (model.counted() && link == model.link()) {
            const double failing = link == Link::Probit ? 1 - share.amount / share.weight : 1;
            sampling += share.amount * failing * (published ? 1 - taken : 1) / model.units.scale;
        }
        if (!whole && zone->effects.size() > 0) {
            parts.push_back({zone, k});
            variance += squared(share.slope) * share.variance;
            effects.conservativeResizeLike(Vector::Zero(zone->effects.rows()));
            effects += share.slope * zone->effects.col(k).cast<double>();
        }
    }
    variance += effects.squaredNorm() + acrossEdges(surroundings.field(), parts);
    amount.link = link == Link::Identity || !(amount.most < infinity) ? link : Link::Probit;
    if (link == Link::Log && amount.rest > 0 && variance > 0) {
        // Through the exponential the variance grows.
        const double relative = std::min(variance / squared(amount.rest), rules::mostLogVariance);
        variance *= std::expm1(relative) / relative;
    }
    amount.widen(variance + doubt + squared(guessed));
    sampling = std::max(sampling, 0.0);
}

} // namespace chs::zones
