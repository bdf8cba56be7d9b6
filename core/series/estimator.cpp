#include "core/series/estimator.h"

#include "core/model/design/covariate.h"
#include "core/model/model_data.h"
#include "core/stats/family/quadrature.h"
#include "core/validate/step_observer.h"

#include <algorithm>

namespace chs::series {
namespace {

// value = low + width h(t), with t ~ N(location, variance).
struct Matched {
    Matched(const Scale& scale, double mean, double sd) : link(scale.link) {
        if (link == Link::Probit) {
            low = scale.range.low;
            width = scale.range.high - low;
        }
        const double natural = (mean - low) / width;
        const double spread = sd / width;
        if (link == Link::Identity) {
            variance = spread * spread;
        } else if (link == Link::Log) {
            variance = natural > 0 ? std::log1p(squared(spread / natural)) : 0;
        } else if (spread > 0 && natural > 0) {
            link == Link::Square ? matchSquare(natural, spread) : matchProbit(natural, spread);
        }
        location = linkLocation(link, natural, variance);
    }

    // The ratio of SD to mean falls as z = location / sd rises.
    void matchSquare(double natural, double spread) {
        double from = std::asinh(-8.0);
        double to = std::asinh(1e7);
        for (int step = 0; step < 30; ++step) {
            const double z = std::sinh((from + to) / 2);
            (linkSd(link, z, 1) / linkMean(link, z, 1) > spread / natural ? from : to) = (from + to) / 2;
        }
        variance = natural / linkMean(link, std::sinh(to), 1);
    }

    void matchProbit(double natural, double spread) {
        double from = -30;
        double to = 5;
        for (int step = 0; step < 20; ++step) {
            variance = std::exp((from + to) / 2);
            (linkSd(link, linkLocation(link, natural, variance), variance) < spread ? from : to) = (from + to) / 2;
        }
    }

    [[nodiscard]] double quantile(double score) const {
        return low + width * linkMean(link, location + score * std::sqrt(variance), 0);
    }

    [[nodiscard]] double exceeds(double threshold) const {
        const double natural = (threshold - low) / width;
        if (link != Link::Identity && (natural < 0 || (natural == 0 && link != Link::Square))) {
            return 1;
        }
        if (link == Link::Probit && natural >= 1) {
            return 0;
        }
        return normalCdf((location - linkLocation(link, natural, 0)) / std::sqrt(std::max(variance, 1e-300)));
    }

