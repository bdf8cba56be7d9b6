#include "plugin/algorithms/algorithms.h"
#include "plugin/framework/algorithm.h"
#include "plugin/input/cell_shapes.h"
#include "plugin/input/output_grid.h"
#include "plugin/input/scenario.h"
#include "plugin/input/settings.h"
#include "plugin/output/clipping.h"
#include "plugin/output/known_cells.h"
#include "plugin/output/map_writer.h"
#include "plugin/output/maps.h"
#include "plugin/output/part.h"
#include "plugin/output/series_output.h"

#include <cmath>

namespace chs::plugin {
namespace {

class PredictRasterAlgorithm final : public Algorithm {
public:
    PredictRasterAlgorithm()
        : Algorithm({"predictraster", qtr("Predict onto a raster"), Group::Predict,
                     qtr("Maps a fitted model on any grid."),
                     qtr("Maps a saved model on any grid, without fitting again.\n"
                         "Each cell gets the mean and SD of the average over that cell, so a coarse map agrees with a "
                         "fine one and is more certain.\n"
                         "With other predictors, such as a future climate, it maps a scenario. It can also map only "
                         "the part that the predictors explain, or the part that they do not.\n"
                         "A large raster can be predicted in pieces, which join without seams."),
                     qtr("predict,grid,suitability,scenario,quantile,exceedance,simulation")}) {}

    [[nodiscard]] QgsProcessingAlgorithm* createInstance() const override {
        return makePredictRasterAlgorithm().release();
    }

    void initAlgorithm(const QVariantMap& /*configuration*/) override {
        addModelParameter(*this);
        OutputGrid::addParameters(*this, qtr("Leave it unset for the cells of the fit."));
        Scenario::addParameters(*this);
        addComponent(*this);
        addMainMaps(*this);
        addFurtherMaps(*this);
        addNoveltyMap(*this);
        Clipping::addParameters(*this);
        addKeepKnown(*this);
        addSeed(*this);
        addThreads(*this);
        addPart(*this);
    }

protected:
    void snapshot(Run& run) override {
        mPath = modelPaths(run, "MODEL").first();
        mGrid.snapshot(run);
        mScenario.snapshot(run);
        mClipping.snapshot(run);
    }

    QVariantMap execute(Run& run) override {
        Fitted fitted = openModel(run, mPath);
        fitted.clips = during(run, 0, 0.05, [&] { return mClipping.read(run, fitted); });
        const ModelInfo& info = fitted.model.info();
        checkMaps(run, info.family, predictSettings(run, info).component, !info.classCodes.empty());
        const GridSpec grid = gridFor(run, fitted);
        if (mScenario.given()) {
            const Projector projector(grid.crs, fitted.frame, run.context().transformContext());
            during(run, 0.05, 0.05, [&] { mScenario.apply(run, fitted, footprintOf(projector, grid).bounds); });
        }
        fitted.known = knownCells(run, fitted, grid);
        const std::size_t periods = periodsOf(run, fitted.model).size();
        checkRoom(run, periods > 0 ? grid : grid.part(partOf(run, grid)), fitted.precise, periods);
        during(run, 0.05, 1, [&] { MapWriter(run, grid).write(fitted); });
        return {};
    }

private:
    GridSpec gridFor(Run& run, const Fitted& fitted) const {
        const GridSpec& grid = fitted.grid;
        const Projector projector(grid.crs, fitted.frame, run.context().transformContext());
        const std::optional<Outline> studyArea = during(run, 0.05, 0.05, [&] { return mClipping.outline(run); });
        Box area = studyArea ? footprintOf(projector, grid).bounds : Box();
        const bool wider = studyArea && mGrid.growsTo(run, *studyArea, fitted.frame, area);
        if (mGrid.unset() && !wider) {
            return grid;
        }
        const Grid middle = projector.grid(grid.part({grid.columns / 2, grid.rows / 2, 1, 1}));
        GridDefaults defaults{grid.crs, {grid.outline()}, grid, std::sqrt(middle.cellArea(0, 0))};
        if (wider) {
            defaults.area.push_back(*studyArea);
        }
        return mGrid.resolve(run, fitted.frame, defaults);
    }

    QString mPath;
    OutputGrid mGrid;
    Scenario mScenario;
    Clipping mClipping;
};

} // namespace

std::unique_ptr<QgsProcessingAlgorithm> makePredictRasterAlgorithm() {
    return std::make_unique<PredictRasterAlgorithm>();
}

} // namespace chs::plugin
