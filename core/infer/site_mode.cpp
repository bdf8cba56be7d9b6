#include "core/infer/site_mode.h"

#include "core/infer/sites.h"
#include "core/math/bulk.h"

#include <algorithm>

namespace chs {
namespace {

// Along a direction, of the log posterior: the derivative, and minus the second.
struct Incline {
    double slope = 0;
    double curvature = 0;
};

// The gradient in x is A' (score - siteScore), so the search needs only the rows and one solve for each direction.
class RowModeSearch {
public:
    RowModeSearch(const Hierarchy& hierarchy, const System& system, Workers& workers)
        : mHierarchy(hierarchy), mSystem(system), mWorkers(workers), mModes(hierarchy.sources.size()) {
        for (int s = 0; s < countOf(mModes); ++s) {
            const Source& source = hierarchy.sources[s];
            if (source.likelihood == nullptr) {
                continue;
            }
            const RowMoments& rows = system.rows(s);
            const auto zeros = [&] { return tabulate(source.rows(), workers, [](Index /*i*/) { return 0.0; }); };
            const auto copy = [&](const Vector& of) {
                return tabulate(source.rows(), workers, [&](Index i) { return of[i]; });
            };
            const Part& part =
                mParts.emplace_back(Part{s, hierarchy.variances(source, system.theta()), zeros(), zeros()});
            const auto variance = [&](Index i) {
                return source.used(i) ? cavity(source, part.variances, rows, i).variance : 0;
            };
            mModes[s] = {copy(rows.mean), tabulate(source.rows(), workers, variance), copy(rows.alpha),
                         copy(rows.alpha)};
        }
        move(0);
    }

    /// Sets the next direction. Returns the slope along it, which for a plain Newton step is twice the gain expected.
    double turn() {
        const Vector multipliers = mHierarchy.multipliers(mSystem.theta());
        Vector side = Vector::Zero(mSystem.gaussian().whiteSize());
        for (const Part& part : mParts) {
            const RowMode& b = mModes[part.source];
            const Vector gaps =
                tabulate(b.score.size(), mWorkers, [&](Index i) { return b.score[i] - b.siteScore[i]; });
            mHierarchy.sources[part.source].design->addTransposed(gaps, side, mWorkers);
        }
        side.head(multipliers.size()).array() *= multipliers.array();
        const Vector solved = mSystem.gaussian().cholesky().solve(side);
        const Vector change = multipliers.cwiseProduct(solved.head(multipliers.size()));
        // Polak and Ribiere's rule.
        const double size = side.dot(solved);
        const double kept = mSolved.size() > 0 ? std::max(0.0, (size - side.dot(mSolved)) / mSize) : 0;
        mSolved = solved;
        mSize = size;
        double slope = 0;
        for (Part& part : mParts) {
            const RowMode& b = mModes[part.source];
            const Source& source = mHierarchy.sources[part.source];
            const Vector newton = source.design->apply(change, mWorkers);
            slope += mWorkers.sumRanges(source.rows(), cheapGrain, [&](Index begin, Index end) {
                double sum = 0;
                for (Index i = begin; i < end; ++i) {
                    const double gap = b.score[i] - b.siteScore[i];
                    part.fitted[i] = newton[i] + kept * part.fitted[i];
                    part.siteScore[i] =
                        source.used(i) ? gap - newton[i] / part.variances.total(i) + kept * part.siteScore[i] : 0;
                    sum += gap * part.fitted[i];
                }
                return sum;
            });
        }
        return slope;
    }

    /// Goes further along the direction.
    Incline move(double length) {
        Incline total;
        for (const Part& part : mParts) {
            const Index rows = part.fitted.size();
            std::vector<Incline> sums(rows / cheapGrain + 1);
            mWorkers.forRanges(rows, cheapGrain, [&](Index begin, Index end) {
                sums[begin / cheapGrain] = moveRows(part, length, begin, end);
            });
            for (const Incline& sum : sums) {
                total = {total.slope + sum.slope, total.curvature + sum.curvature};
            }
        }
        return total;
    }

    std::vector<RowMode> take() { return std::move(mModes); }

private:
    /// A source, with the direction.
    struct Part {
        int source;
        Variances variances;
        Vector fitted;
        Vector siteScore;
    };

    // The score is that at the cavity, whose mean depends on the score. One Newton step keeps up with it.
    Incline moveRows(const Part& part, double length, Index begin, Index end) {
        const Source& source = mHierarchy.sources[part.source];
        RowMode& b = mModes[part.source];
        Incline sum;
        forEachTilted(
            source, begin, end,
            [&](Index i) {
                b.fitted[i] += length * part.fitted[i];
                b.siteScore[i] += length * part.siteScore[i];
                return Cavity{b.fitted[i] - b.variance[i] * b.score[i], b.variance[i] + part.variances.noise(i)};
            },
            [&](Index i, const Tilted& tilted) {
                const double gain = 1 / (1 - b.variance[i] * tilted.curvature);
                b.score[i] += gain * (tilted.slope - b.score[i]);
                sum.slope += (b.score[i] - b.siteScore[i]) * part.fitted[i];
                sum.curvature += (gain * tilted.curvature * part.fitted[i] + part.siteScore[i]) * part.fitted[i];
            });
        return sum;
    }

    const Hierarchy& mHierarchy;
    const System& mSystem;
    Workers& mWorkers;
    std::vector<RowMode> mModes;
    std::vector<Part> mParts;
    Vector mSolved;
    double mSize = 0;
};

// Newton's method on the slope, kept between the lengths known to be short and long.
double searchLine(RowModeSearch& search, double first, double length) {
    double shorter = 0;
    double longer = infinity;
    Incline at = search.move(length);
    for (int tries = 0; tries < 4 && !(std::abs(at.slope) < 0.25 * first); ++tries) {
        (at.slope > 0 ? shorter : longer) = length;
        const double newton = std::min(length + at.slope / at.curvature, 4 * length);
        const double next = newton > shorter && newton < longer ? newton : std::min((shorter + longer) / 2, 2 * length);
        at = search.move(next - length);
        length = next;
    }
    return length;
}

} // namespace

std::vector<RowMode> findRowModes(const Hierarchy& hierarchy, const System& system, Workers& workers) {
    constexpr int mostTurns = 6;
    RowModeSearch search(hierarchy, system, workers);
    double length = 1;
    double gained = 0;
    for (int turn = 0; turn < mostTurns; ++turn) {
        const double slope = search.turn();
        if (!(slope > 1e-6)) {
            break;
        }
        length = searchLine(search, slope, length);
        const double gain = slope * length / 2;
        gained += gain;
        if (gain < 0.03 * gained) {
            break;
        }
    }
    return search.take();
}

} // namespace chs
