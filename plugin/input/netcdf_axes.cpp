#include "plugin/input/netcdf_axes.h"

#include <QRegularExpression>

#include <ogr_spatialref.h>

#include <cmath>
#include <numeric>

namespace chs::plugin {
namespace {

using namespace arrays;

// In cells: how far a centre may lie from its place on an even axis.
constexpr double slack = 0.01;
constexpr double slackForRounding = 0.25;

std::optional<double> evenStep(const std::vector<double>& centres) {
    const double step = (centres.back() - centres.front()) / static_cast<double>(centres.size() - 1);
    double drift = 0;
    for (std::size_t i = 0; i < centres.size(); ++i) {
        const double off = std::abs(centres[i] - centres.front() - static_cast<double>(i) * step);
        drift = off <= drift ? drift : off;
    }
    std::vector<double> steps(centres.size());
    std::adjacent_difference(centres.begin(), centres.end(), steps.begin());
    const auto [least, most] = std::minmax_element(steps.begin() + 1, steps.end());
    // Rounding moves a centre by no more than it changes a step, whereas uneven steps add up.
    const bool rounded = drift <= 1.01 * (*most - *least) && drift < slackForRounding * std::abs(step);
    return drift < slack * std::abs(step) || rounded ? std::optional(step) : std::nullopt;
}

std::vector<double> edgesOf(const std::vector<double>& centres, const std::vector<double>& bounds) {
    if (centres.size() < 2 || bounds.size() != 2 * centres.size()) {
        return {};
    }
    std::vector<double> edges;
    for (std::size_t i = 0; i < centres.size(); ++i) {
        const auto [low, high] = std::minmax(bounds[2 * i], bounds[2 * i + 1]);
        const auto [from, to] = centres[1] > centres[0] ? std::pair(low, high) : std::pair(high, low);
        const double tolerance = slack * (high - low);
        if (!(low < high && centres[i] >= low - tolerance && centres[i] <= high + tolerance) ||
            (i > 0 && std::abs(from - edges.back()) > tolerance)) {
            return {};
        }
        edges.resize(i + 1, from);
        edges.push_back(to);
    }
    return edges;
}

// Some files give a corner of each cell, and only their bounds show that. Returns true if the values were moved.
bool centreBetween(const std::vector<double>& edges, std::vector<double>& values) {
    const std::optional<double> step = edges.empty() ? std::nullopt : evenStep(values);
    const std::size_t k = values.size() / 2;
    const double off = step ? (edges[k] + edges[k + 1]) / 2 - values[k] : 0;
    if (!step || std::abs(off) < slackForRounding * std::abs(*step)) {
        return false;
    }
    std::ranges::for_each(values, [off](double& value) { value += off; });
    return true;
}

// The units of the CRS in one of an axis. Which of metres and kilometres GDAL gives the CRS depends on its version.
double unitsOfCrsIn(const QString& unit, const Dataset& dataset) {
    static const QRegularExpression length(QStringLiteral(R"(\A(k|kilo)?m(?:eters?|etres?)?\z)"));
    const QRegularExpressionMatch match = length.match(unit.toLower());
    OGRSpatialReferenceH crs = GDALGetSpatialRef(dataset.get());
    if (!match.hasMatch() || crs == nullptr || OSRIsProjected(crs) == 0) {
        return 1;
    }
    const double factor = (match.captured(1).isEmpty() ? 1 : 1000) / OSRGetLinearUnits(crs, nullptr);
    // GDAL itself labels axes in feet as metres.
    return factor == 1000 ? factor : 1;
}

// CF gives the false origin in the units of the axes. From 3.8 GDAL turns those into metres, and leaves the origin.
QString withOriginInMetres(const Dataset& dataset, const Array& mapping) {
    // An origin beyond this cannot be in kilometres, so its publisher did mean metres.
    constexpr double farthestOrigin = 50000;
    if (!mapping || !(attributeOf(mapping, "crs_wkt") + attributeOf(mapping, "spatial_ref")).isEmpty()) {
        return {};
    }
    OGRSpatialReference crs(*OGRSpatialReference::FromHandle(GDALGetSpatialRef(dataset.get())));
    const double east = crs.GetProjParm(SRS_PP_FALSE_EASTING);
    const double north = crs.GetProjParm(SRS_PP_FALSE_NORTHING);
    if (const double larger = std::max(std::abs(east), std::abs(north)); larger == 0 || larger > farthestOrigin) {
        return {};
    }
    crs.SetProjParm(SRS_PP_FALSE_EASTING, 1000 * east);
    crs.SetProjParm(SRS_PP_FALSE_NORTHING, 1000 * north);
    char* text = nullptr;
    crs.exportToWkt(&text);
    const Owned<char*> wkt(text, [](char* owned) { CPLFree(owned); });
    return QString::fromUtf8(wkt.get());
}

} // namespace

std::optional<NetcdfAxes> NetcdfAxes::of(const Dataset& dataset, const CfVariable& source) {
    const GdalErrors quiet;
    NetcdfAxes axes;
    axes.file = source.file;
    axes.variable = source.variable;
    const Array array = openArray(axes.file, axes.variable);
    if (!array) {
        return std::nullopt;
    }
    static const QRegularExpression east(QStringLiteral(R"(\Adegrees?_?e(ast)?\s|\s(lon|longitude)\z)"));
    static const QRegularExpression north(QStringLiteral(R"(\Adegrees?_?n(orth)?\s|\s(lat|latitude)\z)"));
    std::size_t count = 0;
    GDALDimensionH* dimensions = GDALMDArrayGetDimensions(array.get(), &count);
    int angular = 0;
    bool moved = false;
    bool kilometres = false;
    const auto read = [&](const Array& axis, std::vector<double>& centres, std::vector<double>& edges) {
        centres = GDALMDArrayGetDimensionCount(axis.get()) == 1 ? numbersOf(axis) : std::vector<double>();
        edges = edgesOf(centres, numbersOf(openBeside(axes.file, axes.variable, attributeOf(axis, "bounds"))));
        const double factor = unitsOfCrsIn(unitOf(axis), dataset);
        kilometres = factor != 1 || kilometres;
        moved = centreBetween(edges, centres) || kilometres || moved;
        for (std::vector<double>* values : {&centres, &edges}) {
            std::ranges::for_each(*values, [factor](double& value) { value *= factor; });
        }
    };
    for (std::size_t k = 0; k < count; ++k) {
        Array axis(GDALDimensionGetIndexingVariable(dimensions[k]), GDALMDArrayRelease);
        if (!axis && driverOf(dataset) == u"HDF4Image") {
            axis = openBeside(axes.file, axes.variable, QString::fromUtf8(GDALDimensionGetName(dimensions[k])));
        }
        if (!axis) {
            continue;
        }
        const QString own = QString::fromUtf8(GDALDimensionGetName(dimensions[k])).toLower();
        const QString label = QString::fromUtf8(GDALMDArrayGetUnit(axis.get())).toLower() + u' ' + own;
        const QByteArray type(GDALDimensionGetType(dimensions[k]));
        angular += label.contains(east) || label.contains(north) ? 1 : 0;
        if (label.contains(east) || type == GDAL_DIM_TYPE_HORIZONTAL_X || own == u"x") {
            axes.xDimension = k;
            read(axis, axes.x, axes.xEdges);
        } else if (label.contains(north) || type == GDAL_DIM_TYPE_HORIZONTAL_Y || own == u"y") {
            axes.yDimension = k;
            read(axis, axes.y, axes.yEdges);
        }
    }
    GDALReleaseDimensions(dimensions, count);
    axes.degrees = angular == 2;
    if (kilometres) {
        axes.mendedCrs =
            withOriginInMetres(dataset, openBeside(axes.file, axes.variable, attributeOf(array, "grid_mapping")));
    }
    axes.usual = axes.xDimension + 1 == count && axes.yDimension + 2 == count && !moved;
    // A region across the cut of its longitudes may go on from 359 to 0.
    for (std::size_t i = 1; axes.degrees && i < axes.x.size(); ++i) {
        axes.x[i] -= 360 * std::round((axes.x[i] - axes.x[i - 1]) / 360);
    }
    return axes.x.size() > 1 && axes.y.size() > 1 ? std::optional(axes) : std::nullopt;
}

Dataset NetcdfAxes::open() const {
    const Array array = openArray(file, variable);
    return Dataset(array ? GDALMDArrayAsClassicDataset(array.get(), xDimension, yDimension) : nullptr);
}

std::optional<std::array<double, 6>> NetcdfAxes::transform() const {
    const std::optional<double> across = evenStep(x);
    const std::optional<double> down = evenStep(y);
    if (!across || !down) {
        return std::nullopt;
    }
    return std::array<double, 6>{x.front() - *across / 2, *across, 0, y.front() - *down / 2, 0, *down};
}

} // namespace chs::plugin
