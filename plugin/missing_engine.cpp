// Lets the provider link while parts of the engine are missing. Each of those parts fails when it is called.
#include "core/api/errors.h"
#include "core/api/fit.h"
#include "core/api/predict.h"

#define MISSING                                                                                                        \
    { throw InputError("This part of the engine is missing from the build."); }

namespace chs {

class GridPredictor::Implementation {};

[[gnu::weak]] const ModelInfo& Model::info() const MISSING [[gnu::weak]] FitResult
    fit(const Problem&, const FitOptions&, Observer&) MISSING
    [[gnu::weak]] void saveModel(const Model&, const std::string&) MISSING [[gnu::weak]] Model
    loadModel(const std::string&) MISSING [[gnu::weak]] Model mergeChains(const std::vector<Model>&) MISSING
    [[gnu::weak]] GridPredictor::GridPredictor(const Model&, const Grid&, const PredictOptions&, Observer&) MISSING
    [[gnu::weak]] GridPredictor::~GridPredictor() {}
[[gnu::weak]] Prediction GridPredictor::predict(const Window&) const MISSING
    [[gnu::weak]] Prediction GridPredictor::predictAll() const MISSING [[gnu::weak]] Prediction
    predictShapes(const Model&, const std::vector<Shape>&, const std::vector<double>&, const PredictOptions&,
                  Observer&) MISSING

} // namespace chs
