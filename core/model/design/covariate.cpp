#include "core/model/design/covariate.h"

#include "core/math/bulk.h"

#include <algorithm>
#include <cmath>
#include <numbers>

namespace chs {

namespace {

// Calls visit(support, value) for each support that is one of the points.
template <typename Visit> void forKnownPoints(const PointValues& points, const Supports& supports, const Visit& visit) {
    Shape scratch;
    for (Index i = 0; !points.places.empty() && supports.grid() == nullptr && i < supports.count(); ++i) {
        const Shape& shape = supports.shape(i, scratch);
        if (const double value = shape.kind == Shape::Kind::Points ? points.at(shape.centroid()) : missing;
            !std::isnan(value)) {
            visit(i, static_cast<float>(value));
        }
    }
}

} // namespace

double Scaling::transformed(double value) const {
    if (power == 1 || std::isnan(value)) {
        return value;
    }
    const double shifted = std::max(value, 0.0) + offset;
    return power == 0 ? std::log(std::max(shifted, 1e-300)) : std::sqrt(shifted);
}

double Scaling::standard(double value) const {
    if (codes.empty()) {
        return std::isnan(value) ? value : std::clamp((transformed(value) - centre) / scale, least, most);
    }
    const auto found = std::ranges::find(codes, value);
    return found == codes.end() ? missing : static_cast<double>(found - codes.begin());
}

double Scaling::original(double standard) const {
    const double value = centre + scale * standard;
    return power == 1 ? value : (power == 0 ? std::exp(value) : squared(std::max(value, 0.0))) - offset;
}

double PointValues::at(Point place) const {
    // The same point may have come by way of another layer's CRS.
    constexpr double metres = 1e-2;
    for (auto next = std::ranges::lower_bound(places, place.x - metres, {}, &Point::x);
         next != places.end() && next->x <= place.x + metres; ++next) {
        if (std::abs(next->y - place.y) <= metres) {
            return values[next - places.begin()];
        }
    }
    return missing;
}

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
    Eigen::MatrixXf result =
        (region == Region::Beyond ? widest() : surface).average(supports, columns(), functions, workers);
    forKnownPoints(points, supports, [&](Index i, float value) {
        for (int k = 0; k < columns(); ++k) {
            double term = 0;
            evaluate(k, &value, 1, &term);
            result(i, k) = static_cast<float>(term);
        }
        result(i, columns()) = 1;
    });
    return result;
}

Eigen::VectorXf Covariate::errorsOver(const Supports& supports, const Eigen::VectorXf& known, Workers& workers,
                                      Region region) const {
    Eigen::VectorXf result = (1 - known.array()).max(0);
    if (errors && !(region == Region::Beyond && surroundings)) {
        result += errors->average(supports, 0, workers).cast<float>();
    }
    forKnownPoints(points, supports, [&](Index i, float /*value*/) { result[i] = 0; });
    return result;
}

double DetailVariance::share(double side) const {
    // The supports' side is a typical one, which those of the data themselves are to be safely beyond.
    const double none = 0.9 * supportSide;
    return std::clamp(std::log(none / std::max(side, cellSide)) / std::log(none / cellSide), 0.0, 1.0);
}

Vector DetailVariance::over(const Supports& supports, Workers& workers) const {
    const bool even = supports.grid() != nullptr && supports.grid()->mesh().size() == 4 && supports.count() > 0;
    const double common = even ? share(supports.side(0, cellSide)) : 0;
    return tabulate(supports.count(), workers, [&](Index i) {
        const double own = even ? common : share(supports.side(i, cellSide));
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
            gaps->col(c) = covariates[c]->errorsOver(supports, own.col(count), workers, region);
        }
    }
    return columns;
}

} // namespace chs
