#include "core/infer/exactness.h"

#include "core/math/bulk.h"

namespace chs {

void restoreNaturalMeans(const Optimum& fitted, ModelData& data, Workers& workers) {
    const Hierarchy& hierarchy = fitted.hierarchy();
    const System& system = fitted.objective().system();
    const Vector multipliers = hierarchy.multipliers(system.theta());
    for (int s = 0; s < countOf(hierarchy.sources) && data.precision; ++s) {
        const Source& source = hierarchy.sources[s];
        if (!source.averages || source.likelihood != nullptr || source.logNoise || source.known.size() > 0) {
            continue;
        }
        const Design& cells = source.averages->cells();
        const Variances variances = hierarchy.variances(source, system.theta());
        // The stored precision may be the system's own over a factor.
        const double factor = system.gaussian().values()[0] / data.precision->values[0];
        Vector variance =
            factor * system.variances(cells, multipliers).array() + data.fine[0].variance(0) + data.responses[0].noise;
        for (Index k = 0; k < data.effect.deviations.cols(); ++k) {
            variance += cells.apply(data.effect.deviations.col(k).cast<double>(), workers).cwiseAbs2();
        }
        for (int pass = 0; pass < 4; ++pass) {
            const Vector natural =
                source.averages->naturalMeans(cells.apply(data.effect.mean, workers), variance, workers);
            const Vector miss = tabulate(source.rows(), workers, [&](Index i) {
                return source.used(i) && variances.fine(i) == 0 ? source.y[i] - std::log(natural[i]) : 0;
            });
            data.effect.mean += multipliers.cwiseProduct(
                system.gaussian().cholesky().solve(system.rightSide(s, miss)).topRows(multipliers.size()));
        }
    }
}

void keepCellResiduals(const Optimum& fitted, const Plan& plan, ModelData& data, Log& log, Workers& workers) {
    for (int r = 0; r < countOf(plan.responses); ++r) {
        const Source& source = fitted.hierarchy().sources[r];
        const Observed& observed = plan.responses[r];
        if (source.logNoise || source.known.size() > 0 || !source.fine || !observed.footprint.areal ||
            source.likelihood != nullptr) {
            continue;
        }
        if (observed.variable->grid && source.link == Link::Identity && !data.cellResiduals) {
            const Vector rest = source.y - source.design->apply(data.effect.mean, workers);
            data.cellResiduals = Surface{*observed.variable->grid, std::vector<float>(rest.size())};
            Eigen::VectorXf::Map(data.cellResiduals->values.data(), rest.size()) = rest.cast<float>();
        } else {
            log.note(tr("%1 has supports smaller than the knots, whose means are reproduced closely but not exactly.",
                        observed.variable->name));
        }
    }
}

void keepZones(const Observed& reference, const SourceFit& fit, ModelData& data, Log& log, Workers& workers) {
    if (reference.instrument.family != Family::Counts || !reference.footprint.areal) {
        log.warn(tr("Totals are preserved only for counts in zones or cells, so that option does nothing for %1.",
                    reference.variable->name));
        return;
    }
    Variable zones;
    zones.grid = reference.variable->grid;
    zones.shapes = reference.variable->shapes;
    zones.values.assign(reference.y.begin(), reference.y.end());
    data.zones = std::move(zones);
    const Vector factors = reference.y.cwiseQuotient(Vector::Map(fit.fitted.data(), reference.y.size()));
    data.zoneFactors = rasterise(reference.supports(), factors.data(), Burn::Mean,
                                 gridOver(data.info.domain, reference.footprint.resolution / 30, 4e6), workers);
}

} // namespace chs
