#include "plugin/input/cf_variable.h"

#include <QRegularExpression>

namespace chs::plugin {
namespace {

using namespace arrays;

// Of the coordinates in units of time, the one with most values. A forecast has the time of its start too.
Array timeCoordinate(const QString& file, const QString& variable, const Array& array) {
    QStringList names;
    std::ranges::transform(dimensionsOf(array), std::back_inserter(names), &Dimension::name);
    names += attributeOf(array, "coordinates").simplified().split(u' ', Qt::SkipEmptyParts);
    names.removeDuplicates();
    const auto rank = [](const Array& time) {
        return std::pair(GDALMDArrayGetTotalElementsCount(time.get()),
                         attributeOf(time, "standard_name") != u"forecast_reference_time");
    };
    Array best(nullptr, GDALMDArrayRelease);
    for (const QString& name : std::as_const(names)) {
        Array other = openBeside(file, variable, name);
        // A swath may give a time for each of its cells, which is not that of a band.
        const bool ofCells = other && GDALMDArrayGetDimensionCount(other.get()) > 1 &&
                             dimensionsOf(other).back() == dimensionsOf(array).back();
        // A scalar beside levels or members would give several bands one time.
        const bool ofAll =
            other && GDALMDArrayGetDimensionCount(other.get()) == 0 &&
            std::ranges::count_if(dimensionsOf(array), [](const Dimension& d) { return d.size > 1; }) > 2;
        if (other && !ofCells && !ofAll && unitOf(other).contains(QLatin1String(" since "), Qt::CaseInsensitive) &&
            (!best || rank(other) > rank(best))) {
            best = std::move(other);
        }
    }
    return best;
}

// The last two dimensions are those of the cells.
Releases releasesOf(const std::vector<Dimension>& dimensions) {
    Releases releases;
    for (std::size_t k = 0; k + 2 < dimensions.size(); ++k) {
        if (dimensions[k].name == u"expver") {
            releases = {std::max(static_cast<int>(dimensions[k].size), 1), 1};
        } else {
            releases.stride *= std::max(static_cast<int>(dimensions[k].size), 1);
        }
    }
    return releases;
}

} // namespace

QString timeMethodIn(const QString& cellMethods, const QString& timeName) {
    // Of a climatology's methods, the first is that within each period.
    const QRegularExpression form(
        QStringLiteral(R"((?:\A|\s)(?:time|%1):\s*(?:\w+:\s*)*([a-z_]+))")
            .arg(timeName.isEmpty() ? QStringLiteral("time") : QRegularExpression::escape(timeName)));
    return form.match(cellMethods).captured(1);
}

CfVariable CfVariable::of(const QString& file, const QString& variable, const Array& array) {
    CfVariable found;
    found.file = file;
    found.variable = variable;
    found.releases = releasesOf(dimensionsOf(array));
    found.missing = DeclaredMissing::of(array);
    const Array time = timeCoordinate(file, variable, array);
    found.timeName = time ? nameOf(time) : QString();
    found.quantity = {unitOf(array),
                      attributeOf(array, "standard_name"),
                      timeMethodIn(attributeOf(array, "cell_methods"), found.timeName),
                      {}};
    if (!time) {
        return found;
    }
    const QString climatology = attributeOf(time, "climatology");
    const Array bounds = openBeside(file, variable, climatology.isEmpty() ? attributeOf(time, "bounds") : climatology);
    found.time = {numbersOf(time), numbersOf(bounds), unitOf(time), attributeOf(time, "calendar"),
                  !climatology.isEmpty()};
    found.quantity.calendar = found.time.calendar.trimmed().toLower();
    // Daily figures that were derived later keep the attribute, but are stamped at their start. CDO gives those a cell
    // method, and the Climate Data Store a time_shift.
    const QString step = attributeOf(array, "GRIB_stepType");
    found.endsAtStamps = QStringList{"accum", "avg", "max", "min"}.contains(step) && found.time.bounds.empty() &&
                         found.quantity.timeMethod.isEmpty() && attributeOf(time, "time_shift").isEmpty();
    if (found.quantity.timeMethod.isEmpty() && step == u"accum") {
        found.quantity.timeMethod = QStringLiteral("sum");
    }
    return found;
}

std::optional<CfVariable> CfVariable::of(const Dataset& dataset, const QString& name) {
    if (!QStringList{"netCDF", "HDF5Image", "HDF4Image"}.contains(driverOf(dataset))) {
        return std::nullopt;
    }
    const GdalErrors quiet;
    const auto [file, variable] = placeOf(dataset, name);
    const Array array = variable.isEmpty() ? Array(nullptr, GDALMDArrayRelease) : openArray(file, variable);
    return array ? std::optional(of(file, variable, array)) : std::nullopt;
}

} // namespace chs::plugin
