#include "core/infer/site_error.h"

#include "core/infer/sites.h"
#include "core/math/bulk.h"

namespace chs {

SiteError::SiteError(const Hierarchy& hierarchy, Workers& workers) : mHierarchy(hierarchy), mWorkers(workers) {
    for (const Source& source : hierarchy.sources) {
        if (source.likelihood != nullptr || source.averages) {
            mParts.push_back({&source, {}, {}, {}, 0, 0});
        }
    }
}

void SiteError::setTheta(const Vector& theta) {
    mMultipliers = mHierarchy.multipliers(theta);
    for (Part& part : mParts) {
        const Source& source = *part.source;
        if (part.weights.size() > 0 && !source.logNoise && !source.fine && !source.averages) {
            continue;
        }
        const Variances variances = mHierarchy.variances(source, theta);
        part.noise = tabulate(source.rows(), mWorkers, [&](Index i) { return variances.noise(i); });
        for (const Index i : source.design->wideNumbers()) {
            part.noise[i] = variances.noise(i, true);
        }
        part.weights = tabulate(source.rows(), mWorkers, [&](Index i) {
            return source.used(i) ? 1 / (part.noise[i] + (source.likelihood != nullptr ? source.sites.variance[i] : 0))
                                  : 0;
        });
        part.logWeights = (part.weights.array() > 0).select(part.weights, 1).array().log().sum();
        if (source.averages) {
            part.fine = tabulate(source.rows(), mWorkers, [&](Index i) { return variances.fine(i); });
            part.fineInLink = mHierarchy.fineInLink(source.link, theta);
        }
    }
}

double SiteError::evaluate(const Part& part, const Vector& effect, Vector& gradient) const {
    const Source& source = *part.source;

    const bool curved = source.averages != nullptr;
    // Each holds a value for each row, and then the derivative in it.
    Vector linear = source.design->apply(effect, mWorkers);
    Vector natural;
    Vector cells;
    Vector within;
    if (curved) {
        cells = source.averages->cells().apply(effect, mWorkers);
        within.setConstant(cells.size(), part.fineInLink);
        natural = source.averages->naturalMeans(cells, within, mWorkers);
    }
    const auto location = [&](Index i) { return linkLocation(source.link, natural[i], part.fine[i]); };
    const auto at = [&](Index i) {
        return Cavity{curved ? location(i) : linear[i] + (source.offset.size() > 0 ? source.offset[i] : 0),
                      part.noise[i]};
    };
    const double sum = mWorkers.sumRanges(source.rows(), cheapGrain, [&](Index begin, Index end) {
        double value = 0;
        for (Index i = begin; i < end; ++i) {
            linear[i] = source.used(i) ? linear[i] : 0;
        }
        forEachTilted(source, begin, end, at, [&](Index i, const Tilted& tilted) {
            const double miss = linear[i] - source.target(i);
            value += tilted.logValue + part.weights[i] * miss * miss / 2;
            linear[i] = part.weights[i] * miss + (curved ? 0 : tilted.slope);
            if (curved) {
                natural[i] = tilted.slope / linkSlope(source.link, location(i), part.fine[i]);
            }
        });
        return value;
    });
    source.design->addTransposed(linear, gradient, mWorkers);
    if (curved) {
        source.averages->addGradient(cells, within, natural, gradient, mWorkers);
    }
    return sum - part.logWeights / 2;
}

double SiteError::evaluate(const Vector& x, Vector& gradient) const {
    gradient.setZero(x.size());
    double sum = 0;
    for (const Part& part : mParts) {
        sum += evaluate(part, mMultipliers.cwiseProduct(x), gradient);
    }
    gradient.array() *= mMultipliers.array();
    return sum;
}

} // namespace chs
