// The summary table and the effect curves, in the data's own units.
#pragma once

#include "core/choose/plan.h"
#include "core/infer/posterior.h"
#include "core/model/hierarchy.h"

namespace chs {

/// Its arguments must outlive it.
class ParameterTable {
public:
    ParameterTable(const Plan& plan, const ModelData& data, const Hierarchy& hierarchy);

    [[nodiscard]] std::vector<ParameterSummary> summarise(const Posterior& posterior) const;
    [[nodiscard]] std::vector<ParameterSummary> summarise(const std::vector<Matrix>& chains) const;
    [[nodiscard]] std::vector<EffectCurve> curves(const Posterior& posterior) const;

private:
    using Formula = std::function<double(const Vector& state)>;
    struct Row {
        std::string name;
        Formula formula;     ///< Empty for a predictor that was left out
        bool kinked = false; ///< The formula is the larger or the smaller of two
    };

    /// The place of a fixed effect in the state.
    [[nodiscard]] Index place(int node) const { return countOf(mHierarchy.hypers) + node - mData.basis.firstFixed(); }
    /// Returns what the predictor takes from the intercept, so that this is the level where it is zero.
    Formula addPredictor(int position);
    void addField(int field, const std::string& prefix, const std::string& suffix, double scale);
    void addNoise(const Source& source, const std::string& name, double scale);
    [[nodiscard]] static ParameterSummary summarise(const Row& row, const Posterior& posterior);

    const Plan& mPlan;
    const ModelData& mData;
    const Hierarchy& mHierarchy;
    Units mUnits;
    std::vector<Row> mRows;
};

} // namespace chs
