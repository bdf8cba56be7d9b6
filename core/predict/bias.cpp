#include "core/predict/bias.h"

#include "core/math/rng.h"

#include <algorithm>

namespace chs {
namespace {

// What a bias on the link's scale, as the summary table has it, adds to a value of the map.
double addedBy(double bias, double value, const Observation& source, const Observation& reference) {
    const Link link = familyOf(reference.family).link();
    if (link == Link::Identity || link != familyOf(source.family).link()) {
        return bias;
    }
    const Units units = link == Link::Probit && familyOf(reference.family).measured() ? reference.units : Units();
    const double location = linkLocation(link, (value - units.centre) / units.scale, 0);
    return units.scale * (linkMean(link, location + bias, 0) - linkMean(link, location, 0));
}

} // namespace

// A joint source has one bias on the link's scale. Any other's is its own value less the field.
void turnIntoBias(const View& view, const PredictOptions& options, const Supports& targets, Prediction& prediction,
                  Workers& workers) {
    const ModelData& data = view.data;
    const bool joint = data.useOf(options.source) == SourceUse::Joint;
    Vector over;
    double level = missing;
    double levelSd = missing;
    if (!joint) {
        over = data.sources[options.source].values->knownMeans(targets, workers);
    } else if (const auto row =
                   std::ranges::find(data.info.parameters, numbered("bias", options.source), &ParameterSummary::name);
               row != data.info.parameters.end()) {
        level = row->mean;
        levelSd = row->sd;
    }
    const Vector shifts = Rng(options.seed, 0).normals(countOf(prediction.draws));
    for (Index i = 0; i < targets.count(); ++i) {
        const double given = joint ? missing : over[i];
        const auto added = [&, value = prediction.mean[i]](double bias) {
            return addedBy(bias, value, data.spec.observations[options.source], data.spec.reference());
        };
        const double mean = joint && !std::isnan(prediction.mean[i]) ? added(level) : given - prediction.mean[i];
        prediction.mean[i] = mean;
        prediction.total[i] = missing;
        if (!options.uncertainty) {
            continue;
        }
        const double sd = prediction.sd[i] = std::isnan(mean) ? missing
                                             : joint          ? (added(level + levelSd) - added(level - levelSd)) / 2
                                                              : prediction.sd[i];
        prediction.totalSd[i] = prediction.observationSd[i] = missing;
        if (!prediction.probability.empty()) {
            prediction.probability[i] = normalCdf((mean - options.threshold.value_or(0)) / sd);
        }
        for (std::size_t k = 0; k < prediction.quantiles.size(); ++k) {
            prediction.quantiles[k][i] = mean + normalQuantile(options.quantiles[k]) * sd;
        }
        for (int d = 0; d < countOf(prediction.draws); ++d) {
            prediction.draws[d][i] = joint ? mean + shifts[d] * sd : given - prediction.draws[d][i];
        }
    }
    for (std::vector<double>& quantile : prediction.observationQuantiles) {
        std::ranges::fill(quantile, missing);
    }
}

} // namespace chs
