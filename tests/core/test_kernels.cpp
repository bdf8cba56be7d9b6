// The dense kernels against plain loops, on each instruction set that this processor has.
//
// The numbers are small and whole, so every order of summation gives the same answer. Each array has its exact size, so
// that a sanitizer sees a vector that reaches beyond it.
#include "core/math/kernels.h"

#include <QtTest>
#include <hwy/targets.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <random>
#include <vector>

using namespace chs::kernels;

namespace {

using Numbers = std::vector<double>;
using Size = std::ptrdiff_t;

// Past two vectors of the widest set, with every remainder.
constexpr int longest = 35;

/// From -3 to 3.
Numbers numbers(Size count, unsigned seed) {
    std::minstd_rand engine(seed);
    Numbers values(count);
    std::ranges::generate(values, [&] { return static_cast<double>(engine() % 7) - 3; });
    return values;
}

template <typename Check> void onEveryInstructionSet(const Check& check) {
    for (const auto target : hwy::SupportedAndGeneratedTargets()) {
        hwy::SetSupportedTargetsForTest(target);
        check();
    }
    hwy::SetSupportedTargetsForTest(0);
}

struct Form {
    bool byRows = false;
    bool scaled = false;
    bool overwrite = false;
    int band = noBand;
};

bool productHolds(int m, int n, int k, const Form& form) {
    const Numbers a = numbers(Size{m} * k, 1);
    const Numbers b = numbers(Size{n} * k, 2);
    const Numbers scale = numbers(k, 3);
    // The row of C after the last is not the product's, and must stay as it is.
    const Size step = m + 1;
    const Numbers before = form.overwrite ? Numbers(step * n - 1, NAN) : numbers(step * n - 1, 4);
    Numbers c = before;
    const View left = form.byRows ? View{a.data(), k, 1} : View{a.data(), 1, m};
    const View right = form.byRows ? View{b.data(), k, 1} : View{b.data(), 1, n};
    multiply(
        {m, n, k, -2, left, right, form.scaled ? scale.data() : nullptr, c.data(), step, form.band, form.overwrite});
    for (Size place = 0; place < std::ssize(c); ++place) {
        const Size i = place % step;
        const Size j = place / step;
        double expected = form.overwrite ? 0 : before[place];
        for (Size p = 0; p < k && i < m; ++p) {
            expected -= 2 * a[i * left.rowStep + p * left.columnStep] * (form.scaled ? scale[p] : 1) *
                        b[j * right.rowStep + p * right.columnStep];
        }
        const bool untouched = form.overwrite ? std::isnan(c[place]) : c[place] == before[place];
        if (i == m ? !untouched : j <= i + form.band && c[place] != expected) {
            return false;
        }
    }
    return true;
}

void checkProduct(int m, int n, int k) {
    for (int bits = 0; bits < 16; ++bits) {
        const Form form{(bits & 1) != 0, (bits & 2) != 0, (bits & 4) != 0, (bits & 8) != 0 ? 2 : noBand};
        QVERIFY2(productHolds(m, n, k, form), qPrintable(QStringLiteral("%1 x %2, form %3").arg(m).arg(n).arg(bits)));
    }
}

/// Rows x columns, with ones on the diagonal and zeros above it.
Numbers trapezoid(Size rows, Size columns) {
    Numbers l = numbers(rows * columns, 5);
    for (Size j = 0; j < columns; ++j) {
        std::fill_n(l.begin() + j * rows, j, 0);
        l[j * rows + j] = 1;
    }
    return l;
}

void checkFactor(int rows, int columns) {
    const Numbers l = trapezoid(rows, columns);
    Numbers pivots(columns);
    Numbers a(l.size());
    for (Size p = 0; p < columns; ++p) {
        pivots[p] = 1 << (p % 3); // Whose inverses are exact
        for (Size place = 0; place < std::ssize(a); ++place) {
            a[place] += l[place % rows + p * rows] * pivots[p] * l[place / rows + p * rows];
        }
    }
    Numbers found(columns);
    factorColumns(rows, columns, a.data(), rows, found.data());
    QVERIFY(found == pivots);
    for (Size place = 0; place < std::ssize(a); ++place) {
        QVERIFY(place % rows <= place / rows || a[place] == l[place]);
    }
}

void checkActions(int rows, int columns) {
    const Numbers l = trapezoid(rows, columns);
    const Numbers x = numbers(rows, 6);
    Numbers product = x;
    Numbers transposed = x;
    for (Size j = 0; j < columns; ++j) {
        for (Size i = j + 1; i < rows; ++i) {
            product[i] += l[i + j * rows] * x[j];
            transposed[j] += l[i + j * rows] * x[i];
        }
    }
    const auto after = [&](Action action, Numbers vector) {
        act(action, rows, columns, l.data(), vector.data());
        return vector;
    };
    QVERIFY(after(Action::Multiply, x) == product);
    QVERIFY(after(Action::Solve, product) == x);
    QVERIFY(after(Action::MultiplyTransposed, x) == transposed);
    QVERIFY(after(Action::SolveTransposed, transposed) == x);
}

// After two elements that are passed over: a stretch of one, a gap, and a stretch of n.
void checkRuns(int n) {
    const std::array ends{3, 3 + n};
    std::vector<int> place{0, 0, 4};
    for (int i = 0; i < n; ++i) {
        place.push_back(7 + i);
    }
    const Runs runs{2, ends.data(), ends.data() + ends.size(), place.data()};
    const Numbers packed = numbers(3 + n, 7);
    const Numbers spread = numbers(7 + n, 8);
    Numbers added(spread.begin() + 4, spread.end());
    Numbers copied = packed;
    Numbers sums = added;
    Numbers copies = packed;
    for (int i = runs.first; i < 3 + n; ++i) {
        sums[place[i] - 4] += packed[i];
        copies[i] = spread[place[i]];
    }
    addRuns(runs, packed.data(), 4, added.data());
    copyRuns(runs, spread.data(), copied.data());
    QVERIFY(added == sums);
    QVERIFY(copied == copies);
}

void checkCombination(int n) {
    const Numbers first = numbers(n, 9);
    const Numbers second = numbers(n, 10);
    const std::array columns{first.data(), second.data()};
    const std::array weights{2.0, -5.0};
    const Numbers before = numbers(n, 11);
    Numbers y = before;
    combine(n, 2, columns.data(), weights.data(), y.data());
    for (int i = 0; i < n; ++i) {
        QCOMPARE(y[i], before[i] + 2 * first[i] - 5 * second[i]);
    }
}

void checkSingles(int n) {
    const Numbers x = numbers(n, 12);
    const Numbers y = numbers(n, 13);
    const std::vector<float> singles(x.begin(), x.end());
    Numbers sums = y;
    Numbers products(n);
    addSingles(n, 3, singles.data(), sums.data());
    multiplySingles(n, singles.data(), y.data(), products.data());
    double dot = 0;
    for (int i = 0; i < n; ++i) {
        QCOMPARE(sums[i], y[i] + 3 * x[i]);
        QCOMPARE(products[i], x[i] * y[i]);
        dot += x[i] * y[i];
    }
    QCOMPARE(dotSingles(n, singles.data(), y.data()), dot);
}

} // namespace

