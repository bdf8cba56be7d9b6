#include "core/stats/forest.h"

#include "core/math/rng.h"

#include <algorithm>
#include <numeric>
#include <span>
#include <utility>

namespace chs {
namespace {

// A node of five cases or fewer is a leaf, as is usual. A split is the best of two random ones for every three
// features; with one, the CRPS of soils was 1% higher.
constexpr std::size_t largestLeaf = 5;
constexpr int fewestTrials = 4;

class Grower {
public:
    Grower(const Forest::Features& features, const Vector& values, std::size_t tree)
        : mFeatures(features), mValues(values), mRandom(tree, 0) {}

    std::vector<Forest::Node> grow(std::vector<int> cases) {
        std::vector<Forest::Node> nodes(1);
        std::vector<std::span<int>> members{cases};
        for (std::size_t n = 0; n < nodes.size(); ++n) {
            const std::span<int> own = members[n];
            double sum = 0;
            std::ranges::for_each(own, [&](int i) { sum += mValues[i]; });
            Forest::Node node = own.size() > largestLeaf ? bestSplit(own, sum) : Forest::Node();
            if (node.feature < 0) {
                node.value = static_cast<float>(sum / std::max(countOf(own), 1));
                for (const int i : own) {
                    node.variance += static_cast<float>(squared(mValues[i] - node.value) / countOf(own));
                }
            } else {
                const auto upper = std::stable_partition(
                    own.begin(), own.end(), [&](int i) { return mFeatures(node.feature, i) <= node.value; });
                node.child = countOf(nodes);
                members.insert(members.end(), {std::span(own.begin(), upper), std::span(upper, own.end())});
                nodes.resize(nodes.size() + 2);
            }
            nodes[n] = node;
        }
        return nodes;
    }

private:
    Index below(Index count) { return static_cast<Index>(mRandom.uniform() * static_cast<double>(count)); }

    // A threshold lies between the values of two cases, so a skewed feature is cut where its cases are.
    Forest::Node bestSplit(std::span<const int> cases, double sum) {
        const auto count = static_cast<double>(cases.size());
        const int trials = std::max(fewestTrials, 2 * static_cast<int>(mFeatures.rows()) / 3);
        Forest::Node best;
        double mostGain = 0;
        for (int drawn = 0, tried = 0; tried < trials && drawn < 4 * trials; ++drawn) {
            const auto feature = static_cast<int>(below(mFeatures.rows()));
            const float first = mFeatures(feature, cases[below(countOf(cases))]);
            const float second = mFeatures(feature, cases[below(countOf(cases))]);
            const float threshold = std::lerp(first, second, static_cast<float>(mRandom.uniform()));
            double lower = 0;
            double lowerSum = 0;
            for (const int i : cases) {
                const double isLower = mFeatures(feature, i) <= threshold ? 1 : 0;
                lower += isLower;
                lowerSum += isLower * mValues[i];
            }
            if (lower == 0 || lower == count) {
                continue;
            }
            ++tried;
            if (const double gain = squared(lowerSum - sum * lower / count) / (lower * (count - lower));
                gain > mostGain) {
                mostGain = gain;
                best = {feature, 0, threshold, 0};
            }
        }
        return best;
    }

    const Forest::Features& mFeatures;
    const Vector& mValues;
    Rng mRandom;
};

} // namespace

Forest::Forest(const Features& features, const Vector& values, int count, Workers& workers) : trees(count) {
    workers.forEach(count, [&](Index t) {
        std::vector<int> cases;
        for (int i = 0; i < values.size(); ++i) {
            if (sees(t, i)) {
                cases.push_back(i);
            }
        }
        trees[t] = Grower(features, values, t).grow(std::move(cases));
    });
}

// Each case is left out of exactly one of every three trees, so all are judged by equally many.
bool Forest::sees(std::size_t tree, Index trainingCase) {
    return mixed(mixed(0, tree / 3), trainingCase) % 3 != tree % 3;
}

// Many cases go down a tree together, one level at a time, so that the processor need not wait for any one of them.
Forest::Estimates Forest::predict(const Features& features, std::span<const Index> numbers, Workers& workers) const {
    Estimates sums{Vector::Zero(features.cols()), Vector::Zero(features.cols())};
    workers.forRanges(features.cols(), 2048, [&](Index begin, Index end) {
        const Index count = end - begin;
        Vector counts = Vector::Zero(count);
        std::vector<int> nodes(count);
        std::vector<int> active(count);
        for (std::size_t t = 0; t < trees.size(); ++t) {
            const Node* tree = trees[t].data();
            int left = 0;
            for (int k = 0; k < count; ++k) {
                nodes[k] = numbers.empty() || numbers[begin + k] < 0 || !sees(t, numbers[begin + k]) ? 0 : -1;
                active[left] = k;
                left += nodes[k] == 0 && tree->feature >= 0 ? 1 : 0;
            }
            while (left > 0) {
                for (const int k : std::span(active).first(std::exchange(left, 0))) {
                    const Node& node = tree[nodes[k]];
                    nodes[k] = node.child + static_cast<int>(features(node.feature, begin + k) > node.value);
                    active[left] = k;
                    left += static_cast<int>(tree[nodes[k]].feature >= 0);
                }
            }
            for (int k = 0; k < count; ++k) {
                if (nodes[k] >= 0) {
                    sums.means[begin + k] += tree[nodes[k]].value;
                    sums.variances[begin + k] += tree[nodes[k]].variance + squared(tree[nodes[k]].value);
                    counts[k] += 1;
                }
            }
        }
        sums.means.segment(begin, count).array() /= counts.array();
        auto variances = sums.variances.segment(begin, count).array();
        variances = (variances / counts.array() - sums.means.segment(begin, count).array().square()).max(0);
    });
    return sums;
}

Forest::Estimates Forest::leftOut(const Features& features, Workers& workers) const {
    std::vector<Index> numbers(features.cols());
    std::iota(numbers.begin(), numbers.end(), 0);
    return predict(features, numbers, workers);
}

} // namespace chs
