#include "core/math/axis.h"

#include "core/math/types.h"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace chs {
namespace {

using Polynomial = std::array<double, highestDegree + 1>;
using Pieces = std::array<Polynomial, highestDegree + 1>;

// pieces[degree][spline] holds the coefficients of 1, t, t^2, t^3.
constexpr std::array<Pieces, highestDegree + 1> pieces{{
    {{{1}}},
    {{{1, -1}, {0, 1}}},
    {{{0.5, -1, 0.5}, {0.5, 1, -1}, {0, 0, 0.5}}},
    {{{1.0 / 6, -0.5, 0.5, -1.0 / 6}, {2.0 / 3, 0, -1, 0.5}, {1.0 / 6, 0.5, 0.5, -0.5}, {0, 0, 0, 1.0 / 6}}},
}};

// An edge that misses a knot by rounding alone must not reach into the next interval and widen the matrices.
double snapped(double position, double width) {
    const double knot = std::round(position);
    return std::abs(position - knot) < 1e-5 * std::min(1.0, width) ? knot : position;
}

} // namespace

LocalValues splineValues(int degree, double t) {
    LocalValues values{};
    for (int j = 0; j <= degree; ++j) {
        const Polynomial& c = pieces[degree][j];
        values[j] = c[0] + t * (c[1] + t * (c[2] + t * c[3]));
    }
    return values;
}

LocalValues splineIntegrals(int degree, double t) {
    LocalValues values{};
    for (int j = 0; j <= degree; ++j) {
        const Polynomial& c = pieces[degree][j];
        values[j] = t * (c[0] + t * (c[1] / 2 + t * (c[2] / 3 + t * c[3] / 4)));
    }
    return values;
}

void SparseRows::appendRow(const SparseRows& other, std::ptrdiff_t row) {
    for (std::size_t e = other.start[row]; e < other.start[row + 1]; ++e) {
        add(other.index[e], other.value[e]);
    }
    endRow();
}

void SparseRows::append(const SparseRows& other) {
    for (std::ptrdiff_t row = 0; row < other.rows(); ++row) {
        start.push_back(index.size() + other.start[row + 1]);
    }
    index.insert(index.end(), other.index.begin(), other.index.end());
    value.insert(value.end(), other.value.begin(), other.value.end());
}

SparseRows SparseRows::transposed(int columns) const {
    SparseRows result;
    result.start.assign(columns + 1, 0);
    for (const int column : index) {
        ++result.start[column + 1];
    }
    std::partial_sum(result.start.begin(), result.start.end(), result.start.begin());
    result.index.resize(index.size());
    result.value.resize(index.size());
    std::vector<std::size_t> next = result.start;
    for (int row = 0; row < rows(); ++row) {
        for (std::size_t e = start[row]; e < start[row + 1]; ++e) {
            const std::size_t to = next[index[e]]++;
            result.index[to] = row;
            result.value[to] = value[e];
        }
    }
    return result;
}

bool Axis::isFollowedBy(const std::vector<double>& edges) const {
    for (std::size_t c = 1; c < edges.size(); ++c) {
        const auto [low, high] = std::minmax({edges[c - 1] - origin, edges[c] - origin});
        if (std::floor(low / spacing + 1e-6) < std::ceil(high / spacing - 1e-6) - 1) {
            return false;
        }
    }
    return true;
}

SparseRows Axis::means(const std::vector<double>& edges, std::vector<double>* covered) const {
    SparseRows result;
    std::vector<double> sums;
    for (std::size_t c = 0; c + 1 < edges.size(); ++c) {
        const double width = std::abs(edges[c + 1] - edges[c]) / spacing;
        const double from = snapped((std::min(edges[c], edges[c + 1]) - origin) / spacing, width);
        const double to = snapped((std::max(edges[c], edges[c + 1]) - origin) / spacing, width);
        const double low = std::max(from, 0.0);
        const double high = std::min(to, 1.0 * intervals);
        if (low < high) {
            const int first = static_cast<int>(low);
            const int last = static_cast<int>(std::ceil(high)) - 1;
            sums.assign(last - first + degree + 1, 0.0);
            for (int i = first; i <= last; ++i) {
                const LocalValues before = splineIntegrals(degree, std::max(low - i, 0.0));
                const LocalValues after = splineIntegrals(degree, std::min(high - i, 1.0));
                for (int j = 0; j <= degree; ++j) {
                    sums[i - first + j] += after[j] - before[j];
                }
            }
            for (int j = 0; j < countOf(sums); ++j) {
                result.add(margin + first + j, sums[j] / (high - low));
            }
        }
        result.endRow();
        if (covered != nullptr) {
            covered->push_back(low < high ? (high - low) / (to - from) : 0);
        }
    }
    return result;
}

} // namespace chs
