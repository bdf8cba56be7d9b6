// The chance of presence that the predictors alone give.
#pragma once

#include "core/predict/field.h"

namespace chs {

class SuitabilitySource final : public FieldSource {
public:
    /// The arguments must outlive it.
    SuitabilitySource(const ModelData& data, const PredictOptions& options, Workers& workers)
        : mData(data), mOptions(options), mWorkers(workers) {}

    [[nodiscard]] bool prepareFor(const Grid& /*grid*/, const Window& /*window*/) override { return true; }
    [[nodiscard]] FieldAverages predict(const Supports& targets, bool small, bool withDraws) override;

private:
    const ModelData& mData;
    const PredictOptions& mOptions;
    Workers& mWorkers;
};

} // namespace chs
