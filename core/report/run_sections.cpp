#include "core/report/run_sections.h"

#include "core/api/text.h"
#include "core/stats/family/family.h"

#include <algorithm>
#include <cmath>

namespace chs::report {
namespace {

template <typename Enum> std::string nameOf(Enum value, const std::vector<std::string>& names) {
    return names.at(static_cast<std::size_t>(value));
}

std::string useOf(const Response& source) {
    if (source.classes) {
        return tr("classes");
    }
    const std::string family = familyOf(source.family).name();
    const bool quantity = familyOf(source.family).measured();
    return quantity && source.aggregation == Aggregation::Total ? tr("%1, totals", family) : family;
}

Row inputRow(const Variable& variable, const std::string& use, const std::vector<LayerFacts>& layers, std::size_t i) {
    const LayerFacts facts = i < layers.size() ? layers[i] : LayerFacts{};
    const std::span<const double> values = valuesOf(variable);
    std::size_t used = 0;
    Box range;
    for (const double value : values) {
        if (std::isfinite(value)) {
            ++used;
            range.include(Point{value, 0});
        }
    }
    std::string skipped;
    for (const auto& [reason, count] : facts.skipped) {
        skipped += (skipped.empty() ? "" : ", ") + tr("%1: %2", reason, count);
    }
    if (skipped.empty()) {
        skipped = used < values.size() ? tr("no value: %1", values.size() - used) : tr("none");
    }
    const std::string support = !facts.support.empty() ? facts.support
                                : variable.grid        ? tr("%1 cells", values.size())
                                                       : tr("%1 features", values.size());
    return {variable.name,
            facts.options.empty() ? use : tr("%1 (%2)", use, facts.options),
            facts.crs.empty() ? support : tr("%1, %2", support, facts.crs),
            skipped,
            asText(used),
            tr("%1 to %2", figure(range.xMin), figure(range.xMax))};
}

} // namespace

void addWarnings(std::vector<Finding>& findings, const RunFacts& facts, const std::vector<std::string>& engine) {
    for (const auto* warnings : {&engine, &facts.warnings}) {
        for (const std::string& warning : *warnings) {
            if (std::none_of(findings.begin(), findings.end(), [&](const Finding& f) { return f.text == warning; })) {
                findings.push_back({Trust::Caution, warning});
            }
        }
    }
}

void addInputs(Page& page, const Problem& problem, const std::vector<PredictorKind>& kinds, const RunFacts& facts) {
    std::vector<Row> rows;
    rows.reserve(problem.responses.size() + problem.predictors.size() + 1);
    for (std::size_t i = 0; i < problem.responses.size(); ++i) {
        rows.push_back(inputRow(problem.responses[i], useOf(problem.responses[i]), facts.responses, i));
    }
    for (std::size_t i = 0; i < problem.predictors.size(); ++i) {
        const std::string use = nameOf(i < kinds.size() ? kinds[i] : problem.predictors[i].kind,
                                       {tr("predictor"), tr("predictor, estimated (latent)"),
                                        tr("predictor, used as it is"), tr("predictor of classes")});
        rows.push_back(inputRow(problem.predictors[i], use, facts.predictors, i));
    }
    if (problem.exposure) {
        rows.push_back(inputRow(*problem.exposure, tr("population or exposure"), {}, 0));
    }
    page.section(tr("What was read"));
    page.table({tr("Variable"), tr("Used as"), tr("Cells or features"), tr("Skipped"), tr("Values"), tr("Range")}, rows,
               4);
}

void addSettings(Page& page, std::vector<Row> rows, const FitOptions& options, const RunFacts& facts) {
    rows.push_back({tr("Method asked for"), nameOf(options.method, {tr("automatic"), tr("fast"), tr("MCMC")})});
    rows.push_back({tr("Smoothness"), nameOf(options.prior, {tr("learnt from the data"), tr("rough (order 1)"),
                                                             tr("smooth (order 2)")})});
    rows.push_back({tr("Degree of the splines"), asText(options.degree)});
    rows.push_back({tr("Random seed"), std::to_string(options.seed)});
    rows.push_back({tr("Distances measured in"), facts.frame});
    rows.push_back({tr("Software"), facts.software});
    std::erase_if(rows, [](const Row& row) { return row.back().empty(); });
    page.section(tr("Settings"));
    page.table({}, rows, 2);
    if (!facts.command.empty()) {
        page.paragraph(tr("This command repeats the run. Add the outputs that you want."));
        page.code(facts.command);
    }
    page.paragraph(tr("The model follows Chacón-Montalván, Atkinson, Nemeth, Taylor and Moraga (2024), Spatial Latent "
                      "Gaussian Modelling with Change of Support."));
}

} // namespace chs::report
