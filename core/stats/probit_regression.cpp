#include "core/stats/probit_regression.h"

#include "core/math/normal.h"
#include "core/math/small.h"

#include <algorithm>

namespace chs {
namespace {

// Of the log likelihood at some effects.
struct Derivatives {
    Derivatives(const ProbitCases& cases, const Vector& effects, Workers& workers) {
        constexpr Index batch = 8192;
        const Index count = cases.present.size();
        const int blocks = std::ranges::max(cases.blocks) + 1;
        std::vector<std::pair<Matrix, Matrix>> parts((count + batch - 1) / batch);
        workers.forRanges(count, batch, [&](Index begin, Index end) {
            Matrix x = cases.columns.middleRows(begin, end - begin).cast<double>().transpose();
            Matrix own = Matrix::Zero(x.rows(), blocks);
            for (Index k = 0; k < x.cols(); ++k) {
                const double side = cases.present[begin + k] > 0 ? 1 : -1;
                const double z = std::max(side * x.col(k).dot(effects), -8.0);
                const double ratio = normalPdf(z) / normalCdf(z);
                own.col(cases.blocks[begin + k]) += side * ratio * x.col(k);
                x.col(k) *= std::sqrt(std::max(ratio * (z + ratio), 0.0));
            }
            parts[begin / batch] = {std::move(own), times(x, x.transpose())};
        });
        scores.setZero(effects.size(), blocks);
        information.setZero(effects.size(), effects.size());
        for (const auto& [own, curvature] : parts) {
            scores += own;
            information += curvature;
        }
    }

    Matrix scores; ///< One column for each block
    Matrix information;
};

// Newton's method, which needs no line search on this concave likelihood. Returns the derivatives at the mode.
Derivatives climb(const ProbitCases& cases, const Vector& precisions, Vector& effects, Workers& workers) {
    constexpr int mostSteps = 40;
    for (int step = 0;; ++step) {
        Derivatives at(cases, effects, workers);
        const Vector gradient = at.scores.rowwise().sum() - precisions.cwiseProduct(effects);
        const Vector change = solvePositive(at.information + Matrix(precisions.asDiagonal()), gradient).x;
        effects += change;
        if (!(change.dot(gradient) > 1e-3) || step == mostSteps) {
            return at;
        }
    }
}

Matrix inverseOf(const Matrix& information, const Vector& precisions) {
    const Matrix root = rootOfPower(information + Matrix(precisions.asDiagonal()), -1, precisions.minCoeff());
    return times(root, root.transpose());
}

Matrix scatterOf(const Matrix& scores) {
    const auto blocks = static_cast<double>((scores.colwise().squaredNorm().array() > 0).count());
    const Matrix centred = scores.colwise() - scores.rowwise().mean();
    return times(centred, centred.transpose()) * (blocks / std::max(blocks - 3, 1.0));
}

} // namespace

ProbitFit fitProbit(const ProbitCases& cases, const Vector& priorSds, Workers& workers) {
    ProbitFit fit{Vector::Zero(priorSds.size()), {}, 1};
    Vector precisions = priorSds.cwiseAbs2().cwiseInverse();
    const Derivatives first = climb(cases, precisions, fit.effects, workers);
    const Matrix naive = inverseOf(first.information, precisions);
    fit.designEffect =
        std::max(naive.cwiseProduct(scatterOf(first.scores)).sum() / naive.cwiseProduct(first.information).sum(), 1.0);
    precisions *= fit.designEffect;
    const Derivatives last = climb(cases, precisions, fit.effects, workers);
    const Matrix inverse = inverseOf(last.information, precisions);
    // The prior's own spread keeps the effects that the data cannot see from seeming certain.
    fit.covariance =
        times(inverse, times(scatterOf(last.scores) + Matrix((fit.designEffect * precisions).asDiagonal()), inverse));
    const Vector lacking = (inverse.diagonal() - fit.covariance.diagonal()).cwiseMax(0);
    fit.covariance += lacking.cwiseQuotient(inverse.diagonal()).maxCoeff() * inverse;
    return fit;
}

} // namespace chs
