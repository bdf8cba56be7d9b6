#include "plugin/input/raster_band.h"

#include "plugin/framework/strings.h"

namespace chs::plugin {
namespace {

constexpr double missing = std::numeric_limits<double>::quiet_NaN();

bool isSignedByte(GDALRasterBandH band) {
    return QByteArray(GDALGetMetadataItem(band, "PIXELTYPE", "IMAGE_STRUCTURE")) == "SIGNEDBYTE";
}

std::vector<double> readRaw(GDALRasterBandH band, const Window& window) {
    std::vector<double> values(cellsOf(window));
    const GdalErrors errors;
    if (GDALRasterIO(band, GF_Read, window.column, window.row, window.columns, window.rows, values.data(),
                     window.columns, window.rows, GDT_Float64, 0, 0) != CE_None ||
        errors.any()) {
        refuseDamaged(errors.first());
    }
    return values;
}

// GDAL's own mask overlooks an alpha band of floating-point numbers, which gdalwarp writes.
std::vector<GDALRasterBandH> masksOf(GDALDatasetH dataset, GDALRasterBandH band) {
    std::vector<GDALRasterBandH> masks;
    if ((GDALGetMaskFlags(band) & (GMF_ALL_VALID | GMF_ALPHA)) == 0 && GDALGetMaskFlags(band) != GMF_NODATA) {
        masks.push_back(GDALGetMaskBand(band));
    }
    for (int k = 1; k <= GDALGetRasterCount(dataset); ++k) {
        GDALRasterBandH other = GDALGetRasterBand(dataset, k);
        if (other != band && GDALGetRasterColorInterpretation(other) == GCI_AlphaBand) {
            masks.push_back(other);
        }
    }
    return masks;
}

} // namespace

std::size_t cellsOf(const Window& window) {
    return static_cast<std::size_t>(window.columns) * static_cast<std::size_t>(window.rows);
}

void refuseDamaged(const QString& cause) {
    refuse(qtr("The file cannot be read, and may be truncated or damaged (%1). Copy or export it again.", cause));
}

std::optional<Scaling> scalingOf(GDALRasterBandH band) {
    const GDALDataType type = GDALGetRasterDataType(band);
    const double numbers = std::ldexp(1, GDALGetDataTypeSizeBits(type));
    const double least = GDALDataTypeIsSigned(type) != 0 || isSignedByte(band) ? -numbers / 2 : 0;
    const Scaling scaling{GDALGetRasterScale(band, nullptr), GDALGetRasterOffset(band, nullptr),
                          GDALDataTypeIsInteger(type) != 0, least, least + numbers - 1};
    return scaling.scale != 0 && (scaling.scale != 1 || scaling.offset != 0) ? std::optional(scaling) : std::nullopt;
}

std::vector<double> readBand(GDALDatasetH dataset, int number, bool useNoData, const Window& window,
                             const DeclaredMissing& declared) {
    GDALRasterBandH band = GDALGetRasterBand(dataset, number);
    if (band == nullptr || GDALDataTypeIsComplex(GDALGetRasterDataType(band)) != 0) {
        refuse(qtr("Band %1 does not hold real numbers. Choose another band.", number));
    }
    std::vector<double> values = readRaw(band, window);
    int hasNoData = 0;
    double noData = GDALGetRasterNoDataValue(band, &hasNoData);
    noData = hasNoData != 0 && useNoData ? noData : missing;
    // Files give single-precision nodata in as few as six digits, such as -3.40282e+38.
    const bool single = GDALGetRasterDataType(band) == GDT_Float32;
    const double slack =
        single && std::isfinite(noData) ? std::abs(noData) * (std::abs(noData) > 1e30 ? 2e-6 : 6e-8) : 0;
    const double scale = GDALGetRasterScale(band, nullptr);
    const double offset = GDALGetRasterOffset(band, nullptr);
    const bool signedByte = isSignedByte(band);
    for (double& value : values) {
        const double raw = signedByte && value > 127 ? value - 256 : value;
        value = std::abs(raw - noData) <= slack || (useNoData && declared.holds(raw)) ? missing : raw * scale + offset;
    }
    for (GDALRasterBandH mask : masksOf(dataset, band)) {
        const std::vector<double> opaque = readRaw(mask, window);
        for (std::size_t i = 0; i < values.size(); ++i) {
            values[i] = opaque[i] > 0 ? values[i] : missing;
        }
    }
    // Blocks that are read once would only crowd QGIS's own out of the cache.
    GDALFlushRasterCache(band);
    return values;
}

} // namespace chs::plugin
