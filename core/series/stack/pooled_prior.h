// What the dates of a stack share, learnt from a sample of them.
//
//   theta_t ~ N(mu, tau^2),   beta_t ~ N(b, s^2)   for each hyperparameter, and each slope, weight and bias
//
// A few dates choose the orders, the noise and the use of each source for all. More give the means and the scatter
// between dates. Each date then starts at the means, and moves from them as far as its own data warrant.
#pragma once

#include "core/api/fit.h"
#include "core/model/model_data.h"
#include "core/series/stack/static_spread.h"

namespace chs::series {

class PooledPrior {
public:
    /// Fits a date, and keeps what it teaches. With `afresh`, every choice is made from its own data, and the result is
    /// that of fit().
    FitResult study(int step, Problem problem, bool afresh, const FitOptions& options, Observer& observer);
    /// Reorders a sample that is in order of time, so that the dates which choose afresh lie far apart.
    static void setFreshApart(std::vector<int>& sample);
    /// Studies a sample of `dates` dates from its position `first` on, and concludes. The observer can only cancel.
    void learn(const std::vector<int>& sample, int first, int dates, const std::function<Problem(int)>& problemOf,
               const FitOptions& options, const Observer& observer, const Progress& progress);

    /// The model has no table of parameters, unless the date is so unlike the others that it was fitted afresh.
    [[nodiscard]] Model apply(int step, Problem problem, const FitOptions& options, Observer& observer) const;

    /// True if the first date went to the model of published figures, which has no hyperparameters of this kind; or if
    /// its search did not settle, since the others would then be fitted twice.
    [[nodiscard]] bool isVain() const { return mVain; }
    /// True if the first date was fitted in tiles. Its windows are then a sample already, and need no other dates'.
    [[nodiscard]] bool isTiled() const { return mTiled; }
    [[nodiscard]] bool spreadLasts() const { return mSpread.has_value(); }
    /// By their rows of the summary table, the means over dates of the effects of fits with these predictors.
    [[nodiscard]] std::map<std::string, Belief> meanEffects(int step) const;

private:
    void conclude();
    void arrange(Problem& problem) const;
    [[nodiscard]] std::optional<Optimum> follow(int step, const Draft& draft, const Dataset& dataset,
                                                const FitOptions& options, Workers& workers) const;

    std::vector<DateEstimate> mDateEstimates;
    /// By name, the use that each fresh fit made of a further source.
    std::map<std::string, std::vector<SourceUse>> mUses;
    std::optional<StaticSpread> mSpread;
    bool mConcluded = false;
    bool mVain = false;
    bool mTiled = false;
};

} // namespace chs::series
