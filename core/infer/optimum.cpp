#include "core/infer/optimum.h"

#include "core/model/assembly.h"

namespace chs {

Optimum::Optimum(Hierarchy hierarchy, Workers& workers, const Progress& progress, Search search)
    : mHierarchy(std::make_unique<Hierarchy>(std::move(hierarchy))),
      mObjective(std::make_unique<Objective>(*mHierarchy, workers)), mMode(findMode(*mObjective, progress, search)) {}

Optimum Optimum::of(const Spec& spec, const Dataset& dataset, Workers& workers, const Progress& progress) {
    Hierarchy hierarchy = assemble(spec, dataset, workers);
    // Only the search needs guides.
    for (int k = 0; k < countOf(hierarchy.slopes) && !spec.frozen; ++k) {
        Spec alone = spec.predictorAlone(spec.observations[spec.responses() + k].position);
        alone.frozen = true;
        if (const Optimum own = of(alone, dataset, workers, progress); !own.failed()) {
            hierarchy.setGuide(k, own.objective().mean());
        }
    }
    return {std::move(hierarchy), workers, progress, Search::Full};
}

void Optimum::refit(const Progress& progress, Search search) {
    const Vector evaluated = mMode.theta;
    mMode = findMode(*mObjective, progress, search);
    // A large model starts one step past the last point that was evaluated, and that step may be too far.
    if (failed()) {
        mHierarchy->remember(evaluated);
        mMode = findMode(*mObjective, progress, search);
    }
}

double Optimum::explained(int source) const {
    const Source& s = mHierarchy->sources[source];
    const RowMoments& rows = mObjective->system().rows(source);
    const auto used = rows.c.array() > 0;
    const double mean = used.select(s.y, 0).sum() / static_cast<double>(used.count());
    return 1 - used.select(rows.alpha.cwiseQuotient(rows.c), 0).squaredNorm() /
                   used.select(s.y.array() - mean, 0).square().sum();
}

} // namespace chs
