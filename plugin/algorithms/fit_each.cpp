#include "plugin/algorithms/fit_each.h"

#include "plugin/framework/algorithm.h"
#include "plugin/output/known_cells.h"
#include "plugin/output/map_writer.h"
#include "plugin/output/maps.h"
#include "plugin/output/outputs.h"

namespace chs::plugin {
namespace {

void requireAlike(const Run& run, const FitRequest& request) {
    if (request.datings.any()) {
        refuse(qtr("A series is mapped one field at a time, since its dates take up the bands. Choose one field, or "
                   "run the tool as a batch."));
    }
    const std::vector<Response>& responses = request.problem.responses;
    if (std::ranges::any_of(responses, &Response::classes)) {
        refuse(qtr(
            "Classes are mapped one field at a time, since their probabilities take up the bands. Choose one field."));
    }
    if (const auto count = std::ranges::count(responses, Family::Presence, &Response::family);
        count > 0 && count < std::ssize(responses)) {
        refuse(qtr("%1 cannot mix presence/absence with other kinds of data. Map them in two runs.",
                   run.label("SEPARATE")));
    }
}

// A field, or else a band under its own name or that of its layer.
BandLook bandOf(const SourceRecord& record) {
    BandLook band = record.bands.empty() ? BandLook() : record.bands.front();
    band.name = band.name.isEmpty() ? record.label : band.name;
    return band;
}

} // namespace

void addSeparate(Algorithm& algorithm) {
    algorithm.add<QgsProcessingParameterBoolean>(
        Level::Advanced,
        qtr("Tick this if the responses are different quantities, such as several fields of one table. Each is then "
            "fitted by itself, and gives a band of its name."),
        "SEPARATE", qtr("Map each response by itself"), false, true);
}

void checkSeparate(Run& run) {
    for (const char* output : {"OUTPUT_MODEL", "OUTPUT_SUMMARY", "OUTPUT_CHAINS", "OUTPUT_DRAWS"}) {
        if (run.outputs().wanted(output)) {
            refuse(qtr("%1 holds only one quantity, and several are mapped. Choose one field, or skip this output.",
                       run.label(output)));
        }
    }
}

QVariantMap fitEach(Run& run, FitRequest request, const std::vector<Clip>& clips, bool precise) {
    requireAlike(run, request);
    std::vector<Response> responses = std::exchange(request.problem.responses, std::vector<Response>(1));
    const std::vector<SourceRecord> records = std::exchange(request.responses, {});
    std::vector<BandLook> bands;
    QStringList names;
    for (const SourceRecord& record : records) {
        names.append(bands.emplace_back(bandOf(record)).name);
    }
    checkRoom(run, request.grid, precise, bands.size());
    const QString label = listed(names, 3);
    const bool reports = run.outputs().wanted("OUTPUT_REPORT");
    request.options.sourceFits = reports;
    MapWriter writer(run, request.grid, bands);
    const std::ptrdiff_t sharedWarnings = run.record().warnings.size();
    std::vector<std::string> pages;
    bool converged = true;
    for (std::size_t k = 0; k < responses.size(); ++k) {
        const Stage stage(run, Step{k, responses.size()});
        const std::ptrdiff_t earlierWarnings = run.record().warnings.size();
        run.say(qtr("Mapping %1, which is %2 of %3.", bands[k].name, k + 1, responses.size()));
        request.problem.responses.front() = std::move(responses[k]);
        request.responses = {records[k]};
        LayerStore known = knownCells(run, request);
        FitResult result = during(run, 0, 0.7, [&] { return fit(request.problem, request.options, run); });
        const Fitted fitted{result.model, request.frame,          request.grid, label,
                            precise,      {run.record().command}, clips,        std::move(known)};
        std::optional<WrittenMap> written;
        if (anyMapWanted(run)) {
            written = during(run, 0.7, 0.95, [&] { return writer.write(fitted); });
        }
        const Stage last(run, 0.95, 1);
        checkRange(result, written ? std::optional(written->range) : std::nullopt, request.options.threads, run);
        converged = converged && result.model.info().converged;
        if (reports) {
            RunFacts facts = runFacts(run, request);
            facts.warnings.erase(facts.warnings.begin() + sharedWarnings, facts.warnings.begin() + earlierWarnings);
            facts.subject = bands[k].name.toStdString();
            facts.map = written ? std::move(written->preview) : MapPreview();
            pages.push_back(fitReport(request.problem, request.options, result, facts, run));
        }
    }
    if (reports) {
        run.outputs().writeBytes("OUTPUT_REPORT", QByteArray::fromStdString(joinedReport(label.toStdString(), pages)));
    }
    return {{QStringLiteral("CONVERGED"), converged}};
}

} // namespace chs::plugin
