// The values of one band of a GDAL dataset.
#pragma once

#include "core/api/geometry.h"
#include "plugin/input/cf_missing.h"

#include <cmath>

namespace chs::plugin {

/// How a band's stored numbers become its values.
struct Scaling {
    double scale = 1;
    double offset = 0;
    /// True for a type of integers, with these limits.
    bool whole = false;
    double least = 0;
    double most = 0;

    [[nodiscard]] double stored(double value) const {
        const double number = (value - offset) / scale;
        return whole ? std::round(number) : static_cast<float>(number);
    }
};

/// Nothing if the band stores its values as they are.
std::optional<Scaling> scalingOf(GDALRasterBandH band);

/// Row by row and scaled, with NaN where a mask or, with `useNoData`, the band's nodata value or what else is
/// `declared` says so. Bands count from 1.
std::vector<double> readBand(GDALDatasetH dataset, int number, bool useNoData, const Window& window,
                             const DeclaredMissing& declared = {});

std::size_t cellsOf(const Window& window);
[[noreturn]] void refuseDamaged(const QString& cause);

} // namespace chs::plugin
