// Independent normal priors on a run of fixed effects.
#pragma once

#include "core/model/prior/prior.h"

#include <cmath>
#include <optional>

namespace chs {

class RidgePrior final : public Prior {
public:
    /// With a known SD.
    RidgePrior(int firstNode, int count, double sd) : mFirst(firstNode), mCount(count), mLogSd(std::log(sd)) {}
    /// With log SD as its one hyperparameter.
    RidgePrior(int firstNode, int count, Hyper logSd) : mFirst(firstNode), mCount(count), mHyper(logSd) {}

    [[nodiscard]] std::vector<Hyper> hypers() const override {
        return mHyper ? std::vector{*mHyper} : std::vector<Hyper>{};
    }

    void addPrecision(Theta theta, const Layout& layout, Vector& values, Workers& /*workers*/) const override {
        for (int node = mFirst; node < mFirst + mCount; ++node) {
            values[layout.fixedRow(node) + node] += std::exp(-2 * logSd(theta));
        }
    }

    [[nodiscard]] double logDeterminant(Theta theta, Workers& /*workers*/) const override {
        return -2 * mCount * logSd(theta);
    }

    [[nodiscard]] Vector score(Theta theta, const Layout& layout, const Vector& s, const Vector& x,
                               Workers& /*workers*/) const override {
        double moment = 0;
        for (int node = mFirst; node < mFirst + mCount; ++node) {
            moment += s[layout.fixedRow(node) + node] + squared(x[node]);
        }
        return Vector::Constant(countOf(theta), moment * std::exp(-2 * logSd(theta)) - mCount);
    }

    [[nodiscard]] Matrix directions(Theta theta, const Vector& x, Workers& /*workers*/) const override {
        Matrix result = Matrix::Zero(x.size(), countOf(theta));
        result.middleRows(mFirst, mCount).colwise() = 2 * x.segment(mFirst, mCount);
        return result;
    }

private:
    [[nodiscard]] double logSd(Theta theta) const { return mHyper ? theta[0] : mLogSd; }

    int mFirst;
    int mCount;
    double mLogSd = 0;
    std::optional<Hyper> mHyper;
};

} // namespace chs
