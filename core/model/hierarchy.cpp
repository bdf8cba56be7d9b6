#include "core/model/hierarchy.h"

#include <algorithm>

namespace chs {

void Hierarchy::number() {
    hypers.clear();
    for (PriorTerm& term : priors) {
        term.first = countOf(hypers);
        hypers.insert(hypers.end(), term.hypers.begin(), term.hypers.end());
    }
    for (Slope& slope : slopes) {
        slope.index = countOf(hypers);
        hypers.push_back(slope.hyper);
    }
    for (Source& source : sources) {
        source.noiseIndex = source.logNoise ? countOf(hypers) : -1;
        if (source.logNoise) {
            hypers.push_back(*source.logNoise);
        }
    }
}

void Hierarchy::analyse(Workers& workers, Point cell, Analyses* earlier) {
    Layout layout(basis);
    SparseRows wide;
    for (const PriorTerm& term : priors) {
        term.prior->widen(layout);
    }
    for (const Source& source : sources) {
        workers.checkCancelled();
        source.design->widen(layout);
        if (source.averages) {
            source.averages->cells().widen(layout);
        }
        wide.append(source.design->wideRows());
    }
    if (cell.x > 0) {
        layout.widenFor(cell);
    }
    layout.finish();
    structure = std::make_shared<Structure>(std::move(layout), std::move(wide), workers, earlier);
}

void Hierarchy::remember(const Vector& theta) {
    for (PriorTerm& term : priors) {
        for (int k = 0; k < countOf(term.hypers); ++k) {
            term.hypers[k].start = theta[term.first + k];
        }
    }
    for (Slope& slope : slopes) {
        slope.hyper.start = theta[slope.index];
    }
    for (Source& source : sources) {
        if (source.logNoise) {
            source.logNoise->start = theta[source.noiseIndex];
        }
    }
    number();
    for (const Hyper& hyper : hypers) {
        spec.setHyper(hyper);
    }
}

void Hierarchy::setGuide(int slope, const Vector& alone) {
    Slope& own = slopes[slope];
    const Index nodes = basis.fields[own.field].nodes();
    own.guide.segment(basis.firstNode(own.field), nodes) = alone.head(nodes);
    own.guide[own.levelNode] = alone[nodes];
}

Vector Hierarchy::start() const {
    return Vector::NullaryExpr(countOf(hypers), [&](Index k) { return hypers[k].start; });
}

double Hierarchy::logHyperprior(const Vector& theta) const {
    double sum = 0;
    for (int k = 0; k < countOf(hypers); ++k) {
        sum += hypers[k].logDensity(theta[k]);
    }
    return sum;
}

FineVariation Hierarchy::fineVariation(int field, const Vector& theta) const {
    return field == Basis::residual && withoutFine ? FineVariation()
                                                   : fieldPrior(field).fineVariation(priors[field].own(theta));
}

double Hierarchy::noiseSd(const Source& source, const Vector& theta) const {
    return source.logNoise ? std::exp(theta[source.noiseIndex]) : source.fixedNoise;
}

Variances Hierarchy::variances(const Source& source, const Vector& theta) const {
    return {source, noiseSd(source, theta), source.fine ? fineVariation(source.field, theta) : FineVariation(),
            spec.floor};
}

bool Hierarchy::inVariances(const Source& source, int k) const {
    const PriorTerm& term = priors[source.field];
    return k == source.noiseIndex || (source.fine && k >= term.first && k < term.first + countOf(term.hypers));
}

Vector Hierarchy::selector(const Slope& slope) const {
    Vector result = Vector::Zero(basis.nodes());
    result.segment(basis.firstNode(slope.field), basis.fields[slope.field].nodes()).setOnes();
    result[slope.levelNode] = 1;
    return result;
}

Vector Hierarchy::multipliers(const Vector& theta) const {
    Vector result = Vector::Ones(basis.nodes());
    for (const Slope& slope : slopes) {
        result = (selector(slope).array() > 0).select(theta[slope.index], result);
    }
    return result;
}

Vector Hierarchy::multipliers(const Source& source, const Vector& theta) const {
    return source.seesResidual() ? multipliers(theta) : selector(slopes[source.field - 1]);
}

double Hierarchy::fineInLink(Link link, const Vector& theta) const {
    return link == Link::Log ? 0 : fineVariation(Basis::residual, theta).variance(0);
}

double Hierarchy::lift(const Vector& theta) const {
    return sources.front().link == Link::Log ? squared(noiseSd(sources.front(), theta)) / 2 : 0;
}

Vector Hierarchy::effect(const Vector& theta, const Vector& x) const {
    Vector result = multipliers(theta).cwiseProduct(x);
    result[basis.intercept()] += lift(theta);
    return result;
}

bool Hierarchy::approximated() const {
    return std::any_of(sources.begin(), sources.end(), [](const Source& source) { return source.approximated(); });
}

bool Hierarchy::onlyPresence() const {
    return std::all_of(sources.begin(), sources.end(),
                       [](const Source& source) { return !source.seesResidual() || source.binary; });
}

double Hierarchy::cost() const {
    // Small fronts and passes over memory run far below the rate of large products.
    double sum = structure->dissection->flops + 300.0 * static_cast<double>(structure->size());
    for (const Source& source : sources) {
        const bool integrated = source.likelihood != nullptr && source.link != Link::Identity;
        sum += (integrated ? 10000.0 : 1000.0) * static_cast<double>(source.rows());
        sum += source.averages ? 2000.0 * static_cast<double>(source.averages->cells().rows()) : 0;
    }
    return sum;
}

} // namespace chs
