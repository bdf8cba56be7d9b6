// Grows a forest at the points of a fit, and weighs it against the spatial model by their left-out predictions.
#include "core/api/text.h"
#include "core/base/sample_rows.h"
#include "core/choose/covariates.h"
#include "core/data/screening.h"
#include "core/fit/fit.h"
#include "core/math/normal.h"
#include "core/model/tree_mix.h"
#include "core/rules/splines.h"
#include "core/stats/weights.h"

namespace chs {
namespace {

// The points from which the forest is grown, and what the spatial model makes of each when it is left out. A fit in
// tiles knows that only within its sample windows.
struct Cases {
    Cases(const Observed& reference, const SourceFit& fit, Units units, const Vector& predictorErrors) {
        const std::vector<Index> rows = sampleRows(reference.y.size(), rules::mostForestCases, [&](Index i) {
            return predictorErrors[i] == 0 && !std::isnan(reference.y[i]) &&
                   (!reference.isCensored(i) || reference.y[i] == 0);
        });
        const FamilyModel& family = familyOf(reference.family);
        origin = family.fromNatural(0, units);
        unit = family.fromNatural(1, units) - origin;
        values.resize(countOf(rows));
        Shape scratch;
        for (Index k = 0; k < countOf(rows); ++k) {
            shapes.push_back(reference.supports().shape(rows[k], scratch));
            values[k] = (naturalValue(reference, rows[k]) - origin) / unit;
        }
        for (Index entry = 0; entry < countOf(fit.leftOut); ++entry) {
            const auto row = static_cast<Index>(fit.supportOf(entry));
            if (const auto found = std::ranges::lower_bound(rows, row);
                found != rows.end() && *found == row && std::isfinite(fit.leftOut[entry] + fit.residual[entry])) {
                judged.push_back(found - rows.begin());
                entries.push_back(entry);
            }
        }
        leftOut = (Vector::Map(fit.leftOut.data(), countOf(fit.leftOut))(entries).array() - origin) / unit;
        scores = Vector::Map(fit.residual.data(), countOf(fit.residual))(entries);
    }

