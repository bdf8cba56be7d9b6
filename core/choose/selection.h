// The choices that the data make between models: how smooth the first field is, and which sources have noise.
#pragma once

#include "core/infer/mode.h"

namespace chs {

/// A hierarchy at the mode of its hyperparameters.
class Optimum {
public:
    Optimum(Hierarchy hierarchy, Workers& workers, const Progress& progress, bool rough);

    [[nodiscard]] Hierarchy& hierarchy() const { return *mHierarchy; }
    [[nodiscard]] Objective& objective() const { return *mObjective; }
    [[nodiscard]] const Mode& mode() const { return mMode; }
    [[nodiscard]] bool failed() const { return mMode.value == -infinity; }
    /// After a change to the hierarchy that leaves its structure and its hyperparameters' places alone.
    void refit(const Progress& progress);
    /// The share of a normal source's variance that the other observations predict.
    [[nodiscard]] double explained(int source) const;

private:
    std::unique_ptr<Hierarchy> mHierarchy;
    std::unique_ptr<Objective> mObjective;
    Mode mMode;
};

struct Selection {
    Optimum fitted;
    int order = 2; ///< Of the first field's prior
};

struct SelectionOptions {
    /// Makes the first field's prior of a higher order. Empty if there is no choice.
    std::function<std::shared_ptr<Prior>(int order)> smootherPrior;
    double resolution = 1; ///< In knot spacings
    double mostFlops = infinity;
    bool rough = false; ///< As for findMode()
};

/// Throws NumericalError if no model can be fitted.
Selection selectModel(Hierarchy hierarchy, const SelectionOptions& options, Workers& workers, const Progress& progress);

} // namespace chs
