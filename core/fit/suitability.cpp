// Fits the chance of presence that the predictors alone give, and ranks them on held-out blocks.
#include "core/model/suitability.h"
#include "core/api/text.h"
#include "core/base/sample_rows.h"
#include "core/choose/covariates.h"
#include "core/data/screening.h"
#include "core/fit/fit.h"
#include "core/math/normal.h"
#include "core/math/small.h"
#include "core/screen/predictors.h"
#include "core/stats/probit_regression.h"

#include <numeric>

namespace chs {
namespace {

// The map is cut into this many blocks along each side. Fewer would leave their scatter in doubt, and more would be
// too small to be independent.
constexpr int blocksAcross = 6;
constexpr int rankingFolds = 4;
// Limits of cost.
constexpr Index mostFittedCases = 2000000;
constexpr Index mostRankedCases = 20000;
// On the probit scale, and for one SD of a predictor: a prior under which any of them may decide presence.
constexpr double effectSd = 1.5;
constexpr double interceptSd = 5;

std::vector<Covariate> covariatesOf(const Dataset& dataset, Workers& workers) {
    const Box domain = mappableDomain(dataset);
    const Observed& reference = dataset.responses.front();
    std::vector<Covariate> all;
    Silence silence;
    for (int p = 0; p < countOf(dataset.predictors); ++p) {
        const ObservedPredictor& predictor = dataset.predictors[p];
        std::vector<std::string> names;
        if (Summary(predictor.y).constant()) {
            continue;
        }
        // A coarse raster is interpolated to a size that owes nothing to the output grid.
        const double cell =
            reference.footprint.areal ? reference.footprint.resolution : predictor.footprint.resolution / 4;
        Covariate& own =
            all.emplace_back(predictor.kind == PredictorKind::Categorical
                                 ? classCovariate(predictor, domain, names, workers)
                                 : exactCovariate(dataset, p, predictor.layer.grid ? refinementFor(predictor, cell) : 1,
                                                  domain, silence.log, workers));
        own.predictor = p;
        if (!own.categorical() && own.curve.cols() == 0 && predictor.curve != Curve::Linear) {
            own.addCurve(sampleOf(own.surface));
        }
    }
    return all;
}

ProbitCases casesOf(const Observed& reference, const Suitability& model, Index most, Workers& workers) {
    const Supports supports = reference.supports();
    const std::vector<Index> rows =
        sampleRows(supports.count(), most, [&](Index i) { return !std::isnan(reference.y[i]); });
    const Eigen::MatrixXf columns = covariateColumns(model.all(), supports, workers);
    ProbitCases cases{Eigen::MatrixXf::Ones(countOf(rows), columns.cols() + 1), reference.y(rows),
                      std::vector<int>(rows.size())};
    cases.columns.leftCols(columns.cols()) = columns(rows, Eigen::indexing::all);
    // Strips from west to east, and then blocks within them, each with equally many cases.
    std::vector<std::pair<Point, int>> places;
    places.reserve(rows.size());
    for (const Index i : rows) {
        places.emplace_back(supports.centre(i), countOf(places));
    }
    std::ranges::sort(places, {}, [](const auto& each) { return std::pair(each.first.x, each.first.y); });
    for (int strip = 0; strip < blocksAcross; ++strip) {
        const std::span own(places.begin() + std::ssize(places) * strip / blocksAcross,
                            places.begin() + std::ssize(places) * (strip + 1) / blocksAcross);
        std::ranges::sort(own, {}, [](const auto& each) { return std::pair(each.first.y, each.first.x); });
        for (std::size_t k = 0; k < own.size(); ++k) {
            cases.blocks[own[k].second] = strip * blocksAcross + static_cast<int>(k * blocksAcross / own.size());
        }
    }
    return cases;
}

Vector priorSdsOf(const Suitability& model) {
    Index count = 0;
    std::ranges::for_each(model.covariates, [&](const Covariate& each) { count += each.columns(); });
    Vector sds = Vector::Constant(count + 1, effectSd);
    sds[count] = interceptSd;
    return sds;
}

// For each block, the sum of squared errors when its fold is held out.
Vector heldOutErrors(const ProbitCases& cases, const Vector& priorSds, const std::vector<Index>& columns,
                     Workers& workers) {
    const auto foldOf = [](int block) {
        return (block + block / blocksAcross * 4 + block / blocksAcross % 2) % rankingFolds;
    };
    Vector errors = Vector::Zero(Index{blocksAcross} * blocksAcross);
    for (int fold = 0; fold < rankingFolds; ++fold) {
        std::vector<Index> kept;
        std::vector<int> blocks;
        for (Index i = 0; i < cases.present.size(); ++i) {
            if (foldOf(cases.blocks[i]) != fold) {
                kept.push_back(i);
                blocks.push_back(cases.blocks[i]);
            }
        }
        if (kept.empty()) {
            continue;
        }
        const Vector effects =
            fitProbit({cases.columns(kept, columns), cases.present(kept), blocks}, priorSds(columns), workers).effects;
        for (Index i = 0; i < cases.present.size(); ++i) {
            if (foldOf(cases.blocks[i]) == fold) {
                errors[cases.blocks[i]] +=
                    squared(normalCdf(cases.columns(i, columns).cast<double>().dot(effects)) - cases.present[i]);
            }
        }
    }
    return errors;
}

std::vector<Importance> rankPredictors(const Suitability& model, const ProbitCases& cases, const Dataset& dataset,
                                       Log& log, Workers& workers) {
    const Vector priorSds = priorSdsOf(model);
    std::vector<Index> every(priorSds.size());
    std::iota(every.begin(), every.end(), 0);
    const Vector full = heldOutErrors(cases, priorSds, every, workers);
    const double level = heldOutErrors(cases, priorSds, {every.back()}, workers).sum();
    log.note(tr("On held-out blocks, the predictors alone remove %1% of the squared error of a map with the same "
                "chance everywhere.",
                std::round(100 * (1 - full.sum() / level))));
    std::vector<Importance> ranking;
    std::vector<Index> firsts;
    for (Index first = 0; const Covariate& covariate : model.covariates) {
        std::vector<Index> others = every;
        others.erase(others.begin() + first, others.begin() + first + covariate.columns());
        const Summary gains(heldOutErrors(cases, priorSds, others, workers) - full);
        const auto blocks = static_cast<double>(gains.count);
        ranking.push_back({covariate.predictor, gains.mean * blocks / level, gains.sd * std::sqrt(blocks) / level});
        for (std::size_t k = 0; k < firsts.size(); ++k) {
            // From here on the variance of either slope is five times what it would be alone.
            constexpr double mostCorrelation = 0.9;
            const auto unit = [&](Index column) {
                const Vector values = cases.columns.col(column).cast<double>();
                return Vector((values.array() - values.mean()).matrix().stableNormalized());
            };
            if (const double correlation = unit(first).dot(unit(firsts[k])); std::abs(correlation) > mostCorrelation) {
                log.warn(tr("%1 and %2 go together (correlation %3), so their effects cannot be told apart. Each adds "
                            "little to the other, and a scenario that changes only one of them is a guess.",
                            dataset.predictors[model.covariates[k].predictor].layer.name,
                            dataset.predictors[covariate.predictor].layer.name, std::round(100 * correlation) / 100));
            }
        }
        firsts.push_back(first);
        first += covariate.columns();
    }
    std::ranges::stable_sort(ranking, std::greater(), &Importance::gain);
    return ranking;
}

// The chance along one predictor, with the others at their averages.
EffectCurve chanceAlong(const Covariate& covariate, Index first, const Suitability& model) {
    constexpr int points = 33;
    EffectCurve curve{covariate.predictor, {}, {}, {}};
    for (int p = 0; p < points; ++p) {
        const auto value =
            static_cast<float>(std::lerp(std::max(covariate.low, covariate.lowestSeen),
                                         std::min(covariate.high, covariate.highestSeen), p / (points - 1.0)));
        Vector terms = Vector::Unit(model.effects.size(), model.effects.size() - 1);
        for (int k = 0; k < covariate.columns(); ++k) {
            covariate.evaluate(k, &value, 1, &terms[first + k]);
        }
        const double z = terms.dot(model.effects);
        curve.x.push_back(covariate.scaling.original(value));
        curve.mean.push_back(normalCdf(z));
        curve.sd.push_back(normalPdf(z) * times(model.root.transpose(), terms).norm());
    }
    return curve;
}

} // namespace

void addSuitability(FitResult& result, const Dataset& dataset, const FitOptions& options, Observer& observer) {
    Workers workers(options.threads, observer);
    const Observed& reference = dataset.responses.front();
    const auto data = std::make_shared<ModelData>(result.model.data());
    Log log(observer, data->info);
    log.phase(tr("Fitting the chance that the predictors alone give"));
    const auto model = std::make_shared<Suitability>();
    model->covariates = covariatesOf(dataset, workers);
    if (!familyOf(reference.family).binary() || model->covariates.empty()) {
        throw InputError(
            tr("Suitability needs presence and absence in %1, and a predictor that varies. Check the classes "
               "that count as present, and the predictors.",
               reference.layer.name));
    }
    const ProbitFit fit = fitProbit(casesOf(reference, *model, mostFittedCases, workers), priorSdsOf(*model), workers);
    model->effects = fit.effects;
    model->root = rootOfPower(fit.covariance, 1, 0);
    result.importances =
        rankPredictors(*model, casesOf(reference, *model, mostRankedCases, workers), dataset, log, workers);
    result.curves.clear();
    for (Index first = 0; const Covariate& covariate : model->covariates) {
        if (!covariate.categorical()) {
            result.curves.push_back(chanceAlong(covariate, first, *model));
        }
        first += covariate.columns();
    }
    for (const Importance& each : result.importances) {
        const std::string fact = tr("%1 removes a further %2% of that error, give or take %3.",
                                    dataset.predictors[each.predictor].layer.name, std::round(1000 * each.gain) / 10,
                                    std::round(1000 * each.sd) / 10);
        log.note(each.gain > 2 * each.sd ? fact : tr("%1 That could be a coincidence of two spatial patterns.", fact));
    }
    data->suitability = model;
    data->info.hasSuitability = true;
    result.model = Model(data);
}

} // namespace chs
