#include "core/model/design/row_design.h"

#include <algorithm>

namespace chs {
namespace {

constexpr Index rowGrain = 2048;

} // namespace

RowDesign::RowDesign(Basis basis, SparseRows rows, bool allowWide, Workers& workers)
    : mBasis(std::move(basis)), mRows(std::move(rows)), mWide(mRows.rows()) {
    for (int field = 0; field <= countOf(mBasis.fields); ++field) {
        mFirstNodes.push_back(mBasis.firstNode(field));
    }
    if (allowWide) {
        chooseWideRows(workers);
        copyWideRows();
    }
}

void RowDesign::findRuns(Index row, std::vector<Run>& runs) const {
    runs.clear();
    const int fields = countOf(mBasis.fields);
    int field = 0;
    int room = 0;
    for (std::size_t e = mRows.start[row]; e < mRows.start[row + 1]; ++e) {
        const int node = mRows.index[e];
        if (room-- > 0 && node == runs.back().node + runs.back().count) {
            ++runs.back().count;
            continue;
        }
        while (field < fields && node >= mFirstNodes[field + 1]) {
            ++field;
        }
        const int stride = field < fields ? mBasis.fields[field].x.nodes() : mBasis.fixedEffects;
        const int local = node - mFirstNodes[field];
        runs.push_back({field, local % stride, local / stride, node, 1, &mRows.value[e]});
        room = stride - 1 - runs.back().x;
    }
}

void RowDesign::findExtents(const std::vector<Run>& runs, int fields, std::vector<Extent>& extents) {
    extents.clear();
    for (const Run& run : runs) {
        if (run.field == fields) {
            break;
        }
        if (extents.empty() || extents.back().field != run.field) {
            extents.push_back({run.field, run.x, run.x, run.y, run.y});
        }
        Extent& extent = extents.back();
        extent.xFirst = std::min(extent.xFirst, run.x);
        extent.xLast = std::max(extent.xLast, run.x + run.count - 1);
        extent.yLast = run.y;
    }
}

// A narrow row that crosses knots widens the band everywhere, while a wide row adds one unknown. So the band is
// widened only for sizes that are common.
void RowDesign::chooseWideRows(Workers& workers) {
    constexpr int mostCrossings = 3;
    std::vector<int> crossings(rows());
    workers.forRanges(rows(), rowGrain, [&](Index begin, Index end) {
        std::vector<Run> runs;
        std::vector<Extent> extents;
        for (Index i = begin; i < end; ++i) {
            findRuns(i, runs);
            findExtents(runs, countOf(mBasis.fields), extents);
            for (const Extent& e : extents) {
                // The fields after the first are coarser, so one crossing costs little in them.
                const int free = mBasis.fields[e.field].x.degree + (e.field == extents.front().field ? 0 : 1);
                crossings[i] = std::max({crossings[i], e.xLast - e.xFirst - free, e.yLast - e.yFirst - free});
            }
        }
    });
    int nodes = mBasis.firstFixed();
    if (!mRows.index.empty() && mRows.index.front() < nodes) {
        const auto after = std::upper_bound(mFirstNodes.begin(), mFirstNodes.end(), mRows.index.front());
        nodes = *after - *(after - 1);
    }
    int allowed = 0;
    const auto tooWide = [&](int count) { return count > allowed; };
    while (allowed < mostCrossings && std::count_if(crossings.begin(), crossings.end(), tooWide) > nodes / 3) {
        ++allowed;
    }
    for (Index i = 0; i < rows(); ++i) {
        if (tooWide(crossings[i])) {
            mWide[i] = 1;
            mWideNumbers.push_back(i);
        }
    }
}

void RowDesign::copyWideRows() {
    mWideRows = {};
    for (const Index i : mWideNumbers) {
        mWideRows.appendRow(mRows, i);
    }
}

std::unique_ptr<RowDesign> RowDesign::movedTowards(const std::vector<double>& values, double share) const {
    auto result = std::make_unique<RowDesign>(*this);
    for (std::size_t e = 0; e < values.size(); ++e) {
        result->mRows.value[e] += share * (values[e] - mRows.value[e]);
    }
    result->copyWideRows();
    return result;
}

Vector RowDesign::apply(const Vector& x, Workers& workers) const {
    Vector out(rows());
    workers.forRanges(rows(), rowGrain, [&](Index begin, Index end) {
        for (Index i = begin; i < end; ++i) {
            out[i] = mRows.dot(i, x.data());
        }
    });
    return out;
}

void RowDesign::addTransposed(const Vector& v, Vector& out, Workers& workers) const {
    for (Index i = 0; i < rows(); ++i) {
        if (i % cheapGrain == 0) {
            workers.checkCancelled();
        }
        if (v[i] != 0) {
            mRows.scatter(i, v[i], out.data());
        }
    }
}

void RowDesign::addRow(Index row, double weight, RowSum& sum) const {
    for (std::size_t e = mRows.start[row]; e < mRows.start[row + 1]; ++e) {
        sum.add(mRows.index[e], weight * mRows.value[e]);
    }
}

void RowDesign::widen(Layout& layout) const {
    std::vector<Run> runs;
    std::vector<Extent> extents;
    for (Index i = 0; i < rows(); ++i) {
        if (mWide[i] != 0) {
            continue;
        }
        findRuns(i, runs);
        findExtents(runs, countOf(mBasis.fields), extents);
        for (auto a = extents.begin(); a != extents.end(); ++a) {
            for (auto b = extents.begin(); b <= a; ++b) {
                Block& block = layout.block(a->field, b->field);
                block.x.include(a->xFirst, a->xLast, b->xFirst, b->xLast);
                block.y.include(a->yFirst, a->yLast, b->yFirst, b->yLast);
            }
        }
    }
}

// Calls visit(place, value, other) for each node of `run` and each run that is stored in that node's row.
template <typename Visit>
void RowDesign::forEachPair(const Layout& layout, const Run& run, const std::vector<Run>& runs,
                            const Visit& visit) const {
    const bool fixed = run.field == countOf(mBasis.fields);
    for (const Run& other : runs) {
        if (other.field > run.field) {
            break;
        }
        for (int k = 0; k < run.count; ++k) {
            visit(fixed ? layout.fixedRow(run.node + k) + other.node
                        : layout.block(run.field, other.field).at(run.x + k, run.y, other.x, other.y),
                  run.values[k], other);
        }
    }
}

void RowDesign::addGram(const Layout& layout, const Vector& weights, Vector& values, Workers& workers) const {
    // Each task owns some rows of the lattices, so every element is summed in one order, by one thread.
    const int tasks = rows() < rowGrain ? 1 : workers.threads();
    workers.forEach(tasks, [&](Index task) {
        std::vector<Run> runs;
        for (Index i = 0; i < rows(); ++i) {
            if (i % rowGrain == 0) {
                workers.checkCancelled();
            }
            if (mWide[i] != 0 || weights[i] == 0) {
                continue;
            }
            findRuns(i, runs);
            for (const Run& run : runs) {
                if (run.y / 8 % tasks != task) {
                    continue;
                }
                forEachPair(layout, run, runs, [&](Index place, double value, const Run& other) {
                    const double factor = weights[i] * value;
                    for (int k = 0; k < other.count; ++k) {
                        values[place + k] += factor * other.values[k];
                    }
                });
            }
        }
    });
}

Vector RowDesign::variances(const Layout& layout, const Vector& s, Workers& workers) const {
    Vector out = Vector::Zero(rows());
    workers.forRanges(rows(), rowGrain, [&](Index begin, Index end) {
        std::vector<Run> runs;
        for (Index i = begin; i < end; ++i) {
            if (mWide[i] != 0) {
                continue;
            }
            findRuns(i, runs);
            double total = 0;
            for (const Run& run : runs) {
                forEachPair(layout, run, runs, [&](Index place, double value, const Run& other) {
                    double sum = 0;
                    for (int k = 0; k < other.count; ++k) {
                        sum += s[place + k] * other.values[k];
                    }
                    total += (other.field == run.field ? 1 : 2) * value * sum;
                });
            }
            out[i] = total;
        }
    });
    return out;
}

} // namespace chs
