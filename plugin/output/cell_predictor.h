// Predicts the cells of an output grid, wherever on the globe they lie.
#pragma once

#include "core/api/predict.h"
#include "plugin/framework/fitted.h"

namespace chs::plugin {

/// The same cells, further east in the frame.
Grid shifted(const Grid& grid, double distance);

/// Leaves no data in the cells that are not kept, and returns how many those are.
double blank(Prediction& prediction, const std::vector<bool>& kept);

/// Refuses joint draws on a grid whose cells are polygons of their own.
void checkDraws(Run& run, bool smooth);

/// As GridPredictor, but the grid may cross the side edge of the frame or reach off the Earth.
class CellPredictor {
public:
    /// Refuses a grid that does not overlap the model.
    CellPredictor(Run& run, const Fitted& fitted, GridSpec cells, PredictOptions options);

    [[nodiscard]] Prediction predict(const Window& window);
    /// Of the cells that have been asked for so far, those off the Earth or clipped.
    [[nodiscard]] double leftOut() const { return mLeftOut; }

private:
    /// The grid, moved by whole turns of the world.
    struct Image {
        Grid grid;
        std::unique_ptr<GridPredictor> predictor;
    };

    [[nodiscard]] Prediction predictUnclipped(const Window& window);
    /// Fills in the cells that have no mean yet, each as a polygon.
    void addPolygons(const Window& window, Prediction& prediction);

    Run& mRun;
    const Fitted& mFitted;
    const Model& mModel;
    GridSpec mCells;
    PredictOptions mOptions;
    Projector mProjector;
    /// Empty if the cells are polygons of their own.
    std::vector<Image> mImages;
    double mLeftOut = 0;
};

} // namespace chs::plugin
