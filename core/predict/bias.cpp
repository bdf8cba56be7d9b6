#include "core/predict/bias.h"

#include "core/math/rng.h"

#include <algorithm>

namespace chs {

// A joint source has one bias, on the link's scale. Any other's is its own value less the field, in the data's units.
void turnIntoBias(const View& view, const PredictOptions& options, const Supports& targets, Prediction& prediction,
                  Workers& workers) {
    const ModelData& data = view.data;
    const bool joint = data.useOf(options.source) == SourceUse::Joint;
    Eigen::MatrixXf over;
    double level = missing;
    double levelSd = missing;
    if (!joint) {
        const auto identity = [](int /*k*/, const float* in, Index count, double* out) { std::copy_n(in, count, out); };
        over = data.sources[options.source].values->average(targets, 1, identity, workers);
    } else if (const auto row =
                   std::ranges::find(data.info.parameters, numbered("bias", options.source), &ParameterSummary::name);
               row != data.info.parameters.end()) {
        level = row->mean;
        levelSd = row->sd;
    }
    const Vector shifts = Rng(options.seed, 0).normals(countOf(prediction.draws));
    for (Index i = 0; i < targets.count(); ++i) {
        const double given = joint || !(over(i, 1) > 0.5) ? missing : over(i, 0) / over(i, 1);
        const double mean = joint && !std::isnan(prediction.mean[i]) ? level : given - prediction.mean[i];
        prediction.mean[i] = mean;
        prediction.total[i] = missing;
        if (!options.uncertainty) {
            continue;
        }
        const double sd = prediction.sd[i] = std::isnan(mean) ? missing : joint ? levelSd : prediction.sd[i];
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
