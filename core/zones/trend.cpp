#include "core/zones/trend.h"

namespace chs::zones {

Vector Trend::over(const Cut& cut) const {
    return Vector::NullaryExpr(cut.weights.size(), [&](Index atom) {
        double sum = 0;
        forEachColumn(cut.values.data() + atom * cut.values.rows(),
                      [&](int column, double value) { sum += effects[column] * value; });
        return sum;
    });
}

double shiftTo(Link link, const Vector& field, const Vector& weights, double level) {
    const double total = weights.sum();
    if (link == Link::Log) {
        const double top = field.maxCoeff();
        return level - top - std::log((weights.array() * (field.array() - top).exp()).sum() / total);
    }
    double shift = level - weights.dot(field) / total;
    // Newton's method on the link's scale, where the mean is close to a straight line in the shift. Phi is precise
    // only below a half, so larger means are mirrored.
    const double sign = level > 0 ? -1 : 1;
    for (int step = 0; link == Link::Probit && step < 50; ++step) {
        double mean = 0;
        double slope = 0;
        for (Index k = 0; k < field.size(); ++k) {
            mean += weights[k] * normalCdf(sign * (field[k] + shift));
            slope += weights[k] * linkSlope(link, field[k] + shift, 0);
        }
        const double reached = sign * linkLocation(link, mean / total, 0);
        const double change = (level - reached) * linkSlope(link, reached, 0) * total / slope;
        shift += std::clamp(change, -2.0, 2.0);
        if (!(std::abs(change) > 1e-7)) {
            break;
        }
    }
    return shift;
}

Departure departureOf(const Cut& cut, const Vector& weights, const Trend& trend, Link link, double level) {
    const Vector field = trend.over(cut);
    Departure result{shiftTo(link, field, weights, level), weights, Vector::Zero(trend.effects.size())};
    for (Index atom = 0; atom < field.size(); ++atom) {
        result.shares[atom] *= linkSlope(link, field[atom] + result.shift, 0);
    }
    result.shares /= result.shares.sum();
    for (Index atom = 0; atom < field.size(); ++atom) {
        trend.forEachColumn(cut.values.data() + atom * cut.values.rows(),
                            [&](int column, double value) { result.columns[column] += result.shares[atom] * value; });
    }
    return result;
}

Vector byPatch(const Cut& cut, const Vector& values) {
    Vector sums = Vector::Zero(countOf(cut.patches));
    for (Index atom = 0; atom < values.size(); ++atom) {
        sums[cut.patchOf[atom]] += values[atom];
    }
    return sums;
}

Outline outlineOf(const Cut& cut, const Vector& shares) {
    Outline outline;
    Vector units = Vector::Zero(cut.units);
    Blob all;
    for (int p = 0; p < countOf(cut.patches); ++p) {
        const Cut::Patch& patch = cut.patches[p];
        outline.blobs.resize(std::max(countOf(outline.blobs), patch.block + 1));
        outline.blobs[patch.block].add(patch.place.weighing(shares[p]));
        all.add(patch.place.weighing(shares[p]));
        units[patch.unit] += shares[p];
    }
    std::erase_if(outline.blobs, [](const Blob& blob) { return !(blob.weight > 0); });
    outline.spread = std::max(all.spread, 1e-100);
    outline.concentration = units.squaredNorm();
    return outline;
}

} // namespace chs::zones
