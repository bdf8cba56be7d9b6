#include "core/api/scenario.h"

#include "core/api/errors.h"
#include "core/api/text.h"
#include "core/choose/covariates.h"
#include "core/data/screening.h"
#include "core/model/adjustments.h"
#include "core/model/class_models.h"
#include "core/model/model_data.h"
#include "core/model/suitability.h"
#include "core/model/term/effect.h"
#include "core/model/tree_mix.h"
#include "core/screen/predictors.h"

namespace chs {
namespace {

// Beyond the range that was fitted, this share of an effect's continuation is taken as its error. Judged.
constexpr double extrapolationError = 0.5;
// The model's own copy of a predictor may differ from it by this much.
constexpr double rounding = 1e-3;

class Replacer {
public:
    Replacer(const std::vector<Predictor>& predictors, const Box& area, Log& log, Workers& workers)
        : mArea(area), mWorkers(workers) {
        for (const Predictor& predictor : predictors) {
            ObservedPredictor& own =
                mPredictors.emplace_back(ObservedPredictor{Observed(predictor, usableValues(predictor, log)),
                                                           predictor.kind, predictor.curve, 0, predictor.classNames});
            own.survey();
            requireOverlap(own, area);
        }
    }

    [[nodiscard]] Model replace(const Model& model) {
        const auto data = std::make_shared<ModelData>(model.data());
        if (data->classes) {
            const auto classes = std::make_shared<ClassModels>(*data->classes);
            std::ranges::for_each(classes->parts, [&](Model& part) { part = replace(part); });
            data->classes = classes;
            data->info.reach = classes->parts.front().info().reach;
            return Model(data);
        }
        if (data->suitability) {
            const auto suitability = std::make_shared<Suitability>(*data->suitability);
            std::ranges::for_each(suitability->covariates, [&](Covariate& own) { own = replaced(own, {}); });
            data->suitability = suitability;
        }
        if (data->trees) {
            const auto trees = std::make_shared<TreeMix>(*data->trees);
            std::ranges::for_each(trees->own, [&](Covariate& own) { own = replaced(own, data->chart); });
            data->trees = trees;
        }
        shiftByTheChange(*data);
        for (auto& term : data->spec.terms) {
            if (const auto* effect = dynamic_cast<const Effect*>(term.get());
                effect != nullptr && effect->predictor() >= 0 && !data->tiling) {
                term = effect->with(replaced(*effect->covariate(), data->chart));
            }
        }
        data->describeKnots();
        return Model(data);
    }

    /// For each predictor and value, how far it lies beyond the range that was fitted, in widths of that range.
    std::map<int, Column> novel;

    [[nodiscard]] Surface surfaceOf(int position, const Column& values) const {
        constexpr double mostCells = 1e6;
        const Observed& own = mPredictors[position];
        return own.layer.grid ? Surface::of(*own.layer.grid, values)
                              : rasterise(own.supports(), values.data(), Burn::Mean,
                                          gridOver(mArea, own.footprint.resolution / 2, mostCells), mWorkers);
    }

private:
    Covariate replaced(const Covariate& fitted, const std::optional<Chart>& chart) {
        if (fitted.categorical() ? fitted.scaling.codes.empty() : std::isinf(fitted.lowestSeen)) {
            throw InputError(
                tr("This model does not hold how its predictors were scaled, so it cannot take others. Fit it "
                   "again with this release."));
        }
        if (const ObservedPredictor& given = mPredictors.at(fitted.predictor); !given.classNames.empty()) {
            throw InputError(
                tr("%1 names its classes by words, which cannot be matched with the model's. Give them numbers, "
                   "and fit the model with the same.",
                   given.layer.name));
        }
        Dataset own{{}, {mPredictors.at(fitted.predictor)}, nullptr, mArea};
        own = chart ? chart->fromFrame(own) : own;
        const ObservedPredictor& predictor = own.predictors.front();
        const int parts = predictor.layer.grid && !fitted.categorical()
                              ? refinementFor(predictor, std::sqrt(fitted.surface.grid.cellSize().x *
                                                                   fitted.surface.grid.cellSize().y))
                              : 1;
        Covariate covariate = fitted;
        takeValues(covariate, predictor, parts, own.outputExtent, mWorkers);
        if (fitted.categorical()) {
            novel[fitted.predictor] = predictor.y.unaryExpr([&](double code) {
                return std::isnan(code) ? missing : std::isnan(fitted.scaling.standard(code)) ? 1.0 : 0.0;
            });
            return covariate;
        }
        Scaling unheld = fitted.scaling;
        unheld.least = -infinity;
        unheld.most = infinity;
        const Column beyond = predictor.y.unaryExpr([&](double value) {
            const double standard = unheld.standard(value);
            return extrapolationError *
                   std::abs(standard - std::clamp(standard, fitted.lowestSeen, fitted.highestSeen));
        });
        novel[fitted.predictor] = beyond / (extrapolationError * (fitted.highestSeen - fitted.lowestSeen));
        if ((beyond.array() > rounding).any() && predictor.layer.grid) {
            Surface errors = Surface::of(*predictor.layer.grid, beyond);
            if (covariate.errors) {
                const Supports cells(covariate.errors->grid);
                errors = Surface::of(covariate.errors->grid, errors.average(cells, 0, mWorkers) +
                                                                 covariate.errors->average(cells, 0, mWorkers));
            }
            covariate.errors = std::move(errors);
        }
        return covariate;
    }

