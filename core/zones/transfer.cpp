// The zones are cut by the targets once, and each field then gets a model of its own on those atoms.
#include "core/api/transfer.h"

#include "core/api/errors.h"
#include "core/base/memory.h"
#include "core/zones/agreement.h"
#include "core/zones/prediction.h"
#include "core/zones/target_sizes.h"

namespace chs {
namespace {

using namespace zones;

// The zones with their areas as values, so that the usual screening reads the exposure and the predictors.
Dataset screenTransfer(const Transfer& problem, Log& log, Workers& workers) {
    Problem outline{{Response()}, problem.predictors, problem.exposure, {}, 0};
    Response& zones = outline.responses.front();
    zones.name = problem.name;
    zones.shapes = problem.zones;
    for (const Shape& zone : problem.zones) {
        const double area = zone.kind == Shape::Kind::Polygon ? zone.measure() : 0;
        zones.values.push_back(area > 0 ? countOf(zones.values) : missing);
    }
    if (std::ranges::all_of(zones.values, [](double value) { return std::isnan(value); })) {
        throw InputError(tr("%1 has no polygon with an area. Choose a layer of zones.", problem.name));
    }
    if (std::optional<Predictor> sizes = targetSizes(problem, workers.observer())) {
        log.note(tr("The targets differ in size, and small ones may be the more crowded, as tracts are. The zones show "
                    "how far that holds."));
        outline.predictors.push_back(std::move(*sizes));
    }
    return screen(outline, memoryLimitOr(0), log, workers);
}

Vector vectorOf(const std::vector<double>& values) {
    return Vector::Map(values.data(), countOf(values));
}

bool wholeNumbers(const Vector& values) {
    return (values.array().isNaN() || values.array() == values.array().round()).all();
}

// `layer` has the zones, and is given the field's values so that they are screened as any others are.
Figures figuresOfField(const TransferField& field, const Vector& people, Variable& layer, Log& log) {
    const std::size_t zones = layer.shapes.size();
    const auto suits = [&](std::size_t size) { return size == 0 || size == zones; };
    if (field.values.size() != zones || !suits(field.sds.size()) || !suits(field.censoring.size())) {
        throw InputError(
            tr("%1 has %2 values for %3 zones. Give one for each.", field.name, field.values.size(), zones));
    }
    layer.name = field.name;
    layer.values = field.values;
    Figures figures{field.name, Family::Continuous,  field.aggregation, {},  usableValues(layer, log),
                    {},         vectorOf(field.sds), field.censoring,   true};
    if (Summary(figures.values).low < 0) {
        return figures;
    }
    if (field.aggregation == Aggregation::Mean || !wholeNumbers(figures.values) ||
        std::ranges::count(field.censoring, Censoring::Above) > 0) {
        figures.family = Family::Positive;
        return figures;
    }
    const bool part = people.size() > 0 && !(figures.values.array() > people.array()).any();
    figures.family = part ? Family::Trials : Family::Counts;
    return figures;
}

std::string treatmentOf(const Figures& figures) {
    switch (figures.family) {
    case Family::Trials:
        return tr("a part of the population");
    case Family::Counts:
        return tr("a count");
    case Family::Bounded:
        return tr("a mean from 0 to %1", figures.range.high);
    case Family::Positive:
        return figures.summed() ? tr("a total that is never negative") : tr("a mean that is never negative");
    default:
        return figures.summed() ? tr("a total") : tr("a mean");
    }
}

class Mover {
public:
    Mover(const Transfer& problem, const TransferOptions& options, Log& log, Workers& workers)
        : mLog(log), mWorkers(workers), mScore(normalQuantile((1 + options.level) / 2)), mCuts(problem.zones.size()),
          mAgreement(problem, log) {
        mLayer.shapes = problem.zones;
        const Dataset dataset = screenTransfer(problem, log, workers);
        Geography geography = Geography::of(dataset, dataset.responses.front().footprint.bounds, workers);
        for (int p = 0; p < countOf(dataset.predictors); ++p) {
            const ObservedPredictor& predictor = dataset.predictors[p];
            if (!predictor.footprint.areal) {
                throw InputError(
                    tr("%1 holds points or lines, so it is not known everywhere. Use a raster or polygons.",
                       predictor.layer.name));
            }
            geography.addPredictor(predictor, p, 0, log, workers);
            mPredictorNames.push_back(predictor.layer.name);
        }
        mGeography = std::make_shared<const Geography>(std::move(geography));
        log.phase(tr("Overlaying the zones"));
        const std::vector<Shape> polygons = asPolygons(problem.targets, *mGeography);
        const PolygonIndex targets(polygons);
        const Cutter cutter(*mGeography);
        mCoverage.resize(polygons.size());
        workers.forEach(countOf(mCuts), [&](Index z) {
            const auto cut = std::make_shared<const Cut>(cutter.cut(z, {nullptr, &targets}, workers));
            mCuts[z] = {cut, cut->weights, cut->deserted};
        });
        for (const Weighed& zone : mCuts) {
            for (const Cut::Piece& piece : zone.cut->pieces) {
                const double area = polygons[piece.target].measure();
                std::ranges::for_each(piece.patches,
                                      [&](int p) { mCoverage[piece.target] += zone.cut->patches[p].area / area; });
            }
        }
        if (std::ranges::max(mCoverage) == 0) {
            throw InputError(tr("No target overlaps %1. Check that the CRS of each layer is right and that they cover "
                                "the same area.",
                                problem.name));
        }
    }

