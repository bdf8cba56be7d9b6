// The forest of a model, with its weight.
#include "core/io/parts.h"
#include "core/model/tree_mix.h"

namespace chs {
namespace {

void serialiseTree(const Serialiser& serialiser, std::vector<Forest::Node>& tree, int features) {
    std::vector<int> links;
    std::vector<float> values;
    for (const Forest::Node& node : tree) {
        links.insert(links.end(), {node.feature, node.child});
        values.insert(values.end(), {node.value, node.variance});
    }
    serialiser.array("links", links);
    serialiser.array("values", values);
    serialiser.require(!links.empty() && links.size() % 2 == 0 && values.size() == links.size(), "links");
    for (std::size_t k = 0; serialiser.reading() && k < links.size(); k += 2) {
        const Forest::Node& node = tree.emplace_back(Forest::Node{links[k], links[k + 1], values[k], values[k + 1]});
        serialiser.require(node.feature < 0 || (node.feature < features && node.child >= countOf(tree) &&
                                                node.child < countOf(links) / 2 - 1),
                           "links");
    }
}

} // namespace

void serialiseTrees(const Serialiser& serialiser, TreeMix& mix, const Spec& spec) {
    serialiser.values("weights", mix.weight, mix.spatialSquare, mix.forestVariance, mix.gain, mix.latentSd);
    serialiser.list("covariates", mix.own, serialiseCovariate);
    serialiser.list("class_levels", mix.classLevels,
                    [](const Serialiser& own, Vector& levels) { own.array("levels", levels); });
    const auto levelled = [](const Covariate* covariate, const Vector& levels) {
        return levels.size() == (covariate->categorical() ? covariate->columns() : 0);
    };
    serialiser.require(std::ranges::equal(mix.covariates(spec), mix.classLevels, levelled), "class_levels");
    serialiser.list("trees", mix.forest.trees, [&](const Serialiser& own, std::vector<Forest::Node>& tree) {
        serialiseTree(own, tree, countOf(mix.classLevels) + TreeMix::directions);
    });
    serialiser.require(!mix.forest.trees.empty() && !mix.classLevels.empty(), "trees");
}

} // namespace chs
