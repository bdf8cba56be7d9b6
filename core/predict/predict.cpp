#include "core/api/predict.h"

#include "core/api/errors.h"
#include "core/api/text.h"
#include "core/geometry/windows.h"
#include "core/predict/adjusted.h"
#include "core/predict/bias.h"
#include "core/predict/charted.h"
#include "core/predict/classes.h"
#include "core/predict/figures.h"
#include "core/predict/mosaic.h"
#include "core/predict/outskirts.h"
#include "core/predict/suitability.h"
#include "core/predict/trees.h"
#include "core/predict/zone_totals.h"
#include "core/zones/prediction.h"

#include <algorithm>

namespace chs {
namespace {

Vector expectedCounts(const View& view, const FieldAverages& field, const Vector& sizes) {
    return std::exp(view.units.centre) * field.natural.cwiseProduct(sizes);
}

} // namespace

std::unique_ptr<LatticeSource> makeLatticeSource(const View& view, const PredictOptions& options, Workers& workers) {
    if (view.data.tiling && !view.data.tiling->levels.empty()) {
        return std::make_unique<Mosaic>(view, options, workers);
    }
    return std::make_unique<FieldPredictor>(view, options, workers);
}

namespace {

std::unique_ptr<FieldSource> makeSpatialSource(const View& view, const PredictOptions& options, Workers& workers) {
    if (view.data.waves.empty()) {
        return makeLatticeSource(view, options, workers);
    }
    return std::make_unique<Outskirts>(view, makeLatticeSource(view, options, workers));
}

std::unique_ptr<FieldSource> makeFieldSource(const View& view, const PredictOptions& options, Workers& workers) {
    if (options.component == Component::Suitability) {
        return std::make_unique<SuitabilitySource>(view.data, options, workers);
    }
    std::unique_ptr<FieldSource> source = TreeSource::suits(view, options.component)
                                              ? std::make_unique<TreeSource>(view, options, makeSpatialSource, workers)
                                              : makeSpatialSource(view, options, workers);
    if (view.data.chart) {
        source = std::make_unique<ChartedSource>(*view.data.chart, std::move(source));
    }
    if (view.data.adjustments && view.whole) {
        source = std::make_unique<AdjustedSource>(view, std::move(source), workers);
    }
    return source;
}

// Beside the suitability stands the probability of actual presence, which is the whole model's.
std::optional<PredictOptions> forActualPresence(const PredictOptions& options) {
    if (options.component != Component::Suitability || !options.uncertainty) {
        return std::nullopt;
    }
    return PredictOptions{.threads = options.threads, .memoryLimit = options.memoryLimit};
}

// Throws InputError if the options do not suit the model.
bool isForZones(const ModelData& data, const PredictOptions& options) {
    checkOptions(data, options);
    return data.zoneModel && (!data.hasSplines() || (options.component == Component::Whole && options.source == 0));
}

} // namespace

class SplineCells {
public:
    SplineCells(const Model& model, Grid grid, PredictOptions options, Observer& observer)
        : mGrid(std::move(grid)), mOptions(std::move(options)), mWorkers(mOptions.threads, observer),
          mView(model.data(), mOptions), mField(makeFieldSource(mView, mOptions, mWorkers)),
          mCovered(windowOver(mGrid, model.info().reach)) {
        if (mCovered.columns > 0 && mCovered.rows > 0) {
            observer.progress(0.1);
            mSmall = mField->prepareFor(mGrid, mCovered);
            observer.progress(0.6);
            if (mView.whole && model.data().zones) {
                sumZones();
            }
            // Large cells are few, and each batch of them costs a factorisation.
            if (!mSmall) {
                mAll = compute(mCovered);
            }
        }
        observer.progress(1);
    }

    Prediction predict(const Window& window) {
        mWorkers.checkCancelled();
        const Window part = intersection(window, mCovered);
        if (mSmall && part.columns == window.columns && part.rows == window.rows && part.columns > 0 && part.rows > 0) {
            return compute(window);
        }
        Prediction result = emptyPrediction(mOptions, Index{window.columns} * window.rows, true, mView.presence);
        if (part.columns > 0 && part.rows > 0) {
            const Prediction own = mSmall ? compute(part) : Prediction();
            const Window& from = mSmall ? part : mCovered;
            forEachFigure(result, mSmall ? own : mAll, [&](std::vector<double>& to, const std::vector<double>& values) {
                for (Index row = part.row; row < part.row + part.rows; ++row) {
                    std::copy_n(&values[(row - from.row) * from.columns + part.column - from.column], part.columns,
                                &to[(row - window.row) * window.columns + part.column - window.column]);
                }
            });
        }
        return result;
    }

private:
    void sumZones() {
        mZones.emplace(mView.data);
        const int rows = mSmall ? 1000000 / mCovered.columns + 1 : mCovered.rows;
        for (int row = mCovered.row; row < mCovered.row + mCovered.rows; row += rows) {
            const Supports cells(mGrid, intersection({mCovered.column, row, mCovered.columns, rows}, mCovered));
            const FieldAverages field = mField->predict(cells, mSmall, false);
            mZones->add(cells, expectedCounts(mView, field, targetSizes(mView, cells, field, {}, mWorkers)), mWorkers);
        }
    }

