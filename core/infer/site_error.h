// R(x, theta): the log likelihood of the real data, less that of the normal sites.
#pragma once

#include "core/model/hierarchy.h"

namespace chs {

class SiteError {
public:
    SiteError(const Hierarchy& hierarchy, Workers& workers);

    /// True if R is always zero.
    [[nodiscard]] bool empty() const { return mParts.empty(); }
    void setTheta(const Vector& theta);
    /// Also sets `gradient`, in x.
    double evaluate(const Vector& x, Vector& gradient) const;

private:
    struct Part {
        const Source* source;
        Vector weights; ///< 1 / D, and 0 in unused rows
        Vector noise;
        Vector fine;
        double fineInLink = 0;
        double logWeights = 0;
    };

    double evaluate(const Part& part, const Vector& effect, Vector& gradient) const;

    const Hierarchy& mHierarchy;
    Workers& mWorkers;
    std::vector<Part> mParts;
    Vector mMultipliers;
};

} // namespace chs
