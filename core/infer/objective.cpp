#include "core/infer/objective.h"

#include "core/api/text.h"
#include "core/infer/sites.h"
#include "core/math/bulk.h"
#include "core/math/small.h"
#include "core/rules/splines.h"

#include <algorithm>
#include <numbers>
#include <span>

namespace chs {
namespace {

// How the fitted values moved in one sweep.
struct Movement {
    double size = 0;      ///< The root mean square in SDs, for the source that moved most
    double alignment = 0; ///< Its cosine with that source's move in the sweep before
};

// `before` holds the fitted values. `last` holds each row's last move, or nothing, and receives this one.
Movement movement(const Hierarchy& hierarchy, const System& system, std::vector<Vector>& before,
                  std::vector<Vector>& last, Workers& workers) {
    Movement worst;
    for (int s = 0; s < countOf(before); ++s) {
        const RowMoments& rows = system.rows(s);
        // An error-free row does not move, but the offset that it needs does.
        const double least = hierarchy.sources[s].offset.size() > 0 ? 1e-3 : 1e-9;
        Vector& move = before[s];
        const double sum = workers.sumRanges(move.size(), cheapGrain, [&](Index begin, Index end) {
            for (Index i = begin; i < end; ++i) {
                move[i] = rows.c[i] > 0 ? (rows.mean[i] - move[i]) / std::sqrt(rows.variance[i] + least) : 0;
            }
            return move.segment(begin, end - begin).squaredNorm();
        });
        if (const double size = std::sqrt(sum / static_cast<double>((rows.c.array() > 0).count() + 1));
            size > worst.size) {
            worst = {size, last[s].size() > 0 ? move.dot(last[s]) / (std::sqrt(sum) * last[s].norm()) : 0};
        }
        last[s].swap(move);
    }
    return worst;
}

} // namespace

// Wider knots cannot meet error-free values, and would only hide the breakdown.
NumericalError singularError(const Hierarchy& hierarchy) {
    const auto exact = [](const Source& source) {
        return !source.logNoise && !source.binary && source.known.size() == 0;
    };
    const auto responses = std::span(hierarchy.sources).first(hierarchy.spec.responses());
    return NumericalError(
        tr("The model's equations are singular. Check that the layers do not contradict each other. %1",
           std::ranges::any_of(responses, exact) ? tr("Let the noise be estimated (noise=constant).")
                                                 : tr("Choose a larger knot spacing.")));
}

bool Objective::refactor(const Vector& theta) {
    mInverted = false;
    return mSystem.factor(theta);
}

const System& Objective::system() {
    if (!mInverted) {
        mSystem.invert();
        mInverted = true;
    }
    return mSystem;
}

void Objective::moveSites() {
    updateSites(mHierarchy, system(), mDamping, mWorkers);
}

double Objective::evaluate(const Vector& theta, double tolerance, int sweeps) {
    if (!refactor(theta)) {
        return -infinity;
    }
    double value = mHierarchy.logHyperprior(theta);
    if (mHierarchy.approximated()) {
        mSiteChange = infinity;
        mDamping = std::min(1.0, mDamping * 1.15);
        std::vector<Vector> before(mHierarchy.sources.size());
        std::vector<Vector> last(before.size());
        double leastChange = infinity;
        SavedSites calmest;
        for (int sweep = 0; sweep < sweeps && mSiteChange > tolerance; ++sweep) {
            for (int s = 0; s < countOf(before); ++s) {
                before[s] = mHierarchy.sources[s].approximated() ? system().rows(s).mean : Vector();
            }
            moveSites();
            if (!refactor(theta)) {
                return -infinity;
            }
            const auto [size, alignment] = movement(mHierarchy, system(), before, last, mWorkers);
            const double moved = size / mDamping;
            // Sites that all move at once can overshoot. Those that keep their direction are only slow.
            mDamping = moved > 0.9 * mSiteChange && alignment < 0.5 ? std::max(0.25, 0.7 * mDamping) : mDamping;
            mSiteChange = moved;
            if (moved < leastChange && mHierarchy.spec.frozen) {
                calmest.save(mHierarchy);
            }
            leastChange = std::min(leastChange, moved);
            if (moved <= rules::runawayGrowth * std::max(leastChange, 1.0)) {
                continue;
            }
            // The value at sites that run away is made of rounding errors, and a search would climb it. A frozen spec
            // has no step to take back, so it keeps the sites that were nearest to rest.
            calmest.restore(mHierarchy);
            if (!mHierarchy.spec.frozen || !refactor(theta)) {
                return -infinity;
            }
            mSiteChange = leastChange;
            break;
        }
        value += siteCorrection(mHierarchy, system(), mWorkers);
    }
    value += mSystem.logLikelihood();
    return std::isfinite(value) ? value : -infinity;
}

Vector Objective::varianceSlopes(const Source& source, int k) const {
    constexpr double step = 1e-4;
    const Vector unit = step * Vector::Unit(mSystem.theta().size(), k);
    const Variances above = mHierarchy.variances(source, mSystem.theta() + unit);
    const Variances below = mHierarchy.variances(source, mSystem.theta() - unit);
    return tabulate(source.rows(), mWorkers,
                    [&](Index i) { return source.used(i) ? (above.noise(i) - below.noise(i)) / (2 * step) : 0; });
}

Vector Objective::gradient() {
    const Vector& theta = system().theta();
    const Vector x = mSystem.mean();
    mScore.setZero(theta.size());
    for (const PriorTerm& term : mHierarchy.priors) {
        if (!term.held()) {
            mScore.segment(term.first, countOf(term.hypers)) =
                term.prior->score(term.own(theta), mHierarchy.structure->layout, mSystem.inverse(), x, mWorkers);
        }
    }
    for (const Slope& slope : mHierarchy.slopes) {
        mScore[slope.index] = mSystem.slopeScore(slope);
    }
    Vector result = Vector::Zero(theta.size());
    for (int k = 0; k < theta.size(); ++k) {
        if (mHierarchy.hypers[k].held) {
            continue;
        }
        for (int s = 0; s < countOf(mHierarchy.sources); ++s) {
            if (mHierarchy.inVariances(mHierarchy.sources[s], k)) {
                const RowMoments& rows = mSystem.rows(s);
                mScore[k] += (rows.alpha.cwiseAbs2() - rows.c).dot(varianceSlopes(mHierarchy.sources[s], k)) / 2;
            }
        }
        result[k] = mScore[k] + mHierarchy.hypers[k].slope(theta[k]);
    }
    return result;
}

// dx / d slope = S E A' alpha - (the posterior mean if the targets were A E x)
Vector Objective::slopeSensitivity(const Slope& slope) const {
    const Vector selector = mHierarchy.selector(slope);
    const Index nodes = selector.size();
    Vector side = Vector::Zero(mSystem.gaussian().whiteSize());
    for (int s = 0; s < countOf(mHierarchy.sources); ++s) {
        if (const Source& source = mHierarchy.sources[s]; source.seesResidual()) {
            Vector back = Vector::Zero(nodes);
            source.design->addTransposed(mSystem.rows(s).alpha, back, mWorkers);
            side.head(nodes) += selector.cwiseProduct(back);
            side -= mSystem.rightSide(s, source.design->apply(selector.cwiseProduct(mSystem.mean()), mWorkers));
        }
    }
    return mSystem.gaussian().cholesky().solve(side).topRows(nodes);
}

void Objective::anticipate(const Vector& step) {
    const double factor = mSiteScaling.size() > 0 ? std::exp(std::clamp(mSiteScaling.dot(step), -1.0, 1.0)) : 1;
    for (Source& source : mHierarchy.sources) {
        if (source.seesResidual() && factor != 1) {
            source.sites.mean *= factor;
            source.sites.variance *= factor * factor;
            ++source.version;
        }
    }
}

Vector Objective::settlingGradient() const {
    if (mSiteScaling.size() == 0) {
        return Vector::Zero(mScore.size());
    }
    // The derivative in the log of the sites' scale. Each term is zero once its site is at rest.
    double score = 0;
    for (int s = 0; s < countOf(mHierarchy.sources); ++s) {
        const Source& source = mHierarchy.sources[s];
        const Variances variances = mHierarchy.variances(source, mSystem.theta());
        const RowMoments& rows = mSystem.rows(s);
        score += mWorkers.sumRanges(source.seesResidual() ? source.rows() : 0, cheapGrain, [&](Index begin, Index end) {
            double sum = 0;
            for (Index i = begin; i < end; ++i) {
                if (source.used(i)) {
                    const auto [mean, variance] = cavity(source, variances, rows, i);
                    sum +=
                        (variance + variances.noise(i)) * (rows.c[i] - squared(rows.alpha[i])) - rows.alpha[i] * mean;
                }
            }
            return sum;
        });
    }
    return score * mSiteScaling;
}

Vector Objective::scalingDirection(int source) const {
    const Source& s = mHierarchy.sources[source];
    if (!s.seesResidual()) {
        return Vector::Zero(s.rows());
    }
    const Vector& alpha = mSystem.rows(source).alpha;
    Vector u =
        tabulate(s.rows(), mWorkers, [&](Index i) { return 2 * (s.sites.variance[i] * alpha[i] - s.target(i)); });
    for (const Slope& slope : mHierarchy.slopes) {
        u += (2 - std::numbers::sqrt2) * mSystem.theta()[slope.index] * s.design->apply(slope.guide, mWorkers);
    }
    return u;
}

Vector Objective::scalingSensitivity() const {
    Vector side = Vector::Zero(mSystem.gaussian().whiteSize());
    for (int source = 0; source < countOf(mHierarchy.sources); ++source) {
        if (const Source& s = mHierarchy.sources[source]; s.seesResidual()) {
            side +=
                mSystem.rightSide(source, s.sites.mean - 2 * s.sites.variance.cwiseProduct(mSystem.rows(source).alpha));
        }
    }
    return mSystem.gaussian().cholesky().solve(side).topRows(mHierarchy.basis.nodes());
}

// Sites of presence data have a scale, which the data themselves lack. Held fixed, it would make the field's own scale
// look far better known than it is, so it counts as one more parameter and is eliminated (parameter expansion).
//
// With u_k = (dC / d theta_k) alpha, the information is u' C^-1 u / 2. A slope counts as the coefficient of its guide.
Matrix Objective::information(Matrix* sensitivities) {
    const Vector& theta = system().theta();
    const Vector x = mSystem.mean();
    std::vector<int> wanted;
    Matrix result = Matrix::Zero(theta.size(), theta.size());
    for (int k = 0; k < theta.size(); ++k) {
        result(k, k) = mHierarchy.hypers[k].curvature(theta[k]);
        if (sensitivities != nullptr || !mHierarchy.hypers[k].held) {
            wanted.push_back(k);
        }
    }
    Matrix directions = Matrix::Zero(x.size(), theta.size());
    for (const PriorTerm& term : mHierarchy.priors) {
        if (const int size = countOf(term.hypers); size > 0 && (sensitivities != nullptr || !term.held())) {
            directions.middleCols(term.first, size) = term.prior->directions(term.own(theta), x, mWorkers);
            result.block(term.first, term.first, size, size) +=
                term.prior->bend(term.own(theta), mScore.segment(term.first, size));
        }
    }
    const Index own = countOf(wanted);
    const Index count = own + (mHierarchy.onlyPresence() ? 1 : 0);
    Matrix products = Matrix::Zero(count, count);
    Matrix sides = Matrix::Zero(mSystem.gaussian().whiteSize(), count);
    for (int s = 0; s < countOf(mHierarchy.sources); ++s) {
        const Source& source = mHierarchy.sources[s];
        Matrix moves = mHierarchy.multipliers(source, theta).asDiagonal() * directions;
        for (const Slope& slope : mHierarchy.slopes) {
            moves.col(slope.index) = (source.seesResidual() ? std::numbers::sqrt2 : 0) * slope.guide;
        }
        std::vector<Vector> u(count);
        mWorkers.forEach(count, [&](Index k) {
            u[k] = k < own ? source.design->apply(moves.col(wanted[k]), mWorkers) : scalingDirection(s);
            if (k < own && mHierarchy.inVariances(source, wanted[k])) {
                u[k] += varianceSlopes(source, wanted[k]).cwiseProduct(mSystem.rows(s).alpha);
            }
            sides.col(k) += mSystem.rightSide(s, u[k]);
        });
        mWorkers.forEach(count, [&](Index k) {
            for (Index l = 0; l <= k; ++l) {
                products(k, l) += mSystem.weightedProduct(s, u[k], u[l]);
            }
        });
    }
    const Matrix solved = mSystem.gaussian().cholesky().solve(sides);
    for (Index k = 0; k < count; ++k) {
        for (Index l = 0; l <= k; ++l) {
            products(l, k) = products(k, l) = (products(k, l) - sides.col(k).dot(solved.col(l))) / 2;
        }
    }
    result(wanted, wanted) += products.topLeftCorner(own, own);
    mSiteScaling = {};
    if (count > own && products(own, own) > 0) {
        Vector across = Vector::Zero(theta.size());
        across(wanted) = products.col(own).head(own);
        mSiteScaling = -across / products(own, own);
        result += times(across, mSiteScaling.transpose());
    }
    if (sensitivities != nullptr) {
        *sensitivities = directions - solved.topLeftCorner(x.size(), own);
        for (const Slope& slope : mHierarchy.slopes) {
            sensitivities->col(slope.index) = slopeSensitivity(slope);
        }
        if (mSiteScaling.size() > 0) {
            *sensitivities += times(scalingSensitivity(), mSiteScaling.transpose());
        }
    }
    return result;
}

} // namespace chs
