#include "core/math/kernels.h"

#include <algorithm>
#include <array>
#include <memory>

// Highway includes this file once for each instruction set. Vectors of unknown size cannot be kept in arrays,
// and the sets between SSE2 and AVX2 add nothing for doubles.
#define HWY_DISABLED_TARGETS (HWY_SSSE3 | HWY_SSE4 | HWY_SVE | HWY_SVE2 | HWY_SVE_256 | HWY_SVE2_128 | HWY_RVV)
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/math/kernels.cpp"
#include <hwy/foreach_target.h>

#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace chs::kernels {
namespace HWY_NAMESPACE { // NOLINT(modernize-concat-nested-namespaces): the name changes with each inclusion

namespace hn = hwy::HWY_NAMESPACE;
using Tag = hn::ScalableTag<double>;
using Vec = hn::Vec<Tag>;

constexpr std::ptrdiff_t lanes = HWY_LANES(double);
constexpr std::ptrdiff_t tileRows = 3 * lanes;
constexpr std::ptrdiff_t tileColumns = 4;
constexpr std::ptrdiff_t blockRows = 192;
constexpr std::ptrdiff_t blockDepth = 192;

// A product with no more columns than this uses each element of A too seldom to repay a copy.
constexpr std::ptrdiff_t mostUnpacked = 24;

struct alignas(64) Packed {
    std::array<double, blockRows * blockDepth> a;
};

// Loads and stores of fewer than `lanes` elements, which touch nothing beyond them.
HWY_INLINE Vec loadFirst(const double* from, std::ptrdiff_t count) {
    const Tag d;
#if HWY_ARCH_X86 && HWY_TARGET <= HWY_AVX3 && !HWY_MEM_OPS_MIGHT_FAULT
    return hn::MaskedLoad(hn::FirstN(d, static_cast<std::size_t>(count)), d, from);
#else
    std::array<double, lanes> part{};
    for (std::ptrdiff_t i = 0; i < lanes - 1; ++i) {
        part[i] = i < count ? from[i] : 0;
    }
    return hn::LoadU(d, part.data());
#endif
}

HWY_INLINE void storeFirst(Vec values, double* to, std::ptrdiff_t count) {
    const Tag d;
#if HWY_ARCH_X86 && HWY_TARGET <= HWY_AVX3 && !HWY_MEM_OPS_MIGHT_FAULT
    hn::BlendedStore(values, hn::FirstN(d, static_cast<std::size_t>(count)), d, to);
#else
    std::array<double, lanes> part{};
    hn::StoreU(values, d, part.data());
    for (std::ptrdiff_t i = 0; i < lanes - 1 && i < count; ++i) {
        to[i] = part[i];
    }
#endif
}

HWY_INLINE void axpy(std::ptrdiff_t n, double alpha, const double* HWY_RESTRICT x, double* HWY_RESTRICT y) {
    const Tag d;
    const Vec factor = hn::Set(d, alpha);
    std::ptrdiff_t i = 0;
    for (; i + lanes <= n; i += lanes) {
        hn::StoreU(hn::MulAdd(factor, hn::LoadU(d, x + i), hn::LoadU(d, y + i)), d, y + i);
    }
    if (i < n) {
        storeFirst(hn::MulAdd(factor, loadFirst(x + i, n - i), loadFirst(y + i, n - i)), y + i, n - i);
    }
}

void addStretches(const Runs& runs, const double* from, int shift, double* to) {
    int begin = runs.first;
    for (const int* end = runs.ends; end != runs.lastEnd; begin = *end++) {
        axpy(*end - begin, 1, from + begin, to + (runs.place[begin] - shift));
    }
}

void copyStretches(const Runs& runs, const double* from, double* to) {
    const Tag d;
    std::ptrdiff_t i = runs.first;
    for (const int* end = runs.ends; end != runs.lastEnd; i = *end++) {
        const double* next = from + runs.place[i];
        for (; i + lanes <= *end; i += lanes, next += lanes) {
            hn::StoreU(hn::LoadU(d, next), d, to + i);
        }
        if (i < *end) {
            storeFirst(loadFirst(next, *end - i), to + i, *end - i);
        }
    }
}

HWY_INLINE double dot(std::ptrdiff_t n, const double* x, const double* y) {
    const Tag d;
    Vec even = hn::Zero(d);
    Vec odd = hn::Zero(d);
    std::ptrdiff_t i = 0;
    for (; i + 2 * lanes <= n; i += 2 * lanes) {
        even = hn::MulAdd(hn::LoadU(d, x + i), hn::LoadU(d, y + i), even);
        odd = hn::MulAdd(hn::LoadU(d, x + i + lanes), hn::LoadU(d, y + i + lanes), odd);
    }
    if (i + lanes <= n) {
        even = hn::MulAdd(hn::LoadU(d, x + i), hn::LoadU(d, y + i), even);
        i += lanes;
    }
    if (i < n) {
        odd = hn::MulAdd(loadFirst(x + i, n - i), loadFirst(y + i, n - i), odd);
    }
    return hn::GetLane(hn::SumOfLanes(d, hn::Add(even, odd)));
}

HWY_INLINE Vec promoted(const float* x) {
    return hn::PromoteTo(Tag(), hn::LoadU(hn::Rebind<float, Tag>(), x));
}

void addPromoted(std::ptrdiff_t n, double alpha, const float* x, double* y) {
    const Tag d;
    std::ptrdiff_t i = 0;
    for (; i + lanes <= n; i += lanes) {
        hn::StoreU(hn::MulAdd(hn::Set(d, alpha), promoted(x + i), hn::LoadU(d, y + i)), d, y + i);
    }
    for (; i < n; ++i) {
        y[i] += alpha * x[i];
    }
}

double dotPromoted(std::ptrdiff_t n, const float* x, const double* y) {
    const Tag d;
    Vec even = hn::Zero(d);
    Vec odd = hn::Zero(d);
    std::ptrdiff_t i = 0;
    for (; i + 2 * lanes <= n; i += 2 * lanes) {
        even = hn::MulAdd(promoted(x + i), hn::LoadU(d, y + i), even);
        odd = hn::MulAdd(promoted(x + i + lanes), hn::LoadU(d, y + i + lanes), odd);
    }
    double sum = hn::GetLane(hn::SumOfLanes(d, hn::Add(even, odd)));
    for (; i < n; ++i) {
        sum += x[i] * y[i];
    }
    return sum;
}

void multiplyPromoted(std::ptrdiff_t n, const float* x, const double* y, double* out) {
    const Tag d;
    std::ptrdiff_t i = 0;
    for (; i + lanes <= n; i += lanes) {
        hn::StoreU(hn::Mul(promoted(x + i), hn::LoadU(d, y + i)), d, out + i);
    }
    for (; i < n; ++i) {
        out[i] = x[i] * y[i];
    }
}

// Lays rows of A diag(scale) out tile by tile in the order that multiplyTile reads them, padded with zeros.
void packRows(const View& a, const double* scale, std::ptrdiff_t rows, std::ptrdiff_t depth, double* out) {
    const Tag d;
    for (std::ptrdiff_t p = 0; p < depth; ++p) {
        const double* column = a.data + p * a.columnStep;
        const double factor = scale != nullptr ? scale[p] : 1;
        for (std::ptrdiff_t top = 0; top < rows; top += tileRows) {
            double* tile = out + top * depth + p * tileRows;
            for (std::ptrdiff_t i = 0; i < tileRows && top + i < rows; i += lanes) {
                const std::ptrdiff_t left = a.rowStep == 1 ? rows - top - i : 0;
                const Vec part = left >= lanes ? hn::LoadU(d, column + top + i)
                                 : left > 0    ? loadFirst(column + top + i, left)
                                               : hn::Zero(d);
                hn::Store(hn::Mul(part, hn::Set(d, factor)), d, tile + i);
            }
            for (std::ptrdiff_t i = 0; a.rowStep != 1 && i < std::min(tileRows, rows - top); ++i) {
                tile[i] = factor * column[(top + i) * a.rowStep];
            }
        }
    }
}

// A part of a product: up to tileRows by tileColumns of C, and a stretch of the sum.
struct Tile {
    const double* a;
    std::ptrdiff_t aStep;
    View b;
    std::ptrdiff_t depth;
    double* c;
    std::ptrdiff_t cStep;
    std::ptrdiff_t height;
    std::ptrdiff_t width;
    double alpha;
    bool overwrite;
};

// One column of a tile, which the compiler keeps in as many registers.
template <int Vectors> struct Sums {
    Vec top;
    Vec middle;
    Vec bottom;

    HWY_INLINE void add(Vec a0, Vec a1, Vec a2, double b) {
        const Vec factor = hn::Set(Tag(), b);
        top = hn::MulAdd(a0, factor, top);
        if constexpr (Vectors > 1) {
            middle = hn::MulAdd(a1, factor, middle);
        }
        if constexpr (Vectors > 2) {
            bottom = hn::MulAdd(a2, factor, bottom);
        }
    }

    HWY_INLINE void write(const Tile& tile, double* c) const {
        writePart(top, tile, c, Vectors > 1 ? lanes : tile.height);
        if constexpr (Vectors > 1) {
            writePart(middle, tile, c + lanes, Vectors > 2 ? lanes : tile.height - lanes);
        }
        if constexpr (Vectors > 2) {
            writePart(bottom, tile, c + 2 * lanes, tile.height - 2 * lanes);
        }
    }

    static HWY_INLINE void writePart(Vec sum, const Tile& tile, double* c, std::ptrdiff_t height) {
        const Tag d;
        const Vec alpha = hn::Set(d, tile.alpha);
        if (height >= lanes) {
            hn::StoreU(hn::MulAdd(alpha, sum, tile.overwrite ? hn::Zero(d) : hn::LoadU(d, c)), d, c);
            return;
        }
        storeFirst(hn::MulAdd(alpha, sum, tile.overwrite ? hn::Zero(d) : loadFirst(c, height)), c, height);
    }
};

template <int Vectors> HWY_INLINE void multiplyTile(const Tile tile) {
    const Tag d;
    Sums<Vectors> s0{hn::Zero(d), hn::Zero(d), hn::Zero(d)};
    Sums<Vectors> s1 = s0;
    Sums<Vectors> s2 = s0;
    Sums<Vectors> s3 = s0;
    // Columns past the edge repeat the first one; their results are dropped.
    const std::ptrdiff_t second = tile.width > 1 ? tile.b.rowStep : 0;
    const std::ptrdiff_t third = tile.width > 2 ? 2 * tile.b.rowStep : 0;
    const std::ptrdiff_t fourth = tile.width > 3 ? 3 * tile.b.rowStep : 0;
    for (std::ptrdiff_t p = 0; p < tile.depth; ++p) {
        const double* a = tile.a + p * tile.aStep;
        const double* b = tile.b.data + p * tile.b.columnStep;
        const Vec a0 = hn::LoadU(d, a);
        const Vec a1 = Vectors > 1 ? hn::LoadU(d, a + lanes) : a0;
        const Vec a2 = Vectors > 2 ? hn::LoadU(d, a + 2 * lanes) : a0;
        s0.add(a0, a1, a2, b[0]);
        s1.add(a0, a1, a2, b[second]);
        s2.add(a0, a1, a2, b[third]);
        s3.add(a0, a1, a2, b[fourth]);
    }
    s0.write(tile, tile.c);
    if (tile.width > 1) {
        s1.write(tile, tile.c + tile.cStep);
    }
    if (tile.width > 2) {
        s2.write(tile, tile.c + 2 * tile.cStep);
    }
    if (tile.width > 3) {
        s3.write(tile, tile.c + 3 * tile.cStep);
    }
}

// The rows from `top` on, and `depth` terms of the sum from `front` on.
void multiplyBlock(const Product& product, std::ptrdiff_t top, std::ptrdiff_t rows, std::ptrdiff_t front,
                   std::ptrdiff_t depth, double* packed) {
    const View& b = product.b;
    const View a{product.a.data + top * product.a.rowStep + front * product.a.columnStep, product.a.rowStep,
                 product.a.columnStep};
    const bool inPlace = a.rowStep == 1 && product.scale == nullptr && product.n <= mostUnpacked;
    const std::ptrdiff_t firstPacked = inPlace ? rows / tileRows * tileRows : 0;
    if (firstPacked < rows) {
        packRows({a.data + firstPacked, a.rowStep, a.columnStep},
                 product.scale != nullptr ? product.scale + front : nullptr, rows - firstPacked, depth, packed);
    }
    const auto multiplyAt = [&](std::ptrdiff_t i, std::ptrdiff_t left) HWY_ATTR {
        const Tile tile{i < firstPacked ? a.data + i : packed + (i - firstPacked) * depth,
                        i < firstPacked ? a.columnStep : tileRows,
                        {b.data + left * b.rowStep + front * b.columnStep, b.rowStep, b.columnStep},
                        depth,
                        product.c + top + i + left * product.cStep,
                        product.cStep,
                        rows - i,
                        product.n - left,
                        product.alpha,
                        product.overwrite && front == 0};
        if (tile.height > 2 * lanes) {
            multiplyTile<3>(tile);
        } else if (tile.height > lanes) {
            multiplyTile<2>(tile);
        } else {
            multiplyTile<1>(tile);
        }
    };
    // Rows that are read in place serve all their columns while they are in the cache.
    const std::ptrdiff_t stripe = inPlace ? tileRows : rows;
    for (std::ptrdiff_t first = 0; first < rows; first += stripe) {
        for (std::ptrdiff_t left = 0; left < product.n && left < top + rows + product.band; left += tileColumns) {
            for (std::ptrdiff_t i = first; i < first + stripe; i += tileRows) {
                if (left < top + i + tileRows + product.band) {
                    multiplyAt(i, left);
                }
            }
        }
    }
}

void multiplyBlocks(const Product& product) {
    // On the heap, since a library loaded at run time has little static thread storage and stacks can be small.
#ifdef __MINGW32__
    // MinGW may free a thread's storage before it runs the destructors there (GCC bug 83562).
    const auto packed = std::make_unique_for_overwrite<Packed>();
#else
    thread_local const auto packed = std::make_unique<Packed>();
#endif
    for (std::ptrdiff_t front = 0; front < product.k || (front == 0 && product.overwrite); front += blockDepth) {
        for (std::ptrdiff_t top = 0; top < product.m; top += blockRows) {
            multiplyBlock(product, top, std::min(blockRows, product.m - top), front,
                          std::min(blockDepth, product.k - front), packed->a.data());
        }
    }
}

void combineColumns(int n, int count, const double* const* columns, const double* weights, double* y) {
    const Tag d;
    std::ptrdiff_t i = 0;
    for (; i + 2 * lanes <= n; i += 2 * lanes) {
        Vec first = hn::LoadU(d, y + i);
        Vec second = hn::LoadU(d, y + i + lanes);
        for (int j = 0; j < count; ++j) {
            const Vec weight = hn::Set(d, weights[j]);
            first = hn::MulAdd(weight, hn::LoadU(d, columns[j] + i), first);
            second = hn::MulAdd(weight, hn::LoadU(d, columns[j] + i + lanes), second);
        }
        hn::StoreU(first, d, y + i);
        hn::StoreU(second, d, y + i + lanes);
    }
    for (int j = 0; j < count && i < n; ++j) {
        axpy(n - i, weights[j], columns[j] + i, y + i);
    }
}

void factorPanel(int rows, int columns, double* a, std::ptrdiff_t step, double* pivots) {
    constexpr int narrow = 12;
    if (columns > narrow) {
        const int half = (columns / 2 + 3) / 4 * 4;
        factorPanel(rows, half, a, step, pivots);
        const View below{a + half, 1, step};
        double* rest = a + half + half * step;
        multiplyBlocks({rows - half, columns - half, half, -1, below, below, pivots, rest, step, 0});
        factorPanel(rows - half, columns - half, rest, step, pivots + half);
        return;
    }
    const Tag d;
    std::array<const double*, narrow> earlier{};
    std::array<double, narrow> weights{};
    for (int j = 0; j < columns; ++j) {
        double* column = a + j * step;
        for (int p = 0; p < j; ++p) {
            earlier[p] = a + j + p * step;
            weights[p] = -a[j + p * step] * pivots[p];
        }
        combineColumns(rows - j, j, earlier.data(), weights.data(), column + j);
        pivots[j] = column[j];
        const double inverse = 1 / column[j];
        std::ptrdiff_t i = j + 1;
        for (; i + lanes <= rows; i += lanes) {
            hn::StoreU(hn::Mul(hn::Set(d, inverse), hn::LoadU(d, column + i)), d, column + i);
        }
        for (; i < rows; ++i) {
            column[i] *= inverse;
        }
    }
}

void actOnVector(Action action, int rows, int columns, const double* l, double* x) {
    const bool ascending = action == Action::Solve || action == Action::MultiplyTransposed;
    const double sign = action == Action::Solve || action == Action::SolveTransposed ? -1 : 1;
    for (int turn = 0; turn < columns; ++turn) {
        const std::ptrdiff_t j = ascending ? turn : columns - 1 - turn;
        const double* below = l + j * rows + j + 1;
        if (action == Action::Solve || action == Action::Multiply) {
            axpy(rows - j - 1, sign * x[j], below, x + j + 1);
        } else {
            x[j] += sign * dot(rows - j - 1, below, x + j + 1);
        }
    }
}

} // namespace HWY_NAMESPACE
} // namespace chs::kernels
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace chs::kernels {

HWY_EXPORT(multiplyBlocks);
HWY_EXPORT(addStretches);
HWY_EXPORT(addPromoted);
HWY_EXPORT(dotPromoted);
HWY_EXPORT(multiplyPromoted);
HWY_EXPORT(copyStretches);
HWY_EXPORT(combineColumns);
HWY_EXPORT(factorPanel);
HWY_EXPORT(actOnVector);

void multiply(const Product& product) {
    HWY_DYNAMIC_DISPATCH(multiplyBlocks)(product);
}

void addRuns(const Runs& runs, const double* from, int shift, double* to) {
    HWY_DYNAMIC_DISPATCH(addStretches)(runs, from, shift, to);
}

void copyRuns(const Runs& runs, const double* from, double* to) {
    HWY_DYNAMIC_DISPATCH(copyStretches)(runs, from, to);
}

void addSingles(std::ptrdiff_t n, double alpha, const float* x, double* y) {
    HWY_DYNAMIC_DISPATCH(addPromoted)(n, alpha, x, y);
}

double dotSingles(std::ptrdiff_t n, const float* x, const double* y) {
    return HWY_DYNAMIC_DISPATCH(dotPromoted)(n, x, y);
}

void multiplySingles(std::ptrdiff_t n, const float* x, const double* y, double* out) {
    HWY_DYNAMIC_DISPATCH(multiplyPromoted)(n, x, y, out);
}

void combine(int n, int count, const double* const* columns, const double* weights, double* y) {
    HWY_DYNAMIC_DISPATCH(combineColumns)(n, count, columns, weights, y);
}

void factorColumns(int rows, int columns, double* a, std::ptrdiff_t step, double* pivots) {
    HWY_DYNAMIC_DISPATCH(factorPanel)(rows, columns, a, step, pivots);
}

void act(Action action, int rows, int columns, const double* l, double* x) {
    HWY_DYNAMIC_DISPATCH(actOnVector)(action, rows, columns, l, x);
}

} // namespace chs::kernels
#endif
