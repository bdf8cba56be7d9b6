// A model together with what the plugin records in it.
#pragma once

#include "core/api/clip.h"
#include "core/api/model.h"
#include "plugin/framework/layer_store.h"
#include "plugin/input/band_looks.h"
#include "plugin/input/frame.h"
#include "plugin/input/quantity.h"

namespace chs::plugin {

class Algorithm;
class Run;

struct Fitted {
    Model model;
    Frame frame;
    /// The output grid of the fit.
    GridSpec grid;
    /// Of the reference variable, for the names of layers.
    QString label;
    /// True if single precision would lose the values' detail.
    bool precise = false;
    /// The commands that made the model.
    QStringList history;
    /// The areas to which this run's maps are clipped. They are not saved.
    std::vector<Clip> clips = {};
    /// Empty, or for each time and each cell of `grid` the value that this run's maps repeat, or else NaN.
    LayerStore known = {};
    /// Of the reference raster's bands that were read; empty for features.
    std::vector<BandLook> bands = {};
    /// Of the reference variable.
    Quantity quantity = {};

    /// Refuses a file that is missing, damaged or not a model, by name.
    static Fitted load(const QString& path);
    /// The model with everything else in its metadata.
    [[nodiscard]] Model packed() const;
    /// The name of the layer group that holds its results.
    [[nodiscard]] QString group() const;
};

QString modelFileFilter();
void addModelParameter(Algorithm& algorithm);
/// From Algorithm::snapshot(): the files of a parameter, which no output may then overwrite.
QStringList modelPaths(Run& run, const char* parameter);
/// Loads a model to predict from, and repeats the warnings of its fit.
Fitted openModel(Run& run, const QString& path);
/// For a switch of a prediction that needs what only a fit with the same switch saves.
[[noreturn]] void refuseUnsaved(const Run& run, const char* parameter);

} // namespace chs::plugin
