// The matrix A whose row i takes the unknowns to the mean of the linear predictor over support i.
#pragma once

#include "core/geometry/supports.h"
#include "core/model/design/layout.h"

#include <memory>

namespace chs {

/// What a design adds up.
struct Loadings {
    std::vector<int> fields;    ///< Ascending
    std::vector<int> constants; ///< Nodes of the fixed effects whose column is all ones
    int firstColumn = 0;        ///< Node of the first of `columns`, which follow all the constants
    Eigen::MatrixXf columns;    ///< supports x covariates
};

/// Sums weighted rows of a design into one sparse row.
class RowSum {
public:
    explicit RowSum(int nodes) : mSums(nodes), mSeen(nodes) {}

    void add(int node, double value) {
        if (mSeen[node] == 0) {
            mSeen[node] = 1;
            mTouched.push_back(node);
        }
        mSums[node] += value;
    }
    /// Appends the sum as a row, and starts again from nothing.
    void moveTo(SparseRows& rows);

private:
    std::vector<double> mSums;
    std::vector<char> mSeen;
    std::vector<int> mTouched;
};

/// A row that spans many knots would put a dense block in A'WA. Such a row is "wide": it stays out of the Gram matrix
/// and joins the system as a constraint. All other rows are "narrow".
class Design {
public:
    Design() = default;
    Design& operator=(const Design&) = delete;
    Design(Design&&) = delete;
    Design& operator=(Design&&) = delete;
    virtual ~Design() = default;

    [[nodiscard]] virtual Index rows() const = 0;
    /// A x
    [[nodiscard]] virtual Vector apply(const Vector& x, Workers& workers) const = 0;
    /// out += A' v
    virtual void addTransposed(const Vector& v, Vector& out, Workers& workers) const = 0;
    virtual void addRow(Index row, double weight, RowSum& sum) const = 0;

    /// Makes room for the pairs of nodes that the narrow rows join.
    virtual void widen(Layout& layout) const = 0;
    /// values += A' diag(weights) A, over the narrow rows.
    virtual void addGram(const Layout& layout, const Vector& weights, Vector& values, Workers& workers) const = 0;
    /// diag(A S A') for the narrow rows, and 0 for the wide ones.
    [[nodiscard]] virtual Vector variances(const Layout& layout, const Vector& s, Workers& workers) const = 0;

    /// The numbers of the wide rows, and their elements.
    [[nodiscard]] const std::vector<Index>& wideNumbers() const { return mWideNumbers; }
    [[nodiscard]] const SparseRows& wideRows() const { return mWideRows; }

protected:
    Design(const Design&) = default;

    std::vector<Index> mWideNumbers;
    SparseRows mWideRows;
};

struct DesignOptions {
    /// Supports whose value here is not finite may be left empty. Null keeps all.
    const double* values = nullptr;
    bool allowWide = true;
    /// Receives the share of each support that the first field's domain covers.
    Vector* coverage = nullptr;
    /// For variances alone: a cell widens no band for a pair of nodes whose weights have a smaller product.
    double leastPair = 0;
};

/// True if the supports are cells small enough to be handled by separable operations, as narrow rows.
bool separable(const Basis& basis, const Supports& supports, const std::vector<int>& fields);

std::unique_ptr<Design> makeDesign(const Basis& basis, const Supports& supports, Loadings terms,
                                   const DesignOptions& options, Workers& workers);

} // namespace chs
