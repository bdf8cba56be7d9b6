// The parameters that clip maps, and their effect on a prediction.
#pragma once

#include "core/api/clip.h"
#include "core/api/predict.h"
#include "plugin/framework/fitted.h"
#include "plugin/input/layers.h"

namespace chs::plugin {

class Algorithm;
struct FitRequest;

class Clipping {
public:
    /// CLIP and CLIP_TO_SOURCES.
    static void addParameters(Algorithm& algorithm);
    /// WIDEST_GAP, which only a fit can follow.
    static void addWidestGap(Algorithm& algorithm);
    /// From Algorithm::snapshot().
    void snapshot(Run& run);
    /// Of the polygons of CLIP, if there are any.
    [[nodiscard]] std::optional<Outline> outline(Run& run) const;
    /// A cell must lie in each of the areas.
    [[nodiscard]] std::vector<Clip> read(Run& run, const FitRequest& request);
    /// The same, with the area of the responses as save() left it in the model.
    [[nodiscard]] std::vector<Clip> read(Run& run, const Fitted& fitted) const;
    void save(Model& model) const;

private:
    [[nodiscard]] std::vector<Clip> readLayers(Run& run, const Frame& frame) const;

    std::vector<Layer> mLayers;
    std::string mPackedArea;
};

/// For each of the cells, row by row: true if it lies in every area.
std::vector<bool> cellsKept(Run& run, const std::vector<Clip>& areas, const Frame& frame, const GridSpec& cells);

} // namespace chs::plugin
