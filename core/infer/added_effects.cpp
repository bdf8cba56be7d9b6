#include "core/infer/added_effects.h"

#include "core/math/small.h"

namespace chs {
namespace {

// The further unknowns have a multiplier of zero, so all their variance is that of the deviations.
Precision extended(const Precision& bare, const Basis& basis) {
    Precision result{Layout(basis), {}, bare.wide, bare.wideVariances, Vector::Zero(basis.nodes()), {}};
    result.layout.blocks() = bare.layout.blocks();
    result.layout.finish();
    result.multipliers.head(bare.multipliers.size()) = bare.multipliers;
    for (const auto member : {&Precision::values, &Precision::covariance}) {
        if ((bare.*member).size() > 0) {
            (result.*member).setZero(result.layout.size());
            (result.*member).head(bare.layout.size()) = (bare.*member).head(bare.layout.size());
        }
    }
    for (int node = bare.layout.basis().nodes(); node < basis.nodes(); ++node) {
        result.values[result.layout.fixedRow(node) + node] = 1;
    }
    return result;
}

} // namespace

Vector effectPrecisions(const Hierarchy& whole, Workers& workers) {
    const Index count = whole.basis.fixedEffects - 1;
    Layout layout(whole.basis);
    layout.finish();
    Vector values = Vector::Zero(layout.size());
    const Vector theta = whole.start();
    for (std::size_t p = whole.basis.fields.size(); p < whole.priors.size(); ++p) {
        whole.priors[p].prior->addPrecision(whole.priors[p].own(theta), layout, values, workers);
    }
    return Vector::NullaryExpr(count, [&](Index k) {
        const auto node = static_cast<int>(whole.basis.nodes() - count + k);
        return values[layout.fixedRow(node) + node];
    });
}

EffectPosterior estimateEffects(const TileLevel& level, const Vector& precisions, const Matrix& columns,
                                const Matrix& alphas, const Vector& alpha) {
    const Index count = columns.cols();
    const Vector weights = (level.commonVariances.tail(count).array() + level.spec.floor).inverse();
    Matrix precision = times(columns.transpose(), alphas);
    precision.diagonal() += precisions + weights;
    const Matrix root = rootOfPower((precision + precision.transpose()) / 2, -1, 1e-12);
    const Vector side = times(columns.transpose(), alpha) + weights.cwiseProduct(level.commonMeans.tail(count));
    return {times(root, times(root.transpose(), side)), root};
}

bool hasOnlyExactEffects(const Spec& spec) {
    const auto exact = [](const std::shared_ptr<const Term>& term) { return term->covariate() != nullptr; };
    return spec.observations.size() == 1 && std::all_of(spec.terms.begin() + bareTerms, spec.terms.end(), exact);
}

Spec withoutEffects(Spec spec) {
    spec.terms.resize(bareTerms);
    std::erase_if(spec.observations.front().terms, [&](const std::string& name) { return spec.find(name) == nullptr; });
    return spec;
}

void addEffects(const System& bare, const Hierarchy& whole, const TileLevel& level, System::Answer& answer, Vector& c,
                ModelData& data, Workers& workers) {
    const Index nodes = answer.mean.size();
    const Index count = whole.basis.nodes() - nodes;
    Matrix columns(c.size(), count);
    Matrix alphas(c.size(), count);
    Matrix residuals(c.size(), count);
    // How all the unknowns move with each effect.
    Matrix moves = Matrix::Zero(nodes + count, count);
    for (Index k = 0; k < count; ++k) {
        moves(nodes + k, k) = 1;
        columns.col(k) = whole.sources.front().design->apply(moves.col(k), workers);
        const System::Answer own = bare.answer(0, columns.col(k));
        moves.col(k).head(nodes) = -own.mean;
        alphas.col(k) = own.alpha;
        residuals.col(k) = own.residuals;
    }
    const auto [effects, root] =
        estimateEffects(level, effectPrecisions(whole, workers), columns, alphas, answer.alpha);
    answer.mean.conservativeResizeLike(Vector::Zero(nodes + count));
    answer.mean += times(moves, effects);
    answer.alpha -= times(alphas, effects);
    answer.residuals -= times(residuals, effects);
    c = (c - times(alphas, root).rowwise().squaredNorm()).cwiseMax(1e-9 * c);
    data.effect.deviations = times(moves, root).cast<float>();
    data.precision = std::make_shared<Precision>(extended(*data.precision, whole.basis));
}

} // namespace chs
