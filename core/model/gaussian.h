// A normal distribution with the precision S^-1 = H + A' D^-1 A, held as a factor of K = [H A'; A -D].
#pragma once

#include "core/math/cholesky.h"
#include "core/model/design/layout.h"

#include <optional>

namespace chs {

/// The dissections of the last few layouts of one field. Safe to use from several tasks.
class Analyses {
public:
    [[nodiscard]] std::shared_ptr<const Dissection> of(const Layout& layout, Workers& workers);

private:
    std::mutex mMutex;
    std::vector<std::pair<Layout, std::shared_ptr<const Dissection>>> mKnown;
};

/// The pattern of K and its analysis. A holds the wide rows.
struct Structure {
    /// Without wide rows, it shares the analysis of an earlier pattern that is the same.
    Structure(Layout of, SparseRows wideRows, Workers& workers, Analyses* earlier = nullptr);

    /// Where the elements of a wide row start among K's values.
    [[nodiscard]] Index wideStart(Index row) const { return layout.size() + static_cast<Index>(wide.start[row]); }
    [[nodiscard]] Index size() const { return wideStart(wide.rows()) + wide.rows(); }
    /// Of one factorisation with its inverse and work space.
    [[nodiscard]] double bytes() const;

    Layout layout;
    SparseRows wide; ///< Only its pattern counts
    std::shared_ptr<const Dissection> dissection;
};

class Gaussian {
public:
    Gaussian(std::shared_ptr<const Structure> structure, Workers& workers);

    [[nodiscard]] const Structure& structure() const { return *mStructure; }
    /// H, then A, then -D. Fill them in, then call factor().
    [[nodiscard]] Vector& values() { return mValues; }
    [[nodiscard]] const Vector& values() const { return mValues; }
    [[nodiscard]] bool factor();
    [[nodiscard]] const Cholesky& cholesky() const { return mCholesky; }
    /// a' S a for a wide row, from the selected inverse of K.
    [[nodiscard]] double wideVariance(const Vector& inverse, Index row) const;

    /// T z has covariance S if z holds whiteSize() standard normals. Call prepareRoot() after each factor().
    [[nodiscard]] bool prepareRoot();
    [[nodiscard]] Index whiteSize() const { return mNodes + mStructure->wide.rows(); }
    [[nodiscard]] Matrix colour(const Matrix& z) const;
    /// T' g
    [[nodiscard]] Vector colourTransposed(const Vector& g) const;
    /// The shortest z with T z = x.
    [[nodiscard]] Vector whiten(const Vector& x) const;
    /// log det S^-1
    [[nodiscard]] double logPrecision() const;

private:
    [[nodiscard]] Eigen::ArrayXd wideSds() const { return (-mValues.tail(mStructure->wide.rows())).array().sqrt(); }

    std::shared_ptr<const Structure> mStructure;
    Workers& mWorkers;
    Index mNodes;
    Recycled mValues;
    Cholesky mCholesky;
    /// Of H alone, where there are wide rows: then T z = K^-1 [H^(1/2) z1; D^(1/2) z2].
    std::optional<Cholesky> mNarrow;
    bool mRootReady = false;
};

} // namespace chs
