#include "core/infer/exactness.h"

#include "core/math/bulk.h"

namespace chs {
namespace {

// Of the field in each cell of the source's integration grid, as a prediction will have it.
Vector cellVariances(const Optimum& fitted, const Source& source, const ModelData& data, Workers& workers) {
    const System& system = fitted.objective().system();
    const Design& cells = source.averages->cells();
    Vector variance =
        Vector::Constant(cells.rows(), data.fine[Basis::residual].variance(0) + data.errors.front().noise);
    if (data.precision) {
        // The stored precision may be the system's own over a factor.
        variance += system.gaussian().values()[0] / data.precision->values[0] *
                    system.variances(cells, fitted.hierarchy().multipliers(system.theta()));
    }
    for (Index k = 0; k < data.effect.deviations.cols(); ++k) {
        variance += cells.apply(data.effect.deviations.col(k).cast<double>(), workers).cwiseAbs2();
    }
    return variance;
}

Vector naturalMeans(const Source& source, const ModelData& data, const Vector& variance, Workers& workers) {
    return source.averages->naturalMeans(source.averages->cells().apply(data.effect.mean, workers), variance, workers);
}

void moveField(const Optimum& fitted, int s, const Vector& variance, ModelData& data, Workers& workers) {
    const Hierarchy& hierarchy = fitted.hierarchy();
    const System& system = fitted.objective().system();
    const Source& source = hierarchy.sources[s];
    const Vector multipliers = hierarchy.multipliers(system.theta());
    const Variances variances = hierarchy.variances(source, system.theta());
    for (int pass = 0; pass < 4; ++pass) {
        const Vector natural = naturalMeans(source, data, variance, workers);
        const Vector miss = tabulate(source.rows(), workers, [&](Index i) {
            return source.used(i) && variances.fine(i) == 0 ? source.y[i] - linkLocation(source.link, natural[i], 0)
                                                            : 0;
        });
        data.effect.mean += multipliers.cwiseProduct(
            system.gaussian().cholesky().solve(system.rightSide(s, miss)).topRows(multipliers.size()));
    }
}

// A normal field leaves some rain in every cell, and no shift of it can take that away.
Surface rainFactors(const Source& source, const Observed& observed, const Vector& natural, Workers& workers) {
    const Vector factors = tabulate(source.rows(), workers, [&](Index i) {
        const bool known = source.used(i) && (!observed.isCensored(i) || observed.y[i] == 0);
        return known ? squared(source.y[i]) / natural[i] : missing;
    });
    return Surface::of(*observed.layer.grid, factors);
}

} // namespace

bool scalesRain(const Hierarchy& hierarchy, const Dataset& dataset) {
    return hierarchy.sources.front().averages && hierarchy.spec.reference().in(dataset).isRainRaster();
}

void restoreNaturalMeans(const Optimum& fitted, const Dataset& dataset, ModelData& data, Workers& workers) {
    for (int s = 0; s < countOf(data.spec.observations); ++s) {
        const Source& source = fitted.hierarchy().sources[s];
        // Chasing its driest cells would drag the field away from the reference source.
        const bool furtherRain = s > 0 && source.link == Link::Square;
        if (s == 0 && scalesRain(fitted.hierarchy(), dataset)) {
            const Vector natural = naturalMeans(source, data, cellVariances(fitted, source, data, workers), workers);
            data.cellFactors = rainFactors(source, data.spec.reference().in(dataset), natural, workers);
        } else if (data.precision && source.averages && source.likelihood == nullptr && !source.logNoise &&
                   source.known.size() == 0 && !furtherRain) {
            moveField(fitted, s, cellVariances(fitted, source, data, workers), data, workers);
        }
    }
}

void keepResiduals(const Optimum& fitted, const Dataset& dataset, ModelData& data, Log& log, Workers& workers) {
    const Hierarchy& hierarchy = fitted.hierarchy();
    const FineVariation& fine = data.fine[Basis::residual];
    std::vector<Point> places;
    std::vector<double> values;
    bool exactAreas = false;
    for (int r = 0; r < countOf(dataset.responses); ++r) {
        const Source& source = hierarchy.sources[r];
        const Observed& observed = dataset.responses[r];
        const bool gauges = observed.punctual && source.link == Link::Square && observed.layer.noise == Noise::None;
        const bool exact = !source.logNoise && observed.known.size() == 0 && (source.likelihood == nullptr || gauges) &&
                           observed.footprint.count > 0;
        exactAreas = exactAreas || (exact && !observed.punctual);
        if (!exact || !source.fine) {
            continue;
        }
        Vector rest = source.y - source.design->apply(data.effect.mean, workers);
        const Supports supports = observed.supports();
        if (observed.punctual) {
            for (Index i = 0; i < rest.size(); ++i) {
                // A zero is met by any level below it.
                if (source.used(i) && (!observed.isCensored(i) || observed.y[i] == 0)) {
                    places.push_back(supports.centre(i));
                    values.push_back(observed.isCensored(i) ? std::min(rest[i], 0.0) : rest[i]);
                }
            }
        } else if (observed.layer.grid && !source.averages && !data.cellResiduals) {
            // The mean of exp(field) over a cell also holds the variation within it.
            const double side = observed.footprint.resolution / data.spec.lattice().spacing();
            rest.array() -= source.link == Link::Log ? (fine.variance(0) - fine.variance(side)) / 2 : 0;
            data.cellResiduals = Surface::of(*observed.layer.grid, rest);
        } else {
            log.note(tr("Some cells or features of %1 are smaller than the detail of the model, so the map matches "
                        "them closely but not exactly.",
                        observed.layer.name));
        }
    }
    if (!places.empty()) {
        data.pointResiduals = {std::move(places), Vector::Map(values.data(), countOf(values)), !exactAreas};
    }
}

} // namespace chs
