#include "core/math/cholesky.h"

#include <algorithm>
#include <bit>
#include <cmath>

namespace chs {
namespace {

using kernels::Action;
using kernels::View;

constexpr int subtreeDepth = 4;
constexpr int factorBlock = 192;
constexpr int inverseBlock = 48;

// Adds columns of a child's update matrix to its parent's: those that fall in the panel, or else the others.
void extendAdd(const Front& child, const double* update, const Front& front, bool inPanel, double* to) {
    const Index count = countOf(child.border);
    const int shift = inPanel ? 0 : front.size;
    const Index step = front.height() - shift;
    const int* place = child.inParent.data();
    const int* run = child.runEnds.data();
    for (int j = 0; j < count && (!inPanel || place[j] < front.size); ++j) {
        run += j == *run ? 1 : 0;
        if (place[j] >= shift) {
            kernels::addRuns({j, run, child.runEnds.data() + child.runEnds.size(), place}, update + j * count, shift,
                             to + (place[j] - shift) * step);
        }
    }
}

// To one of four sizes in each octave, so that factors of about one size can reuse each other's memory.
Index roundedUp(std::size_t size) {
    const std::size_t step = std::max<std::size_t>(std::bit_floor(size) / 4, 1);
    return static_cast<Index>((size + step - 1) / step * step);
}

} // namespace

Cholesky::Cholesky(std::shared_ptr<const Dissection> dissection, Workers& workers)
    : mDissection(std::move(dissection)), mWorkers(workers), mLevels(subtreeDepth),
      mFactor(roundedUp(mDissection->factorSize)), mPivots(countOf(mDissection->order)) {
    for (int f = 0; f < countOf(mDissection->fronts); ++f) {
        const int depth = mDissection->fronts[f].depth;
        if (depth <= subtreeDepth) {
            (depth == subtreeDepth ? mSubtrees : mLevels[depth]).push_back(f);
        }
    }
}

void Cholesky::visit(bool upwards, const std::function<void(int)>& action) const {
    const auto visitSubtrees = [&] {
        mWorkers.forEach(countOf(mSubtrees), [&](Index task) {
            const int last = mSubtrees[task];
            const int first = mDissection->fronts[last].firstDescendant;
            for (int step = 0; step <= last - first; ++step) {
                mWorkers.checkCancelled();
                action(upwards ? first + step : last - step);
            }
        });
    };
    if (upwards) {
        visitSubtrees();
    }
    for (int step = 0; step < subtreeDepth; ++step) {
        const std::vector<int>& level = mLevels[upwards ? subtreeDepth - 1 - step : step];
        // Where a level has too few fronts for the threads, they share each front's products instead.
        if (countOf(level) >= mWorkers.threads()) {
            mWorkers.forEach(countOf(level), [&](Index i) { action(level[i]); });
        } else {
            std::for_each(level.begin(), level.end(), action);
        }
    }
    if (!upwards) {
        visitSubtrees();
    }
}

void Cholesky::multiply(const kernels::Product& product) const {
    constexpr int rowsPerTask = 192;
    if (product.m <= rowsPerTask) {
        kernels::multiply(product);
        return;
    }
    mWorkers.forRanges(product.m, rowsPerTask, [&](Index begin, Index end) {
        kernels::Product part = product;
        part.m = static_cast<int>(end - begin);
        part.a.data += begin * part.a.rowStep;
        part.c += begin;
        part.band += static_cast<int>(begin);
        kernels::multiply(part);
    });
}

bool Cholesky::factorFront(int index, const Vector& values, Buffers& updates) {
    const Front& front = mDissection->fronts[index];
    const int height = front.height();
    const Index step = height;
    const int rest = countOf(front.border);
    double* panel = mFactor.data() + front.panel;
    double* pivots = mPivots.data() + front.first;
    updates[index] = mScratch.take(front.border.size() * front.border.size());
    double* update = updates[index].front().data();
    std::fill_n(panel, step * front.size, 0.0);
    for (std::size_t s = front.firstSlot; s < front.firstMirror; ++s) {
        panel[mDissection->placements[s].offset] += values[mDissection->placements[s].entry];
    }
    for (const int child : front.children) {
        extendAdd(mDissection->fronts[child], updates[child].front().data(), front, true, panel);
    }

    for (int j = 0; j < front.size; j += factorBlock) {
        const int width = std::min(factorBlock, front.size - j);
        const View earlier{panel + j, 1, step};
        multiply({height - j, width, j, -1, earlier, earlier, pivots, panel + j + j * step, step, 0});
        kernels::factorColumns(height - j, width, panel + j + j * step, step, pivots + j);
    }
    const View below{panel + front.size, 1, step};
    multiply({rest, rest, front.size, -1, below, below, pivots, update, rest, 0, true});
    for (const int child : front.children) {
        extendAdd(mDissection->fronts[child], updates[child].front().data(), front, false, update);
        mScratch.give(updates[child]);
    }

    for (int j = 0; j < front.size; ++j) {
        const bool constraint = mDissection->order[front.first + j] >= mDissection->firstConstraint;
        if (!std::isfinite(pivots[j]) || (constraint ? -pivots[j] : pivots[j]) <= 0) {
            return false;
        }
    }
    return true;
}

bool Cholesky::factor(const Vector& values) {
    Buffers updates(mDissection->fronts.size());
    std::atomic<bool> sound = true;
    visit(true, [&](int front) {
        if (sound && !factorFront(front, values, updates)) {
            sound = false;
        }
    });
    return sound;
}

double Cholesky::logDeterminant() const {
    return mPivots.array().abs().log().sum();
}

// With J the columns [begin, end), B the later rows and Y = L_BJ L_JJ^-1:
//   Z_BJ = -Z_BB Y,   Z_JJ = L_JJ^-T D_J^-1 L_JJ^-1 - Y' Z_BJ.
void Cholesky::invertColumns(const Front& front, int begin, int end, double* z) const {
    const Index step = front.height();
    const int width = end - begin;
    const int later = front.height() - end;
    const double* l = mFactor.data() + front.panel + begin + begin * step;
    ScratchPool::Buffer buffer = mScratch.take(static_cast<std::size_t>(width) * (later + width + 1));
    // t is L_JJ^-T, built a column at a time from the earlier ones.
    double* t = buffer.front().data();
    double* y = t + Index{width} * width;
    double* reciprocals = y + Index{width} * later;
    std::fill(t, y, 0.0);
    std::array<const double*, inverseBlock> columns{};
    std::array<double, inverseBlock> weights{};
    for (Index j = 0; j < width; ++j) {
        for (Index p = 0; p < j; ++p) {
            weights[p] = -l[j + p * step];
        }
        columns[j] = t + j * width;
        const int rows = std::min(width, static_cast<int>(j + 15) / 16 * 16);
        kernels::combine(rows, static_cast<int>(j), columns.data(), weights.data(), t + j * width);
        t[j + j * width] = 1;
        reciprocals[j] = 1 / mPivots[front.first + begin + j];
    }
    double* diagonal = z + begin + begin * step;
    const View inverseT{t, 1, width};
    multiply({later, width, width, 1, {l + width, 1, step}, inverseT, nullptr, y, later, kernels::noBand, true});
    const View trailing{later > 0 ? z + end + end * step : z, 1, step};
    multiply(
        {later, width, later, -1, trailing, {y, later, 1}, nullptr, diagonal + width, step, kernels::noBand, true});
    for (Index i = width; i < width + later; ++i) {
        for (Index j = 0; j < width; ++j) {
            diagonal[j + i * step] = diagonal[i + j * step];
        }
    }
    multiply({width, width, width, 1, inverseT, inverseT, reciprocals, diagonal, step, 0, true});
    const View mirrored{later > 0 ? diagonal + width * step : z, 1, step};
    multiply({width, width, later, -1, mirrored, {y, later, 1}, nullptr, diagonal, step, 0});
    for (Index i = 1; i < width; ++i) {
        for (Index j = 0; j < i; ++j) {
            diagonal[j + i * step] = diagonal[i + j * step];
        }
    }
    mScratch.give(buffer);
}

// A front's buffer is a full square of the inverse. The parent has filled in the border's block.
void Cholesky::invertFront(int index, Buffers& borders, Vector& inverse) const {
    const Front& front = mDissection->fronts[index];
    const Index step = front.height();
    if (front.parent < 0) {
        borders[index] = mScratch.take(static_cast<std::size_t>(step * step));
    }
    double* z = borders[index].front().data();
    for (int block = (front.size + inverseBlock - 1) / inverseBlock; block-- > 0;) {
        invertColumns(front, block * inverseBlock, std::min(front.size, (block + 1) * inverseBlock), z);
    }
    for (std::size_t s = front.firstSlot; s < front.endSlot; ++s) {
        inverse[mDissection->placements[s].entry] = z[mDissection->placements[s].offset];
    }
    for (const int c : front.children) {
        const Front& child = mDissection->fronts[c];
        const Index height = child.height();
        const Index count = countOf(child.border);
        const int* place = child.inParent.data();
        borders[c] = mScratch.take(static_cast<std::size_t>(height * height));
        for (Index j = 0; j < count; ++j) {
            double* to = borders[c].front().data() + child.size + (child.size + j) * height;
            kernels::copyRuns({0, child.runEnds.data(), child.runEnds.data() + child.runEnds.size(), place},
                              z + place[j] * step, to);
        }
    }
    mScratch.give(borders[index]);
}

void Cholesky::invert(Vector& inverse) const {
    resizeLarge(inverse, static_cast<Index>(mDissection->placements.size()));
    Buffers borders(mDissection->fronts.size());
    visit(false, [&](int front) { invertFront(front, borders, inverse); });
}

// Each front hands what it adds to later unknowns to its parent, so no two threads write to one place.
void Cholesky::sweepUp(Action action, Matrix& x) const {
    std::vector<Matrix> handed(mDissection->fronts.size());
    visit(true, [&](int index) {
        const Front& front = mDissection->fronts[index];
        Matrix work = Matrix::Zero(front.height(), x.cols());
        work.topRows(front.size) = x.middleRows(front.first, front.size);
        const auto addChildren = [&](Index k) {
            for (const int c : front.children) {
                const Front& child = mDissection->fronts[c];
                for (int i = 0; i < countOf(child.border); ++i) {
                    work(child.inParent[i], k) += handed[c](child.size + i, k);
                }
            }
        };
        for (Index k = 0; k < x.cols(); ++k) {
            if (action == Action::Solve) {
                addChildren(k);
            }
            kernels::act(action, front.height(), front.size, mFactor.data() + front.panel, work.col(k).data());
            if (action == Action::Multiply) {
                addChildren(k);
            }
        }
        x.middleRows(front.first, front.size) = work.topRows(front.size);
        for (const int child : front.children) {
            handed[child] = Matrix();
        }
        handed[index] = std::move(work);
    });
}

void Cholesky::sweepDown(Action action, Matrix& x) const {
    // A solve reads the later unknowns as solved; a product reads them as given.
    const Matrix given = action == Action::MultiplyTransposed ? x : Matrix();
    const Matrix& later = action == Action::MultiplyTransposed ? given : x;
    visit(false, [&](int index) {
        const Front& front = mDissection->fronts[index];
        Vector work(front.height());
        for (Index k = 0; k < x.cols(); ++k) {
            work.head(front.size) = x.col(k).segment(front.first, front.size);
            for (int i = 0; i < countOf(front.border); ++i) {
                work[front.size + i] = later(front.border[i], k);
            }
            kernels::act(action, front.height(), front.size, mFactor.data() + front.panel, work.data());
            x.col(k).segment(front.first, front.size) = work.head(front.size);
        }
    });
}

Matrix Cholesky::solve(const Matrix& x) const {
    Matrix work = x(mDissection->order, Eigen::indexing::all);
    sweepUp(Action::Solve, work);
    work.array().colwise() /= mPivots.array();
    sweepDown(Action::SolveTransposed, work);
    Matrix result(x.rows(), x.cols());
    result(mDissection->order, Eigen::indexing::all) = work;
    return result;
}

Matrix Cholesky::root(Action action, const Matrix& x) const {
    Matrix work = x(mDissection->order, Eigen::indexing::all);
    const bool solving = action == Action::Solve || action == Action::SolveTransposed;
    const bool scaleFirst = action == Action::SolveTransposed || action == Action::Multiply;
    Eigen::ArrayXd scale = mPivots.array().abs().sqrt();
    if (solving) {
        scale = scale.inverse();
    }
    if (scaleFirst) {
        work.array().colwise() *= scale;
    }
    if (action == Action::Solve || action == Action::Multiply) {
        sweepUp(action, work);
    } else {
        sweepDown(action, work);
    }
    if (!scaleFirst) {
        work.array().colwise() *= scale;
    }
    Matrix result(x.rows(), x.cols());
    result(mDissection->order, Eigen::indexing::all) = work;
    return result;
}

} // namespace chs
