#include "core/model/design/covariate.h"

#include "core/math/bulk.h"

#include <algorithm>
#include <cmath>
#include <numbers>

namespace chs {

void Covariate::evaluate(int k, const float* values, Index count, double* out) const {
    if (categorical()) {
        const auto code = static_cast<float>(k + 1);
        std::transform(values, values + count, out, [&](float v) { return (v == code ? 1 : 0) - shares[k + 1]; });
    } else if (k == 0) {
        std::copy_n(values, count, out);
    } else {
        const double* table = curve.col(k - 1).data();
        const auto last = static_cast<double>(curve.rows() - 1);
        const double perUnit = last / (high - low);
        std::transform(values, values + count, out, [&](float v) {
            // Beyond the ends the term stays level, which leaves the straight line.
            const double position = v > low ? std::min((v - low) * perUnit, last - 1e-9) : 0;
            const auto i = static_cast<Index>(position);
            return table[i] + (position - static_cast<double>(i)) * (table[i + 1] - table[i]);
        });
    }
}

Eigen::MatrixXf Covariate::average(const Supports& supports, Workers& workers, Region region) const {
    const auto functions = [this](int k, const float* values, Index count, double* out) {
        evaluate(k, values, count, out);
    };
    return (region == Region::Beyond ? widest() : surface).average(supports, columns(), functions, workers);
}

double DetailDoubt::share(double side) const {
    // The supports' side is a typical one, which those of the data themselves are to be safely beyond.
    const double none = 0.9 * supportSide;
    return std::clamp(std::log(none / std::max(side, cellSide)) / std::log(none / cellSide), 0.0, 1.0);
}

Vector DetailDoubt::over(const Supports& supports, Workers& workers) const {
    return tabulate(supports.count(), workers, [&](Index i) {
        const double own = share(supports.side(i, cellSide));
        return own > 0 ? own * variances.interpolated(supports.centre(i)) : 0;
    });
}

void Covariate::addCurve(std::vector<float> sample) {
    constexpr int points = 129;
    std::sort(sample.begin(), sample.end());
    const std::size_t tail = sample.size() / 500;
    if (sample.empty() || !(sample[sample.size() - 1 - tail] > sample[tail])) {
        return;
    }
    low = sample[tail];
    high = sample[sample.size() - 1 - tail];
    const auto count = static_cast<Index>(sample.size());
    const Eigen::ArrayXd x = Eigen::ArrayXf::Map(sample.data(), count).cast<double>().max(low).min(high);
    const Eigen::ArrayXd centred = x - x.mean();
    const Eigen::ArrayXd along = Eigen::ArrayXd::LinSpaced(points, 0, 1);
    curve.resize(points, curveTerms);
    Vector term(count);
    for (int k = 1; k <= curveTerms; ++k) {
        curve.col(k - 1) = (along * k * std::numbers::pi).sin() / (k * k);
        evaluate(k, sample.data(), count, term.data());
        const double slope = (term.array() * centred).sum() / centred.square().sum();
        curve.col(k - 1).array() -= term.mean() + slope * (low + along * (high - low) - x.mean());
    }
}

Eigen::MatrixXf covariateColumns(const std::vector<const Covariate*>& covariates, const Supports& supports,
                                 Workers& workers, Eigen::MatrixXf* gaps, Region region) {
    Index total = 0;
    for (const Covariate* covariate : covariates) {
        total += covariate->columns();
    }
    Eigen::MatrixXf columns(supports.count(), total);
    if (gaps != nullptr) {
        gaps->resize(supports.count(), countOf(covariates));
    }
    Index next = 0;
    for (int c = 0; c < countOf(covariates); ++c) {
        const Eigen::MatrixXf own = covariates[c]->average(supports, workers, region);
        const Index count = own.cols() - 1;
        columns.middleCols(next, count) = own.leftCols(count);
        next += count;
        if (gaps != nullptr) {
            gaps->col(c) = (1 - own.col(count).array()).max(0);
        }
    }
    return columns;
}

} // namespace chs
