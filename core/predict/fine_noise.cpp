#include "core/predict/fine_noise.h"
#include "core/math/rng.h"

namespace chs {
FineNoise::FineNoise(const View& view, Point cell, std::uint64_t seed, Index draw)
    : mOrigin{view.data.info.domain.xMin, view.data.info.domain.yMin}, mCell(cell), mKey(mixed(mixed(0, seed), draw)) {
    constexpr std::size_t mostOctaves = 24;
    double side = std::sqrt(cell.x * cell.y) / view.spacing();
    const double whole = view.fine.variance(side);
    for (double left = whole; left > 0; side *= 2) {
        const double coarser = mSds.size() < mostOctaves ? std::min(left, view.fine.variance(2 * side)) : 0;
        mSds.push_back(std::sqrt((left - coarser) / (3 * whole)));
        left = coarser;
    }
    if (mSds.empty()) {
        mSds.push_back(std::sqrt(1.0 / 3));
    }
}

FineNoise::FineNoise(const View& view, const DetailVariance& doubt, Point cell, std::uint64_t seed, Index draw)
    : mOrigin{view.data.info.domain.xMin, view.data.info.domain.yMin}, mCell(cell), mKey(mixed(mixed(1, seed), draw)),
      mVariances(&doubt.variances) {
    for (double side = std::sqrt(cell.x * cell.y); doubt.share(side) > 0 && mSds.size() < 24; side *= 2) {
        mSds.push_back(std::sqrt((doubt.share(side) - doubt.share(2 * side)) / 3));
    }
}

double FineNoise::at(Point centre) const {
    // The offset keeps centres that lie on whole numbers away from the step.
    auto column = static_cast<std::uint64_t>(std::llround((centre.x - mOrigin.x) / mCell.x - 0.377));
    auto row = static_cast<std::uint64_t>(std::llround((centre.y - mOrigin.y) / mCell.y - 0.377));
    double sum = 0;
    for (std::size_t octave = 0; octave < mSds.size(); ++octave, column >>= 1U, row >>= 1U) {
        const std::uint64_t block = mixed(mixed(mixed(mKey, octave), column >> 1U), row >> 1U);
        const auto middle = [octave](std::uint64_t own) {
            return static_cast<double>(static_cast<std::int64_t>((own | 1U) << octave));
        };
        const double sd = mVariances == nullptr
                              ? 1
                              : std::sqrt(mVariances->interpolated(
                                    {mOrigin.x + mCell.x * middle(column), mOrigin.y + mCell.y * middle(row)}));
        for (std::uint64_t wavelet = 1; wavelet <= 3; ++wavelet) {
            const bool negative = (((wavelet & column) ^ ((wavelet >> 1U) & row)) & 1U) != 0;
            const double value = normalQuantile((static_cast<double>(mixed(block, wavelet) >> 12U) + 0.5) * 0x1p-52);
            sum += sd * mSds[octave] * (negative ? -value : value);
        }
    }
    return sum;
}

} // namespace chs
