#include "tests/benchmark/gibbs.h"

#include "core/infer/diagnostics.h"
#include "core/math/rng.h"
#include "core/math/small.h"
#include "core/model/design/design.h"
#include "core/model/model_data.h"
#include "core/model/prior/paper_prior.h"

namespace chs::test {
namespace {

// Wilson and Hilferty's form, which is as good as exact for the thousands of degrees of freedom here.
double chiSquared(double freedom, Rng& rng) {
    return freedom * std::pow(1 - 2 / (9 * freedom) + rng.normal() * std::sqrt(2 / (9 * freedom)), 3);
}

// A standard normal above `low`, by plain rejection or by Robert's exponential proposal.
double normalAbove(double low, Rng& rng) {
    const double rate = low < 0.2 ? 0 : (low + std::sqrt(low * low + 4)) / 2;
    for (;;) {
        const double z = rate == 0 ? rng.normal() : low - std::log(rng.uniform()) / rate;
        if (rate == 0 ? z > low : rng.uniform() < std::exp(-squared(z - rate) / 2)) {
            return z;
        }
    }
}

// One field's weights, seen through the response's cells and, for a predictor, through its own.
class FieldBlock {
public:
    FieldBlock(const Lattice& lattice, Vector start, const Grid& cells, const Predictor* predictor, Units units,
               Workers& workers)
        : mWeights(std::move(start)), mWorkers(workers) {
        const Basis basis{{lattice}, 0};
        const PaperPrior prior(basis, 0, {1, std::hypot(lattice.x.intervals, lattice.y.intervals), {}}, 1, workers);
        Layout layout(basis);
        prior.widen(layout);
        mCells = makeDesign(basis, Supports(cells), {{0}, {}, 0, {}}, {}, workers);
        mCells->widen(layout);
        if (predictor != nullptr) {
            mOwn = makeDesign(basis, Supports::of(*predictor), {{0}, {}, 0, {}}, {nullptr, false, nullptr}, workers);
            mOwn->widen(layout);
            mData = (Vector::Map(predictor->values.data(), mOwn->rows()).array() - units.centre) / units.scale;
        }
        layout.finish();
        mPrior = mGram = mOwnGram = Vector::Zero(layout.size());
        prior.addPrecision(std::array{0.0}, layout, mPrior, workers);
        mCells->addGram(layout, Vector::Ones(mCells->rows()), mGram, workers);
        if (mOwn) {
            mOwn->addGram(layout, Vector::Ones(mOwn->rows()), mOwnGram, workers);
        }
        mPattern = layout.augmentedPattern({});
        mGaussian.emplace(std::make_shared<Structure>(layout, SparseRows(), workers), workers);
        values = mCells->apply(mWeights, workers);
    }

    // Draws the precisions, then the weights. `rest` is z less the whole linear predictor, and is kept so.
    void draw(double slope, Vector& rest, Rng& rng) {
        double energy = 0;
        for (Index e = 0; e < mPrior.size(); ++e) {
            energy += mPrior[e] * mWeights[mPattern.rows[e]] * mWeights[mPattern.columns[e]];
        }
        kappa = chiSquared(static_cast<double>(mWeights.size()), rng) / energy;
        Vector side = Vector::Zero(mWeights.size());
        rest += slope * values;
        mCells->addTransposed(rest, side, mWorkers);
        side *= slope;
        mGaussian->values() = kappa * mPrior + slope * slope * mGram;
        if (mOwn) {
            const double precision = chiSquared(static_cast<double>(mData.size()), rng) /
                                     (mData - mOwn->apply(mWeights, mWorkers)).squaredNorm();
            mOwn->addTransposed(precision * mData, side, mWorkers);
            mGaussian->values() += precision * mOwnGram;
        }
        if (!mGaussian->factor()) {
            throw std::runtime_error("A block is singular");
        }
        mWeights = mGaussian->cholesky().solve(side) + mGaussian->colour(rng.normals(side.size()));
        values = mCells->apply(mWeights, mWorkers);
        rest -= slope * values;
    }

