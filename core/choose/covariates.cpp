#include "core/choose/covariates.h"

#include "core/api/text.h"
#include "core/base/sample_rows.h"
#include "core/choose/sharpening.h"
#include "core/data/screening.h"
#include "core/geometry/inpaint.h"
#include "core/geometry/refinement.h"
#include "core/rules/splines.h"
#include "core/screen/predictors.h"
#include "core/stats/contrasts.h"
#include "core/stats/family/family.h"

#include <algorithm>

namespace chs {
namespace {

// The most cells over which a predictor is interpolated between points: 1 MB for each of dozens of them.
constexpr double mostCellsBetweenPoints = 120000;

PointValues pointValuesOf(const Observed& predictor, const Numbers& values) {
    const Supports supports = predictor.supports();
    std::vector<std::tuple<double, double, float>> all;
    for (Index i = 0; i < values.size(); ++i) {
        if (!std::isnan(values[i])) {
            all.emplace_back(supports.centre(i).x, supports.centre(i).y, static_cast<float>(values[i]));
        }
    }
    std::ranges::sort(all);
    PointValues points;
    for (const auto& [x, y, value] : all) {
        points.places.push_back({x, y});
        points.values.push_back(value);
    }
    return points;
}

// A sample of the reference source's values on the link's scale, beside the covariate at their places.
struct ValuesAtData {
    ValuesAtData(const Covariate& covariate, const Observed& reference, Workers& workers) {
        constexpr Index most = 5000;
        const std::vector<Index> rows =
            sampleRows(reference.y.size(), most, [&](Index i) { return !std::isnan(reference.y[i]); });
        std::vector<Shape> shapes;
        shapes.reserve(rows.size());
        Shape scratch;
        for (const Index i : rows) {
            shapes.push_back(reference.supports().shape(i, scratch));
        }
        const Supports supports(shapes);
        const Eigen::MatrixXf over = covariate.average(supports, workers);
        const Eigen::VectorXf errors = covariate.errorsOver(supports, over.rightCols<1>(), workers);
        const FamilyModel& family = familyOf(reference.family);
        const Vector all = reference.y(rows);
        const Vector standard = family.measured() ? family.toStandard(all, family.units(reference)) : all;
        std::vector<Index> known;
        for (Index k = 0; k < countOf(rows); ++k) {
            if (errors[k] < 1e-3) {
                places.push_back(shapes[k]);
                known.push_back(k);
            }
        }
        x = over.col(0)(known).cast<double>();
        y = standard(known);
    }

