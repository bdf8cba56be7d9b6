#include "core/predict/trees.h"

#include "core/model/tree_mix.h"
#include "core/predict/over_places.h"
#include "core/rules/splines.h"

namespace chs {
namespace {

// Of a measurement, on the link's scale. Where the model reaches none of the targets, it gives no variances.
double measuredVariance(const FieldAverages& field, Index i) {
    return field.variance.size() == 0
               ? 0
               : field.variance[i] + field.noise[i] + (field.within.size() > 0 ? field.within[i] : 0);
}

struct PredictorGaps {
    /// What they add to the variance, which the forest cannot lessen.
    Vector variances;
    /// A factor on the forest's weight. It was grown only where every raster has values, and knows no other land.
    Vector trusts;
};

PredictorGaps gapsOfPredictors(const View& whole, const Supports& places, Workers& workers) {
    Eigen::MatrixXf errors;
    const Loadings loadings = whole.sum.over(places, workers, &errors, Region::Beyond);
    PredictorGaps result{
        varianceOfErrors(whole.sum, errors, whole.moments->mean.segment(loadings.firstColumn, loadings.columns.cols())),
        Vector::Ones(places.count())};
    result.variances.conservativeResizeLike(Vector::Zero(places.count()));
    for (Index c = 0; c < errors.cols(); ++c) {
        if (whole.sum.covariates[c]->points.places.empty()) {
            result.trusts.array() *= (1 - errors.col(c).array().cast<double>() / rules::mostErrorForForest).max(0);
        }
    }
    return result;
}

} // namespace

// Through a link the parts do not add up to the mixture, so they are those of the spatial model.
bool TreeSource::suits(const View& view, Component component) {
    return view.data.trees && component != Component::LatentPredictor &&
           (view.whole || familyOf(view.data.spec.reference().family).link() == Link::Identity);
}

TreeSource::TreeSource(const View& view, const PredictOptions& options, Maker makeSpatial, Workers& workers)
    : mView(view), mSpatial(makeSpatial(view, options, workers)), mWholeOptions{.memoryLimit = options.memoryLimit},
      mWholeView(view.data, mWholeOptions), mWorkers(workers) {
    if (!view.whole || !options.uncertainty || options.source > 0) {
        mWhole = makeSpatial(mWholeView, mWholeOptions, workers);
    }
}

Matrix TreeSource::mixedAt(const Supports& places, const Supports& around, const FieldAverages& part, bool small) {
    const ModelData& data = mView.data;
    const TreeMix& mix = *data.trees;
    const FieldAverages other = mWhole ? mWhole->predict(around, small, false) : FieldAverages();
    const Forest::Estimates trees = mix.forest.predict(mix.features(data.spec, places, mWorkers), {}, mWorkers);
    // The forest counts among the predictors, whose part is taken about the intercept.
    const double level = data.effect.mean[mView.basis.intercept()];
    const auto [gaps, trusts] = gapsOfPredictors(mWholeView, places, mWorkers);
    const FieldAverages& whole = mWhole ? other : part;
    Matrix result(places.count(), 2);
    for (Index i = 0; i < places.count(); ++i) {
        const double variance = measuredVariance(whole, i);
        const double known = variance > 0 ? std::max(1 - gaps[i] / variance, 0.0) : 1;
        const Link link = mWholeView.link;
        const double slope = linkSlope(link, linkLocation(link, whole.natural[i], variance), variance);
        const auto [weight, factor] = mix.at(known * variance * squared(slope), trees.variances[i]);
        const double mean = mWholeView.presence ? mix.latent(trees.means[i]) : trees.means[i];
        const double own = mView.whole ? mean : mView.withResidual ? level : mean - level;
        result.row(i) << trusts[i] * weight * (own - part.natural[i]), std::lerp(1.0, factor, trusts[i] * known);
    }
    return result;
}

FieldAverages TreeSource::predict(const Supports& targets, bool small, bool withDraws) {
    FieldAverages field = mSpatial->predict(targets, small, withDraws);
    const std::vector<const Covariate*> covariates = mView.data.trees->covariates(mView.data.spec);
    const Matrix mixed = meansOverPlaces(targets, covariates, [&](const Supports& places) {
        if (&places == &targets) {
            return mixedAt(targets, targets, field, small);
        }
        // Each place stands for a cell of the predictors, so a large target is the mean of a map on those cells.
        const double half = finestCell(covariates) / 2;
        std::vector<Shape> cells;
        for (Index i = 0; i < places.count(); ++i) {
            cells.push_back(Shape::rectangle(places.bounds(i).grown(half)));
        }
        return mixedAt(places, Supports(cells), mSpatial->predict(Supports(cells), false, false), false);
    });
    // Through a link the quantity is positive, and a sample of places must not take it to zero.
    const Vector shifted = field.natural + mixed.col(0);
    field.natural = mView.link == Link::Identity ? shifted : shifted.cwiseMax(field.natural / 100);
    const Eigen::ArrayXd factors = mixed.col(1);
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
