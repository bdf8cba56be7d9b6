#include "core/model/prediction.h"

namespace chs {

Prediction emptyPrediction(const PredictOptions& options, Index count, bool cells, bool presence) {
    const auto unknown = [&] { return std::vector<double>(count, missing); };
    Prediction result;
    result.mean = unknown();
    result.total = unknown();
    result.coverage.resize(count);
    if (options.uncertainty) {
        result.sd = unknown();
        result.observationSd = unknown();
        result.totalSd = unknown();
        if (presence || options.threshold) {
            result.probability = unknown();
        }
        for (std::size_t k = 0; k < options.quantiles.size(); ++k) {
            result.quantiles.push_back(unknown());
        }
        if (!cells) {
            result.observationQuantiles = result.quantiles;
        }
        for (int d = 0; cells && d < options.draws; ++d) {
            result.draws.push_back(unknown());
        }
    }
    return result;
}

void forEachFigure(Prediction& a, const Prediction& b,
                   const std::function<void(std::vector<double>&, const std::vector<double>&)>& visit) {
    for (const auto member : {&Prediction::mean, &Prediction::sd, &Prediction::observationSd, &Prediction::probability,
                              &Prediction::total, &Prediction::totalSd, &Prediction::coverage}) {
        if (!(a.*member).empty()) {
            visit(a.*member, b.*member);
        }
    }
    for (const auto member : {&Prediction::quantiles, &Prediction::observationQuantiles, &Prediction::draws}) {
        for (std::size_t k = 0; k < (a.*member).size(); ++k) {
            visit((a.*member)[k], (b.*member)[k]);
        }
    }
}

} // namespace chs
