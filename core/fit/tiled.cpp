// A coarse fit of the whole map, and over it the spec and boundaries of each level of tiles.
#include "core/check/map_checks.h"
#include "core/check/review.h"
#include "core/choose/choose.h"
#include "core/choose/tile_samples.h"
#include "core/choose/tile_smoothness.h"
#include "core/fit/fit.h"
#include "core/infer/fast.h"
#include "core/infer/summary.h"
#include "core/predict/field.h"

#include <algorithm>
#include <map>
#include <utility>

namespace chs {
namespace {

// `data` holds the coarser levels only.
void predictBoundaries(TileLevel& level, const ModelData& data, const FitOptions& options, Workers& workers) {
    std::vector<Shape> points;
    for (const Tile& tile : level.tiles) {
        std::ranges::transform(tile.boundary.places, std::back_inserter(points), Shape::point);
    }
    if (points.empty()) {
        return;
    }
    PredictOptions wanted;
    wanted.memoryLimit = options.memoryLimit;
    const View view(data, wanted, true);
    const FieldAverages field = makeLatticeSource(view, wanted, workers)->predict(Supports(points), false, false);
    Index next = 0;
    for (Tile& tile : level.tiles) {
        Boundary& boundary = tile.boundary;
        std::vector<Index> kept;
        const Index end = next + countOf(std::exchange(boundary.places, {}));
        for (; next < end; ++next) {
            if (field.coverage[next] > 0) {
                kept.push_back(next);
                boundary.places.push_back(points[next].centroid());
            }
        }
        boundary.means = field.natural(kept);
        boundary.variances = field.variance(kept);
    }
}

void logLevel(const TileLevel& level, const std::vector<TileSample>& samples, const Dataset& dataset, Log& log) {
    log.note(tr("%1 tile(s) have knots %2 m apart. Their range, smoothness and noise come from %3 sample(s).",
                level.tiles.size(), level.lattice.spacing(), samples.size()));
    logChoices(samples.front().fitted, dataset, log);
}

// The coarse model knows the level and the range; the tiles know the rest, and differ among themselves.
void describeDetail(const std::vector<std::vector<ParameterSummary>>& samples, std::vector<ParameterSummary>& table) {
    const auto count = static_cast<double>(samples.size());
    std::erase_if(table, [&](const ParameterSummary& row) {
        return (row.name.starts_with("noise_sd") || row.name == "smooth_range") &&
               std::ranges::count(samples.front(), row.name, &ParameterSummary::name) == 0;
    });
    for (ParameterSummary& row : table) {
        const bool positive = row.name.starts_with("noise_sd") || row.name == "smooth_range";
        const bool fine = positive || row.name.starts_with("slope") || row.name.starts_with("class") ||
                          row.name.starts_with("weight");
        const auto place =
            std::ranges::find(samples.front(), row.name, &ParameterSummary::name) - samples.front().begin();
        if (!fine || place == countOf(samples.front())) {
            continue;
        }
        const auto column = [&](double ParameterSummary::*figure) {
            return Vector(Vector::NullaryExpr(countOf(samples), [&](Index k) { return samples[k][place].*figure; }));
        };
        const Summary means(column(&ParameterSummary::mean));
        const double between = squared(means.sd) / std::max(count - 1, 1.0);
        const double sd = std::sqrt(std::max(between, column(&ParameterSummary::sd).squaredNorm() / (count * count)));
        // The effect of a smooth predictor shows over the whole map, which the coarse model sees and the samples do
        // not.
        if (means.count > 0 && (positive || !(row.sd < sd))) {
            const bool known = sd > 1e-9 * std::abs(means.mean);
            const double reach = known ? normalQuantile(0.975) * sd : missing;

            row.mean = means.mean;
            row.sd = known ? sd : missing;
            row.q025 = positive ? means.mean * std::exp(-reach / means.mean) : means.mean - reach;
            row.q975 = positive ? means.mean * std::exp(reach / means.mean) : means.mean + reach;
        }
    }
}

// The sources' fit, the summary and the checks, from the samples of one level.
void review(const std::vector<TileSample>& samples, const Dataset& dataset, const FitOptions& options, ModelData& data,
            FitResult& result, Log& log, Workers& workers) {
    std::vector<std::vector<ParameterSummary>> tables;
    // Samples may overlap.
    std::vector<std::map<std::size_t, std::array<double, 3>>> figures(dataset.responses.size());
    for (const TileSample& sample : samples) {
        const Optimum& fitted = sample.fitted;
        Posterior posterior = atMode(fitted.objective(), fitted.mode());
        const ParameterTable table(fitted.hierarchy(), countOf(data.info.predictorNames));
        tables.push_back(summarise(table, posterior));
        std::vector<SourceFit> fits;
        for (int r = 0; r < countOf(dataset.responses); ++r) {
            fits.push_back(sourceFit(fitted, r, sample.subset.dataset.responses[r], workers));
            for (std::size_t k = 0; k < sample.subset.rows[r].size(); ++k) {
                figures[r][sample.subset.rows[r][k]] = {fits.back().fitted[k], fits.back().residual[k],
                                                        fits.back().leftOut[k]};
            }
        }
        if (&sample == &samples.front() && sample.subset.dataset.responses.front().footprint.count > 1) {
            Silence silence;
            const auto own = std::make_shared<ModelData>();
            result.curves = effectCurves(table, posterior);
            storePosterior(fitted, std::move(posterior), sample.subset.dataset, *own, silence.log, workers);
            result.checks = checkMap(Model(own), sample.subset.dataset, fits.front().leftOut, options.threads, log);
        }
    }
    for (std::size_t r = 0; r < figures.size(); ++r) {
        SourceFit& fit = result.sources[r];
        for (const auto& [support, own] : figures[r]) {
            fit.supports.push_back(support);
            fit.fitted.push_back(own[0]);
            fit.residual.push_back(own[1]);
            fit.leftOut.push_back(own[2]);
        }
    }
    describeDetail(tables, data.info.parameters);
}

} // namespace

std::optional<FitResult> fitInTiles(const std::shared_ptr<const Dataset>& dataset, const Draft& draft,
                                    TileLayout layout, const FitOptions& options, ModelData& data, Log& log,
                                    Workers& workers, const Progress& progress) {
    log.phase(tr("Fitting the whole map coarsely"));
    log.note(tr("One lattice would be too coarse or too slow for these data, so tiles lie over a coarse fit with "
                "knots %1 m apart. The checks and the fit to each source are those of a sample of the tiles.",
                layout.coarse.spacing()));
    if (options.budget < 1) {
        log.warn(tr("The budget is below 1, so the tiles' knots are wider than the data would support. To keep all the "
                    "detail, raise the budget to 1."));
    }
    Silence silence;
    const std::vector<int> latents = draft.spec.latentPredictors();
    const Dataset& fewer = layout.coarseData;
    Draft coarseDraft = redraft(draft, fewer, layout.coarse, options);
    coarseDraft.background = layout.background;
    const Optimum coarse = choose(coarseDraft, fewer, options, silence.log, workers, progress.part(0, 0.4));
    reviewModel(coarse, fewer, /*seesDetail=*/false, log, workers);
    storePosterior(coarse, approximate(coarse.objective(), coarse.mode(), progress.part(0.4, 0.5)), fewer, data,
                   silence.log, workers);

    log.phase(tr("Estimating the range, smoothness and noise of the tiles"));
    const auto tiling = std::make_shared<Tiling>(Tiling{dataset, {}, {}});
    data.tiling = tiling;
    const SubsetMaker maker(*dataset, latents);
    std::vector<TileSample> reviewed;
    std::vector<double> lost;
    for (std::size_t k = 0; k < layout.levels.size(); ++k) {
        TileLevel& level = layout.levels[k];
        level.varyingSpread = options.varyingSpread && options.prior == PriorKind::Learnt;
        std::vector<TileSample> samples =
            chooseTileSpec(level, layout.middles[k], maker, draft, coarse, options, workers);
        if (samples.empty()) {
            lost.push_back(level.lattice.spacing());
            continue;
        }
        logLevel(level, samples, *dataset, log);
        letSmoothnessVary(level, samples, *dataset, maker, log, workers);
        predictBoundaries(level, data, options, workers);
        tiling->levels.push_back(std::move(level));
        if (reviewed.empty()) {
            reviewed = std::move(samples);
        }
        progress.part(0.5, 1).report((static_cast<double>(k) + 1) / countOf(layout.levels));
    }
    if (reviewed.empty()) {
        return std::nullopt;
    }
    for (const double spacing : lost) {
        log.warn(tr("The data would support knots %1 m apart, but the equations of every sample of them were singular, "
                    "so that detail is left out. Check for exact values that repeat or contradict each other.",
                    spacing));
    }
    FitResult result;
    result.sources.resize(dataset->responses.size());
    tiling->example = reviewed.front().box;
    review(reviewed, *dataset, options, data, result, log, workers);
    data.describeKnots();
    data.info.converged =
        2 * std::ranges::count_if(reviewed, [](const TileSample& sample) { return sample.fitted.mode().converged; }) >=
        countOf(reviewed);
    if (!data.info.converged) {
        const Optimum& worst = std::ranges::min_element(reviewed, {}, [](const TileSample& sample) {
                                   return std::pair(sample.fitted.mode().converged, sample.fitted.mode().stalled);
                               })->fitted;
        result.stalled = worst.mode().stalled;
        log.warn(unsettledWarning(worst));
    }
    return result;
}

} // namespace chs
