#include "core/report/verdict.h"

#include "core/api/text.h"
#include "core/check/judge.h"
#include "core/stats/family/family.h"

#include <algorithm>
#include <cmath>

namespace chs::report {
namespace {

constexpr std::size_t fewValues = 20;

Finding judgeConvergence(const ModelInfo& info) {
    if (!info.sampled) {
        return info.converged ? Finding{Trust::Good, tr("The fit converged.")}
                              : Finding{Trust::Poor, tr("The fit did not converge, so its maps and intervals may be "
                                                        "wrong. Cross-validate to check them.")};
    }
    double ess = HeldOut::unknown;
    double rhat = HeldOut::unknown;
    for (const ParameterSummary& parameter : info.parameters) {
        ess = std::fmin(ess, parameter.ess);
        rhat = std::fmax(rhat, parameter.rhat);
    }
    const std::string figures = tr("Over all parameters, the least effective sample size is %1 and the greatest R-hat "
                                   "is %2.",
                                   figure(std::round(ess)), figure(rhat));
    if (info.converged) {
        return {Trust::Good, tr("The MCMC chains agree on the intercept, biases and slopes. %1", figures)};
    }
    return {Trust::Poor, tr("The MCMC chains have not converged, so the maps and intervals may change from run to run. "
                            "%1 The intercept, biases and slopes should reach 400 and 1.01, and the others 100 and "
                            "1.05. Run again with more draws and a longer warm-up, or use the fast method.",
                            figures)};
}

// Leave-one-out residuals are standard normal if the model is right. They cannot condemn a map whose own intervals have
// been tested, or whose SD has an allowance for further sources that they lack.
void judgeResiduals(std::vector<Finding>& findings, const Response& source, const SourceFit& fit, bool indirect) {
    double count = 0;
    double inside = 0;
    double far = 0;
    for (const double residual : fit.residual) {
        count += std::isfinite(residual) ? 1 : 0;
        inside += std::abs(residual) <= 1.96 ? 1 : 0;
        far += std::abs(residual) > 5 ? 1 : 0;
    }
    if (count < fewValues || familyOf(source.family).binary()) {
        return;
    }
    const double share = inside / count;
    const double slack = 2 * std::sqrt(0.95 * 0.05 / count);
    const std::string fact =
        tr("%1: when each value is left out in turn, %2 fall inside their 95% intervals.", source.name, percent(share));
    if (share >= 0.9 - slack) {
        findings.push_back({Trust::Good, fact});
    } else {
        findings.push_back({share < 0.8 - slack && !indirect ? Trust::Poor : Trust::Caution,
                            tr("%1 The intervals are too narrow. Let this source have measurement error (the option "
                               "noise=constant), or look in its residual map for a missing predictor.",
                               fact)});
    }
    if (far > 0.002 * count) {
        findings.push_back({Trust::Caution, tr("%1: %2 value(s) lie more than 5 SDs from what the other data suggest. "
                                               "Find them in the residual map. If they are errors or codes for missing "
                                               "data, leave them out with the option ignore.",
                                               source.name, far)});
    }
}

} // namespace

Finding findingOf(const Check& check) {
    constexpr std::array trusts{Trust::Good, Trust::Caution, Trust::Poor};
    return {trusts.at(static_cast<std::size_t>(check.outcome)), check.text};
}

std::vector<Finding> judgeFit(const Problem& problem, const FitResult& result, const std::vector<Check>& trial) {
    std::vector<Finding> findings;
    // A search that has stalled leaves a sound map, and a warning of its own.
    if (!result.stalled) {
        findings.push_back(judgeConvergence(result.model.info()));
    }
    for (const Check& check : result.checks) {
        findings.push_back(findingOf(check));
    }
    std::ranges::transform(trial, std::back_inserter(findings), findingOf);
    std::size_t used = 0;
    for (std::size_t s = 0; s < result.sources.size(); ++s) {
        const std::vector<double>& fitted = result.sources[s].fitted;
        used += static_cast<std::size_t>(
            std::count_if(fitted.begin(), fitted.end(), [](double value) { return std::isfinite(value); }));
        judgeResiduals(findings, problem.responses[s], result.sources[s], !trial.empty() || result.sources.size() > 1);
    }
    if (used < fewValues && !result.sources.empty()) {
        findings.push_back(
            {Trust::Caution, tr("Only %1 value(s) were fitted, too few to check the model or to learn how the values "
                                "vary. The map rests mostly on the model's assumptions; add data if you can.",
                                used)});
    }
    return findings;
}

std::vector<Finding> findingsOf(const Validation& validation) {
    std::vector<Finding> findings;
    std::ranges::transform(judgeValidation(validation), std::back_inserter(findings), findingOf);
    if (validation.heldOut.size() < fewValues) {
        findings.push_back({Trust::Caution, tr("Only %1 value(s) were scored, so the scores are largely chance.",
                                               validation.heldOut.size())});
    }
    return findings;
}

} // namespace chs::report
