// Readers for the layers that several algorithms take: variables, a population, and polygons.
#pragma once

#include "plugin/framework/strings.h"
#include "plugin/input/variable_reader.h"

namespace chs::plugin {

using Readers = std::vector<std::unique_ptr<VariableReader>>;

/// A list of layers, and the table of their fields, bands and options.
void addLayers(Algorithm& algorithm, const char* layers, const QString& label, const QString& help, const char* table,
               const QString& tableLabel, const QString& tableHelp, bool optional);
void addExposureVariable(Algorithm& algorithm);

// From Algorithm::snapshot().
Readers makeReaders(Run& run, Role role);
/// Null if EXPOSURE is not set.
std::unique_ptr<VariableReader> makeExposureReader(Run& run);
/// Refuses a layer that is not of polygons.
std::vector<Layer> snapshotPolygons(Run& run, const char* parameter);

/// A reader learns the name of its field as it goes, so the name is asked for only once it has failed.
template <typename Work> auto reading(const VariableReader& reader, const Work& work) {
    try {
        return work();
    } catch (const InputError& error) {
        refuse(qtr("%1: %2", reader.name(), std::string(error.what())));
    }
}

/// Also warns of a doubtful CRS.
Outline openChecked(Run& run, VariableReader& reader);
void logReading(Run& run, const Reading& values);

struct Helpers {
    std::vector<Predictor> predictors;
    std::vector<SourceRecord> records; ///< Of the predictors
    std::optional<Variable> exposure;
};

/// Adds Predictor::surroundings to the rasters that reach further than they were read.
void readSurroundings(Run& run, const Readers& readers, const Frame& frame, std::vector<Predictor>& predictors,
                      const std::vector<SourceRecord>& records);

/// Reads what lies near a box of the frame. `exposure` may be null.
Helpers readHelpers(Run& run, const Readers& predictors, VariableReader* exposure, const Frame& frame,
                    const Box& needed);

std::vector<Shape> readPolygons(Run& run, const Layer& layer, const QString& name, const Frame& frame);

} // namespace chs::plugin
