// One summand of the linear predictor, eta(s) = sum of terms (the paper's general framework). It owns its unknowns,
// their prior, its rows of the summary table and its part of the model file. A new kind is a subclass in a file of its
// own, and a line in term.cpp.
#pragma once

#include "core/model/design/covariate.h"
#include "core/model/serialiser.h"

#include <memory>

namespace chs {

class ParameterTable;
struct Hierarchy;
struct Spec;

/// Where a term's unknowns lie in the basis.
struct Place {
    int field = -1; ///< Which lattice is its own
    int node = -1;  ///< Its first fixed effect
};

/// Terms never change once they are in a spec, so copies of the spec share them.
class Term {
public:
    /// Who sees it, and in which component of a prediction it counts.
    enum class Part { Residual, Level, Bias, Predictors };

    Term() = default;
    Term(const Term&) = delete;
    Term& operator=(const Term&) = delete;
    Term(Term&&) = delete;
    Term& operator=(Term&&) = delete;
    virtual ~Term() = default;

    /// Under which makeTerm() knows its class.
    [[nodiscard]] virtual const char* kind() const = 0;
    /// Unique within a spec. The names of its hyperparameters start with it.
    [[nodiscard]] virtual std::string name() const = 0;
    [[nodiscard]] virtual Part part() const = 0;
    /// The one response that sees it, or -1 if all do.
    [[nodiscard]] virtual int response() const { return -1; }
    /// The predictor that it stands for, or -1.
    [[nodiscard]] virtual int predictor() const { return -1; }

    /// The knots of its splines, or null.
    [[nodiscard]] virtual const Lattice* lattice() const { return nullptr; }
    /// Its further unknowns. Each has a column of ones in a design, unless covariate() gives the columns.
    [[nodiscard]] virtual int fixedEffects() const { return 0; }
    [[nodiscard]] virtual const Covariate* covariate() const { return nullptr; }

    /// Those that its priors need, named, as they are before any fit.
    [[nodiscard]] virtual std::vector<Hyper> hypers() const { return {}; }
    /// Adds the priors of its unknowns.
    virtual void addPriors(const Spec& spec, Place place, Hierarchy& hierarchy, Workers& workers) const = 0;
    virtual void summarise(Place place, ParameterTable& table) const = 0;
    virtual void serialise(const Serialiser& serialiser) = 0;
};

/// An empty term for serialise() to fill, or null if the kind is not known.
std::shared_ptr<Term> makeTerm(const std::string& kind);

void serialiseCovariate(const Serialiser& serialiser, Covariate& value);

/// Such as "bias[2]" for position 1.
std::string numbered(const std::string& name, int position);

} // namespace chs
