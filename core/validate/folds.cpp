#include "core/validate/folds.h"

#include "core/api/errors.h"
#include "core/api/text.h"
#include "core/simulation/random.h"
#include "core/validate/sampling.h"

#include <algorithm>
#include <map>
#include <numeric>

namespace chs::validation {
namespace {

constexpr int blocksPerFold = 5;

// Numbers the occupied blocks from 0, and returns how many there are.
std::size_t groupByBlock(const LongArray<Point>& centres, const Box& box, double size, LongArray<std::size_t>& groups) {
    // The blocks are centred on the data, so that those at the edges are cut alike.
    const auto start = [size](double from, double length) {
        return from - ((std::floor(length / size) + 1) * size - length) / 2;
    };
    const Point origin{start(box.xMin, box.width()), start(box.yMin, box.height())};
    std::map<std::pair<double, double>, std::size_t> blocks;
    for (std::size_t i = 0; i < centres.size(); ++i) {
        const std::pair key(std::floor((centres[i].y - origin.y) / size), std::floor((centres[i].x - origin.x) / size));
        groups[i] = blocks.try_emplace(key, blocks.size()).first->second;
    }
    return blocks.size();
}

// Deals the groups, in random order, each to the fold that is smallest so far.
LongArray<int> deal(const LongArray<std::size_t>& groups, std::size_t groupCount, int folds, std::uint64_t seed) {
    LongArray<std::size_t> sizes(groupCount);
    for (const std::size_t group : groups) {
        ++sizes[group];
    }
    LongArray<std::size_t> order(groupCount);
    std::iota(order.begin(), order.end(), 0);
    simulation::Random(seed, 100).shuffle(order);
    std::vector<std::size_t> loads(static_cast<std::size_t>(folds));
    LongArray<int> foldOfGroup(groupCount);
    for (const std::size_t group : order) {
        const auto lightest = std::min_element(loads.begin(), loads.end());
        *lightest += sizes[group];
        foldOfGroup[group] = static_cast<int>(lightest - loads.begin());
    }
    LongArray<int> result(groups.size());
    std::transform(groups.begin(), groups.end(), result.begin(), [&](std::size_t group) { return foldOfGroup[group]; });
    return result;
}

} // namespace

Folds assignFolds(const Variable& source, const LongArray<std::size_t>& supports, const Plan& plan,
                  const ValidationOptions& options, std::uint64_t seed) {
    LongArray<std::size_t> groups(supports.size());
    std::iota(groups.begin(), groups.end(), 0);
    if (plan.split == Split::Source) {
        return {LongArray<int>(supports.size()), 1, 0, groups};
    }
    const auto wanted = static_cast<std::size_t>(options.folds);
    if (options.folds < 2 || wanted > supports.size()) {
        throw InputError(tr("%1 has %2 usable values, which cannot make %3 folds. Ask for at least 2 folds and no "
                            "more than there are values.",
                            source.name, supports.size(), options.folds));
    }
    if (plan.split == Split::Random) {
        return {deal(groups, groups.size(), options.folds, seed), options.folds, 0, groups};
    }
    LongArray<Point> centres;
    Box box;
    for (const std::size_t support : supports) {
        centres.push_back(centreOf(source, support));
        box.include(centres.back());
    }
    const double blocks = 1.0 * blocksPerFold * options.folds;
    const bool chosen = options.blockSize > 0;
    double size = chosen ? options.blockSize
                         : std::min(plan.widestBlock, 1.01 * std::max(std::sqrt(box.width() * box.height() / blocks),
                                                                      std::max(box.width(), box.height()) / blocks));
    std::size_t count = size > 0 ? groupByBlock(centres, box, size, groups) : 1;
    // Clustered data may lie in a few of the blocks.
    for (int halving = 0; !chosen && size > 0 && count < wanted && halving < 20; ++halving) {
        size /= 2;
        count = groupByBlock(centres, box, size, groups);
    }
    if (count < wanted) {
        throw InputError(tr("%1 lies in only %2 block(s) of side %3, too few for %4 folds. Choose smaller blocks, "
                            "fewer folds or random folds.",
                            source.name, count, size, options.folds));
    }
    return {deal(groups, count, options.folds, seed), options.folds, size, groups};
}

} // namespace chs::validation
