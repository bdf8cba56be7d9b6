#include "core/check/range_check.h"

#include "core/api/predict.h"
#include "core/model/model_data.h"

#include <algorithm>

namespace chs {
namespace {

Check judgeRange(const RangeCheck& data, Range map, const std::string& fact) {
    // In widths of the data's range. Means over areas hide extremes that a finer map should show. Both are judged.
    const double allowed = data.areal ? 3 : 1;
    const auto beyondRange = [&](Range of) {
        return std::max(map.high - of.high, of.low - map.low) / (of.high - of.low);
    };
    const double beyond = beyondRange(data.sources.front().range);
    if (beyond <= allowed) {
        return {Check::Outcome::Passed, fact};
    }
    // A further source may show a storm that fell between the gauges.
    for (const RangeCheck::Source& source : data.sources) {
        if (beyondRange(source.range) <= 1) {
            return {Check::Outcome::Passed, tr("%1 %2 bears its extremes out.", fact, source.name)};
        }
    }
    // Neighbours that differ a thousandfold ask for so wide a lognormal that its mean is beyond them all.
    return {beyond <= 3 * allowed ? Check::Outcome::Doubtful : Check::Outcome::Failed,
            tr("%1 So far beyond the data, its extremes come from the model alone. %2", fact,
               data.onlyLognormal ? tr("Take the values as continuous (family=continuous).")
                                  : tr("Look for a predictor with values that the data never met."))};
}

Range rangeOf(const Summary& summary) {
    return {summary.low, summary.high};
}

} // namespace

std::shared_ptr<const RangeCheck> RangeCheck::of(const Dataset& dataset, const Model& model) {
    const Observed& reference = dataset.responses.front();
    const FamilyModel& family = familyOf(reference.family);
    const ModelData& data = model.data();
    // Where people or buildings are, a total is far denser than over any whole zone.
    const bool shared = data.zoneModel && (family.counted() || reference.aggregation == Aggregation::Total);
    if (family.binary() || family.link() == Link::Probit || shared) {
        return nullptr;
    }
    const auto check = std::make_shared<RangeCheck>();
    for (const Observed& source : dataset.responses) {
        if (source.family == reference.family) {
            Range range{infinity, -infinity};
            for (Index i = 0; i < source.y.size(); ++i) {
                const double value = std::isnan(source.y[i]) ? missing : naturalValue(source, i);
                range = {std::fmin(range.low, value), std::fmax(range.high, value)};
            }
            check->sources.push_back({source.layer.name, range});
        }
    }
    check->areal = reference.footprint.areal;
    check->mayTurnNegative = family.linear() && reference.neverNegative;
    check->onlyLognormal = family.measured() && family.link() == Link::Log && dataset.predictors.empty();
    check->preview = gridOver(previewExtent(data, dataset.outputExtent),
                              std::max(dataset.outputCellSize, reference.footprint.resolution / 8), 4e4);
    return check;
}

void checkRange(FitResult& result, std::optional<Range> map, int threads, Observer& observer) {
    const RangeCheck* data = result.rangeCheck.get();
    const bool previewed = !map;
    if (data != nullptr && previewed && data->preview) {
        PredictOptions options;
        options.uncertainty = false;
        options.threads = threads;
        OnlyCancel quiet(observer);
        const std::vector<double> mean = GridPredictor(result.model, *data->preview, options, quiet).predictAll().mean;
        map = rangeOf(Summary(Vector::Map(mean.data(), countOf(mean))));
    }
    if (data == nullptr || !map || !(map->low <= map->high) ||
        !(data->sources.front().range.low < data->sources.front().range.high)) {
        return;
    }
    const auto& [name, range] = data->sources.front();
    ModelInfo found;
    Log log(observer, found);
    if (data->mayTurnNegative && map->low < -2e-4 * (range.high - range.low)) {
        log.warn(tr("%1 is never negative, but the map falls to about %2. Nothing was clipped. If the quantity cannot "
                    "be negative, choose amounts or positive as the kind of data (family=positive).",
                    name, map->low));
    }
    const Check check = judgeRange(*data, *map,
                                   previewed ? tr("A preview of the map runs from %1 to %2, and %3 from %4 to %5.",
                                                  map->low, map->high, name, range.low, range.high)
                                             : tr("The map runs from %1 to %2, and %3 from %4 to %5.", map->low,
                                                  map->high, name, range.low, range.high));
    if (check.outcome != Check::Outcome::Passed) {
        log.warn(check.text);
    }
    result.checks.insert(result.checks.begin(), check);
    if (!found.warnings.empty()) {
        const auto warned = std::make_shared<ModelData>(result.model.data());
        std::ranges::copy(found.warnings, std::back_inserter(warned->info.warnings));
        Model model(warned);
        model.metadata = std::move(result.model.metadata);
        result.model = std::move(model);
    }
}

} // namespace chs