    [[nodiscard]] std::vector<double> coverage() const {
        std::vector<double> shares = mCoverage;
        std::ranges::for_each(shares, [](double& share) { share = std::min(share, 1.0); });
        return shares;
    }

    /// If `leads`, the later fields are weighted by this one.
    MovedField move(const TransferField& field, int position, bool leads, const Progress& progress) {
        Figures figures = figuresOfField(field, mPeople, mLayer, mLog);
        if (leads && !(figures.summed() && figures.link() == Link::Log && Summary(figures.values).high > 0)) {
            throw InputError(tr("%1 cannot be the population, because it is negative in places or zero everywhere. "
                                "Choose another field.",
                                field.name));
        }
        if (const std::optional<double> bound = mAgreement.boundOf(position)) {
            figures.family = Family::Bounded;
            figures.range = {0, *bound};
        }
        figures.peopled = mPeople.size() > 0;
        const Weigher weigher = [&](Index z) { return mCuts[z]; };
        const Estimate estimated = figures.family == Family::Positive && !figures.summed()
                                       ? estimatePositive(mGeography, figures, weigher, mWorkers, progress.part(0, 0.6))
                                       : estimate(mGeography, figures, weigher, false, mWorkers, progress.part(0, 0.6));
        warnIfUnsettled(estimated, figures, mLog);
        const ZoneModel& model = estimated.model;
        figures.family = model.family;
        const Allocator allocator(model, {}, mWorkers);
        std::vector<Allocation> allocations(mCuts.size());
        std::vector<Vector> amounts(leads ? mCuts.size() : 0);
        std::vector<const Allocation*> all;
        const bool related = mAgreement.concerns(position);
        mWorkers.forRanges(countOf(mCuts), countOf(mCuts) / 256 + 1, [&](Index begin, Index end) {
            for (Index z = begin; z < end; ++z) {
                if (model.zones[z].hasFigure()) {
                    Vector own;
                    Vector& atoms = leads ? amounts[z] : own;
                    allocations[z] =
                        allocator.allocate(z, *mCuts[z].cut, mCuts[z].weights, leads || related ? &atoms : nullptr);
                    allocations[z].fitTo(model.link(), {});
                    if (related) {
                        mAgreement.record(position, model, z, mCuts[z], allocations[z], atoms);
                    }
                }
            }
        });
        std::ranges::for_each(allocations, [&](const Allocation& each) { all.push_back(&each); });
        MovedField moved =
            tallyAll(allocator, SharesByTarget(all, countOf(mCoverage), std::identity()), figures, position, leads);
        logField(model, figures, moved);
        if (std::exchange(mFirst, false)) {
            logColumns(model, mPredictorNames, mLog);
        }
        for (std::size_t z = 0; z < amounts.size(); ++z) {
            follow(mCuts[z], amounts[z], model.units.scale);
        }
        if (leads) {
            // With room for rounding, where a count is all of them.
            mPeople = (1 + 1e-9) * Vector::NullaryExpr(countOf(amounts), [&](Index z) { return amounts[z].sum(); });
        }
        return moved;
    }

    /// Once all the fields have been moved.
    void reconcile(std::vector<MovedField>& fields) { mAgreement.enforce(mCuts, fields, mWorkers); }

private:
    // Where nobody lives a trace of the old weights remains, so that a rate stays defined.
    static void follow(Weighed& zone, const Vector& people, double usual) {
        zone.deserted = !(people.sum() > 0);
        zone.weights *= 1e-12 * usual;
        if (!zone.deserted) {
            zone.weights = zone.weights.cwiseMax(people);
        }
    }

