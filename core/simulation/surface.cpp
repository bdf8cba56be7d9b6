#include "core/simulation/surface.h"

#include <algorithm>

namespace chs::simulation {
namespace {

// The Laplacian of a path of n nodes has the cosines as eigenvectors.
double eigenvalue(int k, int n) {
    return 2 - 2 * std::cos(std::numbers::pi * k / n);
}

double eigenvector(int k, int i, int n) {
    return std::sqrt((k == 0 ? 1.0 : 2.0) / n) * std::cos(std::numbers::pi * k * (i + 0.5) / n);
}

struct Span {
    int first = 0;
    int count = 1;
    std::array<double, 3> values{1, 0, 0};
};

// The functions that are not zero at a share of the way along an axis.
Span spanAt(double share, int functions) {
    if (functions == 1) {
        return {};
    }
    const double position = share * (functions - 2);
    const int first = std::clamp(static_cast<int>(position), 0, functions - 3);
    const double t = position - first;
    return {first, 3, {(1 - t) * (1 - t) / 2, 0.5 + t * (1 - t), t * t / 2}};
}

} // namespace

Surface::Surface(const Box& box, int columns, int rows, double kappa, Random& random)
    : mBox(box), mColumns(columns), mRows(rows), mWeights(static_cast<std::size_t>(columns * rows)) {
    std::vector<double> line(static_cast<std::size_t>(columns));
    for (int l = 0; l < rows; ++l) {
        std::fill(line.begin(), line.end(), 0.0);
        for (int k = l == 0 ? 1 : 0; k < columns; ++k) {
            const double precision = kappa * (eigenvalue(k, columns) + eigenvalue(l, rows));
            const double amplitude = random.normal() / std::sqrt(precision);
            for (int i = 0; i < columns; ++i) {
                line[i] += amplitude * eigenvector(k, i, columns);
            }
        }
        for (int j = 0; j < rows; ++j) {
            const double factor = eigenvector(l, j, rows);
            for (int i = 0; i < columns; ++i) {
                mWeights[j * columns + i] += factor * line[i];
            }
        }
    }
}

double Surface::at(Point position) const {
    const Span x = spanAt((position.x - mBox.xMin) / mBox.width(), mColumns);
    const Span y = spanAt((position.y - mBox.yMin) / mBox.height(), mRows);
    double sum = 0;
    for (int j = 0; j < y.count; ++j) {
        for (int i = 0; i < x.count; ++i) {
            sum += y.values[j] * x.values[i] * mWeights[(y.first + j) * mColumns + x.first + i];
        }
    }
    return sum;
}

void Averager::cutEvery(double spacing, double reach) {
    for (int i = 1; i * spacing < reach; ++i) {
        mCuts.push_back(i * spacing);
    }
    std::sort(mCuts.begin(), mCuts.end());
}

std::vector<std::pair<double, double>> Averager::nodes(double from, double to) const {
    std::vector<std::pair<double, double>> result;
    auto cut = std::upper_bound(mCuts.begin(), mCuts.end(), from);
    double start = from;
    while (start < to) {
        const double end = cut == mCuts.end() ? to : std::min(to, *cut++);
        const double half = (end - start) / 2;
        for (const double side : {-1.0, 1.0}) {
            result.emplace_back(start + half + side * half * std::numbers::inv_sqrt3, half / (to - from));
        }
        start = end;
    }
    return result;
}

double Averager::average(const Box& box, const std::function<double(Point)>& function) const {
    const auto across = nodes(box.xMin, box.xMax);
    double sum = 0;
    for (const auto& [y, yWeight] : nodes(box.yMin, box.yMax)) {
        for (const auto& [x, xWeight] : across) {
            sum += xWeight * yWeight * function({x, y});
        }
    }
    return sum;
}

} // namespace chs::simulation
