#include "plugin/input/band_times.h"

#include "plugin/framework/strings.h"

#include <QRegularExpression>

#include <set>

namespace chs {
namespace {

QString itemOf(GDALMajorObjectH object, const QString& key) {
    return QString::fromUtf8(GDALGetMetadataItem(object, key.toUtf8().constData(), nullptr)).trimmed();
}

BandTimes fromGrib(const Dataset& dataset, const QString& wanted) {
    BandTimes times;
    QStringList known;
    QStringList chosen;
    for (int k = 1; k <= GDALGetRasterCount(dataset.get()); ++k) {
        GDALRasterBandH band = GDALGetRasterBand(dataset.get(), k);
        const QString element = itemOf(band, QStringLiteral("GRIB_ELEMENT"));
        const QString name = element + u':' + itemOf(band, QStringLiteral("GRIB_SHORT_NAME"));
        known.append("all:" + name);
        if (wanted.isEmpty() || QStringList{element, name}.contains(wanted, Qt::CaseInsensitive)) {
            chosen.append(name);
            times.bands.push_back(k);
            const double seconds = itemOf(band, QStringLiteral("GRIB_VALID_TIME")).section(u' ', 0, 0).toDouble();
            times.stamps.push_back({std::abs(seconds) < 3e11 ? seconds : 0, Unit::Instant});
        }
    }
    known.removeDuplicates();
    chosen.removeDuplicates();
    if (chosen.size() != 1) {
        refuse(qtr("It holds these variables and levels. Give one in place of the band: %1.", listed(known, 30)));
    }
    return times;
}

// GDAL keeps the axis in these items when it copies a netCDF file to another format.
std::vector<Stamp> fromMetadata(const Dataset& dataset) {
    for (const QString& axis :
         itemOf(dataset.get(), QStringLiteral("NETCDF_DIM_EXTRA")).remove(u'{').remove(u'}').split(u',')) {
        const QString units = itemOf(dataset.get(), axis + "#units");
        std::vector<double> values;
        for (int k = 1; units.contains(QLatin1String(" since ")) && k <= GDALGetRasterCount(dataset.get()); ++k) {
            bool known = false;
            values.push_back(itemOf(GDALGetRasterBand(dataset.get(), k), "NETCDF_DIM_" + axis).toDouble(&known));
            if (!known) {
                return {};
            }
        }
        if (!values.empty()) {
            return cfStamps(values, units, itemOf(dataset.get(), axis + "#calendar"));
        }
    }
    return {};
}

// A file of one period gives it in the metadata of HDF-EOS, as MODIS does, or in those of NASA's netCDF files.
std::vector<Stamp> fromGranule(const Dataset& dataset) {
    const std::optional<Stamp> start = parseDate(itemOf(dataset.get(), QStringLiteral("RANGEBEGINNINGDATE")));
    if (!start) {
        const std::optional<Stamp> day = parseDate(itemOf(dataset.get(), QStringLiteral("NC_GLOBAL#BeginDate")));
        return day ? std::vector{*day} : std::vector<Stamp>();
    }
    // Some products end a day at the first second of the next.
    const std::optional<Stamp> last = parseDate(itemOf(dataset.get(), QStringLiteral("RANGEENDINGDATE")));
    const bool midnight = itemOf(dataset.get(), QStringLiteral("RANGEENDINGTIME")).startsWith(QLatin1String("00:00"));
    const double end = last ? last->seconds + (midnight ? 0 : secondsInDay) : 0;
    Stamp stamp = *start;
    if (last && end > stamp.seconds + secondsInDay) {
        stamp.bounds = Range{stamp.seconds, end};
    }
    return {stamp};
}

std::vector<Stamp> fromAxis(const NetcdfTime& axis, int bands) {
    if (std::ssize(axis.values) != bands) {
        refuse(qtr("It has %1 bands for %2 times, so it has levels or members too. Extract one of those first, as with "
                   "gdalmdimtranslate -subset.",
                   bands, axis.values.size()));
    }
    std::vector<Stamp> stamps = cfStamps(axis.values, axis.units, axis.calendar);
    if (axis.bounds.size() == 2 * stamps.size()) {
        const std::vector<Stamp> ends = cfStamps(axis.bounds, axis.units, axis.calendar);
        for (std::size_t k = 0; k < stamps.size(); ++k) {
            if (ends[2 * k].seconds < ends[2 * k + 1].seconds) {
                stamps[k].bounds = Range{ends[2 * k].seconds, ends[2 * k + 1].seconds};
            }
        }
    }
    return stamps;
}

std::vector<Stamp> fromNames(const Dataset& dataset, const std::vector<int>& bands, DateOrder order) {
    static const QRegularExpression note(QStringLiteral(R"((?<=[0-9]) \([^()]*\)\z)")); // As of a broken period
    QStringList dates;
    for (const int k : bands) {
        dates.append(
            dateInName(QString::fromUtf8(GDALGetDescription(GDALGetRasterBand(dataset.get(), k))).remove(note)));
        if (dates.last().isEmpty()) {
            return {};
        }
    }
    std::vector<Stamp> stamps;
    for (const std::optional<Stamp>& stamp :
         concerning(qtr("The names of its bands"), [&] { return parseDates(dates, order); })) {
        stamps.push_back(*stamp);
    }
    return stamps;
}

} // namespace

BandTimes BandTimes::of(const Dataset& dataset, const std::optional<NetcdfAxes>& axes, const QString& variable,
                        DateOrder order) {
    BandTimes times;
    const int count = GDALGetRasterCount(dataset.get());
    if (!itemOf(GDALGetRasterBand(dataset.get(), 1), QStringLiteral("GRIB_VALID_TIME")).isEmpty()) {
        times = fromGrib(dataset, variable);
    } else if (!variable.isEmpty()) {
        refuse(qtr("Only a GRIB file has variables among its bands. Write all in place of all:%1.", variable));
    } else {
        for (int k = 1; k <= count; ++k) {
            if (GDALGetRasterColorInterpretation(GDALGetRasterBand(dataset.get(), k)) != GCI_AlphaBand) {
                times.bands.push_back(k);
            }
        }
        times.stamps =
            axes && !axes->time.values.empty() ? fromAxis(axes->time, count) : fromNames(dataset, times.bands, order);
        times.stamps = times.stamps.empty() ? fromMetadata(dataset) : times.stamps;
        if (times.stamps.empty() && count == 1) {
            // A dataset that was opened by its axes lacks the file's metadata.
            const Dataset file = axes ? openAs(GDAL_OF_RASTER, axes->file) : nullptr;
            times.stamps = fromGranule(file ? file : dataset);
        }
        times.stamps.resize(times.stamps.empty() ? 0 : times.bands.size());
    }
    std::set<double> seen;
    for (const Stamp& stamp : times.stamps) {
        if (!seen.insert(stamp.seconds).second) {
            refuse(qtr("Several of its bands have the time %1. Keep one band for each time.",
                       isoName(civilOf(stamp.seconds), stamp.unit)));
        }
    }
    return times;
}

} // namespace chs
