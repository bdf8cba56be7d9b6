// Independent normal priors on some fixed effects.
#pragma once

#include "core/model/prior/prior.h"

#include <cmath>
#include <numeric>
#include <optional>

namespace chs {

class RidgePrior final : public Prior {
public:
    /// With a known SD.
    RidgePrior(int firstNode, int count, double sd) : mNodes(run(firstNode, count)), mLogSd(std::log(sd)) {}
    /// With log SD as its one hyperparameter.
    RidgePrior(int firstNode, int count, Hyper logSd) : RidgePrior(run(firstNode, count), std::move(logSd)) {}
    RidgePrior(std::vector<int> nodes, Hyper logSd) : mNodes(std::move(nodes)), mHyper(std::move(logSd)) {}

    [[nodiscard]] std::vector<Hyper> hypers() const override {
        return mHyper ? std::vector{*mHyper} : std::vector<Hyper>{};
    }

    void addPrecision(Theta theta, const Layout& layout, Vector& values, Workers& /*workers*/) const override {
        for (const int node : mNodes) {
            values[layout.fixedRow(node) + node] += std::exp(-2 * logSd(theta));
        }
    }

    [[nodiscard]] double logDeterminant(Theta theta, Workers& /*workers*/) const override {
        return -2 * countOf(mNodes) * logSd(theta);
    }

    [[nodiscard]] Vector score(Theta theta, const Layout& layout, const Vector& s, const Vector& x,
                               Workers& /*workers*/) const override {
        double moment = 0;
        for (const int node : mNodes) {
            moment += s[layout.fixedRow(node) + node] + squared(x[node]);
        }
        return Vector::Constant(countOf(theta), moment * std::exp(-2 * logSd(theta)) - countOf(mNodes));
    }

    [[nodiscard]] Matrix directions(Theta theta, const Vector& x, Workers& /*workers*/) const override {
        Matrix result = Matrix::Zero(x.size(), countOf(theta));
        for (const int node : mNodes) {
            result.row(node).setConstant(2 * x[node]);
        }
        return result;
    }

private:
    static std::vector<int> run(int first, int count) {
        std::vector<int> nodes(count);
        std::iota(nodes.begin(), nodes.end(), first);
        return nodes;
    }

    [[nodiscard]] double logSd(Theta theta) const { return mHyper ? theta[0] : mLogSd; }

    std::vector<int> mNodes;
    double mLogSd = 0;
    std::optional<Hyper> mHyper;
};

} // namespace chs