    std::vector<Shape> shapes;
    Vector values; ///< In standard units, which `origin` and `unit` take back to the data's
    double origin = 0;
    double unit = 1;
    /// The cases that the spatial model has left out, and for each its entry in the source's fit and its figures.
    std::vector<Index> judged;
    std::vector<Index> entries;
    Vector leftOut;
    Vector scores;
};

// Classes in the order of their mean values need only one split where separate columns would need several (Breiman and
// others 1984). A rare class is drawn towards the mean of all, as if it had a few more cases there.
Vector classLevelsOf(const Covariate& covariate, const Cases& cases, Workers& workers) {
    constexpr double priorCases = 10;
    if (!covariate.categorical()) {
        return {};
    }
    const Matrix columns = covariate.average(Supports(cases.shapes), workers).cast<double>();
    const Eigen::ArrayXd centred = cases.values.array() - cases.values.mean();
    const auto levelOf = [&](const Eigen::ArrayXd& members) {
        return (members * centred).sum() / (members.sum() + priorCases);
    };
    Vector levels(covariate.columns());
    Eigen::ArrayXd baseline = columns.rightCols<1>();
    for (int k = 0; k < levels.size(); ++k) {
        const Eigen::ArrayXd members = columns.col(k) + covariate.shares[k + 1] * columns.rightCols<1>();
        levels[k] = levelOf(members);
        baseline -= members;
    }
    return levels.array() - levelOf(baseline);
}

// The variance of each left-out measurement. Where the values are normal, each SD is the ratio of an error to its
// score. Elsewhere it is not known, and is taken to follow the forest's.
Vector leftOutVariances(const Vector& errors, const Vector& scores, const Vector& leaves, bool normal) {
    const Vector usual = errors.array().square().mean() / std::max(leaves.mean(), 1e-300) * leaves;
    return normal ? Vector((scores.array() != 0).select(errors.cwiseQuotient(scores).cwiseAbs2(), usual)) : usual;
}

// Of presence: by how much a left-out measurement is uncertain on the latent scale. A sample of the places will do.
double latentSdOf(const Model& model, const Cases& cases, const FitOptions& options, const Observer& observer) {
    constexpr Index most = 200;
    std::vector<Shape> some;
    for (const Index k : sampleRows(countOf(cases.shapes), most, [](Index /*k*/) { return true; })) {
        some.push_back(cases.shapes[k]);
    }
    PredictOptions wanted;
    wanted.threads = options.threads;
    OnlyCancel quiet(observer);
    const std::vector<double> sds = predictShapes(model, some, {}, wanted, quiet).observationSd;
    return Summary(Vector::Map(sds.data(), countOf(sds))).mean;
}

// The forest learns only from places where no raster among the predictors has a gap.
Vector predictorErrorsAt(const Spec& spec, const Observed& reference, Workers& workers) {
    Vector errors = Vector::Zero(reference.y.size());
    for (const Covariate* covariate : TreeMix().covariates(spec)) {
        if (covariate->errors && covariate->points.places.empty()) {
            errors += covariate->errors->average(reference.supports(), 0, workers);
        }
    }
    return errors;
}

bool suitsTrees(const Dataset& dataset, const ModelData& data) {
    const Observed& reference = dataset.responses.front();
    const auto free = [](const ObservedPredictor& each) { return each.source < 0 && each.curve == Curve::Automatic; };
    const auto stated = [](const ObservedPredictor& each) { return each.curve != Curve::Automatic; };
    // A forest would pull the map away from any values that it is to meet exactly.
    const bool noisy = std::ranges::all_of(data.spec.observations, [&](const Observation& each) {
        return !each.isResponse() || each.in(dataset).footprint.count == 0 || each.fixedNoise > 0 ||
               each.in(dataset).known.size() > 0 || data.spec.hasHyper(each.noiseName());
    });
    return reference.punctual && reference.totals.size() == 0 && !familyOf(reference.family).counted() && noisy &&
           !data.spec.frozen && std::ranges::any_of(dataset.predictors, free) &&
           std::ranges::none_of(dataset.predictors, stated) && reference.footprint.count >= rules::leastForForest;
}

} // namespace

void mixInTrees(Outcome& outcome, const FitOptions& options, Observer& observer, Workers& workers) {
    const Dataset& dataset = *outcome.modelled;
    ModelData& data = *outcome.data;
    if (!usesTrees(options) || !suitsTrees(dataset, data)) {
        return;
    }
    const Observed& reference = dataset.responses.front();
    const FamilyModel& family = familyOf(reference.family);
    SourceFit& fit = outcome.result.sources.front();
    const Cases cases(reference, fit, data.spec.reference().units, predictorErrorsAt(data.spec, reference, workers));
    const auto mix = std::make_shared<TreeMix>();
    Silence silence;
    for (const int position : data.spec.latentPredictors()) {
        mix->own.push_back(exactCovariate(dataset, position, 1, data.spec.lattice().domain(), silence.log, workers));
    }
    for (const Covariate* covariate : mix->covariates(data.spec)) {
        mix->classLevels.push_back(classLevelsOf(*covariate, cases, workers));
    }
    if (mix->classLevels.empty() || countOf(cases.judged) < rules::leastForForest) {
        return;
    }
    Log log(observer, data.info);
    log.phase(tr("Growing a forest of regression trees"));
    const Forest::Features features = mix->features(data.spec, Supports(cases.shapes), workers);
    mix->forest = Forest(features, cases.values, rules::pointTrees, workers);
    const Forest::Estimates leaves = mix->forest.leftOut(features, workers);
    const Vector trees = leaves.means(cases.judged);
    const Vector values = cases.values(cases.judged);
    mix->weight = precisionWeight(trees - values, cases.leftOut - values);
    const auto rmse = [&](const Vector& of) { return cases.unit * std::sqrt((of - values).array().square().mean()); };
    if (mix->weight < rules::leastForestWeight) {
        log.note(tr("A forest of regression trees is not used: it misses left-out values by %1 (RMSE), and the spatial "
                    "model by %2.",
                    rmse(trees), rmse(cases.leftOut)));
        return;
    }
    const Vector variances =
        leftOutVariances(cases.leftOut - values, cases.scores, leaves.variances(cases.judged), family.linear());
    if (family.binary()) {
        mix->latentSd = latentSdOf(outcome.result.model, cases, options, observer);
    } else {
        mix->weight /= mix->weight + (1 - mix->weight) / rules::forestOdds;
        mix->spatialSquare = (cases.leftOut - values).array().square().mean();
        mix->forestVariance = leaves.variances.mean();
    }
    Vector weights(values.size());
    double expected = 0;
    for (Index k = 0; k < values.size(); ++k) {
        const TreeMix::Local local = mix->at(variances[k], leaves.variances[cases.judged[k]]);
        weights[k] = local.weight;
        expected += local.factor * variances[k];
    }
    const Vector mixed = cases.leftOut + weights.cwiseProduct(trees - cases.leftOut);
    // The mixture is to be as well calibrated as the spatial model, whose wild values are no reason to widen every SD.
    mix->gain = (mixed - values).squaredNorm() / (cases.leftOut - values).squaredNorm() * variances.sum() / expected;
    log.note(
        tr("A forest of regression trees makes %1% of the map. Left-out values are missed by %2 (RMSE), against %3 "
           "for the spatial model alone and %4 for the forest alone. The table of parameters is that of the "
           "spatial model.",
           std::round(100 * weights.mean()), rmse(mixed), rmse(cases.leftOut), rmse(trees)));
    for (Index k = 0; k < countOf(cases.entries); ++k) {
        fit.leftOut[cases.entries[k]] = cases.origin + cases.unit * mixed[k];
        fit.fitted[cases.entries[k]] =
            std::lerp(fit.fitted[cases.entries[k]], cases.origin + cases.unit * trees[k], weights[k]);
    }
    data.trees = mix;
}

} // namespace chs
