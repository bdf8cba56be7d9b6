// The rows of the summary table, each as a formula in the data's own units. Every term adds its own.
#pragma once

#include "core/model/hierarchy.h"

namespace chs {

/// A "state" is theta followed by the fixed effects. The hierarchy must outlive the table.
class ParameterTable {
public:
    using Formula = std::function<double(const Vector& state)>;
    enum Section { Intercept, Biases, Slopes, Residual, Noises, Latents };
    /// Rows are sorted by section, and then by the position of their variable.
    using Rank = std::pair<Section, int>;

    struct Row {
        std::string name;
        Formula formula;     ///< Empty for a predictor that was left out
        bool kinked = false; ///< The formula is the larger or the smaller of two
        Rank rank = {};
    };

    ParameterTable(const Hierarchy& hierarchy, int predictors);

    [[nodiscard]] const std::vector<Row>& rows() const { return mRows; }
    [[nodiscard]] const Spec& spec() const { return mHierarchy.spec; }
    /// Places in the state.
    [[nodiscard]] Index ofNode(int node) const {
        return countOf(mHierarchy.hypers) + node - mHierarchy.basis.firstFixed();
    }
    [[nodiscard]] Index ofHyper(const std::string& name) const;

    void add(Rank rank, std::string name, Formula formula, bool kinked = false);
    /// In standard units. The intercept is the level where every predictor is zero, or in its baseline class.
    void addToIntercept(Formula formula) { mInterceptParts.push_back(std::move(formula)); }
    void addSlope(Rank rank, std::string name, Units units, Index at);
    /// The figures of a field's prior. `scale` is that of its values.
    void addField(Rank rank, int field, const std::string& prefix, const std::string& suffix, double scale);

private:
    const Hierarchy& mHierarchy;
    std::vector<Formula> mInterceptParts;
    std::vector<Row> mRows;
};

} // namespace chs