class TestKernels : public QObject {
    Q_OBJECT

private slots:
    void productsHoldAtEveryEdgeOfATile() {
        onEveryInstructionSet([] {
            for (int m = 1; m <= longest; ++m) {
                for (const int n : {1, 2, 3, 4, 5, 24, 25}) {
                    checkProduct(m, n, 3);
                }
            }
        });
    }

    void productsHoldAcrossBlocks() {
        onEveryInstructionSet([] {
            checkProduct(197, 3, 195);
            checkProduct(197, 201, 2);
        });
    }

    void aProductOfNoTermsIsZero() {
        onEveryInstructionSet([] {
            const Numbers unread(5);
            Numbers c(15, NAN);
            multiply({5, 3, 0, 1, {unread.data(), 1, 5}, {unread.data(), 1, 3}, nullptr, c.data(), 5, noBand, true});
            QVERIFY(c == Numbers(15, 0));
        });
    }

    void aTrapezoidIsFactoredAndActs() {
        onEveryInstructionSet([] {
            for (int rows = 1; rows <= longest; ++rows) {
                for (const int columns : {rows, (rows + 1) / 2}) {
                    checkFactor(rows, columns);
                    checkActions(rows, columns);
                }
            }
        });
    }

    void vectorsOfEveryLengthHold() {
        onEveryInstructionSet([] {
            for (int n = 1; n <= longest; ++n) {
                checkRuns(n);
                checkCombination(n);
                checkSingles(n);
            }
        });
    }
};

QTEST_APPLESS_MAIN(TestKernels)
#include "test_kernels.moc"
