// The parameters that clip maps, and their effect on a prediction.
#pragma once

#include "core/api/clip.h"
#include "core/api/predict.h"
#include "plugin/input/layers.h"

namespace chs {

class Algorithm;

class Clipping {
public:
    /// CLIP and, for an algorithm that reads the responses, CLIP_TO_SOURCES.
    static void addParameters(Algorithm& algorithm, bool withSources);
    /// From Algorithm::snapshot().
    void snapshot(Run& run);
    /// A cell must lie in each of the areas.
    [[nodiscard]] std::vector<Clip> read(Run& run, const Frame& frame, const std::vector<Response>& sources) const;

private:
    std::vector<Layer> mLayers;
};

/// For each of the cells, row by row: true if it lies in every area.
std::vector<bool> cellsKept(Run& run, const std::vector<Clip>& areas, const Frame& frame, const GridSpec& cells);

} // namespace chs
