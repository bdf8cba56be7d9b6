#include "core/choose/tile_samples.h"

#include "core/api/errors.h"
#include "core/choose/choose.h"
#include "core/choose/selection.h"
#include "core/geometry/nearest.h"
#include "core/math/pooling.h"
#include "core/rules/splines.h"

#include <algorithm>
#include <numeric>

namespace chs {
namespace {

// Fewer values in a window cannot tell their own noise.
constexpr Index leastForNoise = 30;

Window windowAround(const TileLevel& level, const Tile& tile, Point middle, int side) {
    const auto span = [side](const Axis& axis, double position, int first, int count) {
        const int size = count <= side * 5 / 4 ? count : side;
        // Whole steps keep the knots on the edges of cells.
        const int wanted = static_cast<int>((position - axis.origin) / axis.spacing - size / 2.0) - first;
        return std::pair(first + std::clamp(wanted, 0, count - size) / 6 * 6, size);
    };
    const auto [column, columns] = span(level.lattice.x, middle.x, tile.window.column, tile.window.columns);
    const auto [row, rows] = span(level.lattice.y, middle.y, tile.window.row, tile.window.rows);
    return {column, row, columns, rows};
}

// How much the most numerous response changes from each value to a neighbour, in all.
double detailOf(const Dataset& part, const Observer& observer) {
    const Observed& most =
        *std::ranges::max_element(part.responses, {}, [](const Observed& each) { return each.footprint.count; });
    const Supports supports = most.supports();
    LongArray<NearestPoints::Entry> places;
    double sum = 0;
    double last = missing;
    for (Index i = 0; i < most.y.size(); ++i) {
        if (std::isnan(most.y[i])) {
            continue;
        }
        if (most.layer.grid) {
            sum += std::isnan(last) ? 0 : std::abs(most.y[i] - last);
            last = most.y[i];
        } else {
            places.push_back({supports.centre(i), static_cast<std::size_t>(i)});
        }
    }
    // The order of features means nothing.
    const NearestPoints nearest(places, observer);
    for (const auto& [place, i] : places) {
        sum += std::abs(most.y[static_cast<Index>(i)] - most.y[static_cast<Index>(nearest.find(place, 2).back())]);
    }
    return sum;
}

// Windows are drawn in proportion to their detail, since that is where a map's errors are made. The first has most.
std::vector<Window> sampleWindows(const TileLevel& level, const std::vector<Point>& middles, const SubsetMaker& maker,
                                  Workers& workers) {
    std::vector<std::pair<double, Window>> candidates(level.tiles.size());
    workers.forEach(countOf(candidates), [&](Index k) {
        const Window window = windowAround(level, level.tiles[k], middles[k], rules::sampleKnots);
        candidates[k] = {detailOf(maker.within(level.boxOf(window)).dataset, workers.observer()), window};
    });
    std::ranges::stable_sort(candidates, std::greater(), &std::pair<double, Window>::first);
    double total = 0;
    for (const auto& candidate : candidates) {
        total += candidate.first;
    }
    std::vector<Window> windows;
    double reached = 0;
    for (const auto& [detail, window] : candidates) {
        reached += detail;
        if (detail > 0 && countOf(windows) < rules::tileSamples &&
            reached >= total * (countOf(windows) + 0.5) / rules::tileSamples) {
            windows.push_back(window);
        }
    }
    return windows;
}

// The form of the splines between knots matters only to a map that is finer than they are.
bool mayBeRough(const TileLevel& level, const FitOptions& options) {
    const FieldSettings& field = level.spec.residual().settings();
    return field.prior == PriorKind::Learnt && !field.anisotropic && options.degree == FitOptions().degree &&
           !level.zonal && field.scales.resolution < rules::widestRoughCell;
}

// Each node then meets only its nearest neighbours, and a tile takes a third of the time.
TileLevel roughened(TileLevel level) {
    level.lattice.x.degree = level.lattice.y.degree = 1;
    FieldSettings settings = level.spec.residual().settings();
    settings.order = 1;
    level.spec.replace(level.spec.residual().with(settings));
    return level;
}

using Tried = std::vector<std::optional<TileSample>>;

// Over the windows that have both fits. True if there are none.
bool clearlyBetter(const Tried& smooth, const Tried& rough) {
    double gain = -rules::smootherGain;
    bool compared = false;
    for (std::size_t k = 0; k < smooth.size(); ++k) {
        if (smooth[k] && rough[k]) {
            compared = true;
            gain += smooth[k]->fitted.mode().peak - rough[k]->fitted.mode().peak;
            for (const Observed& response : smooth[k]->subset.dataset.responses) {
                gain -= rules::smootherGainEach * static_cast<double>(response.footprint.count);
            }
        }
    }
    return !compared || gain > 0;
}

// Too smooth a prior does far more harm than too rough a one, so every window that has the data to judge must ask for
// it.
template <typename Asks> bool allAsk(const Tried& tried, const Asks& asks) {
    const auto values = [](const std::optional<TileSample>& sample) {
        return sample ? static_cast<double>(sample->subset.dataset.responses.front().footprint.count) : 0;
    };
    const double least = rules::leastShareToVeto * values(*std::ranges::max_element(tried, {}, values));
    return std::ranges::all_of(tried,
                               [&](const auto& sample) { return !sample || values(sample) < least || asks(*sample); });
}

bool sameForm(const Spec& a, const Spec& b) {
    const auto order = [](const auto& term) {
        const auto* field = dynamic_cast<const Field*>(term.get());
        return field != nullptr ? field->settings().order : 0;
    };
    return std::ranges::equal(a.terms, b.terms, {}, order, order) && a.hypers.size() == b.hypers.size() &&
           std::ranges::all_of(a.hypers, [&](const Hyper& hyper) { return b.hasHyper(hyper.name); });
}

// A source's errors would show in every window. What shows in only some is the roughness of the ground there, and
// smoothing it away would leave the whole map worse than resampling.
void dropLocalNoise(std::vector<TileSample>& samples) {
    const std::vector<Observation> observations = samples.front().fitted.spec().observations;
    for (const Observation& observation : observations) {
        const auto noisy = [&](const TileSample& sample) {
            return sample.fitted.spec().hasHyper(observation.noiseName());
        };
        const auto exact = [&](const TileSample& sample) {
            return !noisy(sample) && observation.in(sample.subset.dataset).footprint.count >= leastForNoise;
        };
        if (observation.isResponse() && std::ranges::any_of(samples, exact)) {
            std::erase_if(samples, noisy);
        }
    }
}

void keepCommonestForm(std::vector<TileSample>& samples) {
    const Spec commonest = std::ranges::max_element(samples, {}, [&](const TileSample& sample) {
                               return std::ranges::count_if(samples, [&](const TileSample& other) {
                                   return sameForm(sample.fitted.spec(), other.fitted.spec());
                               });
                           })->fitted.spec();
    std::erase_if(samples, [&](const TileSample& sample) { return !sameForm(sample.fitted.spec(), commonest); });
}

template <typename Value> double medianOf(const std::vector<TileSample>& samples, const Value& value) {
    std::vector<double> all;
    std::ranges::transform(samples, std::back_inserter(all),
                           [&](const TileSample& sample) { return value(sample.fitted.spec()); });
    std::ranges::sort(all);
    return (all[all.size() / 2] + all[(all.size() - 1) / 2]) / 2;
}

// The log range of the coarse model, in the knots of another spec.
double rangeIn(const Spec& spec, const Spec& coarse) {
    return std::max(coarse.hyper("field.range").start, coarse.hyper("field.smooth_range").start) +
           std::log(coarse.lattice().spacing() / spec.lattice().spacing());
}

// For normal data only the ratios of noise to amplitude shape the mean, and each tile finds its own scale later.
Spec pooledSpec(const std::vector<TileSample>& samples, const Spec& drafted, const Spec& coarse) {
    const bool scalable = !samples.front().fitted.hierarchy().approximated();
    const auto value = [](const std::string& name) {
        return [name](const Spec& spec) { return spec.hyper(name).start; };
    };
    const auto amplitude = value("field.amplitude");
    Spec spec = samples.front().fitted.spec();
    for (Hyper& hyper : spec.hypers) {
        hyper.start = medianOf(samples, value(hyper.name));
    }
    for (const Observation& observation : spec.observations) {
        const std::string name = observation.noiseName();
        const bool sparse = std::ranges::all_of(samples, [&](const TileSample& sample) {
            return observation.in(sample.subset.dataset).footprint.count < leastForNoise;
        });
        if (sparse && drafted.hasHyper(name) && coarse.hasHyper(name)) {
            spec.setHyper(coarse.hyper(name));
        } else if (scalable && observation.isResponse() && spec.hasHyper(name)) {
            Hyper noise = spec.hyper(name);
            noise.start =
                amplitude(spec) + medianOf(samples, [&](const Spec& own) { return value(name)(own) - amplitude(own); });
            spec.setHyper(noise);
        }
    }
    // Like noise, a grain would show in every window.
    FieldSettings settings = spec.residual().settings();
    for (const TileSample& sample : samples) {
        settings.scales.grain =
            std::min(settings.scales.grain, sample.fitted.spec().residual().settings().scales.grain);
    }
    spec.replace(spec.residual().with(settings));
    // A window cannot see a range as long as itself.
    if (spec.hasHyper("field.range") && std::exp(value("field.range")(spec)) > rules::sampleKnots / 8.0) {
        Hyper range = spec.hyper("field.range");
        range.start = std::max(range.start, std::min(rangeIn(spec, coarse), std::log(4.0 * rules::sampleKnots)));
        spec.setHyper(range);
    }
    spec.frozen = true;
    return spec;
}

void poolEffects(TileLevel& level, const std::vector<TileSample>& samples, const Optimum& coarse) {
    const Basis basis = level.spec.basis();
    Eigen::ArrayXXd means(countOf(samples) + 1, basis.fixedEffects);
    Eigen::ArrayXXd variances = means;
    for (Index k = 0; k < means.rows(); ++k) {
        const System& system = (k < countOf(samples) ? samples[k].fitted : coarse).objective().system();
        means.row(k) = system.mean().tail(basis.fixedEffects);
        variances.row(k) = system.fixedRoot().rowwise().squaredNorm().array().max(1e-12);
    }
    level.commonMeans.setZero(basis.fixedEffects);
    level.commonVariances.setConstant(basis.fixedEffects, infinity);
    for (const auto& term : level.spec.terms) {
        const int first = level.spec.placeOf(term->name()).node - basis.firstFixed();
        for (int k = first;
             k < first + term->fixedEffects() && term->part() != Term::Part::Level && term->lattice() == nullptr; ++k) {
            const Pooled common = pool(means.col(k), variances.col(k));
            level.commonMeans[k] = common.mean;
            level.commonVariances[k] = common.ofNext();
        }
    }
}

} // namespace

std::vector<TileSample> chooseTileSpec(TileLevel& level, const std::vector<Point>& middles, const SubsetMaker& maker,
                                       const Draft& whole, const Optimum& coarse, const FitOptions& options,
                                       Workers& workers) {
    const std::vector<Window> windows = sampleWindows(level, middles, maker, workers);
    if (windows.empty()) {
        return {};
    }
    // One draft serves every window, so that their hyperparameters mean the same.
    level.spec = whole.spec;
    const Draft first = redraft(whole, maker.within(level.boxOf(windows.front())).dataset,
                                level.specOver(windows.front()).lattice(), options);
    level.spec = first.spec;
    // The search for the range sets out from that of the whole map, as far as a window can see it.
    if (level.spec.hasHyper("field.range")) {
        Hyper range = level.spec.hyper("field.range");
        range.start = std::max(range.start, std::min(rangeIn(level.spec, coarse.spec()), std::log(rules::sampleKnots)));
        level.spec.setHyper(range);
    }
    const auto sampleWith = [&](const TileLevel& form, const Window& window,
                                bool mayRise = false) -> std::optional<TileSample> {
        const Box box = form.boxOf(window);
        Subset subset = maker.within(box);
        Draft draft = first;
        draft.spec = form.specOver(window);
        draft.sample = true;
        draft.mostFlops = mayRise ? first.mostFlops : 0;
        Silence silence;
        try {
            Optimum fitted = choose(draft, subset.dataset, options, silence.log, workers, Progress(silence.nobody));
            return TileSample{std::move(subset), std::move(fitted), box};
        } catch (const NumericalError&) {
            return std::nullopt;
        }
    };
    TileLevel rough = roughened(level);
    Tried tried(windows.size());
    Tried triedRough(windows.size());
    const auto fitWindows = [&](Index begin, Index count, bool both) {
        workers.forEach(both ? 2 * count : count, [&](Index task) {
            const Index k = begin + task % count;
            (task < count ? tried : triedRough)[k] = sampleWith(task < count ? level : rough, windows[k]);
        });
    };
    // One window may speak for the smooth form, which costs only time, but not against it.
    const Index leading = mayBeRough(level, options) ? 1 : 0;
    fitWindows(0, leading, true);
    fitWindows(leading, countOf(windows) - leading, !clearlyBetter(tried, triedRough));
    if (!clearlyBetter(tried, triedRough)) {
        level = std::move(rough);
        tried = std::move(triedRough);
    }
    if (allAsk(tried, [](const TileSample& sample) { return mayBeSmoother(sample.fitted); })) {
        Tried risen(windows.size());
        workers.forEach(countOf(risen), [&](Index k) { risen[k] = sampleWith(level, windows[k], true); });
        if (allAsk(risen, [](const TileSample& own) { return own.fitted.spec().residual().settings().order > 2; })) {
            tried = std::move(risen);
        }
    }
    std::vector<TileSample> samples;
    for (auto& sample : tried) {
        if (sample) {
            samples.push_back(std::move(*sample));
        }
    }
    if (!samples.empty()) {
        dropLocalNoise(samples);
        keepCommonestForm(samples);
        level.spec = pooledSpec(samples, first.spec, coarse.spec());
        poolEffects(level, samples, coarse);
    }
    return samples;
}

} // namespace chs