    Vector values; ///< In the response's cells
    double kappa = 1;

private:
    Vector mWeights;
    Workers& mWorkers;
    std::unique_ptr<Design> mCells;
    std::unique_ptr<Design> mOwn;
    Vector mData;
    Vector mPrior;
    Vector mGram;
    Vector mOwnGram;
    Pattern mPattern;
    std::optional<Gaussian> mGaussian;
};

// Each column is the slopes and the scale.
Matrix runChain(const Problem& problem, const ModelData& start, int iterations, Rng rng, Workers& workers) {
    const Response& response = problem.responses.front();
    const Basis basis = start.spec.basis();
    const int fields = countOf(basis.fields);
    std::vector<std::unique_ptr<FieldBlock>> blocks;
    // The intercept, then the slopes.
    Vector beta = Vector::Constant(fields, start.effect.mean[basis.firstFixed()]);
    Vector linear = Vector::Constant(countOf(response.values), beta[0]);
    for (int f = 0; f < fields; ++f) {
        const Lattice& lattice = basis.fields[f];
        const Observation& observation = start.spec.observations[f];
        const int level = start.spec.placeOf(observation.terms.front()).node;
        const Vector weights =
            start.raw.mean.segment(basis.firstNode(f), lattice.nodes()).array() + (f > 0 ? start.raw.mean[level] : 0);
        blocks.push_back(std::make_unique<FieldBlock>(lattice, weights, *response.grid,
                                                      f > 0 ? &problem.predictors[f - 1] : nullptr, observation.units,
                                                      workers));
        beta[f] = f > 0 ? start.precision->multipliers[level] : beta[0];
        linear += (f > 0 ? beta[f] : 1) * blocks[f]->values;
    }
    Matrix draws(fields, iterations);
    Vector rest(linear.size());
    const Vector ones = Vector::Ones(linear.size());
    const auto column = [&](Index f) -> const Vector& { return f > 0 ? blocks[f]->values : ones; };
    for (int d = 0; d < iterations; ++d) {
        for (Index i = 0; i < rest.size(); ++i) {
            rest[i] = response.values[i] > 0 ? normalAbove(-linear[i], rng) : -normalAbove(linear[i], rng);
        }
        linear += rest;
        for (int f = 0; f < fields; ++f) {
            blocks[f]->draw(f > 0 ? beta[f] : 1, rest, rng);
        }
        const Matrix root =
            rootOfPower(Matrix::NullaryExpr(fields, fields,
                                            [&](Index a, Index b) { return a >= b ? column(a).dot(column(b)) : 0; }),
                        -1, 0);
        const Vector pull = Vector::NullaryExpr(fields, [&](Index f) { return column(f).dot(rest); });
        const Vector change = times(root, times(root.transpose(), pull) + rng.normals(fields));
        beta += change;
        for (int f = 0; f < fields; ++f) {
            rest -= change[f] * column(f);
        }
        linear -= rest;
        draws.col(d) << beta.tail(fields - 1), 1 / std::sqrt(blocks[0]->kappa);
    }
    return draws;
}

} // namespace

std::vector<ParameterSummary> gibbsDraws(const Problem& problem, const Model& start, int warmup, int draws,
                                         int chains) {
    Observer observer;
    Workers workers(0, observer);
    std::vector<Matrix> runs(chains);
    workers.forEach(chains,
                    [&](Index c) { runs[c] = runChain(problem, start.data(), warmup + draws, Rng(1, c), workers); });
    std::vector<ParameterSummary> result(runs.front().rows());
    for (int p = 0; p < countOf(result); ++p) {
        result[p].name = p + 1 < countOf(result) ? "slope[" + std::to_string(p + 1) + "]" : "field_sd";
        for (const Matrix& run : runs) {
            const Vector kept = run.row(p).tail(draws);
            result[p].chains.emplace_back(kept.begin(), kept.end());
        }
        summariseChains(result[p]);
    }
    return result;
}

} // namespace chs::test
