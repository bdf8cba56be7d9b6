// The parameters that say what to fit, and their reading into a Problem.
#pragma once

#include "core/api/fit.h"
#include "core/api/report.h"
#include "plugin/input/band_looks.h"
#include "plugin/input/frame.h"
#include "plugin/input/quantity.h"
#include "plugin/input/stamps.h"

#include <memory>

namespace chs::plugin {

class Algorithm;
class Run;

/// What was read from one variable.
struct SourceRecord {
    QString name;    ///< Such as "Response 2 (census: income)"
    QString label;   ///< Such as "income"
    QString support; ///< Such as "467 polygons"
    QString options;
    QgsCoordinateReferenceSystem crs;
    /// Vector layers: the feature behind each of Variable::shapes.
    std::vector<qint64> featureIds;
    /// Rasters with evenly spaced cells: those, and the one behind each support, counted row by row as in the file.
    std::optional<GridSpec> cells;
    std::function<std::size_t(std::size_t)> cellOf;
    std::size_t used = 0;
    /// How many cells or features were left out, for each reason.
    std::vector<std::pair<QString, std::size_t>> skipped;
    /// Until they are turned into the request's datings.
    Stamps stamps;
    /// Rasters: the bands that were read.
    std::vector<BandLook> bands;
    Quantity quantity;
};

/// Such as "no value: 3, masked: 12"; empty if nothing was skipped.
QString skippedText(const SourceRecord& record);

struct FitRequest {
    Problem problem;
    FitOptions options;
    Frame frame;
    /// The output grid: as asked for, or else chosen from the layers.
    GridSpec grid;
    std::vector<SourceRecord> responses;
    std::vector<SourceRecord> predictors;
    /// If any() holds, the problem is a series.
    Datings datings;
};

/// What a report says of the layers and the run.
RunFacts runFacts(const Run& run, const FitRequest& request);

/// What an algorithm's own parameters say of the map that is wanted.
struct MapPurpose {
    /// The default cells must be finer than those of the reference raster.
    bool finer = false;
    /// The model will be saved, and may then be asked about places beyond the map.
    bool saved = false;
    /// The default extent is to cover this too.
    std::optional<Outline> studyArea;
};

class FitInputs {
public:
    FitInputs();
    FitInputs(const FitInputs&) = delete;
    FitInputs& operator=(const FitInputs&) = delete;
    FitInputs(FitInputs&&) = delete;
    FitInputs& operator=(FitInputs&&) = delete;
    ~FitInputs();

    /// The layers, their tables, FAMILY, the output grid, and under Advanced the model's settings and SEED.
    static void addParameters(Algorithm& algorithm);
    /// From Algorithm::snapshot().
    void snapshot(Run& run);
    /// After snapshot(): unless the data are a series, large layers come in Variable::longValues and longShapes.
    void allowLong();
    /// Of the reference source, once snapshot() has run. If it is left to the data, read() has the last word.
    [[nodiscard]] Family family() const;
    /// From Algorithm::execute(). It reports progress from 0 to 1 and logs what it read.
    [[nodiscard]] FitRequest read(Run& run, const MapPurpose& purpose = {}) const;

private:
    struct State;
    std::unique_ptr<State> mState;
};

} // namespace chs::plugin
