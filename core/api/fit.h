// Fitting: options in, model out.
#pragma once

#include "core/api/model.h"
#include "core/api/observer.h"
#include "core/api/problem.h"

#include <cstdint>
#include <vector>

namespace chs {

/// In the order of the METHOD parameter.
enum class Method { Automatic, Fast, Mcmc };

/// Learnt estimates range and smoothness; the others are the paper's GMRFs.
enum class PriorKind { Learnt, Order1, Order2 };

struct SamplerOptions {
    int chains = 4;
    /// Number of the first chain, from 0. Runs that differ only in this can be merged.
    int firstChain = 0;
    int warmup = 300;
    /// Kept draws for each chain. 0 goes on until ESS 400 and R-hat 1.01 are reached, within a limit.
    int draws = 0;
};

struct FitOptions {
    Method method = Method::Automatic;
    PriorKind prior = PriorKind::Learnt;
    bool anisotropy = false;
    /// Let the field's spread vary over the map where the data show that it does (Learnt prior only).
    bool varyingSpread = true;
    /// Of the B-splines, from 1 to 3.
    int degree = 2;
    /// Of the residual field, in frame units; 0 chooses from the supports, the output and the budget.
    double knotSpacing = 0;
    /// Scales the work allowed for the automatic knots; 1 is a few seconds.
    double budget = 1;
    /// Bytes that the fit may use; 0 takes most of the machine's.
    double memoryLimit = 0;
    /// False plans the knots as if memory had no limit, so that the map is the same on any machine or is refused.
    bool knotsFollowMemory = true;
    /// Scale each Counts zone's fine counts so that they add up to its count (reference source only).
    bool preserveTotals = false;
    SamplerOptions sampler = {};
    std::uint64_t seed = 1;
    /// 0 uses every core. Results do not depend on it.
    int threads = 0;
    /// Reports need FitResult::sources. Without this they may be left empty, which saves 24 bytes for each value.
    bool sourceFits = true;
    /// Weigh a forest of regression trees in the predictors against the spatial model (Learnt prior, without MCMC).
    bool trees = true;
    /// Presence only: also fit the chance that the predictors alone give, for Component::Suitability.
    bool suitability = false;
};

/// How one response source was fitted. Vectors have one entry for each support, NaN where it was not used. Where a
/// large problem is fitted in tiles, only the supports in a sample of the tiles have figures.
struct SourceFit {
    /// The posterior mean of the observation, in its own units (a probability, count or number of successes).
    std::vector<double> fitted;
    /// Leave-one-out residual divided by its SD; near standard normal for a continuous source that fits well.
    std::vector<double> residual;
    /// What the other observations predict of it, in its own units.
    std::vector<double> leftOut;
    /// For Variable::longValues the vectors may skip supports, and this is then the support of each entry.
    std::vector<std::size_t> supports = {};

    [[nodiscard]] std::size_t supportOf(std::size_t entry) const { return supports.empty() ? entry : supports[entry]; }
};

/// The effect of an exact predictor on the field, along its range.
struct EffectCurve {
    int predictor = 0; ///< Position from 0
    std::vector<double> x;
    std::vector<double> mean;
    std::vector<double> sd;
};

/// What a predictor adds to the others on held-out blocks, as a share of the error of one level everywhere.
struct Importance {
    int predictor = 0; ///< Position from 0
    double gain = 0;
    double sd = 0;
};

/// One finding about the map itself. Any that did not pass is also among the model's warnings.
struct Check {
    enum class Outcome { Passed, Doubtful, Failed };

    Outcome outcome = Outcome::Passed;
    std::string text;
};

struct RangeCheck;

struct FitResult {
    Model model;
    std::vector<SourceFit> sources;
    std::vector<EffectCurve> curves;
    std::vector<Check> checks;
    /// True if the fit did not converge only because the data ask for a smoother field than can be computed.
    bool stalled = false;
    /// For checkRange().
    std::shared_ptr<const RangeCheck> rangeCheck = nullptr;
    /// From the most important predictor; only with FitOptions::suitability.
    std::vector<Importance> importances = {};
};

/// Throws InputError, NumericalError, Cancelled or std::bad_alloc.
FitResult fit(const Problem& problem, const FitOptions& options, Observer& observer);

/// Adds the check that compares the range of the finished map with that of the data, and its warnings. Without a map,
/// it predicts a preview.
void checkRange(FitResult& result, std::optional<Range> map, int threads, Observer& observer);

} // namespace chs
