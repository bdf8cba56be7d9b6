#include "plugin/input/cf_missing.h"

#include "core/api/variable_table.h"

#include <QRegularExpression>

#include <cmath>

namespace chs::plugin {
namespace {

using namespace arrays;

struct Numbers {
    std::vector<double> values;
    bool real = false; ///< Held in a floating-point type
};

GDALDataType numericType(GDALExtendedDataTypeH owned) {
    const Owned<GDALExtendedDataTypeH> type(owned, GDALExtendedDataTypeRelease);
    return GDALExtendedDataTypeGetNumericDataType(type.get());
}

// Such as "{0,50}" or "0, 32700".
std::vector<double> numbersIn(const QString& text) {
    static const QRegularExpression separators(QStringLiteral("[{},\\s]+"));
    std::vector<double> numbers;
    for (const QString& word : text.split(separators, Qt::SkipEmptyParts)) {
        if (const std::optional<double> number = plainNumber(word)) {
            numbers.push_back(*number);
        }
    }
    return numbers;
}

Numbers numbersIn(const Array& array, const char* name) {
    const Owned<GDALAttributeH> attribute(GDALMDArrayGetAttribute(array.get(), name), GDALAttributeRelease);
    if (!attribute) {
        return {};
    }
    const GDALDataType type = numericType(GDALAttributeGetDataType(attribute.get()));
    if (type == GDT_Unknown) {
        return {numbersIn(attributeOf(array, name))};
    }
    std::size_t count = 0;
    const Owned<double*> values(GDALAttributeReadAsDoubleArray(attribute.get(), &count), [](double* v) { CPLFree(v); });
    return {{values.get(), values.get() + count}, GDALDataTypeIsFloating(type) != 0};
}

// An attribute may have more digits than its variable, or be signed where the variable is read without a sign.
double asStored(double number, GDALDataType type) {
    if (type == GDT_Float32) {
        return std::abs(number) <= std::numeric_limits<float>::max() ? static_cast<float>(number) : number;
    }
    const double span = std::ldexp(1, GDALGetDataTypeSizeBits(type));
    const bool wraps = GDALDataTypeIsInteger(type) != 0 && GDALDataTypeIsSigned(type) == 0 && number < 0;
    return wraps && number >= -span / 2 ? number + span : number;
}

void setRange(DeclaredMissing& declared, double least, double most, GDALDataType type) {
    // As 0 to -2 for bytes without a sign.
    most = most < least || type == GDT_Float32 ? asStored(most, type) : most;
    least = type == GDT_Float32 ? asStored(least, type) : least;
    if (least < most) {
        declared.least = least;
        declared.most = most;
    }
}

} // namespace

DeclaredMissing DeclaredMissing::of(const Array& array) {
    const GDALDataType type = numericType(GDALMDArrayGetDataType(array.get()));
    int scaled = 0;
    const double given = GDALMDArrayGetScale(array.get(), &scaled);
    const double scale = scaled != 0 && given != 0 ? given : 1;
    const double offset = GDALMDArrayGetOffset(array.get(), nullptr);
    const bool packed = GDALDataTypeIsInteger(type) != 0 && (scale != 1 || offset != 0);

    DeclaredMissing declared;
    for (const char* name : {"_FillValue", "missing_value"}) {
        for (const double code : numbersIn(array, name).values) {
            declared.codes.push_back(code);
            declared.codes.push_back(asStored(code, type));
        }
    }
    int filled = 0;
    if (const double fill = GDALMDArrayGetNoDataValueAsDouble(array.get(), &filled); filled != 0) {
        declared.codes.push_back(fill);
    }
    Numbers range = numbersIn(array, "valid_range");
    if (range.values.size() != 2) {
        const Numbers least = numbersIn(array, "valid_min");
        const Numbers most = numbersIn(array, "valid_max");
        range = {{least.values.empty() ? declared.least : least.values.front(),
                  most.values.empty() ? declared.most : most.values.front()},
                 least.real || most.real};
    }
    // CF asks for stored numbers. NOAA's reanalyses give unpacked ones, and show that by their type.
    declared.rangeUnpacked = packed && range.real;
    if (declared.rangeUnpacked) {
        std::ranges::for_each(range.values, [&](double& end) { end = std::round((end - offset) / scale); });
        std::ranges::sort(range.values);
    }
    setRange(declared, range.values[0], range.values[1], type);
    return declared;
}

DeclaredMissing DeclaredMissing::of(const Dataset& dataset, int band) {
    GDALRasterBandH handle = GDALGetRasterBand(dataset.get(), band);
    const GDALDataType type = GDALGetRasterDataType(handle);
    const auto item = [&](const char* key) {
        const char* own = GDALGetMetadataItem(handle, key, nullptr);
        return numbersIn(QString::fromUtf8(own != nullptr ? own : GDALGetMetadataItem(dataset.get(), key, nullptr)));
    };
    DeclaredMissing declared;
    for (const char* key : {"_FillValue", "missing_value"}) {
        for (const double code : item(key)) {
            declared.codes.push_back(type == GDT_Float32 ? asStored(code, type) : code);
        }
    }
    // A copy in another format keeps the range even once its values have been unpacked or converted.
    if (const std::vector<double> range = item("valid_range");
        range.size() == 2 && driverOf(dataset).startsWith(QLatin1String("HDF"))) {
        setRange(declared, range[0], range[1], type);
    }
    return declared;
}

} // namespace chs::plugin
