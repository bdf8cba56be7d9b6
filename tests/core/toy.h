// A hierarchy with every kind of part, small enough for dense algebra: two responses and a latent predictor.
#pragma once

#include "core/infer/sites.h"
#include "core/math/small.h"
#include "core/model/prior/learnt_prior.h"
#include "core/model/prior/ridge_prior.h"
#include "tests/core/support.h"

namespace chs::test {

/// The first response has narrow rows; the second, which has a bias, and the predictor have wide ones.
inline Hierarchy toyHierarchy(Family family, bool anisotropic, Workers& workers) {
    const auto lattice = [](int intervals) {
        return Lattice{{0, 1200.0 / intervals, intervals, 2, 0}, {0, 1200.0 / intervals, intervals, 2, 0}};
    };
    Hierarchy toy;
    toy.basis = {{lattice(6), lattice(4)}, 3};
    toy.withoutFine = family == Family::Presence;
    const int fixed = toy.basis.firstFixed();
    for (int field = 0; field < 2; ++field) {
        const FieldScales scales{1, 16, {-0.7, 0.4, -0.7, field == 0 && family == Family::Presence ? 0.6 : infinity}};
        PriorTerm& term =
            toy.priors.emplace_back(std::make_shared<LearntPrior>(toy.basis, field, scales, 2, anisotropic, workers));
        term.hypers[1].sd = term.hypers[2].sd = 0.5;
    }
    toy.priors.emplace_back(std::make_shared<RidgePrior>(fixed, 3, 0.5));
    toy.slopes.push_back({1, fixed + 2, {0, 0.7, 0}, Vector::Zero(toy.basis.nodes()), -1});
    const std::array<Loadings, 3> terms{Loadings{{0, 1}, {fixed, fixed + 2}, 0, {}},
                                        {{0, 1}, {fixed, fixed + 1, fixed + 2}, 0, {}},
                                        {{1}, {fixed + 2}, 0, {}}};
    for (int s = 0; s < 3; ++s) {
        const Grid grid = s == 0 ? Grid::over(square, 8, 8) : Grid::over(square.grown(-30), 3 - s / 2, 3);
        Source& source = toy.sources.emplace_back();
        source.field = s / 2;
        source.design = makeDesign(toy.basis, Supports(grid), terms[s], {}, workers);
        source.y.setZero(source.design->rows());
        source.likelihood = s < 2 ? familyOf(family).likelihood({}) : nullptr;
        source.binary = s < 2 && familyOf(family).binary();
        source.fixedNoise = 1;
        if (s > 0 || family != Family::Presence) {
            source.logNoise = Hyper{-1, 0.5, -1};
        }
        if (s == 0 && family != Family::Presence) {
            source.fine = FineTable(Vector::Constant(1, 0.75));
        }
    }
    toy.number();
    toy.analyse(workers);
    return toy;
}

inline Matrix priorPrecision(const Hierarchy& toy, const Vector& theta, Workers& workers) {
    Vector values = Vector::Zero(toy.structure->layout.size());
    for (const PriorTerm& term : toy.priors) {
        term.prior->addPrecision(term.own(theta), toy.structure->layout, values, workers);
    }
    return denseOf(toy.structure->layout, values);
}

struct Truth {
    Vector theta;
    Vector x;
};

inline double drawFrom(const Hyper& hyper, Rng& rng) {
    for (;;) {
        const double value = hyper.mean + hyper.sd * rng.normal();
        if (hyper.ceiling == infinity || rng.uniform() < std::exp(-squared(std::exp(value) / hyper.ceiling) / 2)) {
            return value;
        }
    }
}

/// Draws theta, x and the data from the model itself.
inline Truth drawFrom(Hierarchy& toy, Rng& rng, Workers& workers) {
    Truth truth;
    truth.theta = Vector::NullaryExpr(countOf(toy.hypers), [&](Index k) { return drawFrom(toy.hypers[k], rng); });
    truth.x = times(rootOfPower(priorPrecision(toy, truth.theta, workers), -1, 0), rng.normals(toy.basis.nodes()));
    for (Source& source : toy.sources) {
        const Variances variances = toy.variances(source, truth.theta);
        source.y = source.design->apply(toy.multipliers(source, truth.theta).cwiseProduct(truth.x), workers);
        for (Index i = 0; i < source.rows(); ++i) {
            const double t = source.y[i] + std::sqrt(variances.noise(i)) * rng.normal();
            source.y[i] = source.likelihood == nullptr ? t : t > 0 ? 1 : 0;
        }
        source.startSites(workers);
        ++source.version;
    }
    return truth;
}

} // namespace chs::test
