#include "core/series/stack/cube.h"

#include "core/data/dataset.h"
#include "core/rules/series.h"
#include "core/series/stack/inpaint.h"

#include <algorithm>

namespace chs::series {
namespace {

constexpr float gap = std::numeric_limits<float>::quiet_NaN();
constexpr Index datesAtOnce = 8;

// The area of a total, and the mean exposure or number of trials of a count.
Vector sizesOf(const SeriesData& data, Workers& workers) {
    const Panel& panel = data.reference();
    const Index count = static_cast<Index>(panel.supportCount());
    if (panel.has(Content::Sizes)) {
        Vector sums = Vector::Zero(count);
        Vector counts = Vector::Zero(count);
        for (int t = 0; t < countOf(panel.times); ++t) {
            std::size_t i = panel.starts[t];
            for (const double size : panel.valuesAt(t, Content::Sizes)) {
                if (const auto support = static_cast<Index>(panel.supportOf(t, i++)); size > 0) {
                    sums[support] += size;
                    ++counts[support];
                }
            }
        }
        return sums.cwiseQuotient(counts.cwiseMax(1));
    }
    if (panel.layer.family == Family::Counts) {
        Problem problem = data.setting;
        problem.responses = {panel.responseOver({})};
        problem.responses.front().values.assign(count, 1);
        Silence silence;
        return screen(problem, infinity, silence.log, workers).responses.front().sizes;
    }
    const Supports supports = Supports::of(panel.layer);
    return Vector::NullaryExpr(
        count, [&](Index i) { return panel.layer.aggregation == Aggregation::Total ? supports.measure(i) : 1; });
}

double firstValueOf(const Panel& panel) {
    for (int t = 0; t < panel.layerCount(); ++t) {
        for (const double value : panel.valuesAt(t)) {
            if (std::isfinite(value)) {
                return value;
            }
        }
    }
    return 0;
}

double correlationOf(const Eigen::ArrayXf& first, const Eigen::ArrayXf& second) {
    const auto both = (first + second).isFinite();
    const auto sum = [&](const Eigen::ArrayXf& values) { return both.select(values, 0).cast<double>().sum(); };
    return sum(first * second) / std::sqrt(sum(first.square()) * sum(second.square()));
}

} // namespace

Cube::Cube(const SeriesData& data, Workers& workers)
    : mData(data), mWorkers(workers), mScale(Scale::of(data)), mSizes(sizesOf(data, workers)),
      mSeen(Eigen::Array<bool, Eigen::Dynamic, 1>::Zero(mSizes.size())) {
    if (familyOf(mScale.family).linear() && data.reference().layer.aggregation == Aggregation::Mean) {
        mCentre = firstValueOf(data.reference());
    }
    mPattern = Layer::Zero(mSizes.size());
    mCounts = mPattern;
    for (int t = 0; t < countOf(data.times()); ++t) {
        workers.checkCancelled();
        const Layer values = read(t);
        const auto known = values.isFinite();
        mSeen = mSeen || known;
        if (known.count() >= rules::leastForOwnFit) {
            mUsable.push_back(t);
            mPattern += known.select(values - known.select(values, 0).sum() / static_cast<float>(known.count()), 0);
            mCounts += known.cast<float>();
        }
    }
    mPattern /= mCounts;
    mGaps = (mSeen && mCounts < static_cast<float>(mUsable.size())).any();
    for (int round = 0; round < (mGaps ? rules::completionRounds : 1) && !mUsable.empty(); ++round) {
        mGuess = filled(mSeen.select(mPattern, gap));
        mPattern.setZero();
        for (Index first = 0; first < countOf(mUsable); first += datesAtOnce) {
            std::vector<Layer> layers(std::min(datesAtOnce, countOf(mUsable) - first));
            workers.forEach(countOf(layers), [&](Index k) { layers[k] = completed(mUsable[first + k]); });
            for (const Layer& layer : layers) {
                mPattern += layer / static_cast<float>(mUsable.size());
            }
        }
    }
}

Cube::Layer Cube::completed(int step) const {
    return mGuess + filled(read(step) - mGuess);
}

// Counts and classes stay on their own scale, where they can be averaged.
Cube::Layer Cube::read(int step) const {
    const Panel& panel = mData.reference();
    const bool sized = panel.has(Content::Sizes);
    const Response counts = sized ? panel.responseOver({{step, 1}}) : Response();
    const std::vector<double> values = sized ? counts.values : panel.meanOver({{step, 1}});
    const Link link = familyOf(mScale.family).measured() ? mScale.link : Link::Identity;
    return Layer::NullaryExpr(mSizes.size(), [&](Index i) {
        double value = values[i] / (sized ? counts.sizes[i] : mSizes[i]) - mCentre;
        if (!std::isfinite(value)) {
            return gap;
        }
        if (link == Link::Probit) {
            value = std::clamp((value - mScale.range.low) / (mScale.range.high - mScale.range.low), 0.002, 0.998);
        }
        return static_cast<float>(linkLocation(link, value, 0));
    });
}

Cube::Layer Cube::filled(const Layer& values) const {
    std::vector<float> all(values.begin(), values.end());
    inpaint(mData.reference().layer, all, mWorkers.observer());
    return Layer::Map(all.data(), values.size());
}

Shares Cube::around(int step) const {
    Shares shares;
    if (const auto before = std::ranges::lower_bound(mUsable, step); before != mUsable.begin()) {
        shares.push_back({*std::prev(before), 1});
    }
    if (const auto after = std::ranges::upper_bound(mUsable, step); after != mUsable.end()) {
        shares.push_back({*after, 1});
    }
    if (shares.size() == 2) {
        const auto at = [&](int t) { return mData.times()[t].middle(); };
        shares[1].weight = (at(step) - at(shares[0].step)) / (at(shares[1].step) - at(shares[0].step));
        shares[0].weight = 1 - shares[1].weight;
    }
    return shares;
}

Cube::Layer Cube::departureAround(int step) const {
    Layer sum = Layer::Zero(mPattern.size());
    for (const auto [other, weight] : around(step)) {
        sum += static_cast<float>(weight) * (completed(other) - mPattern);
    }
    return sum;
}

Predictor Cube::guide(const std::string& name, const Layer& values, double dates) const {
    const Variable& layer = mData.reference().layer;
    Predictor predictor;
    predictor.name = name;
    predictor.grid = layer.grid;
    predictor.shapes = layer.shapes;
    predictor.kind = PredictorKind::Exact;
    predictor.curve = Curve::Linear;
    predictor.values.assign(values.begin(), values.end());
    if (familyOf(mScale.family).counted()) {
        // A rate from few cases is drawn towards the overall one, by a prior worth one case.
        const Vector weights = mSizes.cwiseMax(0);
        const double most = mScale.link == Link::Probit ? 1 : infinity;
        const double overall =
            std::clamp(weights.dot(values.cast<double>().matrix()) / weights.sum(), 1e-30, most - 1e-9);
        const double prior = 1 / std::min(overall, most - overall);
        for (Index i = 0; i < values.size(); ++i) {
            const double size = dates * weights[i];
            predictor.values[i] = linkLocation(
                mScale.link, (size * std::clamp<double>(values[i], 0, most) + prior * overall) / (size + prior), 0);
        }
    }
    return predictor;
}

// The gaps of the other dates were filled with this one's help, so a fit would trust them too much where it has values.
Cube::Layer Cube::patternWithout(int step) const {
    const auto others = static_cast<float>(countOf(mUsable) - 1);
    Layer pattern = mPattern + (mPattern - completed(step)) / others;
    // Where no other date has a value, the pattern is this one's own, and would seem to predict it without error.
    if (const Layer own = read(step); (own.isFinite() && mCounts == 1).any()) {
        pattern = filled((mCounts > own.isFinite().cast<float>()).select(pattern, gap));
    }
    for (int round = 0; mGaps && countOf(mUsable) <= rules::mostRefilledDates && round < rules::refillRounds; ++round) {
        Layer change = Layer::Zero(pattern.size());
        for (const int t : mUsable) {
            if (t != step) {
                change += filled(read(t) - pattern) / others;
            }
        }
        pattern += change;
    }
    return pattern;
}

std::array<std::string, 3> Cube::guideNames() {
    return {tr("The mean of the other dates"), tr("The date before"), tr("The date after")};
}

std::vector<Predictor> Cube::guidesFor(int step) const {
    const bool own = std::ranges::binary_search(mUsable, step);
    const auto others = static_cast<float>(countOf(mUsable) - (own ? 1 : 0));
    if (others < 1) {
        return {};
    }
    const Layer pattern = own ? patternWithout(step) : mPattern;
    std::vector guides{guide(guideNames()[0], pattern, others)};
    const Shares next = around(step);
    if (others > static_cast<float>(next.size()) && read(step).isFinite().count() >= rules::leastForNeighbours) {
        for (const Share share : next) {
            guides.push_back(
                guide(guideNames()[share.step < step ? 1 : 2], pattern + filled(read(share.step) - pattern), 1));
        }
    }
    std::erase_if(guides, [](const Predictor& guide) {
        const Summary summary(Vector::Map(guide.values.data(), countOf(guide.values)));
        return !(summary.sd > 1e-6 * std::abs(summary.mean));
    });
    return guides;
}

// The share of the departures around a date that it keeps, and its error, are those found for the usable dates.
std::pair<Vector, Vector> Cube::between(int step) const {
    const double count = countOf(mUsable);
    if (count < 2) {
        return {};
    }
    Eigen::ArrayXd own = Eigen::ArrayXd::Zero(mPattern.size());
    Eigen::ArrayXd shared = own;
    Eigen::ArrayXd theirs = own;
    double tried = 0;
    const int judges = std::min(countOf(mUsable), rules::mostJudgingDates);
    for (Index k = 0; k < judges; ++k) {
        const int t = mUsable[k * countOf(mUsable) / judges];
        mWorkers.checkCancelled();
        // A date between two others is best judged by those that are too.
        if (count < 3 || around(t).size() >= around(step).size()) {
            const Eigen::ArrayXd leftOut = (completed(t) - mPattern).cast<double>() / (count - 1);
            const Eigen::ArrayXd guess = departureAround(t).cast<double>() + leftOut;
            own += (count * leftOut).square();
            shared += count * leftOut * guess;
            theirs += guess.square();
            ++tried;
        }
    }
    const double found = std::fmin(std::fmax(shared.sum() / theirs.sum(), 0.0), 1.0);
    const double usual = (tried * found + rules::straightLineDates) / (tried + rules::straightLineDates);
    double distance = infinity;
    for (const Share share : around(step)) {
        distance = std::min(distance, std::abs(mData.times()[share.step].middle() - mData.times()[step].middle()));
    }
    const double steps = std::max(distance / typicalGap(mData.times()), 1.0);
    // Over several steps the errors of single ones add up, as far as the departures' own size.
    const Eigen::ArrayXd single = (own - 2 * usual * shared + usual * usual * theirs).max(0) / tried;
    Eigen::ArrayXd variances = (steps * single).min(single.max(own / tried));
    variances = (tried * variances + rules::commonErrorDates * variances.mean()) / (tried + rules::commonErrorDates) *
                (1 + 1 / tried);
    const Layer middle = mPattern + static_cast<float>(std::pow(usual, steps)) * departureAround(step);
    const double width = mScale.link == Link::Probit ? mScale.range.high - mScale.range.low : 1;
    const double low = mScale.link == Link::Probit ? mScale.range.low : mCentre;
    return {Vector::NullaryExpr(middle.size(),
                                [&](Index i) {
                                    return mSeen[i] ? low + width * linkMean(mScale.link, middle[i], variances[i])
                                                    : missing;
                                }),
            Vector::NullaryExpr(middle.size(),
                                [&](Index i) { return width * linkSd(mScale.link, middle[i], variances[i]); })};
}

double Cube::exposureAt(int step) const {
    const Response date = mData.reference().responseOver({{step, 1}});
    double sum = 0;
    for (Index i = 0; i < mSizes.size(); ++i) {
        sum += std::isnan(date.values[i]) ? 0 : date.sizes.empty() ? mSizes[i] : date.sizes[i];
    }
    return sum;
}

Cube::Persistence Cube::persistence() const {
    constexpr int mostPairs = 24;
    const Variable& layer = mData.reference().layer;
    const Index columns = layer.grid ? layer.grid->columns() : mPattern.size();
    // What every other support has beyond its neighbours.
    const auto detailOf = [&](int k) {
        const Layer values = read(mUsable[k]);
        const Layer half = Layer::NullaryExpr(
            values.size(), [&](Index i) { return (i / columns + i % columns) % 2 == 0 ? values[i] : gap; });
        return Layer(half.isNaN().select(values - filled(half), gap));
    };
    const int count = countOf(mUsable);
    const int pairs = std::min(count - 1, mostPairs);
    if (pairs < 1) {
        return {};
    }
    Vector near(pairs);
    Vector far(pairs);
    mWorkers.forEach(pairs, [&](Index p) {
        const auto k = static_cast<int>(p * (count - 1) / pairs);
        const Layer detail = detailOf(k);
        near[p] = correlationOf(detail, detailOf(k + 1));
        far[p] =
            correlationOf(detail, detailOf((k + 1 + static_cast<int>(p * 7 % pairs) * (count - 1) / pairs) % count));
    });
    const double staticPart = std::fmin(std::fmax(Summary(far).mean, 0.0), 0.999);
    return {staticPart, std::fmin(std::fmax((Summary(near).mean - staticPart) / (1 - staticPart), 0.0), 1.0)};
}

} // namespace chs::series
