#include "plugin/algorithms/algorithms.h"
#include "plugin/algorithms/fit_each.h"
#include "plugin/framework/algorithm.h"
#include "plugin/input/fit_inputs.h"
#include "plugin/output/clipping.h"
#include "plugin/output/known_cells.h"
#include "plugin/output/map_writer.h"
#include "plugin/output/maps.h"
#include "plugin/output/model_outputs.h"
#include "plugin/output/outputs.h"
#include "plugin/output/periods.h"

#include <cmath>

namespace chs::plugin {
namespace {

// Single precision keeps seven digits, and too few of them would vary under a large constant.
bool needsDoubles(const Response& response) {
    double least = std::numeric_limits<double>::infinity();
    double most = -least;
    for (const double value : valuesOf(response)) {
        least = value < least ? value : least;
        most = value > most ? value : most;
    }
    const double size = std::max(std::abs(least), std::abs(most));
    return size > 300 * (most - least) || size > 1e20 || size < 1e-20;
}

class FitAlgorithm final : public Algorithm {
public:
    FitAlgorithm()
        : Algorithm(
              {"fit", qtr("Fit and map (downscale, fuse, fill gaps)"), Group::Fit,
               qtr("Maps a quantity, with its uncertainty, from rasters, polygons and points of any resolution."),
               qtr("Makes a fine map, and a map of its uncertainty, from coarse rasters, zones, lines and points.\n"
                   "Choose the layers that measure the quantity, say what kind of data they hold, and run. Each value "
                   "is treated as what it is, an average or total over its cell or shape, so layers need no resampling "
                   "and may differ in CRS.\n"
                   "Predictors are optional. A fine one, such as elevation or an image, adds its detail to the "
                   "result.\n"
                   "For a map of each date, choose a table's date field or all of a raster's bands.\n"
                   "Read the report first: it says whether the fit can be trusted. Save the fitted model to predict "
                   "onto other grids or onto zones.\n"
                   "The model extends that of Chacón-Montalván, Atkinson, Nemeth, Taylor and Moraga (2024), Spatial "
                   "Latent Gaussian Modelling with Change of Support."),
               qtr("interpolate,kriging,data fusion,disaggregate,areal interpolation,gap "
                   "filling,resample,sharpen,dasymetric,mcmc,regression,disease mapping,rates,prevalence")}) {}

    [[nodiscard]] QgsProcessingAlgorithm* createInstance() const override { return makeFitAlgorithm().release(); }

    void initAlgorithm(const QVariantMap& /*configuration*/) override {
        FitInputs::addParameters(*this);
        addMainMaps(*this);
        add<QgsProcessingParameterFileDestination>(
            Level::Plain, qtr("One page that says whether the fit can be trusted, what was read and what was found."),
            "OUTPUT_REPORT", qtr("Report on the fit"), qtr("HTML files (*.html)"), QVariant(), true, true);
        addModelOutputs(*this, false);
        addFurtherMaps(*this);
        Clipping::addParameters(*this);
        Clipping::addWidestGap(*this);
        addKeepKnown(*this);
        addSeparate(*this);
        add<QgsProcessingParameterBoolean>(
            Level::Advanced,
            qtr("For presence/absence: the mean and the SD are then of the chance that the predictors alone give."),
            "SUITABILITY", qtr("Map suitability"), false, true);
        add<QgsProcessingParameterBoolean>(Level::Advanced,
                                           qtr("With no cell size or template, the cells of a large raster are split 2 "
                                               "x 2, where they would otherwise stay as they are."),
                                           "FINER_CELLS", qtr("Always make finer cells"), false, true);
    }

protected:
    void snapshot(Run& run) override {
        mInputs.snapshot(run);
        mInputs.allowLong();
        mClipping.snapshot(run);
    }

    QVariantMap execute(Run& run) override {
        Outputs& outputs = run.outputs();
        checkMapFormats(run);
        if (outputs.wanted("OUTPUT_CHAINS") && static_cast<Method>(run.choice("METHOD")) != Method::Mcmc) {
            refuse(qtr("%1 needs MCMC. Set the method to MCMC, or skip this output.", run.label("OUTPUT_CHAINS")));
        }
        const bool separate = run.flag("SEPARATE");
        if (separate) {
            checkSeparate(run);
        }
        const MapPurpose purpose{run.flag("FINER_CELLS"), outputs.wanted("OUTPUT_MODEL"),
                                 during(run, 0, 0, [&] { return mClipping.outline(run); })};
        FitRequest request = during(run, 0, 0.1, [&] { return mInputs.read(run, purpose); });
        const Response& reference = request.problem.responses.front();
        checkMaps(run, reference.family, request.options.suitability ? Component::Suitability : Component::Whole,
                  reference.classes);
        const std::vector<Clip> clips = during(run, 0.1, 0.1, [&] { return mClipping.read(run, request); });
        if (separate) {
            const bool precise = std::ranges::any_of(request.problem.responses, needsDoubles);
            return during(run, 0.1, 1, [&] { return fitEach(run, std::move(request), clips, precise); });
        }
        const bool precise = needsDoubles(request.problem.responses.front());
        const Dating& dating = request.datings.responses.front();
        checkRoom(run, request.grid, precise, periodsOf(run, dating.times, dating.calendar, reference.family).size());
        LayerStore known = knownCells(run, request);

        // Most of the work of a series is in its maps.
        const bool series = request.datings.any();
        const double fitEnd = series ? 0.3 : 0.75;
        request.options.sourceFits = series || outputs.wanted("OUTPUT_REPORT");
        FitResult result = during(run, 0.1, fitEnd, [&] {
            return series ? fitSeries(std::move(request.problem), request.datings, request.options, run)
                          : fit(request.problem, request.options, run);
        });
        Fitted fitted{result.model,           request.frame, request.grid,     request.responses.front().label, precise,
                      {run.record().command}, clips,         std::move(known), request.responses.front().bands};
        fitted.quantity = request.responses.front().quantity;
        std::optional<WrittenMap> written;
        if (anyMapWanted(run)) {
            written = during(run, fitEnd, 0.95, [&] { return MapWriter(run, request.grid).write(fitted); });
        }
        const Stage last(run, 0.95, 1);
        checkRange(result, written ? std::optional(written->range) : std::nullopt, request.options.threads, run);
        fitted.model = result.model;
        if (outputs.wanted("OUTPUT_REPORT")) {
            run.phase(chs::tr("Writing the report"));
            RunFacts facts = runFacts(run, request);
            facts.map = written ? std::move(written->preview) : MapPreview();
            const std::string page = series ? seriesReport(result, request.options, facts, run)
                                            : fitReport(request.problem, request.options, result, facts, run);
            outputs.writeBytes("OUTPUT_REPORT", QByteArray::fromStdString(page));
        }
        if (outputs.wanted("OUTPUT_MODEL")) {
            mClipping.save(fitted.model);
            saveKnownCells(fitted);
        }
        return writeModelOutputs(run, fitted);
    }

private:
    FitInputs mInputs;
    Clipping mClipping;
};

} // namespace

std::unique_ptr<QgsProcessingAlgorithm> makeFitAlgorithm() {
    return std::make_unique<FitAlgorithm>();
}

} // namespace chs::plugin
