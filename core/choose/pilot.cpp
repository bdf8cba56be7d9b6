#include "core/choose/pilot.h"

#include "core/geometry/nearest.h"
#include "core/math/small.h"
#include "core/rules/splines.h"

#include <algorithm>
#include <map>

namespace chs {
namespace {

// Limits of cost.
constexpr Index mostContrasts = 2000;
constexpr Index mostCellsEach = 400;
constexpr int mostMultiplied = 12;
// Slopes drift over the map as the products of 1, x, y, xy, and of a bowl along each axis.
constexpr int driftTerms = 5;

// A contrast sets a support against the mean of this many neighbours; a sharp one, against a surface through more.
constexpr int nearNeighbours = 4;
constexpr std::size_t allNeighbours = 8;

// The supports that take part, and the positions among them of each contrast's support and its neighbours, from the
// nearest on.
struct Contrasts {
    std::vector<Index> supports;
    std::vector<std::vector<int>> members;
};

Vector plainWeights(const std::vector<int>& members) {
    const int count = std::min(countOf(members) - 1, nearNeighbours);
    Vector weights = Vector::Constant(count + 1, -1.0 / count);
    weights[0] = 1;
    return weights;
}

// Of length 1, and as near to the first support alone as they can be while they give zero on every quadratic surface.
Vector sharpWeights(const Supports& supports, const Contrasts& contrasts, const std::vector<int>& members) {
    const auto centreOf = [&](int member) { return supports.centre(contrasts.supports[member]); };
    const Point own = centreOf(members.front());
    const double reach = std::hypot(centreOf(members.back()).x - own.x, centreOf(members.back()).y - own.y) + 1e-100;
    Matrix powers(countOf(members), 6);
    for (int k = 0; k < countOf(members); ++k) {
        const double x = (centreOf(members[k]).x - own.x) / reach;
        const double y = (centreOf(members[k]).y - own.y) / reach;
        powers.row(k) << 1, x, y, x * x, x * y, y * y;
    }
    const Matrix products = times(powers.transpose(), powers) + 1e-9 * Matrix::Identity(6, 6);
    return (Vector::Unit(powers.rows(), 0) - times(powers, solvePositive(products, Vector::Unit(6, 0)).x)).normalized();
}

Contrasts sampleContrasts(const Observed& response, const Vector& values, const Observer& observer) {
    const Supports supports = response.supports();
    LongArray<NearestPoints::Entry> centres;
    for (Index i = 0; i < values.size(); ++i) {
        if (std::isfinite(values[i]) && !response.isCensored(i)) {
            centres.push_back({supports.centre(i), static_cast<std::size_t>(i)});
        }
    }
    const NearestPoints nearest(centres, observer);
    Contrasts result;
    std::map<std::size_t, int> numbers;
    for (std::size_t k = 0; k < centres.size(); k += centres.size() / mostContrasts / 2 * 2 + 1) {
        std::vector<int>& members = result.members.emplace_back();
        for (const std::size_t id : nearest.find(centres[k].position, allNeighbours + 1)) {
            const auto [found, fresh] = numbers.try_emplace(id, countOf(result.supports));
            if (fresh) {
                result.supports.push_back(static_cast<Index>(id));
            }
            members.push_back(found->second);
        }
    }
    return result;
}

struct Ridge {
    Vector weights;
    double leftOut = infinity; ///< The mean squared error of values that are left out in turn
};

// Each group's prior variance is found by MacKay's (1992) fixed point. `design` has one column for each value.
Ridge fitRidge(const Matrix& design, const Vector& y, const std::vector<Pilot::Group>& groups,
               const std::array<bool, Pilot::Groups>& used) {
    std::vector<Index> rows;
    for (Index k = 0; k < countOf(groups); ++k) {
        if (used[groups[k]]) {
            rows.push_back(k);
        }
    }
    const Matrix x = design(rows, Eigen::indexing::all);
    const Matrix products = times(x, x.transpose());
    const Vector side = times(x, y);
    const auto count = static_cast<double>(y.size());
    Eigen::Array4d priors = Eigen::Array4d::Constant(0.04);
    double noise = y.squaredNorm() / count / 2;
    Matrix root;
    Vector weights;
    Vector residuals;
    for (int step = 0; step < 8; ++step) {
        const Vector precisions = Vector::NullaryExpr(x.rows(), [&](Index k) { return 1 / priors[groups[rows[k]]]; });
        root = rootOfPower(products / noise + Matrix(precisions.asDiagonal()), -1, precisions.minCoeff());
        weights = times(root, times(root.transpose(), side / noise));
        residuals = y - times(x.transpose(), weights);
        Eigen::Array4d squares = Eigen::Array4d::Zero();
        Eigen::Array4d known = Eigen::Array4d::Zero();
        for (Index k = 0; k < x.rows(); ++k) {
            squares[groups[rows[k]]] += squared(weights[k]);
            known[groups[rows[k]]] += 1 - precisions[k] * root.row(k).squaredNorm();
        }
        priors = (squares / known.max(1e-6)).max(1e-8);
        noise = std::max(residuals.squaredNorm() / std::max(count - known.sum(), 1.0), 1e-10 * y.squaredNorm() / count);
    }
    const Eigen::ArrayXd leverage = times(root.transpose(), x).colwise().squaredNorm().transpose().array() / noise;
    Ridge result{Vector::Zero(design.rows()), (residuals.array() / (1 - leverage.min(0.99))).square().mean()};
    result.weights(rows) = weights;
    return result;
}

} // namespace

Pilot::Pilot(const Bands& bands, const Observed& response, const Vector& values, bool flexible, Workers& workers)
    : mBands(bands), mGroups(bands.values.size(), Lines) {
    const auto bent = flexible ? static_cast<int>(std::ranges::count(bands.flexible, true)) : 0;
    mGroups.insert(mGroups.end(), bent, Bends);
    mGroups.insert(mGroups.end(), static_cast<std::size_t>(bent) * driftTerms, Drifts);
    mGroups.insert(mGroups.end(), bent <= mostMultiplied ? bent * (bent - 1) / 2 : 0, Products);
    const Index count = countOf(mGroups);
    const Contrasts contrasts = sampleContrasts(response, values, workers.observer());
    Matrix means = Matrix::Zero(count, countOf(contrasts.supports));
    workers.forEach(means.cols(), [&](Index k) {
        std::vector<std::pair<Index, double>> cells;
        Shape shape;
        forEachCell(bands.grid, response.supports().shape(contrasts.supports[k], shape),
                    [&](Index cell, double share) { cells.emplace_back(cell, share); });
        Vector columns(count);
        Vector scratch;
        double total = 1e-100;
        for (std::size_t c = 0; c < cells.size(); c += cells.size() / mostCellsEach / 6 * 6 + 1) {
            columnsAt(cells[c].first, columns, scratch);
            means.col(k) += cells[c].second * columns;
            total += cells[c].second;
        }
        means.col(k) /= total;
    });
    const auto contrastsBy = [&](const auto& weightsOf) {
        std::pair<Matrix, Vector> result(Matrix::Zero(count, countOf(contrasts.members)),
                                         Vector::Zero(countOf(contrasts.members)));
        for (Index c = 0; c < result.second.size(); ++c) {
            const std::vector<int>& members = contrasts.members[c];
            const Vector weights = weightsOf(members);
            for (Index k = 0; k < weights.size(); ++k) {
                result.first.col(c) += weights[k] * means.col(members[k]);
                result.second[c] += weights[k] * values[contrasts.supports[members[k]]];
            }
        }
        return result;
    };
    const auto [design, y] = contrastsBy(plainWeights);
    mLines = mExtras = Vector::Zero(count);
    if (!(y.squaredNorm() > 0)) {
        return;
    }
    Ridge best = fitRidge(design, y, mGroups, mUsed);
    mLines = best.weights.head(countOf(bands.values));
    mUnexplained = std::min(best.leftOut * static_cast<double>(y.size()) / y.squaredNorm(), 1.0);
    const Vector straight = best.weights;
    const auto [sharpDesign, sharp] = contrastsBy(
        [&](const std::vector<int>& members) { return sharpWeights(response.supports(), contrasts, members); });
    const Vector explained = times(sharpDesign.transpose(), straight);
    mFinestError = (sharp - explained).squaredNorm() / (explained.squaredNorm() + 1e-100);
    for (const Group group : {Bends, Drifts, Products}) {
        std::array<bool, Groups> used = mUsed;
        used[group] = std::ranges::count(mGroups, group) > 0;
        if (Ridge tried = used[group] ? fitRidge(design, y, mGroups, used) : Ridge();
            tried.leftOut < (1 - rules::extrasGain) * best.leftOut) {
            best = std::move(tried);
            mUsed = used;
        }
    }
    mExtras = best.weights - straight;
    // What is left of the extras at half their weight, a quarter of their squares or a little more, is error too.
    const double squares = times(design.transpose(), mExtras).squaredNorm();
    mExtrasError = std::sqrt(best.leftOut / squares + 0.3 / static_cast<double>(y.size()));
}

void Pilot::columnsAt(Index cell, Vector& columns, Vector& scratch) const {
    const Index bands = countOf(mBands.values);
    scratch.resize(bands);
    Index bent = 0;
    for (Index b = 0; b < bands; ++b) {
        const float value = (*mBands.values[b])[cell];
        columns[b] = std::isnan(value) ? 0 : value;
        if (mBands.flexible[b]) {
            scratch[bent++] = columns[b];
        }
    }
    if (columns.size() == bands) {
        return;
    }
    const Grid& grid = mBands.grid;
    const Index row = cell / grid.columns();
    const double x = (2.0 * static_cast<double>(cell % grid.columns()) + 1) / grid.columns() - 1;
    const double y = (2.0 * static_cast<double>(row) + 1) / grid.rows() - 1;
    const std::array<double, driftTerms> drifts{x, y, x * y, x * x - 1.0 / 3, y * y - 1.0 / 3};
    Index next = bands + bent;
    for (Index b = 0; b < bent; ++b) {
        // A bend goes on as a straight line, and the factors of a product level off, so that none can run away.
        const double size = std::sqrt(1 + squared(scratch[b]));
        columns[bands + b] = size - 1;
        for (const double drift : drifts) {
            columns[next++] = drift * scratch[b];
        }
        scratch[b] /= size;
    }
    for (Index b = 1; b < bent && next < columns.size(); next += b++) {
        columns.segment(next, b) = scratch[b] * scratch.head(b);
    }
}

LongArray<float> Pilot::over(const Vector& weights, Workers& workers) const {
    LongArray<float> result(mBands.grid.cellCount());
    workers.forRanges(countOf(result), cheapGrain, [&](Index begin, Index end) {
        Vector columns(weights.size());
        Vector scratch;
        for (Index cell = begin; cell < end; ++cell) {
            columnsAt(cell, columns, scratch);
            result[cell] = static_cast<float>(columns.dot(weights));
        }
    });
    return result;
}

} // namespace chs
