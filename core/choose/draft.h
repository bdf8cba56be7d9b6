// The spec that the data suggest before any fit: units, knots, how each predictor enters, and priors.
#pragma once

#include "core/choose/knots.h"
#include "core/data/chart.h"
#include "core/model/spec.h"

namespace chs {

class Optimum;
struct Draft;

/// Completes a draft from what is known of other data, or else calls `usual`. Several threads may call it at once.
using Chooser = std::function<Optimum(const Draft&, const Dataset&, Workers&, const std::function<Optimum()>& usual)>;

struct Draft {
    Spec spec;
    /// For each predictor, as resolved.
    std::vector<PredictorKind> predictorKinds;
    /// For each observation: true if the data are to decide whether it has any noise.
    std::vector<bool> noiseInDoubt;
    /// Multiply-adds that one factorisation may take.
    double mostFlops = 0;
    Box domain;
    Knots knots;
    /// True for one of several samples of tiles. It keeps an even spread, and its search stops early.
    bool sample = false;
    /// True for a coarse model that serves only where tiles have no data. Its search stops early too.
    bool background = false;
    Chooser chooser;
};

/// Empty unless the data are better modelled on a chart than in the frame.
std::optional<Chart> chooseChart(const Dataset& dataset, const FitOptions& options, Log& log);

/// The options have their memory limit filled in. Throws InputError.
Draft draftSpec(const Dataset& dataset, const FitOptions& options, Log& log, Workers& workers);

/// The same terms, with the residual field on other knots, and with priors and noise that suit other data.
Draft redraft(const Draft& whole, const Dataset& dataset, const Lattice& lattice, const FitOptions& options);

/// False for the paper's own model, which is never mixed with another.
inline bool usesTrees(const FitOptions& options) {
    return options.trees && options.prior == PriorKind::Learnt && options.method != Method::Mcmc;
}

/// For a fit on the draft's own knots.
void logKnots(const Draft& draft, const Dataset& dataset, const FitOptions& options, Log& log);

} // namespace chs
