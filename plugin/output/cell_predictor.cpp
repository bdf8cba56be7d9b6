#include "plugin/output/cell_predictor.h"

#include "plugin/framework/run.h"
#include "plugin/framework/strings.h"
#include "plugin/input/cell_shapes.h"
#include "plugin/output/clipping.h"
#include "plugin/output/outputs.h"
#include "plugin/output/rescaling.h"

#include <cmath>

namespace chs::plugin {
namespace {

// Each image that has some of its cells within both the world and the model.
std::vector<Grid> imagesOf(const Grid& grid, const Box& world, const Box& reach) {
    std::vector<Grid> images;
    if (grid.bounds().intersects(reach)) {
        images.push_back(grid);
    }
    for (const int turn : {-1, 1}) {
        Box box = grid.bounds();
        box.xMin += turn * world.width();
        box.xMax += turn * world.width();
        if (!world.empty() && box.intersects(reach) &&
            std::min(box.xMax - world.xMin, world.xMax - box.xMin) > grid.cellSize().x / 4) {
            images.push_back(shifted(grid, turn * world.width()));
        }
    }
    return images;
}

} // namespace

Grid shifted(const Grid& grid, double distance) {
    std::vector<Point> mesh = grid.mesh();
    for (Point& node : mesh) {
        node.x += distance;
    }
    return {grid.columns(), grid.rows(), grid.meshColumns(), grid.meshRows(), std::move(mesh)};
}

double blank(Prediction& prediction, const std::vector<bool>& kept) {
    for (std::vector<double>* figure : figuresOf(prediction)) {
        for (std::size_t cell = 0; cell < figure->size(); ++cell) {
            (*figure)[cell] = kept[cell] ? (*figure)[cell] : std::nan("");
        }
    }
    return static_cast<double>(std::count(kept.begin(), kept.end(), false));
}

void checkDraws(Run& run, bool smooth) {
    if (!smooth && run.outputs().wanted("OUTPUT_DRAWS")) {
        refuse(qtr("%1 cannot be made on a grid that reaches off the Earth, or goes round a pole. Leave the template "
                   "unset and set %2 to EPSG:4326 for the world, or to a polar CRS for a polar region; or skip this "
                   "output.",
                   run.label("OUTPUT_DRAWS"), run.label("TARGET_CRS")));
    }
}

CellPredictor::CellPredictor(Run& run, const Fitted& fitted, GridSpec cells, PredictOptions options)
    : mRun(run), mFitted(fitted), mModel(fitted.model), mCells(std::move(cells)), mOptions(std::move(options)),
      mProjector(concerning(qtr("The output grid"),
                            [&] { return Projector(mCells.crs, fitted.frame, run.context().transformContext()); })) {
    const Box& reach = mModel.info().reach;
    const std::optional<Grid> grid = mProjector.smoothGrid(mCells);
    checkDraws(run, grid.has_value());
    std::vector<Grid> images = grid ? imagesOf(*grid, mProjector.world(), reach) : std::vector<Grid>();
    const auto bounds = [&] { return footprintOf(mProjector, mCells).bounds; };
    if (grid ? images.empty() : !concerning(qtr("The output grid"), bounds).intersects(reach)) {
        refuse(qtr("The output area does not overlap the model. Check the template or extent, and its CRS."));
    }
    for (Grid& image : images) {
        const Stage stage(run, Step{mImages.size(), images.size()});
        auto predictor = std::make_unique<GridPredictor>(mModel, image, mOptions, run);
        mImages.push_back({std::move(image), std::move(predictor)});
    }
}

Prediction CellPredictor::predict(const Window& window) {
    Prediction prediction = predictUnclipped(window);
    if (!mFitted.clips.empty()) {
        mLeftOut += blank(prediction, cellsKept(mRun, mFitted.clips, mFitted.frame, mCells.part(window)));
    }
    return prediction;
}

Prediction CellPredictor::predictUnclipped(const Window& window) {
    if (mImages.empty()) {
        Prediction prediction;
        prediction.quantiles.resize(mOptions.quantiles.size());
        prediction.classShares.resize(mModel.info().classCodes.size());
        for (std::vector<double>* figure : figuresOf(prediction)) {
            figure->assign(static_cast<std::size_t>(window.columns) * static_cast<std::size_t>(window.rows),
                           std::nan(""));
        }
        addPolygons(window, prediction);
        return prediction;
    }
    Prediction whole = mImages.front().predictor->predict(window);
    const auto figures = figuresOf(whole);
    for (auto image = mImages.begin() + 1; image != mImages.end(); ++image) {
        Prediction part = image->predictor->predict(window);
        const auto others = figuresOf(part);
        std::size_t cell = 0;
        for (int row = window.row; row < window.row + window.rows; ++row) {
            for (int column = window.column; column < window.column + window.columns; ++column, ++cell) {
                const bool inside = std::abs(image->grid.at(column + 0.5, row + 0.5).x) <= mProjector.world().xMax;
                for (std::size_t k = 0; inside && k < figures.size(); ++k) {
                    if (!figures[k]->empty()) {
                        (*figures[k])[cell] = others.at(k)->at(cell);
                    }
                }
            }
        }
    }
    // The engine may miss a part of a grid that curls round a pole.
    if (mProjector.curl(mCells) > 0.25 && mOptions.draws == 0) {
        addPolygons(window, whole);
    }
    return whole;
}

void CellPredictor::addPolygons(const Window& window, Prediction& prediction) {
    std::vector<Shape> shapes;
    std::vector<std::size_t> places;
    const auto lacking = [&](std::size_t place) { return std::isnan(prediction.mean[place]); };
    during(mRun, 0, 0.3, [&] {
        forEachCell(mRun, mProjector, cornersOf(mCells), window, lacking, [&](std::size_t place, Shape shape) {
            places.push_back(place);
            shapes.push_back(std::move(shape));
        });
    });
    const std::vector<double>& means = prediction.mean;
    mLeftOut += std::count_if(means.begin(), means.end(), [](double v) { return std::isnan(v); }) - std::ssize(shapes);
    if (shapes.empty()) {
        return;
    }
    Prediction found = during(mRun, 0.3, 1, [&] { return predictShapes(mModel, shapes, {}, mOptions, mRun); });
    found.observationQuantiles.clear();
    const auto from = figuresOf(found);
    const auto to = figuresOf(prediction);
    for (std::size_t k = 0; k < std::min(from.size(), to.size()); ++k) {
        for (std::size_t i = 0; i < from[k]->size() && !to[k]->empty(); ++i) {
            (*to[k])[places.at(i)] = (*from[k])[i];
        }
    }
}

} // namespace chs::plugin
