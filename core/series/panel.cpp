#include "core/series/panel.h"

#include "core/api/errors.h"
#include "core/api/spool.h"
#include "core/api/text.h"
#include "core/data/screening.h"

#include <algorithm>
#include <array>
#include <numeric>

namespace chs::series {
namespace {

template <typename Layer> auto& heldIn(Layer& layer, Content content) {
    return content == Content::Values ? layer.values : content == Content::KnownSds ? layer.knownSd : layer.sizes;
}

void requireSuitable(const Panel& panel, const Dating& dating) {
    const std::size_t supports = panel.supportCount();
    const std::size_t count = panel.sizeOf(Content::Values);
    const auto fits = [count](std::size_t size) { return size == 0 || size == count; };
    const auto within = [](std::size_t end) { return [end](int k) { return k >= 0 && std::cmp_less(k, end); }; };
    const bool sized = dating.stacked ? count == supports * dating.steps.size() && dating.places.empty()
                                      : count == (dating.places.empty() ? supports : dating.places.size()) &&
                                            dating.steps.size() == (dating.times.empty() ? 0 : count);
    const bool spooled = dating.spool || dating.knownSdSpool || dating.sizeSpool;
    const auto isHeld = [&](Content content) { return panel.has(content) && !panel.spool(content); };
    if (spooled && (!dating.stacked || dating.times.empty() || std::ranges::any_of(allContents, isHeld) ||
                    !panel.layer.censoring.empty())) {
        throw InputError(tr("%1 has a spool, which is only for a stack without limits whose values, SDs and sizes are "
                            "all in spools.",
                            panel.layer.name));
    }
    if (!dating.places.empty() &&
        (panel.layer.grid || dating.times.empty() || !std::ranges::all_of(dating.places, within(supports)))) {
        throw InputError(tr("%1 has places, which must each be one of the shapes of a dated table.", panel.layer.name));
    }
    if (!sized || !fits(panel.sizeOf(Content::KnownSds)) || !fits(panel.sizeOf(Content::Sizes)) ||
        !fits(panel.layer.censoring.size()) || !std::ranges::all_of(dating.steps, within(dating.times.size())) ||
        !std::ranges::is_sorted(dating.times, {}, &Time::middle)) {
        throw InputError(
            tr("%1 does not have one time for each of its values, or its times are not in order.", panel.layer.name));
    }
}

// Counting sort by time.
void sortByTime(Panel& panel, const std::vector<int>& steps, std::vector<int> supports) {
    panel.starts.assign(panel.times.size() + 1, 0);
    for (const int step : steps) {
        ++panel.starts[step + 1];
    }
    std::partial_sum(panel.starts.begin(), panel.starts.end(), panel.starts.begin());
    const auto sort = [&]<typename T>(std::vector<T>& values) {
        std::vector<std::uint64_t> next = panel.starts;
        std::vector<T> sorted(values.size());
        for (std::size_t i = 0; i < values.size(); ++i) {
            sorted[next[steps[i]]++] = values[i];
        }
        values = std::move(sorted);
    };
    sort(supports);
    sort(panel.layer.values);
    sort(panel.layer.knownSd);
    sort(panel.layer.sizes);
    sort(panel.layer.censoring);
    panel.supports = std::move(supports);
}

void arrangeSpools(Panel& panel, const Dating& dating) {
    const std::size_t count = panel.supportCount();
    panel.starts.assign(panel.times.size() + 1, 0);
    for (const int step : dating.steps) {
        panel.starts[step + 1] += count;
    }
    std::partial_sum(panel.starts.begin(), panel.starts.end(), panel.starts.begin());
    std::vector<std::size_t> order(dating.steps.size());
    std::iota(order.begin(), order.end(), 0);
    std::ranges::stable_sort(order, {}, [&](std::size_t k) { return dating.steps[k]; });
    for (const Content content : allContents) {
        heldIn(panel.layer, content) = std::vector<double>();
    }
    for (std::shared_ptr<const Spool>& spool : panel.spools) {
        if (spool && !std::ranges::is_sorted(order)) {
            const auto sorted = std::make_shared<Spool>();
            std::ranges::for_each(order, [&](std::size_t k) { sorted->append(spool->read(k * count, count)); });
            spool = sorted;
        }
    }
}

void arrangeLayers(Panel& panel, const Dating& dating) {
    const std::size_t count = panel.supportCount();
    std::vector<int> plain(dating.times.size());
    std::iota(plain.begin(), plain.end(), 0);
    if (dating.steps == plain) {
        for (std::size_t t = 0; t <= plain.size(); ++t) {
            panel.starts.push_back(t * count);
        }
        return;
    }
    std::vector<int> steps;
    std::vector<int> supports;
    for (std::size_t i = 0; i < panel.layer.values.size(); ++i) {
        steps.push_back(dating.steps[i / count]);
        supports.push_back(static_cast<int>(i % count));
    }
    sortByTime(panel, steps, std::move(supports));
}

// Calls visit(support, position within its time, value) for each value of one time.
template <typename Visit> void forEachValue(const Panel& panel, int step, const Visit& visit) {
    const std::vector<double> values = panel.valuesAt(step);
    for (std::size_t i = 0; i < values.size(); ++i) {
        if (std::isfinite(values[i])) {
            visit(panel.supportOf(step, panel.starts[step] + i), i, values[i]);
        }
    }
}

// The readings of one support over several times, of which some may be limits.
struct PeriodTally {
    void add(double value, Censoring censoring, double share, bool counted) {
        // A value below a limit counts as half of it, beside readings that are known.
        const double half = counted ? std::floor(value / 2) : value / 2;
        const double excess = censoring == Censoring::Below && value > 0 ? value - half : 0;
        count += 1;
        below += censoring == Censoring::Below ? 1 : 0;
        above = above || censoring == Censoring::Above;
        sum += value;
        weight += share;
        excessOfSum += excess;
        excessOfMean += share * excess;
    }
    [[nodiscard]] Censoring censoring() const {
        return above ? Censoring::Above : count > 0 && below == count ? Censoring::Below : Censoring::None;
    }

