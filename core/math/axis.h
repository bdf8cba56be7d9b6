// Uniform B-splines along one axis.
#pragma once

#include <array>
#include <vector>

namespace chs {

inline constexpr int highestDegree = 3;
/// One number for each of the degree + 1 splines that are not zero on an interval.
using LocalValues = std::array<double, highestDegree + 1>;

/// The splines at position t, from 0 to 1, of an interval.
LocalValues splineValues(int degree, double t);
/// Their integrals from 0 to t.
LocalValues splineIntegrals(int degree, double t);

/// A sparse matrix by rows, each with ascending indices.
struct SparseRows {
    std::vector<std::size_t> start{0};
    std::vector<int> index;
    std::vector<double> value;

    [[nodiscard]] std::ptrdiff_t rows() const { return static_cast<std::ptrdiff_t>(start.size()) - 1; }
    [[nodiscard]] bool empty(std::ptrdiff_t row) const { return start[row] == start[row + 1]; }
    [[nodiscard]] double dot(std::ptrdiff_t row, const double* x) const {
        double sum = 0;
        for (std::size_t e = start[row]; e < start[row + 1]; ++e) {
            sum += value[e] * x[index[e]];
        }
        return sum;
    }
    /// x += factor * row
    void scatter(std::ptrdiff_t row, double factor, double* x) const {
        for (std::size_t e = start[row]; e < start[row + 1]; ++e) {
            x[index[e]] += factor * value[e];
        }
    }
    void add(int column, double weight) {
        index.push_back(column);
        value.push_back(weight);
    }
    void endRow() { start.push_back(index.size()); }
    void appendRow(const SparseRows& other, std::ptrdiff_t row);
    void append(const SparseRows& other);
    [[nodiscard]] SparseRows transposed(int columns) const;
};

/// Interval i runs from origin + i spacing, and carries the nodes margin + i ... margin + i + degree. The `margin`
/// nodes at each end have no spline: they only carry the prior away from the edge. Degree 0 describes raster cells.
struct Axis {
    double origin = 0;
    double spacing = 1;
    int intervals = 1;
    int degree = 2;
    int margin = 0;

    [[nodiscard]] int nodes() const { return intervals + degree + 2 * margin; }
    [[nodiscard]] double end() const { return origin + intervals * spacing; }
    [[nodiscard]] double centre(int node) const { return origin + (node - margin + (1 - degree) / 2.0) * spacing; }

    /// True if no knot lies between two neighbouring edges.
    [[nodiscard]] bool isFollowedBy(const std::vector<double>& edges) const;
    /// Row c is the mean of each spline over the part of [edges[c], edges[c + 1]] that the axis covers, and
    /// covered[c] is that part's share. The edges may run either way.
    [[nodiscard]] SparseRows means(const std::vector<double>& edges, std::vector<double>* covered = nullptr) const;
};

} // namespace chs