    Link link;
    double low = 0;
    double width = 1;
    double location = 0;
    double variance = 0;
};

void writeFigures(const Estimate& estimate, const Scale& scale, const PredictOptions& options,
                  const std::vector<double>& scores, Index i, Prediction& out) {
    const FamilyModel& family = familyOf(scale.family);
    const double mean = estimate.mean[i];
    const double size = estimate.sizes[i];
    const double noisy = estimate.observationSd[i];
    if (family.counted() && size > 0) {
        out.observationSd[i] = std::sqrt(noisy * noisy + family.samplingVariance(mean, noisy) / size);
    }
    if (family.binary()) {
        out.probability[i] = normalCdf(mean / noisy);
    }
    if (!scores.empty() || (options.threshold && !family.binary())) {
        const Matched truth(scale, mean, estimate.sd[i]);
        if (options.threshold && !family.binary()) {
            out.probability[i] = truth.exceeds(*options.threshold);
        }
        for (std::size_t k = 0; k < scores.size(); ++k) {
            out.quantiles[k][i] = truth.quantile(scores[k]);
        }
    }
    if (!out.observationQuantiles.empty()) {
        const Matched reading(scale, mean, noisy);
        for (std::size_t k = 0; k < scores.size(); ++k) {
            out.observationQuantiles[k][i] =
                family.counted()
                    ? family.countQuantile(size, reading.location, std::sqrt(reading.variance), options.quantiles[k])
                    : reading.quantile(scores[k]);
        }
    }
}

Estimate estimateCells(const Model& model, const Supports& targets, const Box& world, const PredictOptions& options,
                       Observer& observer) {
    const Grid& grid = *targets.grid();
    Estimate result = Estimate::of(GridPredictor(model, grid, options, observer).predict(targets.window()));
    for (const double shift : {-world.width(), world.width()}) {
        if (world.empty() ||
            (shift < 0 ? grid.bounds().xMax - world.xMax : world.xMin - grid.bounds().xMin) < grid.cellSize().x / 4) {
            continue;
        }
        std::vector<Point> mesh = grid.mesh();
        std::ranges::for_each(mesh, [shift](Point& node) { node.x += shift; });
        const Grid image(grid.columns(), grid.rows(), grid.meshColumns(), grid.meshRows(), std::move(mesh));
        const Estimate part = Estimate::of(GridPredictor(model, image, options, observer).predict(targets.window()));
        for (Index i = 0; i < targets.count(); ++i) {
            if (std::abs(targets.centre(i).x + shift) <= world.xMax) {
                for (const auto figure : Estimate::figures) {
                    (result.*figure)[i] = (part.*figure)[i];
                }
            }
        }
    }
    return result;
}

// With wide knots, the maps that a model holds outweigh its coefficients.
double bytesOf(const Model& model) {
    constexpr double bytesInCoefficient = 500;
    const ModelData& data = model.data();
    std::size_t cells = data.cellResiduals ? data.cellResiduals->values.size() : 0;
    cells += data.cellFactors ? data.cellFactors->values.size() : 0;
    for (const auto& term : data.spec.terms) {
        cells += term->covariate() != nullptr ? term->covariate()->surface.values.size() : 0;
    }
    return bytesInCoefficient * model.info().coefficients + static_cast<double>(cells * sizeof(float));
}

} // namespace

Model FitCache::get(Kind kind, int step, const std::function<Model()>& make) {
    constexpr double mostBytes = 5e8;
    const std::scoped_lock lock(mMutex);
    if (const auto found = mModels.find({kind, step}); found != mModels.end()) {
        return found->second;
    }
    Model model = make();
    if (const double bytes = bytesOf(model); mModels.empty() || mBytes + bytes < mostBytes) {
        mBytes += bytes;
        mModels[{kind, step}] = model;
    }
    return model;
}

std::shared_ptr<const PooledPrior>
FitCache::pooledPrior(Kind kind, const std::function<std::shared_ptr<const PooledPrior>()>& learn) {
    const std::scoped_lock lock(mMutex);
    if (!mPooledPriors[kind]) {
        mPooledPriors[kind] = learn();
    }
    return mPooledPriors[kind];
}

Estimate Estimate::unknown(Index count) {
    const Vector none = Vector::Constant(count, missing);
    return {none, none, none, Vector::Zero(count), none};
}

Estimate Estimate::of(const Prediction& prediction) {
    const Index count = countOf(prediction.mean);
    const auto take = [count](const std::vector<double>& values) {
        return values.empty() ? Vector(Vector::Zero(count)) : Vector(Vector::Map(values.data(), count));
    };
    Estimate result{take(prediction.mean), take(prediction.sd), take(prediction.observationSd),
                    take(prediction.coverage), take(prediction.total)};
    result.sizes.array() /= result.mean.array();
    return result;
}

Scale Scale::of(const SeriesData& data) {
    const Response& reference = data.reference().layer;
    Scale scale{reference.family};
    for (const Panel& source : data.responses) {
        const Response& other = source.layer;
        if (other.family == reference.family && other.range) {
            scale = {Family::Bounded, Link::Probit, *other.range};
            break;
        }
        for (int t = 0; scale.family == Family::Positive && other.family == Family::Positive && t < source.layerCount();
             ++t) {
            scale.family = std::ranges::count(source.valuesAt(t), 0.0) > 0 ? Family::Rain : scale.family;
        }
    }
    scale.link = familyOf(scale.family).link();
    return scale;
}

double linkSd(Link link, double mean, double variance) {
    if (link == Link::Square) {
        // The moments would cancel where the SD is a tiny part of the mean.
        return mean > 0 && mean * mean > 64 * variance
                   ? std::sqrt(4 * mean * mean * variance + 2 * variance * variance)
                   : std::sqrt(
                         std::max(0.0, squareMoment(4, mean, variance) - squared(squareMoment(2, mean, variance))));
    }
    if (link != Link::Probit) {
        return link == Link::Log ? linkMean(link, mean, variance) * std::sqrt(std::expm1(variance))
                                 : std::sqrt(variance);
    }
    const NormalRule& rule = variance < 0.3 ? NormalRule::coarse() : NormalRule::fine();
    const double centre = linkMean(link, mean, variance);
    double sum = 0;
    for (std::size_t k = 0; k < rule.nodes.size(); ++k) {
        sum += rule.weights[k] * squared(normalCdf(mean + std::sqrt(variance) * rule.nodes[k]) - centre);
    }
    return std::sqrt(sum);
}

Prediction figuresOf(const Estimate& estimate, const Scale& scale, const PredictOptions& options, bool shapes,
                     Workers& workers) {
    const auto listed = [](const Vector& values) { return std::vector<double>(values.begin(), values.end()); };
    Prediction out;
    out.mean = listed(estimate.mean);
    out.total = listed(estimate.mean.cwiseProduct(estimate.sizes));
    out.coverage = listed(estimate.coverage);
    if (!options.uncertainty) {
        return out;
    }
    out.sd = listed(estimate.sd);
    out.observationSd = listed(estimate.observationSd);
    out.totalSd = listed(estimate.sd.cwiseProduct(estimate.sizes));
    const std::vector<double> none(out.mean.size(), missing);
    if (options.threshold || familyOf(scale.family).binary()) {
        out.probability = none;
    }
    out.quantiles.assign(options.quantiles.size(), none);
    out.observationQuantiles.assign(shapes ? options.quantiles.size() : 0, none);
    std::vector<double> scores(options.quantiles.size());
    std::ranges::transform(options.quantiles, scores.begin(), normalQuantile);
    workers.forRanges(estimate.mean.size(), 1024, [&](Index begin, Index end) {
        for (Index i = begin; i < end; ++i) {
            if (std::isfinite(estimate.mean[i] + estimate.sd[i])) {
                writeFigures(estimate, scale, options, scores, i, out);
            }
        }
    });
    return out;
}

Estimate estimateFrom(const Model& model, const Supports& targets, const Box& world, const PredictOptions& options,
                      const Observer& observer) {
    OnlyCancel quiet(observer);
    PredictOptions wanted;
    wanted.uncertainty = options.uncertainty;
    wanted.threads = options.threads;
    wanted.memoryLimit = options.memoryLimit;
    Estimate result;
    if (targets.grid() != nullptr) {
        result = estimateCells(model, targets, world, wanted, quiet);
    } else {
        std::vector<Shape> shapes;
        Shape scratch;
        for (Index i = 0; i < targets.count(); ++i) {
            shapes.push_back(targets.shape(i, scratch));
        }
        result = Estimate::of(predictShapes(model, shapes, {}, wanted, quiet));
    }
    // The scatter of counting is taken out again, since it depends on the size that is asked about.
    const Family family = model.info().family;
    for (Index i = 0; familyOf(family).counted() && i < result.mean.size(); ++i) {
        if (const double size = result.sizes[i]; size > 0) {
            const double rest =
                squared(result.observationSd[i]) - familyOf(family).samplingVariance(result.mean[i], 0) / size;
            const double kept = family == Family::Trials ? std::max(1 - 1 / size, 1e-3) : 1;
            result.observationSd[i] = std::sqrt(std::max(rest / kept, squared(result.sd[i])));
        }
    }
    return result;
}

void DateObserver::warning(const std::string& message) {
    if (mWordings.insert(wordingOf(message)).second) {
        mHost.warning(tr("At %1, and perhaps later: %2", mDate, message));
    }
}

} // namespace chs::series
