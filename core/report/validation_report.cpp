#include "core/api/report.h"

#include "core/api/text.h"
#include "core/report/map.h"
#include "core/report/plot.h"
#include "core/report/run_sections.h"
#include "core/report/verdict.h"
#include "core/stats/family/family.h"

#include <cmath>

namespace chs {
namespace {

using namespace report;

void addScores(Page& page, const Validation& validation) {
    std::vector<Row> rows;
    const auto add = [&](const std::string& name, const std::string& meaning, double Scores::*score,
                         std::string (*format)(double) = figure) {
        if (std::isfinite(validation.model.*score)) {
            rows.push_back({name, meaning, format(validation.model.*score), format(validation.baseline.*score),
                            format(validation.flat.*score)});
        }
    };
    add(tr("RMSE"), tr("Root mean squared error; lower is better"), &Scores::rmse);
    add(tr("MAE"), tr("Mean absolute error; lower is better"), &Scores::mae);
    add(tr("CRPS"), tr("Error of the estimate and its uncertainty together; lower is better"), &Scores::crps);
    add(tr("Coverage"), tr("Share inside the 95% intervals; best near 95%"), &Scores::coverage, percent);
    add(tr("Brier score"), tr("Mean squared error of the probability; lower is better"), &Scores::brier);
    add(tr("Log score"), tr("Punishes confident mistakes most; lower is better"), &Scores::logScore);
    add(tr("AUC"), tr("Chance that a presence ranks above an absence; higher is better"), &Scores::auc);
    add(tr("Bias"), tr("Mean of predicted minus observed; best near 0"), &Scores::bias);
    page.table({tr("Score"), tr("Meaning"), tr("Model"), tr("Baseline"), tr("One value everywhere")}, rows, 2);
}

void addResiduals(Page& page, const Response& source, const Validation& validation) {
    std::vector<Point> model;
    std::vector<Point> baseline;
    std::vector<double> ranks;
    LongArray<double> errors(valuesOf(source).size(), HeldOut::unknown);
    LongArray<double> folds = errors;
    for (const HeldOut& item : validation.heldOut) {
        model.push_back({item.predicted, item.observed});
        baseline.push_back({item.baseline, item.observed});
        if (std::isfinite(item.rank)) {
            ranks.push_back(item.rank);
        }
        errors[item.support] = item.observed - item.predicted;
        folds[item.support] = item.fold + 1;
    }
    page.section(tr("Held-out values"));
    const auto plot = [&](const std::vector<Point>& pairs) {
        return familyOf(validation.family).binary() ? reliabilityPlot(pairs) : scatterPlot(pairs, tr("Predicted"));
    };
    page.picture(plot(model), tr("The model."));
    page.picture(plot(baseline), tr("The baseline."));
    if (!ranks.empty()) {
        page.picture(histogram(ranks, 0, 1, 10, tr("Predicted chance of a lower value"), [](double) { return 1.0; }),
                     tr("Bars of equal height mean that the intervals have the right width. A U shape means that they "
                        "are too narrow, and a hump too wide."));
    }
    page.picture(supportMap(source, errors, Colours::Diverging), tr("Errors: observed minus predicted."));
    if (validation.options.folds > 1) {
        page.picture(supportMap(source, folds, Colours::Value), tr("The fold of each value."));
    }
}

} // namespace

std::string validationReport(const Problem& problem, const FitOptions& options, const Validation& validation,
                             const RunFacts& facts) {
    const Response& source = problem.responses.at(static_cast<std::size_t>(validation.options.source));
    std::vector<Finding> findings = findingsOf(validation);
    addWarnings(findings, facts, validation.warnings);
    const std::array headlines{tr("This model passed its checks"), tr("Use this model with care: read the notes below"),
                               tr("Do not rely on this model yet")};
    Page page(titleOf(facts.subject, tr("cross-validation report")));
    page.verdict(headlines[static_cast<std::size_t>(overall(findings))], findings);
    page.section(tr("Scores"));
    page.paragraph(tr("These are the scores of %1. %2", source.name, describe(validation)));
    addScores(page, validation);
    addResiduals(page, source, validation);
    addInputs(page, problem, {}, facts);
    addSettings(page, {}, options, facts);
    return page.finish();
}

} // namespace chs
