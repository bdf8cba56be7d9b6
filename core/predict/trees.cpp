#include "core/predict/trees.h"

#include "core/model/tree_mix.h"
#include "core/predict/over_places.h"

namespace chs {
namespace {

Forest::Estimates forestOver(const ModelData& data, const Supports& targets, Workers& workers) {
    const TreeMix& mix = *data.trees;
    const bool presence = familyOf(data.spec.reference().family).binary();
    const Matrix both = meansOverPlaces(targets, mix.covariates(data.spec), [&](const Supports& supports) {
        const Forest::Estimates own = mix.forest.predict(mix.features(data.spec, supports, workers), {}, workers);
        Matrix figures(supports.count(), 2);
        figures << own.means.unaryExpr([&](double mean) { return presence ? mix.latent(mean) : mean; }), own.attached;
        return figures;
    });
    return {both.col(0), both.col(1)};
}

} // namespace

// Through a link the parts do not add up to the mixture, so they are those of the spatial model.
bool TreeSource::suits(const View& view, Component component) {
    return view.data.trees && component != Component::LatentPredictor &&
           (view.whole || familyOf(view.data.spec.reference().family).link() == Link::Identity);
}

FieldAverages TreeSource::predict(const Supports& targets, bool small, bool withDraws) {
    const TreeMix& mix = *mView.data.trees;
    FieldAverages field = mSpatial->predict(targets, small, withDraws);
    const Forest::Estimates trees = forestOver(mView.data, targets, mWorkers);
    // The forest counts among the predictors, whose part is taken about the intercept.
    const double level = mView.data.effect.mean[mView.basis.intercept()];
    field.natural *= 1 - mix.weight;
    if (mView.whole) {
        field.natural += mix.weight * trees.means;
    } else if (mView.withResidual) {
        field.natural.array() += mix.weight * level;
    } else {
        field.natural.array() += mix.weight * (trees.means.array() - level);
    }
    const Eigen::ArrayXd factors = trees.attached.unaryExpr([&](double attached) { return mix.factor(attached); });
    for (Vector* variance : {&field.variance, &field.within, &field.noise}) {
        if (variance->size() > 0) {
            variance->array() *= factors;
        }
    }
    for (Vector& draw : field.draws) {
        draw.array() *= factors.sqrt();
    }
    return field;
}

} // namespace chs
