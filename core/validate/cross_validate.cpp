#include "core/api/validate.h"

#include "core/api/errors.h"
#include "core/api/text.h"
#include "core/fit/fit.h"
#include "core/fit/route.h"
#include "core/simulation/random.h"
#include "core/stats/family/family.h"
#include "core/validate/baseline.h"
#include "core/validate/folds.h"
#include "core/validate/held_out.h"
#include "core/validate/merging.h"
#include "core/validate/sampling.h"
#include "core/validate/scores.h"
#include "core/validate/step_observer.h"

#include <algorithm>
#include <map>
#include <string_view>
#include <utility>

namespace chs {
namespace {

// The responses in their own units, with only the values that screening kept, and with the exposures that it found,
// so that the baseline knows as much as the model.
std::vector<Response> usableResponses(const Problem& problem, const Dataset& dataset) {
    std::vector<Response> responses = problem.responses;
    for (std::size_t r = 0; r < responses.size(); ++r) {
        Response& response = responses[r];
        const Observed& observed = dataset.responses[r];
        auto values = Vector::Map(valuesOf(response).data(), observed.y.size());
        values = observed.y.array().isFinite().select(values, missing);
        if (familyOf(response.family).counted() && sizesOf(response).empty() && dataset.exposure &&
            observed.footprint.areal) {
            response.longSizes.assign(observed.sizes.begin(), observed.sizes.end());
        }
    }
    return responses;
}

// Predictions are on the scale of the reference source and free of its bias, so the scored source becomes the
// reference. If it is left out, another of its family does.
template <typename Source>
void chooseReference(std::vector<Source>& sources, const Response& target, Family family,
                     const ValidationOptions& options) {
    auto reference = sources.begin() + options.source;
    if (options.split == Split::Source) {
        sources.erase(reference);
        reference = std::ranges::find(sources, family, &Source::family);
        if (reference == sources.end()) {
            throw InputError(tr("%1 cannot be left out, because no other response holds the same kind of data. Add "
                                "one, or hold out spatial blocks or random folds.",
                                target.name));
        }
    }
    std::rotate(sources.begin(), reference, reference + 1);
}

LongArray<std::size_t> scorableSupports(const Response& target) {
    LongArray<std::size_t> supports = validation::usedSupports(target);
    // A limit is no value to score against.
    std::erase_if(supports,
                  [&](std::size_t i) { return !target.censoring.empty() && target.censoring[i] != Censoring::None; });
    if (supports.empty()) {
        throw InputError(tr("%1 has no usable values to score. Choose another source.", target.name));
    }
    return supports;
}

Box reachOf(const Variable& source, const LongArray<std::size_t>& supports) {
    Box box;
    for (const std::size_t i : supports) {
        if (!source.grid) {
            box.include(supportOf(source, i).bounds());
        } else if (const Point centre = validation::centreOf(source, i);
                   !box.contains({centre.x, centre.y, centre.x, centre.y})) {
            box.include(supportOf(source, i).bounds());
        }
    }
    return box;
}

void finish(Validation& result, const Response& target, Observer& observer) {
    auto& items = result.heldOut;
    const auto lost = std::erase_if(items, [&](const HeldOut& item) {
        return !std::isfinite(item.predicted + item.baseline + (familyOf(target.family).binary() ? 0 : item.crps));
    });
    if (items.empty()) {
        throw InputError(tr("No held-out value of %1 could be predicted. Check that the predictors and the exposure "
                            "cover it.",
                            target.name));
    }
    if (lost > 0) {
        observer.warning(tr("%1 held-out value(s) of %2 could not be predicted, and are left out of the scores.", lost,
                            target.name));
    }
    std::sort(items.begin(), items.end(), [](const HeldOut& a, const HeldOut& b) { return a.support < b.support; });
    result.model = validation::score(items, &HeldOut::predicted, target.family);
    result.baseline = validation::score(items, &HeldOut::baseline, target.family);
    result.flat = validation::score(items, &HeldOut::flat, target.family);
}

double cellArea(const Grid& grid) {
    return grid.cellSize().x * grid.cellSize().y;
}

// Puts merged supports in the place of the target's, in the training data and in what the baseline sees. All the
// supports that were merged make one fold.
validation::Folds mergeTarget(const Problem& problem, int source, const LongArray<std::size_t>& supports,
                              double memoryLimit, Dataset& training, std::vector<Response>& kept, Workers& workers) {
    const validation::Groups groups = validation::groupNeighbours(kept[source]);
    Problem coarser = problem;
    Response& own = coarser.responses[source];
    const bool sized = !sizesOf(own).empty();
    // The baseline knows where the people of a merged zone live, so the model must too.
    if (sized && !coarser.exposure) {
        coarser.exposure =
            Variable{own.name, own.grid, heldShapes(own), {sizesOf(own).begin(), sizesOf(own).end()}, {}, {}};
    }
    own = validation::merged(kept[source], groups, training.exposure.get(), workers);
    own.sizes.resize(sized ? own.sizes.size() : 0);
    if (own.grid) {
        // The merged cells are always made finer, at least as far as the held-out ones.
        const double held = std::sqrt(cellArea(*problem.responses[source].grid));
        coarser.outputCellSize = problem.outputCellSize > 0 ? std::min(2 * problem.outputCellSize, held) : held;
    }
    std::erase_if(coarser.predictors, [&](const Predictor& predictor) {
        const bool coarse =
            own.grid && predictor.grid && cellArea(*predictor.grid) >= cellArea(*problem.responses[source].grid);
        if (coarse) {
            workers.observer().info(tr("%1 is left out of this test. It is no finer than %2, so it would show detail "
                                       "in the merged cells that it cannot show in the map.",
                                       predictor.name, own.name));
        }
        return coarse;
    });
    Silence silence;
    training = screen(coarser, memoryLimit, silence.log, workers);
    kept = usableResponses(coarser, training);
    validation::Folds folds;
    for (const std::size_t i : supports) {
        folds.fold.push_back(groups.of[i] == validation::Groups::none ? -1 : 0);
        folds.block.push_back(groups.of[i]);
    }
    return folds;
}

} // namespace

Validation crossValidate(const Problem& problem, const FitOptions& fitOptions, const ValidationOptions& options,
                         Observer& observer) {
    return validation::validate(problem, fitOptions, options, std::nullopt, observer);
}

Validation validation::validate(const Problem& problem, const FitOptions& fitOptions, const ValidationOptions& options,
                                const std::optional<Plan>& given, Observer& observer) {
    if (options.source < 0 || options.source >= static_cast<int>(problem.responses.size())) {
        throw InputError(tr("There is no response %1 to score. Choose a number from 1 to %2.", options.source + 1,
                            problem.responses.size()));
    }
    if (options.split == Split::Dates || options.split == Split::Places) {
        throw InputError(tr("Only a series has dates and places to hold out. Hold out spatial blocks or random folds, "
                            "or give the option time."));
    }
    if (problem.responses[options.source].classes) {
        throw InputError(tr("%1 holds classes, which are scored one at a time. Name one, as in present=41. The report "
                            "of a fit gives the share of all classes that it gets right.",
                            problem.responses[options.source].name));
    }
    FitOptions settings = checkedOptions(fitOptions);
    Validation result;
    StepObserver steps(observer, result.warnings);
    ModelInfo screened;
    Log log(steps, screened);
    Workers workers(settings.threads, observer);
    Dataset training = screen(problem, settings.memoryLimit, log, workers);
    std::vector<Response> kept = usableResponses(problem, training);
    const Response target = kept[options.source];
    const Observed whole = training.responses[options.source];
    const LongArray<std::size_t> supports = scorableSupports(target);
    const Plan plan = given ? *given : planFor(problem, target, settings.preserveTotals, options, observer);
    const Folds folds = plan.split == Split::Merged ? mergeTarget(problem, options.source, supports,
                                                                  settings.memoryLimit, training, kept, workers)
                                                    : assignFolds(target, supports, plan, options, fitOptions.seed);
    const bool seen = options.split != Split::Source;
    chooseReference(kept, target, target.family, options);
    chooseReference(training.responses, target, whole.family, options);
    training.outputExtent.include(reachOf(target, supports));

    // Over splines, it acts only inside the zones that a fit has seen.
    settings.preserveTotals =
        settings.preserveTotals && (plan.split == Split::Merged || !reasonForZones(training, settings).empty());
    result.options = options;
    result.options.split = plan.split;
    result.plain = plan.plain;
    result.options.folds = folds.count;
    result.options.blockSize = folds.blockSize;
    result.family = target.family;
    simulation::Random random(fitOptions.seed, 102);
    const double scoredShare = static_cast<double>(options.mostScored) / static_cast<double>(supports.size());
    if (scoredShare < 1) {
        observer.info(tr("%1 has %2 values; a random sample of about %3 is scored.", target.name, supports.size(),
                         options.mostScored));
    }
    std::vector<std::string> failures;
    for (int fold = 0; fold < std::min(folds.count, plan.mostFits); ++fold) {
        observer.phase(tr("Fold %1 of %2", fold + 1, folds.count));
        std::vector<HeldOut> items;
        for (std::size_t k = 0; k < supports.size(); ++k) {
            const bool held = folds.fold[k] == fold;
            const double value = valuesOf(target)[supports[k]];
            if (seen && plan.split != Split::Merged) {
                const auto row = static_cast<Index>(supports[k]);
                valuesOf(kept.front())[row] = held ? missing : value;
                training.responses.front().y[row] = held ? missing : whole.y[row];
            }
            if (held && random.uniform() < scoredShare) {
                items.emplace_back(HeldOut{supports[k], fold, value}).block = folds.block[k];
            }
        }
        if (items.empty()) {
            continue;
        }
        const auto at = [&](double share) { return (fold + share) / folds.count; };
        try {
            steps.step(at(0), at(0.8));
            training.responses.front().survey();
            const Model model = fitDataset(std::make_shared<const Dataset>(training), settings, {}, steps).model;
            steps.step(at(0.8), at(1));
            predictHeldOut(model, target, seen, settings, items, steps);
        } catch (const InputError& error) {
            failures.push_back(tr("With fold %1 of %2 held out: %3", fold + 1, folds.count, error.what()));
            continue;
        }
        fillBaseline(kept, target, plan.plain, items, observer);
        result.heldOut.insert(result.heldOut.end(), items.begin(), items.end());
    }
    if (result.heldOut.empty() && !failures.empty()) {
        throw InputError(failures.front());
    }
    // One wet gauge among dry ones leaves nothing to fit when it is held out.
    for (const std::string& failure : failures) {
        steps.warning(tr("%1 That fold is left out, so the scores may be too good.", failure));
    }
    finish(result, target, steps);
    observer.progress(1);
    return result;
}

} // namespace chs