    double count = 0;
    double below = 0;
    bool above = false;
    double sum = 0;
    double weight = 0;
    double excessOfSum = 0;
    double excessOfMean = 0;
};

// Counts without an exposure of their own say nothing of a period unless they cover all of it.
bool needsWholePeriods(const Panel& panel) {
    return panel.layer.family == Family::Counts && !panel.has(Content::Sizes);
}

} // namespace

Shares sharesOf(const std::vector<Time>& times, const Time& period) {
    const auto first = std::ranges::lower_bound(times, period.start, {}, &Time::middle);
    // Periods may overlap, as those of a running mean do. Each of them still stands for itself alone.
    const auto own = std::ranges::lower_bound(times, period.middle(), {}, &Time::middle);
    if (own != times.end() && own->start == period.start && own->end == period.end) {
        return {{static_cast<int>(own - times.begin()), 1}};
    }
    Shares shares;
    double total = 0;
    for (auto time = first; time != times.end() && period.holds(time->middle()); ++time) {
        shares.push_back({static_cast<int>(time - times.begin()), std::max(time->duration(), 1.0)});
        total += shares.back().weight;
    }
    for (Share& share : shares) {
        share.weight /= total;
    }
    const auto place = static_cast<int>(first - times.begin());
    for (int step = std::max(place - 1, 0); shares.empty() && step <= place && step < countOf(times); ++step) {
        if (times[step].holds(period.middle())) {
            shares.push_back({step, 1});
        }
    }
    return shares;
}

double typicalGap(const std::vector<Time>& times) {
    std::vector<double> gaps;
    for (std::size_t t = 1; t < times.size(); ++t) {
        gaps.push_back(times[t].middle() - times[t - 1].middle());
    }
    std::ranges::sort(gaps);
    return gaps.empty() ? secondsInDay : std::max(gaps[(gaps.size() - 1) / 2], 1.0);
}

Panel Panel::of(Response response, const Dating& dating) {
    Panel panel;
    panel.layer = std::move(response);
    panel.times = dating.times;
    Response& layer = panel.layer;
    panel.spools = {dating.spool, dating.knownSdSpool, dating.sizeSpool};
    requireSuitable(panel, dating);
    if (!panel.dated()) {
        panel.starts = {0, layer.values.size()};
    } else if (dating.spool) {
        arrangeSpools(panel, dating);
    } else if (dating.stacked) {
        arrangeLayers(panel, dating);
    } else {
        std::vector<int> supports = dating.places;
        if (supports.empty()) {
            supports.resize(layer.values.size());
            std::iota(supports.begin(), supports.end(), 0);
        }
        if (!layer.grid) {
            mergeShapes(layer, supports);
        }
        sortByTime(panel, dating.steps, std::move(supports));
    }
    return panel;
}

Panel Panel::of(Predictor predictor, const Dating& dating) {
    Response values;
    static_cast<Variable&>(values) = std::move(static_cast<Variable&>(predictor));
    Panel panel = of(std::move(values), dating);
    panel.kind = predictor.kind;
    panel.curve = predictor.curve;
    panel.knotSpacing = predictor.knotSpacing;
    panel.classNames = std::move(predictor.classNames);
    return panel;
}

bool Panel::isPoints() const {
    return !layer.grid && std::ranges::all_of(layer.shapes, [](const Shape& shape) {
        return shape.kind == Shape::Kind::Points && shape.measure() == 1;
    });
}

bool Panel::isAreal() const {
    return std::ranges::all_of(layer.shapes, [](const Shape& shape) { return shape.kind == Shape::Kind::Polygon; });
}

std::size_t Panel::sizeOf(Content content) const {
    return spool(content) ? spool(content)->size() : heldIn(layer, content).size();
}

std::vector<double> Panel::valuesAt(int step, Content content) const {
    if (spool(content)) {
        return spool(content)->read(starts[step], starts[step + 1] - starts[step]);
    }
    const std::vector<double>& held = heldIn(layer, content);
    return held.empty() ? held : std::vector(held.data() + starts[step], held.data() + starts[step + 1]);
}

void Panel::edit(const std::function<void(int, std::span<double>)>& change, Content content) {
    const auto changed = spool(content) ? std::make_shared<Spool>() : nullptr;
    for (int t = 0; t < layerCount() && has(content); ++t) {
        std::vector<double> values = valuesAt(t, content);
        change(t, values);
        if (changed) {
            changed->append(values);
        } else {
            std::ranges::copy(values, heldIn(layer, content).data() + starts[t]);
        }
    }
    spools.at(static_cast<std::size_t>(content)) = changed;
}

Panel::Extent Panel::extent(Content content) const {
    Extent all;
    double count = 0;
    for (int t = 0; t < layerCount(); ++t) {
        const std::vector<double> values = valuesAt(t, content);
        if (const Summary date(Vector::Map(values.data(), countOf(values))); date.count > 0) {
            count += static_cast<double>(date.count);
            all.low = std::min(all.low, date.low);
            all.high = std::max(all.high, date.high);
            all.mean += (date.mean - all.mean) * static_cast<double>(date.count) / count;
        }
    }
    return all;
}

Shares Panel::within(const Time& period) const {
    Shares shares = dated() ? sharesOf(times, period) : Shares{{0, 1}};
    if (!shares.empty() && dated() && needsWholePeriods(*this)) {
        const Time& first = times[shares.front().step];
        const double covered =
            first.duration() > 0 ? first.duration() / shares.front().weight : typicalGap(times) * countOf(shares);
        // The slack is for a day that the clocks shorten, so a shorter period has only enough for rounding.
        const double slack = period.duration() < secondsInDay ? 1 : 7200;
        return covered > period.duration() - slack ? shares : Shares();
    }
    if (!shares.empty()) {
        return shares;
    }
    Shares near = nearest(period);
    const Time& time = times[near.front().step];
    const bool close = std::abs(time.middle() - period.middle()) <= std::min(typicalGap(times) / 2, 3600.0);
    return time.duration() == 0 && close ? near : Shares();
}

Shares Panel::nearest(const Time& period) const {
    Shares shares = dated() ? sharesOf(times, period) : Shares{{0, 1}};
    if (!shares.empty()) {
        return shares;
    }
    const auto distance = [&](const Time& time) { return std::abs(time.middle() - period.middle()); };
    return {{static_cast<int>(std::ranges::min_element(times, {}, distance) - times.begin()), 1}};
}

std::vector<double> Panel::meanOver(const Shares& shares) const {
    const bool first = kind == PredictorKind::Categorical || layer.family == Family::Presence;
    std::vector<double> sums(supportCount());
    std::vector<double> weights(supportCount());
    for (const Share share : shares) {
        forEachValue(*this, share.step, [&](std::size_t support, std::size_t /*i*/, double value) {
            if (!first || weights[support] == 0) {
                sums[support] += (first ? 1 : share.weight) * value;
                weights[support] += first ? 1 : share.weight;
            }
        });
    }
    for (std::size_t i = 0; i < sums.size(); ++i) {
        sums[i] = weights[i] > 0.499 ? sums[i] / weights[i] : missing;
    }
    return sums;
}

Response Panel::responseOver(const Shares& shares) const {
    const std::size_t count = supportCount();
    Response result;
    static_cast<Variable&>(result) = {layer.name,  layer.grid, layer.shapes,      meanOver(shares),
                                      layer.noise, {},         layer.atCentroids, layer.ids};
    result.family = layer.family;
    result.aggregation = layer.aggregation;
    result.range = layer.range;
    result.bias = layer.bias;
    result.blur = layer.blur;
    result.knownSd.resize(has(Content::KnownSds) ? count : 0);
    result.sizes.resize(has(Content::Sizes) ? count : 0);
    result.censoring.resize(layer.censoring.empty() ? 0 : count);
    const bool counted = layer.family == Family::Counts || layer.family == Family::Trials;
    std::vector<PeriodTally> readings(count);
    for (const Share share : shares) {
        const std::vector<double> knownSds = valuesAt(share.step, Content::KnownSds);
        const std::vector<double> sizes = valuesAt(share.step, Content::Sizes);
        forEachValue(*this, share.step, [&](std::size_t support, std::size_t i, double value) {
            readings[support].add(value,
                                  layer.censoring.empty() ? Censoring::None : layer.censoring[starts[share.step] + i],
                                  share.weight, counted);
            if (!knownSds.empty()) {
                result.knownSd[support] += squared(knownSds[i]);
            }
            if (!sizes.empty()) {
                result.sizes[support] += sizes[i];
            }
        });
    }
    for (std::size_t i = 0; i < count; ++i) {
        const PeriodTally& own = readings[i];
        if (!result.knownSd.empty() && own.count > 0) {
            result.knownSd[i] = std::sqrt(result.knownSd[i]) / own.count;
        }
        if (!result.censoring.empty()) {
            result.censoring[i] = own.censoring();
        }
        const bool limit = own.censoring() == Censoring::Below;
        if (needsWholePeriods(*this) && own.weight < 1 - 1e-9) {
            result.values[i] = missing;
        } else if (!std::isnan(result.values[i])) {
            result.values[i] = counted ? own.sum - (limit ? 0 : own.excessOfSum)
                                       : result.values[i] - (limit ? 0 : own.excessOfMean / own.weight);
        }
    }
    return result;
}

Index countAt(const Panel& panel, int step) {
    return std::ranges::count_if(panel.valuesAt(step), [](double value) { return std::isfinite(value); });
}

std::vector<int> byCount(const Panel& panel) {
    std::vector<int> steps;
    std::vector<Index> counts;
    for (int t = 0; t < panel.layerCount(); ++t) {
        if (counts.emplace_back(countAt(panel, t)) > 0) {
            steps.push_back(t);
        }
    }
    std::ranges::stable_sort(steps, std::greater(), [&](int t) { return counts[t]; });
    return steps;
}

Predictor Panel::predictorOver(const Shares& shares) const {
    Predictor result;
    static_cast<Variable&>(result) = responseOver(shares);
    result.kind = kind;
    result.curve = curve;
    result.knotSpacing = knotSpacing;
    result.classNames = classNames;
    return result;
}

} // namespace chs::series
