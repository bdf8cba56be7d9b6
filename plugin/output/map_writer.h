// Predicts window by window, and writes each raster that is wanted.
#pragma once

#include "core/api/report.h"
#include "plugin/output/map_files.h"

namespace chs::plugin {

/// What was written of one model.
struct WrittenMap {
    /// Of the mean, on the model's own scale.
    Range range;
    /// Empty for a series.
    MapPreview preview = {};
};

class MapWriter {
public:
    /// With `fields`, the rasters hold that many models, and write() is called for each in turn.
    MapWriter(Run& run, GridSpec grid, std::vector<BandLook> fields = {});

    /// The last call finishes the files.
    WrittenMap write(const Fitted& fitted);

private:
    WrittenMap writeOne(const Fitted& fitted, const PredictOptions& options);
    WrittenMap writeSeries(const Fitted& fitted, const PredictOptions& options);

    Run& mRun;
    GridSpec mGrid;
    std::vector<BandLook> mFields;
    std::optional<MapFiles> mFiles;
    std::size_t mWritten = 0;
};

} // namespace chs::plugin
