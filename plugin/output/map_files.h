// The rasters that a run writes: which they are, what their bands are called, and how they look.
#pragma once

#include "core/api/predict.h"
#include "plugin/framework/fitted.h"
#include "plugin/output/raster_file.h"

#include <map>

namespace chs::plugin {

enum class Map { Mean, Sd, Probability, ObservationSd, Total, Quantiles, Draws, Novelty };

/// Of its output.
const char* nameOf(Map map);
std::vector<Map> wantedMaps(Run& run);
/// Refuses a bad QUANTILES.
std::vector<double> quantilesOf(const Run& run);
/// Empty for a raster of one band.
QStringList bandNames(const Run& run, Map map);
bool givesPresence(Family family, Component component);
/// What was predicted, for the names of layers: the reference variable, or the component of it.
QString subjectOf(const Run& run, const Fitted& fitted, const PredictOptions& options);

/// The times, image bands or fields of which each raster holds a map.
struct MapLayers {
    /// At least one. A single one may have no name.
    std::vector<BandLook> each;
    /// The period of each, for a series or an image.
    std::vector<Time> times = {};
    /// True for the bands of one raster that has no dates.
    bool image = false;
    /// For the files' history.
    QStringList notes = {};
};

/// Every raster that is wanted, open for writing. Each layer has its bands together.
class MapFiles {
public:
    MapFiles(Run& run, const Fitted& fitted, const GridSpec& grid, const PredictOptions& options,
             const MapLayers& layers);

    void write(std::size_t layer, const Window& window, const Prediction& prediction);
    void finish();

private:
    std::map<Map, RasterFile> mFiles;
    /// Mostly the probability, since the mean of presence is only a score, and a threshold is set to see that map.
    Map mTop = Map::Probability;
    /// Shared with the style of the mean; null unless that is a colour picture.
    std::shared_ptr<std::array<Channel, 3>> mPicture;
    /// One cell in this many sets the picture's stretch; 0 for none.
    std::size_t mStride = 0;
};

} // namespace chs::plugin
