#include "core/predict/classes.h"

#include "core/api/errors.h"
#include "core/api/text.h"
#include "core/data/screening.h"
#include "core/geometry/sample_points.h"
#include "core/math/normal.h"
#include "core/model/class_models.h"

#include <numeric>

namespace chs {
namespace {

PredictOptions optionsOfParts(const PredictOptions& options) {
    if (options.component != Component::Whole || options.draws > 0 || options.threshold) {
        throw InputError(
            tr("A model of classes gives the likeliest class and each one's probability, and has no parts, "
               "threshold or draws. Leave those unset, or fit one class as presence."));
    }
    PredictOptions own;
    own.threads = options.threads;
    own.memoryLimit = options.memoryLimit;
    return own;
}

// The probabilities, scaled to add up to 1; and for now, in place of their SDs, their slopes in the latent fields.
Prediction sharesOf(const std::vector<Prediction>& parts, double power) {
    Prediction result;
    result.coverage = parts.front().coverage;
    for (const Prediction& part : parts) {
        result.classShares.push_back(part.probability);
        std::vector<double>& slopes = result.classSds.emplace_back(part.mean.size());
        for (std::size_t i = 0; i < slopes.size(); ++i) {
            slopes[i] = normalPdf(part.mean[i] / part.observationSd[i]) / part.observationSd[i];
        }
    }
    if (parts.size() == 1) {
        result.classSds.push_back(result.classSds.front());
        std::vector<double>& other = result.classShares.emplace_back(parts.front().probability);
        std::ranges::for_each(other, [](double& chance) { chance = 1 - chance; });
    }
    for (std::size_t i = 0; i < result.coverage.size(); ++i) {
        double sum = 0;
        std::ranges::for_each(result.classShares, [&](std::vector<double>& own) {
            sum += own[i] = std::pow(own[i] + ClassModels::least, power);
        });
        std::ranges::for_each(result.classShares, [&](std::vector<double>& own) { own[i] /= sum; });
    }
    return result;
}

// The latent SDs of `parts` turn the slopes into SDs.
Prediction withLikeliest(Prediction result, const std::vector<Prediction>& parts, const std::vector<double>& codes) {
    const std::size_t count = result.coverage.size();
    result.mean = result.sd = result.observationSd = result.total = result.totalSd = std::vector(count, missing);
    for (std::size_t i = 0; i < count; ++i) {
        double most = 0;
        for (std::size_t k = 0; k < codes.size(); ++k) {
            const double share = result.classShares[k][i];
            result.classSds[k][i] =
                std::min(result.classSds[k][i] * parts[k % parts.size()].sd[i], std::sqrt(share * (1 - share)));
            if (share > most) {
                most = share;
                result.mean[i] = codes[k];
                result.sd[i] = result.observationSd[i] = 1 - share;
            }
        }
    }
    return result;
}

// A class's share of an area is in doubt where its probability is steep in the latent field, and not deep inside or
// outside it. This draws places in proportion to those slopes, so that the field's SD over them is the one that counts.
Shape placesInDoubt(std::span<const Shape> places, std::span<const double> slopes) {
    constexpr int count = 200;
    const auto weightOf = [](double slope) { return std::isnan(slope) ? 0 : slope; };
    const double step = std::transform_reduce(slopes.begin(), slopes.end(), 0.0, std::plus(), weightOf) / count;
    if (places.size() == 1 || step <= 0) {
        return places.front();
    }
    Shape drawn{Shape::Kind::Points, {{}}};
    double sum = step / 2;
    for (std::size_t i = 0; i < places.size(); ++i) {
        for (sum += weightOf(slopes[i]); sum >= step; sum -= step) {
            drawn.parts.front().push_back(places[i].centroid());
        }
    }
    return drawn;
}

} // namespace

ClassCells::ClassCells(const ModelData& data, const Grid& grid, const PredictOptions& options, Observer& observer)
    : mData(data), mQuiet(observer) {
    for (const Model& part : data.classes->parts) {
        mParts.push_back(std::make_unique<GridPredictor>(part, grid, optionsOfParts(options), mQuiet));
        observer.progress(1.0 * countOf(mParts) / countOf(data.classes->parts));
    }
}

Prediction ClassCells::predict(const Window& window) const {
    std::vector<Prediction> parts;
    parts.reserve(mParts.size());
    for (const auto& part : mParts) {
        parts.push_back(part->predict(window));
    }
    return withLikeliest(sharesOf(parts, mData.classes->power), parts, mData.info.classCodes);
}

Prediction predictClasses(const ModelData& data, const std::vector<Shape>& shapes, const PredictOptions& options,
                          Observer& observer) {
    constexpr double mostPlaces = 200000;
    const auto across = static_cast<int>(std::clamp(std::sqrt(mostPlaces / std::max(countOf(shapes), 1)), 3.0, 30.0));
    std::vector<Shape> places;
    std::vector<Index> starts{0};
    for (const Shape& shape : shapes) {
        std::ranges::transform(samplePoints(shape, across), std::back_inserter(places), Shape::point);
        starts.push_back(countOf(places));
    }
    OnlyCancel quiet(observer);
    std::vector<Prediction> atPlaces;
    const std::vector<Model>& parts = data.classes->parts;
    for (const Model& part : parts) {
        atPlaces.push_back(predictShapes(part, places, {}, optionsOfParts(options), quiet));
        observer.progress(0.5 * countOf(atPlaces) / countOf(parts));
    }
    Prediction result = sharesOf(atPlaces, data.classes->power);
    if (places.size() == shapes.size()) {
        return withLikeliest(std::move(result), atPlaces, data.info.classCodes);
    }
    std::vector<Prediction> inDoubt;
    for (std::size_t k = 0; k < parts.size(); ++k) {
        std::vector<Shape> drawn;
        for (std::size_t i = 0; i < shapes.size(); ++i) {
            const auto count = static_cast<std::size_t>(starts[i + 1] - starts[i]);
            drawn.push_back(placesInDoubt({&places[starts[i]], count}, {&result.classSds[k][starts[i]], count}));
        }
        inDoubt.push_back(predictShapes(parts[k], drawn, {}, optionsOfParts(options), quiet));
        observer.progress(0.5 + 0.5 * countOf(inDoubt) / countOf(parts));
    }
    for (std::size_t i = 0; i < shapes.size(); ++i) {
        result.coverage[i] = Vector::Map(&result.coverage[starts[i]], starts[i + 1] - starts[i]).mean();
    }
    result.coverage.resize(shapes.size());
    for (const auto member : {&Prediction::classShares, &Prediction::classSds}) {
        for (std::vector<double>& values : result.*member) {
            for (std::size_t i = 0; i < shapes.size(); ++i) {
                const Summary own(Vector::Map(&values[starts[i]], starts[i + 1] - starts[i]));
                values[i] = own.count > 0 ? own.mean : missing;
            }
            values.resize(shapes.size());
        }
    }
    return withLikeliest(std::move(result), inDoubt, data.info.classCodes);
}

} // namespace chs