    // Tiles are fitted again for each map, and a latent predictor is a part of the fit, so both must keep the values
    // that they were fitted with. The effect of the change is added to the map instead.
    void shiftByTheChange(ModelData& data) {
        const Spec& spec = data.spec;
        if (!data.tiling && spec.latentPredictors().empty()) {
            return;
        }
        const auto isRaster = [](const ObservedPredictor& each) { return each.layer.grid.has_value(); };
        const bool known =
            spec.latentPredictors().empty() || std::ranges::count_if(data.surroundings, [](const auto& each) {
                                                   return each.has_value();
                                               }) == countOf(spec.latentPredictors());
        if (familyOf(spec.reference().family).link() != Link::Identity || !known ||
            !std::ranges::all_of(mPredictors, isRaster)) {
            throw InputError(
                tr("This model cannot take other predictors, because it is large or has a latent predictor. "
                   "Fit it again with the option kind=exact for each predictor, and with a knot spacing."));
        }
        const Grid& grid = *std::ranges::min_element(mPredictors, {}, [](auto& each) {
                                return each.footprint.resolution;
                            })->layer.grid;
        const Grid charted = data.chart ? data.chart->fromFrame(grid) : grid;
        const Supports cells(charted);
        Adjustments& adjustments = ownAdjustments(data);
        Vector shifts = Vector::Zero(cells.count());
        for (const auto& term : spec.terms) {
            const Covariate* old = term->covariate();
            if (term->predictor() >= 0 && old == nullptr) {
                const int field = spec.placeOf(term->name()).field;
                const Units units = spec.observations[spec.observationOf(term->predictor())].units;
                const Observed& own = mPredictors[term->predictor()];
                const LongArray<float>& held = data.surroundings[field]->values;
                const Summary seen(Eigen::VectorXf::Map(held.data(), std::ssize(held)).cast<double>());
                novel[term->predictor()] = own.y.unaryExpr([&](double value) {
                    const double standard = (value - units.centre) / units.scale;
                    return std::abs(standard - std::clamp(standard, seen.low, seen.high)) / (seen.high - seen.low);
                });
                const Vector change =
                    (Surface::of(*own.layer.grid, own.y).knownMeans(Supports(grid), mWorkers).array() - units.centre) /
                        units.scale -
                    data.surroundings[field]->average(cells, 0, mWorkers).array();
                shifts += (data.trees ? 1 - data.trees->weight : 1) * data.waves[field].slope *
                          change.array().isFinite().select(change, 0);
            } else if (term->predictor() >= 0 && data.tiling) {
                const Eigen::MatrixXf change =
                    replaced(*old, data.chart).average(cells, mWorkers) - old->average(cells, mWorkers, Region::Beyond);
                const Index first = spec.placeOf(term->name()).node - spec.basis().firstFixed();
                for (int k = 0; k < old->columns(); ++k) {
                    shifts += data.tiling->levels.front().commonMeans[first + k] * change.col(k).cast<double>();
                }
            }
        }
        const auto added = [&](const std::optional<Surface>& before, const Vector& more) {
            return Surface::of(grid, before ? Vector(before->average(Supports(grid), 0, mWorkers) + more) : more);
        };
        adjustments.shiftSds = added(adjustments.shiftSds, extrapolationError * shifts.cwiseAbs());
        adjustments.shifts = added(adjustments.shifts, shifts);
        adjustments.mostSds.reset();
    }

    std::vector<ObservedPredictor> mPredictors;
    Box mArea;
    Workers& mWorkers;
};

} // namespace

Model withPredictors(const Model& model, const std::vector<Predictor>& predictors, const Box& area, int threads,
                     Observer& observer) {
    const ModelData& data = model.data();
    const std::vector<std::string>& names = model.info().predictorNames;
    if (data.series || data.zoneModel) {
        throw InputError(
            tr("A model of a series or of published figures cannot take other predictors. Fit it again with them."));
    }
    if (predictors.size() != names.size()) {
        std::string known;
        std::ranges::for_each(names, [&](const std::string& name) { known += (known.empty() ? "" : "; ") + name; });
        throw InputError(tr("The model has %1 predictor(s), but %2 were given. Give one for each, in this order: %3.",
                            names.size(), predictors.size(), known));
    }
    ModelInfo told;
    Log log(observer, told);
    Workers workers(threads, observer);
    Replacer replacer(predictors, area, log, workers);
    const auto replaced = std::make_shared<ModelData>(replacer.replace(model).data());
    for (std::size_t p = 0; p < names.size(); ++p) {
        log.note(tr("%1 takes the place of %2.", predictors[p].name, names[p]));
    }
    for (const auto& [position, beyond] : replacer.novel) {
        replaced->novelty.push_back(replacer.surfaceOf(position, beyond));
        const double share = static_cast<double>((beyond.array() > rounding).count()) /
                             static_cast<double>(std::max<Index>(beyond.array().isFinite().count(), 1));
        if (share > 0) {
            log.warn(tr("%1% of %2 lies beyond the values that the model was fitted with. The map is a guess there. If "
                        "that is most of it, check the order and the units of the predictors.",
                        100 * share, predictors[position].name));
        }
    }
    Model result(replaced);
    result.metadata = model.metadata;
    return result;
}

} // namespace chs
