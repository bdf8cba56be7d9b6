// Predicts the cells of an output grid, wherever on the globe they lie.
#pragma once

#include "core/api/predict.h"
#include "plugin/framework/fitted.h"

namespace chs {

/// Refuses joint draws on a grid whose cells are polygons of their own.
void checkDraws(Run& run, bool smooth);

/// As GridPredictor, but the grid may cross the side edge of the frame or reach off the Earth.
class CellPredictor {
public:
    /// Refuses a grid that does not overlap the model.
    CellPredictor(Run& run, const Fitted& fitted, GridSpec cells, PredictOptions options);

    [[nodiscard]] Prediction predict(const Window& window);
    /// Of the cells that have been asked for so far.
    [[nodiscard]] double offEarth() const { return mOffEarth; }

private:
    /// The grid, moved by whole turns of the world.
    struct Image {
        Grid grid;
        std::unique_ptr<GridPredictor> predictor;
    };

    /// Fills in the cells that have no mean yet, each as a polygon.
    void addPolygons(const Window& window, Prediction& prediction);

    Run& mRun;
    const Model& mModel;
    GridSpec mCells;
    PredictOptions mOptions;
    Projector mProjector;
    /// Empty if the cells are polygons of their own.
    std::vector<Image> mImages;
    double mOffEarth = 0;
};

} // namespace chs
