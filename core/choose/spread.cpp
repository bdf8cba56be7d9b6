#include "core/choose/spread.h"

#include "core/math/blur.h"
#include "core/rules/splines.h"

#include <algorithm>
#include <array>

namespace chs {
namespace {

using Plane = Eigen::ArrayXXd;

// Sums of squared residuals, and their number, in square bins.
struct Bins {
    Plane squares;
    Plane counts;
};

Bins blurredBins(const Bins& bins, double width, int reach) {
    return {blurred(bins.squares, width, reach), blurred(bins.counts, width, reach)};
}

Bins binResiduals(const Hierarchy& hierarchy, const System& system, const Dataset& dataset, double side) {
    const Box box = hierarchy.spec.lattice().domain();
    const auto columns = static_cast<Index>(std::max(1.0, std::round(box.width() / side)));
    const auto rows = static_cast<Index>(std::max(1.0, std::round(box.height() / side)));
    const auto binOf = [](double share, Index count) {
        return std::clamp<Index>(static_cast<Index>(share * static_cast<double>(count)), 0, count - 1);
    };
    Bins bins{Plane::Zero(columns, rows), Plane::Zero(columns, rows)};
    for (int s = 0; s < countOf(hierarchy.sources); ++s) {
        const Source& source = hierarchy.sources[s];
        const RowMoments& moments = system.rows(s);
        const Supports supports = hierarchy.spec.observations[s].in(dataset).supports();
        // A sample is enough where there are many to a bin.
        const Index stride = source.rows() / (4 * bins.counts.size() + 100000) * 2 + 1;
        for (Index i = 0; i < source.rows() && source.seesResidual(); i += stride) {
            if (moments.c[i] > 0) {
                const Point centre = supports.centre(i);
                const Index x = binOf((centre.x - box.xMin) / box.width(), columns);
                const Index y = binOf((centre.y - box.yMin) / box.height(), rows);
                bins.squares(x, y) += std::min(squared(moments.alpha[i]) / moments.c[i], 25.0);
                bins.counts(x, y) += 1;
            }
        }
    }
    // Residuals within a bin are far from independent.
    const Plane shrink = 2 / bins.counts.max(2);
    bins.counts *= shrink;
    bins.squares *= shrink;
    bins.squares *= bins.counts.sum() / bins.squares.sum();
    return bins;
}

struct Smoother {
    double width = 0;     ///< In bins
    double shrinkage = 0; ///< Towards 1, in observations
    double gain = 0;      ///< In the log density of the residuals

    double count = 0; ///< Of the residuals that were scored
    double optimism = 1;

    [[nodiscard]] int reach() const { return static_cast<int>(3 * width); }
    [[nodiscard]] double factor(double squares, double count) const {
        return std::clamp((squares + shrinkage) / (count + shrinkage), 0.03, 12.0);
    }
};

// Each bin is predicted without itself and its eight neighbours, whose residuals share its data.
Smoother bestShrinkage(const Bins& bins, double width) {
    Smoother best{width, 0, -infinity, 0, 1};
    const Bins all = blurredBins(bins, width, best.reach());
    const Bins near = blurredBins(bins, width, 1);
    const Index stride = bins.counts.size() / 40000 * 2 + 1;
    for (const double shrinkage : {1.0, 3.0, 9.0, 27.0}) {
        Smoother tried{width, shrinkage, 0, 0, 1};
        double heldOut = 0;
        double included = 0;
        for (Index b = 0; b < bins.counts.size(); b += stride) {
            if (bins.counts(b) > 0) {
                const double factor = tried.factor(all.squares(b) - near.squares(b), all.counts(b) - near.counts(b));
                tried.gain += (bins.squares(b) * (1 - 1 / factor) - bins.counts(b) * std::log(factor)) / 2;
                tried.count += bins.counts(b);
                heldOut += bins.squares(b) / factor;
                included += bins.squares(b) / tried.factor(all.squares(b), all.counts(b));
            }
        }
        tried.optimism = std::clamp(heldOut / included, 1.0, 2.0);
        best = tried.gain > best.gain ? tried : best;
    }
    return best;
}

} // namespace

std::optional<Spread> estimateSpread(const Optimum& fitted, const Dataset& dataset, Workers& workers) {
    constexpr std::array widths{1.5, 2.3, 3.5, 5.5, 9.0};
    const Hierarchy& hierarchy = fitted.hierarchy();
    const Lattice& lattice = fitted.spec().lattice();
    const Bins bins = binResiduals(hierarchy, fitted.objective().system(), dataset,
                                   fitted.spec().residual().settings().scales.resolution * lattice.spacing());
    if (!bins.squares.allFinite()) {
        return std::nullopt;
    }
    std::array<Smoother, widths.size()> tried;
    workers.forEach(countOf(widths), [&](Index k) { tried[k] = bestShrinkage(bins, widths[k]); });
    const Smoother best =
        *std::max_element(tried.begin(), tried.end(), [](auto& a, auto& b) { return a.gain < b.gain; });
    if (!(best.gain > rules::spreadGain + rules::spreadGainEach * best.count)) {
        return std::nullopt;
    }
    const Bins all = blurredBins(bins, best.width, best.reach());
    const Plane factors = all.squares.binaryExpr(all.counts, [&](double a, double b) { return best.factor(a, b); });
    return Spread{enlarged(factors.rowwise().reverse(), integrationGrid(hierarchy.basis, 1)), best.optimism};
}

} // namespace chs
