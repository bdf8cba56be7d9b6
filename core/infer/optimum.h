// A hierarchy at the mode of its hyperparameters.
#pragma once

#include "core/infer/mode.h"

namespace chs {

class Optimum {
public:
    /// Searches from the hierarchy's starting values; a frozen one is only evaluated there.
    Optimum(Hierarchy hierarchy, Workers& workers, const Progress& progress, Search search);
    /// The same from nothing but a spec and data.
    static Optimum of(const Spec& spec, const Dataset& dataset, Workers& workers, const Progress& progress);

    [[nodiscard]] Hierarchy& hierarchy() const { return *mHierarchy; }
    /// With the hyperparameters at the mode.
    [[nodiscard]] const Spec& spec() const { return mHierarchy->spec; }
    [[nodiscard]] Objective& objective() const { return *mObjective; }
    [[nodiscard]] const Mode& mode() const { return mMode; }
    [[nodiscard]] bool failed() const { return mMode.value == -infinity; }
    /// After a change to the hierarchy that leaves its structure and its hyperparameters' places alone.
    void refit(const Progress& progress, Search search = Search::Full);
    /// The share of a normal source's variance that the other observations predict.
    [[nodiscard]] double explained(int source) const;

private:
    std::unique_ptr<Hierarchy> mHierarchy;
    std::unique_ptr<Objective> mObjective;
    Mode mMode;
};

} // namespace chs
