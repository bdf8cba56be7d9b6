#include "core/check/exposure.h"

#include "core/check/sampling.h"
#include "core/choose/predictors.h"

#include <algorithm>

namespace chs::validation {

Problem withExposures(Problem problem, int threads, Observer& observer) {
    Box domain = problem.outputExtent;
    std::vector<Response*> lacking;
    for (Response& source : problem.responses) {
        domain.include(source.grid ? source.grid->bounds() : Box());
        bool areal = true;
        for (const Shape& shape : source.shapes) {
            domain.include(shape.bounds());
            areal = areal && (shape.kind == Shape::Kind::Polygon || shape.parts.empty());
        }
        if (source.family == Family::Counts && source.sizes.empty() && areal && !source.atCentroids) {
            lacking.push_back(&source);
        }
    }
    if (!problem.exposure || lacking.empty()) {
        return problem;
    }
    Workers workers(threads, observer);
    // Each fit says the same again.
    Observer silent;
    ModelInfo unused;
    Log log(silent, unused);
    const Surface density = exposureSurface(*problem.exposure, domain, log, workers);
    for (Response* source : lacking) {
        const Vector means = density.average(Supports::of(*source), 0, workers);
        for (std::size_t i = 0; i < source->values.size(); ++i) {
            source->sizes.push_back(measureOf(*source, i) * std::max(0.0, means[static_cast<Index>(i)]));
        }
    }
    return problem;
}

} // namespace chs::validation
