// A zero-mean Gaussian prior on some of the nodes, with precision Q(theta).
#pragma once

#include "core/model/design/layout.h"
#include "core/stats/hyper.h"

#include <span>

namespace chs {

/// A prior's own hyperparameters.
using Theta = std::span<const double>;

/// Its methods may be called from several threads at once.
class Prior {
public:
    Prior() = default;
    Prior(const Prior&) = delete;
    Prior& operator=(const Prior&) = delete;
    Prior(Prior&&) = delete;
    Prior& operator=(Prior&&) = delete;
    virtual ~Prior() = default;

    [[nodiscard]] virtual std::vector<Hyper> hypers() const = 0;
    virtual void widen(Layout& /*layout*/) const {}
    /// values += Q
    virtual void addPrecision(Theta theta, const Layout& layout, Vector& values, Workers& workers) const = 0;
    /// log det Q, but for a constant; NaN if Q is too near singular to be used.
    [[nodiscard]] virtual double logDeterminant(Theta theta, Workers& workers) const = 0;
    /// The gradient of (log det Q - trace(Q (S + x x'))) / 2.
    [[nodiscard]] virtual Vector score(Theta theta, const Layout& layout, const Vector& s, const Vector& x,
                                       Workers& workers) const = 0;
    /// Curvature of the log likelihood, given its gradient, that comes from how theta is defined rather than from the
    /// data.
    [[nodiscard]] virtual Matrix bend(Theta theta, const Vector& /*score*/) const {
        return Matrix::Zero(countOf(theta), countOf(theta));
    }
    /// Column k is about -Q^-1 (dQ / d theta_k) x, and zero at other priors' nodes.
    [[nodiscard]] virtual Matrix directions(Theta theta, const Vector& x, Workers& workers) const = 0;
};

} // namespace chs
