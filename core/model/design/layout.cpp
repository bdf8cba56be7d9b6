#include "core/model/design/layout.h"

#include "core/math/pages.h"

#include <algorithm>
#include <new>

namespace chs {
namespace {

Band emptyBand(int nodes) {
    return {std::vector<int>(nodes, std::numeric_limits<int>::max()), std::vector<int>(nodes, -1), {}, 0};
}

void number(Band& band) {
    band.base.assign(band.low.size(), 0);
    band.size = 0;
    for (int j = 0; j < countOf(band.low); ++j) {
        if (band.low[j] <= band.high[j]) {
            band.base[j] = band.size - band.low[j];
            band.size += band.high[j] - band.low[j] + 1;
        }
    }
}

// Calls visit(rowX, rowY, columnY) for each run of elements along x, in the order in which they are stored.
template <typename Visit> void forEachRunOfRow(const Block& block, int rowY, const Visit& visit) {
    for (int columnY = block.y.low[rowY]; columnY <= block.y.high[rowY]; ++columnY) {
        for (int rowX = 0; rowX < countOf(block.x.low); ++rowX) {
            if (block.x.low[rowX] <= block.x.high[rowX]) {
                visit(rowX, rowY, columnY);
            }
        }
    }
}

template <typename Visit> void forEachRun(const Block& block, const Visit& visit) {
    for (int rowY = 0; rowY < countOf(block.y.low); ++rowY) {
        forEachRunOfRow(block, rowY, visit);
    }
}

// Two nodes are coupled only if these spans overlap. With an even reach their ends fall on knots. They are
// measured from `origin`, so that a lattice has the same ones, to the last digit, wherever it lies.
std::pair<double, double> span(Axis axis, double origin, const Band& band, int node) {
    axis.origin -= origin;
    const int middle = axis.nodes() / 2;
    const int reach = std::max({band.high[middle] - middle, middle - band.low[middle], 1});
    const double half = (reach + 1) * axis.spacing / 2;
    return {axis.centre(node) - half, axis.centre(node) + half};
}

void widenForSize(Band& band, const Axis& rows, const Axis& columns, double size) {
    const auto intervalAt = [&](double position) {
        return static_cast<int>(
            std::clamp((position - columns.origin) / columns.spacing, 0.0, columns.intervals - 1.0));
    };
    for (int i = 0; i < rows.intervals; ++i) {
        const double low = rows.origin + i * rows.spacing;
        if (&rows == &columns) {
            // Counted in whole intervals, so that rounding cannot make the band lopsided.
            const int more = static_cast<int>(std::min<double>(std::ceil(size / rows.spacing), rows.intervals - 1 - i));
            band.include(rows.margin + i, rows.margin + i + more + rows.degree, rows.margin + i,
                         rows.margin + i + more + rows.degree);
            continue;
        }
        band.include(rows.margin + i, rows.margin + i + rows.degree, columns.margin + intervalAt(low - size),
                     columns.margin + intervalAt(low + rows.spacing + size) + columns.degree);
    }
}

bool suits(const Band& band, int rows, int columns, bool symmetric) {
    if (countOf(band.low) != rows || countOf(band.high) != rows) {
        return false;
    }
    double size = 0;
    for (int j = 0; j < rows; ++j) {
        const bool empty = band.low[j] > band.high[j];
        if (band.low[j] < 0 || band.high[j] < -1 || band.high[j] >= columns ||
            (symmetric && (band.low[j] > j || band.high[j] < j))) {
            return false;
        }
        for (int k = band.low[j]; symmetric && k <= band.high[j]; ++k) {
            if (band.low[k] > j || band.high[k] < j) {
                return false;
            }
        }
        size += empty ? 0 : band.high[j] - band.low[j] + 1;
    }
    return size < 1e9;
}

} // namespace

void Band::include(int rowFirst, int rowLast, int columnFirst, int columnLast) {
    for (int j = rowFirst; j <= rowLast; ++j) {
        low[j] = std::min(low[j], columnFirst);
        high[j] = std::max(high[j], columnLast);
    }
}

Layout::Layout(Basis basis) : mBasis(std::move(basis)), mFirstFixed(mBasis.firstFixed()), mNodes(mBasis.nodes()) {
    for (int g = 0; g < countOf(mBasis.fields); ++g) {
        const Lattice& lattice = mBasis.fields[g];
        mBlocks.insert(mBlocks.end(), g + 1, {emptyBand(lattice.x.nodes()), emptyBand(lattice.y.nodes()), 0});
        for (Band* band : {&mBlocks.back().x, &mBlocks.back().y}) {
            for (int j = 0; j < countOf(band->low); ++j) {
                band->include(j, j, j, j);
            }
        }
    }
}

void Layout::finish() {
    mFixedOffset = 0;
    for (Block& block : mBlocks) {
        number(block.x);
        number(block.y);
        block.offset = mFixedOffset;
        mFixedOffset += block.size();
    }
}

bool Layout::sound() const {
    for (int g = 0; g < countOf(mBasis.fields); ++g) {
        for (int f = 0; f <= g; ++f) {
            if (!suits(block(g, f).x, mBasis.fields[g].x.nodes(), mBasis.fields[f].x.nodes(), f == g) ||
                !suits(block(g, f).y, mBasis.fields[g].y.nodes(), mBasis.fields[f].y.nodes(), f == g)) {
                return false;
            }
        }
    }
    return true;
}

void Layout::widenFor(Point size) {
    for (int g = 0; g < countOf(mBasis.fields); ++g) {
        for (int f = 0; f <= g; ++f) {
            widenForSize(block(g, f).x, mBasis.fields[g].x, mBasis.fields[f].x, size.x);
            widenForSize(block(g, f).y, mBasis.fields[g].y, mBasis.fields[f].y, size.y);
        }
    }
}

void Layout::addScaled(const Vector& values, double scale, const Vector& multipliers, Vector& out,
                       Workers& workers) const {
    for (int g = 0; g < countOf(mBasis.fields); ++g) {
        for (int f = 0; f <= g; ++f) {
            const Block& b = block(g, f);
            const double factor = scale * multipliers[mBasis.firstNode(g)] * multipliers[mBasis.firstNode(f)];
            workers.forRanges(factor == 0 ? 0 : b.size(), 8 * cheapGrain, [&](Index begin, Index end) {
                out.segment(b.offset + begin, end - begin) += factor * values.segment(b.offset + begin, end - begin);
            });
        }
    }
    for (int node = mFirstFixed; node < mNodes; ++node) {
        out.segment(fixedRow(node), mNodes) +=
            scale * multipliers[node] * multipliers.cwiseProduct(values.segment(fixedRow(node), mNodes));
    }
}

double Layout::trace(const Vector& a, const Vector& multipliers, const Vector& b) const {
    double sum = 0;
    for (int g = 0; g < countOf(mBasis.fields); ++g) {
        for (int f = 0; f <= g; ++f) {
            const Block& k = block(g, f);
            sum += (f == g ? 1 : 2) * multipliers[mBasis.firstNode(g)] * multipliers[mBasis.firstNode(f)] *
                   a.segment(k.offset, k.size()).dot(b.segment(k.offset, k.size()));
        }
    }
    Vector counted = multipliers;
    counted.head(mFirstFixed) *= 2;
    for (int node = mFirstFixed; node < mNodes; ++node) {
        const Index row = fixedRow(node);
        sum += multipliers[node] * counted.cwiseProduct(a.segment(row, mNodes)).dot(b.segment(row, mNodes));
    }
    return sum;
}

void Layout::addOuter(const Eigen::MatrixXf& columns, Vector& values, Workers& workers) const {
    const Eigen::MatrixXf byNode = columns.transpose();
    const auto addRun = [&](int row, int firstColumn, int count, double* out) {
        for (int k = 0; k < count; ++k) {
            out[k] += byNode.col(row).cast<double>().dot(byNode.col(firstColumn + k).cast<double>());
        }
    };
    for (int g = 0; g < countOf(mBasis.fields); ++g) {
        for (int f = 0; f <= g; ++f) {
            const Block& b = block(g, f);
            const int firstRow = mBasis.firstNode(g);
            const int firstColumn = mBasis.firstNode(f);
            const int stride = mBasis.fields[f].x.nodes();
            workers.forEach(countOf(b.y.low), [&](Index only) {
                forEachRunOfRow(b, static_cast<int>(only), [&](int rowX, int rowY, int columnY) {
                    const int low = b.x.low[rowX];
                    addRun(firstRow + rowY * countOf(b.x.low) + rowX, firstColumn + columnY * stride + low,
                           b.x.high[rowX] - low + 1, &values[b.at(rowX, rowY, low, columnY)]);
                });
            });
        }
    }
    workers.forEach(mBasis.fixedEffects, [&](Index k) {
        const int node = mFirstFixed + static_cast<int>(k);
        addRun(node, 0, mNodes, &values[fixedRow(node)]);
    });
}

Vector Layout::widened(const Layout& narrower, const Vector& values) const {
    Vector result = Vector::Zero(size());
    for (std::size_t b = 0; b < mBlocks.size(); ++b) {
        const Block& from = narrower.mBlocks[b];
        forEachRun(from, [&](int rowX, int rowY, int columnY) {
            const int low = from.x.low[rowX];
            std::copy_n(&values[from.at(rowX, rowY, low, columnY)], from.x.high[rowX] - low + 1,
                        &result[mBlocks[b].at(rowX, rowY, low, columnY)]);
        });
    }
    const Index dense = size() - mFixedOffset;
    result.tail(dense) = values.segment(narrower.mFixedOffset, dense);
    return result;
}

Pattern Layout::augmentedPattern(const SparseRows& wide) const {
    Pattern pattern;
    pattern.globals = mBasis.fixedEffects;
    pattern.constraints = static_cast<int>(wide.rows());
    const std::size_t entries = size() + wide.index.size() + wide.rows();
    if (entries > static_cast<std::size_t>(std::numeric_limits<int>::max())) {
        throw std::bad_alloc();
    }
    pattern.rows.reserve(entries);
    pattern.columns.reserve(entries);
    preferLargePages(pattern.rows.data(), entries * sizeof(int));
    preferLargePages(pattern.columns.data(), entries * sizeof(int));
    const auto add = [&](int row, int column) {
        pattern.rows.push_back(row);
        pattern.columns.push_back(column);
    };
    for (int g = 0; g < countOf(mBasis.fields); ++g) {
        const Lattice& lattice = mBasis.fields[g];
        for (int node = 0; node < lattice.nodes(); ++node) {
            const auto [left, right] =
                span(lattice.x, mBasis.fields[0].x.origin, block(g, g).x, node % lattice.x.nodes());
            const auto [bottom, top] =
                span(lattice.y, mBasis.fields[0].y.origin, block(g, g).y, node / lattice.x.nodes());
            pattern.boxes.push_back({left, bottom, right, top});
        }
        for (int f = 0; f <= g; ++f) {
            const Block& b = block(g, f);
            const int firstRow = mBasis.firstNode(g);
            const int firstColumn = mBasis.firstNode(f);
            forEachRun(b, [&](int rowX, int rowY, int columnY) {
                for (int columnX = b.x.low[rowX]; columnX <= b.x.high[rowX]; ++columnX) {
                    add(firstRow + rowY * lattice.x.nodes() + rowX,
                        firstColumn + columnY * mBasis.fields[f].x.nodes() + columnX);
                }
            });
        }
    }
    for (int row = mFirstFixed; row < mNodes; ++row) {
        for (int column = 0; column < mNodes; ++column) {
            add(row, column);
        }
    }
    for (int i = 0; i < pattern.constraints; ++i) {
        for (std::size_t e = wide.start[i]; e < wide.start[i + 1]; ++e) {
            add(mNodes + i, wide.index[e]);
        }
    }
    for (int i = 0; i < pattern.constraints; ++i) {
        add(mNodes + i, mNodes + i);
    }
    return pattern;
}

void Layout::augment(const SparseRows& wide, const Vector& variances, Vector& values) const {
    values.conservativeResize(size() + countOf(wide.value) + wide.rows());
    std::copy(wide.value.begin(), wide.value.end(), values.begin() + size());
    values.tail(wide.rows()) = -variances;
}

} // namespace chs
