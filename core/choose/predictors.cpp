#include "core/choose/predictors.h"

#include "core/api/errors.h"
#include "core/data/refinement.h"

#include <algorithm>
#include <map>

namespace chs {
namespace {

constexpr double mostBurntCells = 4e6;

Surface surfaceOf(const Variable& variable, const Vector& values, const Footprint& footprint, Burn burn,
                  const Box& domain, Workers& workers) {
    if (variable.grid) {
        Surface surface{*variable.grid, std::vector<float>(values.size())};
        Eigen::VectorXf::Map(surface.values.data(), values.size()) = values.cast<float>();
        return surface;
    }
    const double longer = std::max(domain.width(), domain.height());
    const double side = std::min(footprint.resolution / 16, longer / 400);
    return rasterise(Supports::of(variable), values.data(), burn,
                     gridOver(domain.grown(longer / 20), side, mostBurntCells), workers);
}

// The share of the reference source's observations at which the predictor has a value.
double coveredShare(const Predictor& predictor, const Vector& values, const Footprint& footprint, const Box& domain,
                    const Observed& reference) {
    constexpr int steps = 40;
    std::vector<Point> probes;
    const Supports supports = reference.supports();
    for (Index i = 0; i < supports.count(); i += supports.count() / 3000 * 2 + 1) {
        if (!std::isnan(reference.y[i])) {
            probes.push_back(supports.centre(i));
        }
    }
    for (int k = 0; k < steps * steps && probes.size() < 100; ++k) {
        const int row = k / steps;
        probes.push_back({domain.xMin + domain.width() * (k * 7 % steps + 0.5) / steps,
                          domain.yMin + domain.height() * ((row + k * 17) % steps + 0.5) / steps});
    }
    const auto covered = [&](Point probe) {
        if (!predictor.grid) {
            return footprint.bounds.grown(footprint.areal ? 0 : footprint.resolution)
                .contains({probe.x, probe.y, probe.x, probe.y});
        }
        const Grid& grid = *predictor.grid;
        const Point at = grid.locate(probe);
        return at.x >= 0 && at.x < grid.columns() && at.y >= 0 && at.y < grid.rows() &&
               !std::isnan(values[static_cast<Index>(at.y) * grid.columns() + static_cast<Index>(at.x)]);
    };
    return static_cast<double>(std::count_if(probes.begin(), probes.end(), covered)) / countOf(probes);
}

struct Choice {
    PredictorKind kind;
    std::string reason;
    int refinement = 1; ///< Cells along each side of a coarse one, if it is to be interpolated
};

Choice chooseKind(const Predictor& predictor, const Footprint& footprint, double covered, double outputCell,
                  const KnotPlanner& planner, const Plan& plan) {
    const double cell = outputCell > 0 ? outputCell : planner.residual({}).lattice.spacing();
    if (!predictor.grid || predictor.atCentroids) {
        return {PredictorKind::Latent, tr("it is not a raster")};
    }
    if (predictor.noise != Noise::Automatic && predictor.noise != Noise::None) {
        return {PredictorKind::Latent, tr("it has noise")};
    }
    if (covered < 0.9) {
        return {PredictorKind::Latent, tr("it has gaps")};
    }
    if (footprint.resolution <= 2.01 * cell) {
        return {PredictorKind::Exact, tr("its cells are about as fine as the output's, or finer")};
    }
    const double most = std::min(32.0, std::sqrt(mostBurntCells / static_cast<double>(predictor.values.size())));
    const int parts = std::max(1, static_cast<int>(std::min(std::round(footprint.resolution / cell), most)));
    if (const Footprint& reference = plan.responses.front().footprint;
        reference.areal && footprint.resolution < 1.5 * reference.resolution) {
        return {
            PredictorKind::Exact,
            tr("its cells are about as fine as the response's; it is interpolated smoothly, keeping each cell's mean"),
            parts};
    }
    std::vector<double> resolutions = plan.latentResolutions();
    resolutions.push_back(footprint.resolution);
    if (footprint.resolution >= planner.residual({}).lattice.spacing() && planner.hasRoomFor(resolutions)) {
        return {PredictorKind::Latent, tr("its cells are coarser than the output's")};
    }
    return {PredictorKind::Exact,
            tr("a latent field would make this fit slow; it is interpolated smoothly, keeping each cell's mean"),
            parts};
}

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

// Numbers the classes from the commonest, which is the baseline. Returns their names.
std::vector<std::string> numberClasses(const Predictor& predictor, Vector& values, Covariate& covariate) {
    constexpr std::size_t mostClasses = 64;
    std::map<double, double> counts;
    double total = 0;
    for (const double value : values) {
        if (!std::isnan(value)) {
            counts[value] += 1;
            total += 1;
        }
        if (counts.size() > mostClasses) {
            throw InputError(tr("%1 has more than %2 classes. Merge some, or use kind=exact if the values are amounts.",
                                predictor.name, mostClasses));
        }
    }
    std::vector<std::pair<double, double>> classes(counts.begin(), counts.end());
    const auto commonest =
        std::max_element(classes.begin(), classes.end(), [](auto& a, auto& b) { return a.second < b.second; });
    std::rotate(classes.begin(), commonest, commonest + 1);
    std::vector<std::string> names;
    for (const auto& [code, count] : classes) {
        counts[code] = countOf(names);
        const bool named = code >= 0 && code < countOf(predictor.classNames);
        names.push_back(named ? predictor.classNames[static_cast<std::size_t>(code)] : formatNumber(code));
        covariate.shares.push_back(count / total);
    }
    values = values.unaryExpr([&](double value) { return std::isnan(value) ? value : counts[value]; });
    return names;
}

} // namespace

void addPredictor(const Problem& problem, int position, const Box& domain, const KnotPlanner& planner, Plan& plan,
                  ModelData& data, Log& log, Workers& workers) {
    const Predictor& predictor = problem.predictors[position];
    Vector values = usableValues(predictor, log);
    const Footprint footprint(Supports::of(predictor), values);
    if (!footprint.bounds.intersects(domain)) {
        throw InputError(
            tr("%1 does not overlap the responses. Check that its CRS is right and that it covers the same area.",
               predictor.name));
    }
    const double covered = coveredShare(predictor, values, footprint, domain, plan.responses.front());
    PredictorKind kind = predictor.kind;
    int refinement = 1;
    if (kind == PredictorKind::Automatic) {
        const auto [chosen, reason, parts] =
            chooseKind(predictor, footprint, covered, problem.outputCellSize, planner, plan);
        kind = chosen;
        refinement = parts;
        log.note(kind == PredictorKind::Latent ? tr("%1 is treated as latent, because %2.", predictor.name, reason)
                                               : tr("%1 is treated as exact, because %2.", predictor.name, reason));
    }
    data.info.predictorKinds.push_back(kind);
    const Summary summary(values);
    if (summary.constant()) {
        log.warn(
            tr("%1 is constant, so it explains nothing and was left out. Check its field or band.", predictor.name));
        return;
    }
    if (covered < 0.95) {
        log.warn(tr("%1 covers only about %2% of the responses' area. Elsewhere it is estimated or taken as average, "
                    "and the SD is larger.",
                    predictor.name, std::round(100 * covered)));
    }
    if (kind != PredictorKind::Categorical) {
        warnOfClassCodes(predictor, values, tr("If they are classes, use kind=categorical."), log);
    }
    if (kind == PredictorKind::Latent) {
        plan.latents.push_back(observePredictor(predictor, std::move(values)));
        data.latentPredictors.push_back(position);
        return;
    }
    if (!footprint.areal) {
        throw InputError(
            tr("%1 holds points or lines, so it is not known everywhere. Use kind=latent, or a raster or polygons.",
               predictor.name));
    }
    Covariate& covariate = data.covariates.emplace_back();
    covariate.predictor = position;
    if (kind == PredictorKind::Categorical) {
        plan.classNames[position] = numberClasses(predictor, values, covariate);
        covariate.surface = surfaceOf(predictor, values, footprint, Burn::Majority, domain, workers);
        return;
    }
    covariate.centre = summary.mean;
    covariate.scale = summary.sd;
    covariate.low = (summary.low - summary.mean) / summary.sd;
    covariate.high = (summary.high - summary.mean) / summary.sd;
    covariate.surface =
        surfaceOf(predictor, (values.array() - summary.mean) / summary.sd, footprint, Burn::Mean, domain, workers);
    if (refinement > 1) {
        covariate.surface = refined(covariate.surface, refinement, workers);
    }
    Index observations = 0;
    for (const Observed& response : plan.responses) {
        observations += response.footprint.count;
    }
    if (predictor.curve == Curve::Smooth || (predictor.curve == Curve::Automatic && observations >= 50)) {
        covariate.addCurve(sampleOf(covariate.surface));
    }
}

Surface exposureSurface(const Variable& exposure, const Box& domain, Log& log, Workers& workers) {
    Vector values = usableValues(exposure, log);
    const Supports supports = Supports::of(exposure);
    const Footprint footprint(supports, values);
    if (const Summary summary(values); summary.low < 0 || summary.high == 0) {
        throw InputError(tr("%1 must not be negative, nor zero everywhere; it runs from %2 to %3. Check its field or "
                            "band and its nodata value.",
                            exposure.name, summary.low, summary.high));
    }
    if (!footprint.bounds.intersects(domain)) {
        throw InputError(
            tr("%1 does not overlap the responses. Check that its CRS is right and that it covers the same area.",
               exposure.name));
    }
    for (Index i = 0; i < values.size() && exposure.grid; ++i) {
        values[i] /= supports.measure(i);
    }
    return surfaceOf(exposure, values, footprint, Burn::Density, domain, workers);
}

} // namespace chs