    Prediction compute(const Window& window) {
        const Supports cells(mGrid, window);
        const FieldAverages field = mField->predict(cells, mSmall, true);
        Prediction result = figuresOf(mView, mOptions, cells, field, targetSizes(mView, cells, field, {}, mWorkers),
                                      mZones ? mZones->factors(cells, mWorkers) : Vector(), mWorkers);
        if (mOptions.component == Component::Bias) {
            turnIntoBias(mView, mOptions, cells, result, mWorkers);
        }
        return result;
    }

    Grid mGrid;
    PredictOptions mOptions;
    Workers mWorkers;
    View mView;
    std::unique_ptr<FieldSource> mField;
    Window mCovered;
    bool mSmall = false;
    std::optional<ZoneTotals> mZones;
    Prediction mAll;
};

class GridPredictor::Implementation {
public:
    Implementation(const Model& model, Grid grid, const PredictOptions& options, Observer& observer)
        : mGrid(std::move(grid)), mNovelty(model.data().novelty) {
        if (!mNovelty.empty()) {
            mWorkers.emplace(options.threads, observer);
        }
        if (model.data().classes) {
            mClasses.emplace(model.data(), mGrid, options, observer);
        } else if (isForZones(model.data(), options)) {
            mZones.emplace(*model.data().zoneModel, options, mWorkers.emplace(options.threads, observer));
            observer.progress(1);
        } else {
            mSplines.emplace(model, mGrid, options, observer);
            if (const std::optional<PredictOptions> whole = forActualPresence(options)) {
                mPresence.emplace(model, mGrid, *whole, observer);
            }
        }
    }

    [[nodiscard]] const Grid& grid() const { return mGrid; }
    Prediction predict(const Window& window) {
        Prediction result = figures(window);
        for (const Surface& beyond : mNovelty) {
            const Vector own = beyond.average(Supports(mGrid, window), 0, *mWorkers);
            result.novelty.resize(own.size());
            for (Index i = 0; i < own.size(); ++i) {
                result.novelty[i] = std::isnan(result.mean[i]) ? missing : std::max(result.novelty[i], own[i]);
            }
        }
        return result;
    }

private:
    Prediction figures(const Window& window) {
        if (mPresence) {
            Prediction result = mSplines->predict(window);
            result.probability = mPresence->predict(window).probability;
            return result;
        }
        return mClasses ? mClasses->predict(window)
               : mZones ? mZones->predict(mGrid, window)
                        : mSplines->predict(window);
    }

    Grid mGrid;
    const std::vector<Surface>& mNovelty;
    std::optional<Workers> mWorkers;
    std::optional<zones::ZonePredictor> mZones;
    std::optional<SplineCells> mSplines;
    std::optional<SplineCells> mPresence;
    std::optional<ClassCells> mClasses;
};

GridPredictor::GridPredictor(const Model& model, const Grid& grid, const PredictOptions& options, Observer& observer)
    : mImplementation(std::make_unique<Implementation>(model, grid, options, observer)) {}

GridPredictor::~GridPredictor() = default;

Prediction GridPredictor::predict(const Window& window) const {
    return mImplementation->predict(window);
}

Prediction GridPredictor::predictAll() const {
    return predict({0, 0, mImplementation->grid().columns(), mImplementation->grid().rows()});
}

Prediction predictShapes(const Model& model, const std::vector<Shape>& shapes, const std::vector<double>& sizes,
                         const PredictOptions& options, Observer& observer) {
    if (!sizes.empty() && sizes.size() != shapes.size()) {
        throw InputError(tr("There are %1 exposures for %2 features. Give one for each.", sizes.size(), shapes.size()));
    }
    if (model.data().classes) {
        return predictClasses(model.data(), shapes, options, observer);
    }
    if (isForZones(model.data(), options)) {
        Workers workers(options.threads, observer);
        return zones::ZonePredictor(*model.data().zoneModel, options, workers).predict(shapes, sizes);
    }
    const View view(model.data(), options);
    if (shapes.empty()) {
        return emptyPrediction(options, 0, false, view.presence);
    }
    Workers workers(options.threads, observer);
    const Supports targets(shapes);
    observer.progress(0.05);
    const FieldAverages field = makeFieldSource(view, options, workers)->predict(targets, false, false);
    observer.progress(0.8);
    const Vector own = targetSizes(view, targets, field, sizes, workers);
    Vector factors;
    if (view.whole && model.data().zones) {
        ZoneTotals zones(model.data());
        zones.add(targets, expectedCounts(view, field, own), workers);
        factors = zones.factors(targets, workers);
    }
    Prediction result = figuresOf(view, options, targets, field, own, factors, workers);
    if (options.component == Component::Bias) {
        turnIntoBias(view, options, targets, result, workers);
    }
    if (const std::optional<PredictOptions> whole = forActualPresence(options)) {
        result.probability = predictShapes(model, shapes, {}, *whole, observer).probability;
    }
    observer.progress(1);
    return result;
}

} // namespace chs
