#include "core/stats/family/probit.h"

#include <numbers>

// Highway includes this file once for each instruction set, as it does the dense kernels.
#define HWY_DISABLED_TARGETS (HWY_SSSE3 | HWY_SSE4 | HWY_SVE | HWY_SVE2 | HWY_SVE_256 | HWY_SVE2_128 | HWY_RVV)
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/stats/family/probit.cpp"
#include <hwy/foreach_target.h>

#include <hwy/contrib/math/math-inl.h>
#include <hwy/highway.h>

#ifndef CHS_TAIL_SERIES
#define CHS_TAIL_SERIES
namespace chs {
namespace {

// For a >= 0, Mills's ratio Phi(-a) / phi(a) is P(2 t - 1) / (a + pivot), with t = pivot / (a + pivot) and P smooth.
constexpr double pivot = 4;
constexpr int terms = 18;
using Series = std::array<double, terms>;

double millsRatio(double a) {
    if (a < 6) {
        return normalCdf(-a) / normalPdf(a);
    }
    double fraction = a;
    for (int k = 60; k > 0; --k) {
        fraction = a + k / fraction;
    }
    return 1 / fraction;
}

// Interpolates at Chebyshev's points, and returns the coefficients of the powers.
Series makeSeries() {
    Series result{};
    Series last{};
    Series chebyshev{1};
    for (int k = 0; k < terms; ++k) {
        double weight = 0;
        for (int j = 0; j < terms; ++j) {
            const double angle = std::numbers::pi * (j + 0.5) / terms;
            const double shifted = 2 * pivot / (std::cos(angle) + 1);
            weight += (k == 0 ? 1.0 : 2.0) / terms * std::cos(k * angle) * shifted * millsRatio(shifted - pivot);
        }
        Series next{};
        for (int p = 0; p < terms; ++p) {
            result[p] += weight * chebyshev[p];
            next[p] = (p > 0 ? (k == 0 ? 1 : 2) * chebyshev[p - 1] : 0) - last[p];
        }
        last = chebyshev;
        chebyshev = next;
    }
    return result;
}

const Series series = makeSeries();

} // namespace
} // namespace chs
#endif

HWY_BEFORE_NAMESPACE();
namespace chs {
namespace HWY_NAMESPACE { // NOLINT(modernize-concat-nested-namespaces): the name changes with each inclusion

namespace hn = hwy::HWY_NAMESPACE;

// Each loop is short enough for the processor to overlap its turns.
void probitLanes(TiltedBatch& batch) {
    const hn::ScalableTag<double> d;
    const auto lanes = static_cast<int>(hn::Lanes(d));
    const auto zero = hn::Zero(d);
    const auto one = hn::Set(d, 1);
    // Until the end, the outputs hold z, the scale of the mean, and Mills's ratio of |z|.
    for (int i = 0; i < batch.count; i += lanes) {
        const auto sign = hn::IfThenElse(hn::Gt(hn::LoadU(d, &batch.y[i]), zero), one, hn::Neg(one));
        const auto scale = hn::Div(sign, hn::Sqrt(hn::LoadU(d, &batch.variance[i])));
        const auto z = hn::Mul(scale, hn::LoadU(d, &batch.mean[i]));
        hn::StoreU(z, d, &batch.logValue[i]);
        hn::StoreU(scale, d, &batch.slope[i]);
        hn::StoreU(hn::Div(one, hn::Add(hn::Abs(z), hn::Set(d, pivot))), d, &batch.curvature[i]);
    }
    for (int i = 0; i < batch.count; i += lanes) {
        const auto inverse = hn::LoadU(d, &batch.curvature[i]);
        const auto u = hn::MulSub(hn::Set(d, 2 * pivot), inverse, one);
        const auto square = hn::Mul(u, u);
        auto even = zero;
        auto odd = zero;
        for (int p = terms - 2; p >= 0; p -= 2) {
            even = hn::MulAdd(even, square, hn::Set(d, series[p]));
            odd = hn::MulAdd(odd, square, hn::Set(d, series[p + 1]));
        }
        hn::StoreU(hn::Mul(inverse, hn::MulAdd(odd, u, even)), d, &batch.curvature[i]);
    }
    for (int i = 0; i < batch.count; i += lanes) {
        const auto z = hn::LoadU(d, &batch.logValue[i]);
        const auto scale = hn::LoadU(d, &batch.slope[i]);
        const auto ratio = hn::LoadU(d, &batch.curvature[i]);
        const auto logPdf = hn::NegMulAdd(hn::Mul(z, z), hn::Set(d, 0.5), hn::Set(d, -logSqrtTwoPi));
        // The floor keeps later products clear of subnormal numbers, which are slow.
        const auto pdf = hn::Exp(d, hn::Max(logPdf, hn::Set(d, -200)));
        const auto below = hn::Lt(z, zero);
        // Phi(z), divided by phi(z) below zero.
        const auto cdf = hn::IfThenElse(below, ratio, hn::NegMulAdd(pdf, ratio, one));
        const auto hazard = hn::Div(hn::IfThenElse(below, one, pdf), cdf);
        const auto slope = hn::Mul(scale, hazard);
        // Far below zero the sum loses its digits, and the limit of the product is 1.
        const auto bend = hn::IfThenElse(hn::Lt(z, hn::Set(d, -300)), hn::Sub(one, hn::Div(one, hn::Mul(z, z))),
                                         hn::Mul(hazard, hn::Add(z, hazard)));
        hn::StoreU(hn::Add(hn::Log(d, cdf), hn::IfThenElseZero(below, logPdf)), d, &batch.logValue[i]);
        hn::StoreU(slope, d, &batch.slope[i]);
        hn::StoreU(hn::Mul(hn::Mul(scale, scale), bend), d, &batch.curvature[i]);
    }
}

} // namespace HWY_NAMESPACE
} // namespace chs
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace chs {

HWY_EXPORT(probitLanes);

void probitTilted(TiltedBatch& batch) {
    HWY_DYNAMIC_DISPATCH(probitLanes)(batch);
}

} // namespace chs
#endif
