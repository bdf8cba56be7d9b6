// The fitted values at which the scores of presence data and of the prior cancel, with the cavities' variances held.
//
// A sweep of expectation propagation is one Newton step towards them. Where a map is all one class the score of the
// data dies away as the field leaves zero, so that step falls far short, again and again. Conjugate gradients cover the
// distance with the factor that is at hand, for the price of a few solves.
#pragma once

#include "core/infer/system.h"

namespace chs {

/// One source's rows.
struct RowMode {
    Vector fitted;
    Vector variance;  ///< Of the cavity
    Vector score;     ///< The derivative in the fitted value of the log tilted normaliser
    Vector siteScore; ///< That of the sites which would keep the fitted values where they are
};

/// One for each source, and empty for those that are normal. No source may have a link other than the identity.
std::vector<RowMode> findRowModes(const Hierarchy& hierarchy, const System& system, Workers& workers);

} // namespace chs