    std::vector<Shape> places;
    Vector x;
    Vector y;
};

double skewnessOf(const Vector& values) {
    const Summary summary(values);
    return summary.sd > 0 ? ((values.array() - summary.mean) / summary.sd).cube().mean() : 0;
}

void standardise(Covariate& covariate, const Observed& predictor) {
    Scaling& scaling = covariate.scaling;
    const Summary summary(predictor.y.unaryExpr([&](double value) { return scaling.transformed(value); }));
    scaling.centre = summary.mean;
    scaling.scale = summary.sd;
    covariate.low = (summary.low - summary.mean) / summary.sd;
    covariate.high = (summary.high - summary.mean) / summary.sd;
}

// Of the values themselves, their root and their logarithm, that which best explains the response. Each unit of
// skewness counts against a scale as a unit of log likelihood does, so where the data cannot tell, the tail is
// shortest.
Scaling bestScaling(const Covariate& plain, const Observed& predictor, const ValuesAtData& seen, Workers& workers) {
    const Summary all(predictor.y);
    const Vector values = seen.x.unaryExpr([&](double x) { return plain.scaling.original(x); });
    const Vector sample =
        predictor.y(sampleRows(predictor.y.size(), 20000, [&](Index i) { return !std::isnan(predictor.y[i]); }));
    if (all.low < 0 || seen.x.size() < 2 || skewnessOf(sample) < rules::leastSkewness) {
        return plain.scaling;
    }
    const NeighbourContrasts contrasts(Supports(seen.places), workers);
    const Vector y = contrasts.of(seen.y).stableNormalized();
    Scaling best = plain.scaling;
    double most = -infinity;
    for (const auto& [power, offset] : {std::pair(1.0, 0.0), {0.5, 0.0}, {0.0, rules::logOffset * all.mean}}) {
        Scaling tried;
        tried.power = power;
        tried.offset = offset;
        const auto transformed = [&](double value) { return tried.transformed(value); };
        const double explained = squared(contrasts.of(values.unaryExpr(transformed)).stableNormalized().dot(y));
        const double score = -static_cast<double>(y.size()) / 2 * std::log(std::max(1 - explained, 1e-12)) -
                             std::abs(skewnessOf(sample.unaryExpr(transformed)));
        if (score > most) {
            most = score;
            best = tried;
        }
    }
    return best;
}

// A line that was fitted at a few points says little of values far beyond theirs, and through a logarithm it explodes.
void guardExtrapolation(Covariate& covariate, const ObservedPredictor& predictor, Link link, Log& log) {
    const double low = covariate.lowestSeen;
    const double high = covariate.highestSeen;
    const double range = high - low;
    if (!(range > 0)) {
        return;
    }
    const double most = std::min(predictor.margin, link == Link::Log ? rules::extrapolationMargin : infinity);
    const double usual = range * std::min(most, rules::extrapolationMargin);
    const auto beyond = static_cast<double>(std::ranges::count_if(
        covariate.surface.values, [&](float value) { return value < low - usual || value > high + usual; }));
    covariate.scaling.least = low - most * range;
    covariate.scaling.most = high + most * range;
    const auto hold = [&](float& value) {
        value = static_cast<float>(std::clamp<double>(value, covariate.scaling.least, covariate.scaling.most));
    };
    std::ranges::for_each(covariate.surface.values, hold);
    std::ranges::for_each(covariate.points.values, hold);
    if (covariate.surroundings) {
        std::ranges::for_each(covariate.surroundings->values, hold);
    }
    if (beyond > 0 && predictor.source < 0) {
        const std::string fact = tr("%1% of the cells of %2 lie beyond the values that it has where there are data.",
                                    100 * beyond / countOf(covariate.surface.values), predictor.layer.name);
        log.note(most <= rules::extrapolationMargin ? tr("%1 Its effect is held level there.", fact)
                                                    : tr("%1 The map is extrapolated there.", fact));
    }
}

// Sine terms for each of many predictors, or of several fine rasters, would overfit. The forest bends those.
bool wantsCurve(const Dataset& dataset, const ObservedPredictor& predictor) {
    Index observations = 0;
    for (const Observed& response : dataset.responses) {
        observations += response.footprint.count;
    }
    const auto bendable = [](const ObservedPredictor& each) { return each.kind != PredictorKind::Categorical; };
    const auto fine = [&](const ObservedPredictor& each) { return bendable(each) && sharpens(dataset, each); };
    return predictor.curve == Curve::Smooth ||
           (predictor.curve == Curve::Automatic && observations >= rules::leastForCurve &&
            std::ranges::count_if(dataset.predictors, bendable) <= rules::mostCurves &&
            !(fine(predictor) && std::ranges::count_if(dataset.predictors, fine) > 1));
}

} // namespace

std::vector<float> sampleOf(const Surface& surface) {
    std::vector<float> sample;
    for (std::size_t stride = surface.values.size() / 40000 * 2 + 1; sample.size() < 1000 && stride > 0; stride /= 8) {
        sample.clear();
        for (std::size_t i = 0; i < surface.values.size(); i += stride) {
            if (!std::isnan(surface.values[i])) {
                sample.push_back(surface.values[i]);
            }
        }
    }
    return sample;
}

void takeValues(Covariate& covariate, const ObservedPredictor& predictor, int refinement, const Box& domain,
                Workers& workers) {
    const auto standard = [&](double value) { return covariate.scaling.standard(value); };
    const Column values = predictor.y.unaryExpr(standard);
    const Burn burn = covariate.categorical() ? Burn::Majority : Burn::Mean;
    const bool areal = Footprint(Supports::of(predictor.layer), predictor.y).areal;
    covariate.surface = areal ? surfaceOf(predictor, values, burn, domain, workers)
                              : rasterise(predictor.supports(), values.data(), burn,
                                          gridOver(domain.grown(std::max(domain.width(), domain.height()) / 20),
                                                   predictor.footprint.resolution / 4, mostCellsBetweenPoints),
                                          workers);
    covariate.points = predictor.holdsOnly(Shape::Kind::Points) ? pointValuesOf(predictor, values) : PointValues();
    covariate.errors.reset();
    if (!covariate.categorical()) {
        covariate.surface = padded(std::move(covariate.surface), domain, mostBurntCells / squared(refinement));
        if (std::ranges::any_of(covariate.surface.values, [](float value) { return std::isnan(value); })) {
            covariate.errors = inpaint(covariate.surface, workers);
        }
    }
    if (refinement > 1) {
        covariate.surface = refined(covariate.surface, refinement, workers);
    }
    covariate.surroundings.reset();
    if (const auto& wider = predictor.surroundings) {
        covariate.surroundings = Surface::of(*wider->layer.grid, Column(wider->y.unaryExpr(standard)));
        if (const int parts = std::min(
                refinement, static_cast<int>(std::sqrt(mostBurntCells / static_cast<double>(wider->y.size()))));
            parts > 1) {
            covariate.surroundings = refined(*covariate.surroundings, parts, workers);
        }
    }
}

Covariate classCovariate(const ObservedPredictor& predictor, const Box& domain, std::vector<std::string>& names,
                         Workers& workers) {
    Column numbers = predictor.y;
    Classes classes = numberClasses(predictor, numbers);
    Covariate covariate;
    covariate.shares = std::move(classes.shares);
    covariate.scaling.codes = std::move(classes.codes);
    names = std::move(classes.names);
    takeValues(covariate, predictor, 1, domain, workers);
    return covariate;
}

Covariate exactCovariate(const Dataset& dataset, int position, int refinement, const Box& domain, Log& log,
                         Workers& workers) {
    const ObservedPredictor& predictor = dataset.predictors[position];
    const Observed& reference = dataset.responses.front();
    const FamilyModel& family = familyOf(reference.family);
    Covariate covariate;
    covariate.predictor = position;
    const auto build = [&] {
        standardise(covariate, predictor);
        takeValues(covariate, predictor, refinement, domain, workers);
        return ValuesAtData(covariate, reference, workers);
    };
    ValuesAtData seen = build();
    // The mean of a transform over a wide support is not the transform of the mean, which is all that such a sample
    // holds.
    const bool small = !reference.footprint.areal || family.link() == Link::Square ||
                       reference.footprint.resolution < rules::leastSharpening * predictor.footprint.resolution;
    if (predictor.source < 0 && predictor.curve != Curve::Linear && !family.counted() && small) {
        if (Scaling best = bestScaling(covariate, predictor, seen, workers); best.power != 1) {
            log.note(best.power == 0 ? tr("%1 is skewed, and its logarithm is used.", predictor.layer.name)
                                     : tr("%1 is skewed, and its square root is used.", predictor.layer.name));
            covariate.scaling = std::move(best);
            seen = build();
        }
    }
    if (const Summary range(seen.x); range.count > 1 && !range.constant()) {
        covariate.lowestSeen = range.low;
        covariate.highestSeen = range.high;
        const Eigen::ArrayXd centred = seen.x.array() - range.mean;
        covariate.roughSlope = family.measured() ? (centred * seen.y.array()).sum() / centred.square().sum() : 0;
        if (std::ranges::none_of(dataset.responses, [](const Observed& each) { return each.footprint.areal; })) {
            guardExtrapolation(covariate, predictor, family.link(), log);
        }
    }
    if (wantsCurve(dataset, predictor)) {
        covariate.addCurve(sampleOf(covariate.surface));
    }
    return covariate;
}

} // namespace chs