    MovedField tallyAll(const Allocator& allocator, const SharesByTarget& shares, const Figures& figures, int position,
                        bool leads) {
        const ZoneModel& model = allocator.surroundings().model();
        const Units units = model.units;
        const Index count = countOf(mCoverage);
        const std::vector<double> unknown(count, missing);
        MovedField moved{unknown, unknown, unknown, unknown};
        Vector weights = Vector::Zero(count);
        Vector doubts = Vector::Zero(count);
        const auto write = [&](Index i) {
            Tally tally(allocator.surroundings(), model.link(), shares.of(i));
            Uncertain& amount = tally.amount;
            amount.variance += tally.sampling;
            doubts[i] = amount.rest > 0 ? amount.variance / squared(amount.rest) : 0;
            if (figures.summed() && mDoubts.size() > 0) {
                // It is no better known than the people whom it follows.
                amount.widen(squared(amount.rest + units.centre / units.scale * tally.restWeight) * mDoubts[i]);
            }
            const double per = figures.summed() ? 1 : 1 / tally.weight;
            const auto figure = [&](double own) { return per * (units.centre * tally.weight + units.scale * own); };
            weights[i] = tally.weight;
            moved.value[i] = figure(amount.mean());
            moved.sd[i] = per * units.scale * std::sqrt(amount.variance);
            moved.lower[i] = figure(amount.quantile(-mScore));
            moved.upper[i] = figure(amount.quantile(mScore));
            if (figures.counted()) {
                moved.lower[i] = std::min(std::round(moved.lower[i]), moved.value[i]);
                moved.upper[i] = std::max(std::round(moved.upper[i]), moved.value[i]);
            }
        };
        mWorkers.forRanges(count, 256, [&](Index begin, Index end) {
            for (Index i = begin; i < end; ++i) {
                if (!shares.of(i).empty()) {
                    write(i);
                }
            }
        });
        const Vector values = (weights.array() > 0).select(vectorOf(moved.value), 0);
        moved.after = figures.summed() ? values.sum() : values.dot(weights) / weights.sum();
        double size = 0;
        for (const ZoneState& zone : model.zones) {
            moved.before += zone.hasFigure() ? zone.size * (units.centre + units.scale * zone.rate) : 0;
            size += zone.hasFigure() ? zone.size : 0;
        }
        moved.before /= figures.summed() ? 1 : size;
        if (leads) {
            mDoubts = doubts;
        }
        mAgreement.describe(position, figures, weights);
        return moved;
    }

    void logField(const ZoneModel& model, const Figures& figures, const MovedField& moved) {
        const auto rounded = [](double value) { return std::abs(value) >= 1000 ? std::round(value) : value; };
        const std::string fact = tr("%1, as %2: %3 in, %4 out.", figures.name, treatmentOf(figures),
                                    rounded(moved.before), rounded(moved.after));
        const double gap = (moved.after - moved.before) / std::abs(moved.before);
        if (figures.summed() && std::abs(gap) > 1e-4 && figures.family != Family::Continuous) {
            mLog.warn(gap < 0 ? tr("%1 The rest lies outside the targets.", fact)
                              : tr("%1 Targets that overlap each get what they share.", fact));
        } else {
            mLog.note(fact);
        }
        const auto lacking =
            std::ranges::count_if(model.zones, [](const ZoneState& zone) { return !zone.hasFigure(); });
        if (lacking > 0) {
            mLog.warn(tr("%1 has no value in %2 zone(s). Targets get figures for their other parts only.", figures.name,
                         lacking));
        }
        if (const auto hidden = countOf(figures.censoring) - std::ranges::count(figures.censoring, Censoring::None);
            hidden > 0) {
            mLog.note(tr("%1: %2 value(s) are given only as limits. They are estimated, and count in the total.",
                         figures.name, hidden));
        }
    }

    Log& mLog;
    Workers& mWorkers;
    double mScore;
    std::shared_ptr<const Geography> mGeography;
    std::vector<std::string> mPredictorNames;
    std::vector<Weighed> mCuts;
    Agreement mAgreement;
    Variable mLayer;
    std::vector<double> mCoverage;
    bool mFirst = true;
    /// Once the population has been moved: that of each zone, and the relative variance of each target's uncertain
    /// part.
    Vector mPeople;
    Vector mDoubts;
};

} // namespace

double sdOfMargin(double margin, double level) {
    return margin / normalQuantile((1 + level) / 2);
}

Moved transfer(const Transfer& problem, const TransferOptions& options, Observer& observer) {
    const int count = countOf(problem.fields);
    const int lead = problem.population.value_or(-1);
    if (count == 0 || problem.targets.empty() || lead >= count) {
        throw InputError(tr("There is no field to move, or no target. Choose at least one of each."));
    }
    if (!(options.level > 0 && options.level < 1)) {
        throw InputError(tr("The level of the intervals must lie between 0 and 1, such as 0.95."));
    }
    ModelInfo info;
    Log log(observer, info);
    Workers workers(options.threads, observer);
    Mover mover(problem, options, log, workers);
    Moved moved{std::vector<MovedField>(count), mover.coverage()};
    log.phase(tr("Moving the figures"));
    for (int step = 0; step < count; ++step) {
        const int k = step == 0 && lead >= 0 ? lead : step <= lead ? step - 1 : step;
        moved.fields[k] = mover.move(problem.fields[k], k, k == lead,
                                     Progress(observer, 0.1, 1).part(1.0 * step / count, (step + 1.0) / count));
    }
    mover.reconcile(moved.fields);
    observer.progress(1);
    return moved;
}

} // namespace chs
