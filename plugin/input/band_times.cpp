#include "plugin/input/band_times.h"

#include "core/api/grib.h"
#include "plugin/framework/strings.h"

#include <QRegularExpression>

#include <cmath>
#include <set>

namespace chs::plugin {
namespace {

QString itemOf(GDALMajorObjectH object, const QString& key) {
    return QString::fromUtf8(GDALGetMetadataItem(object, key.toUtf8().constData(), nullptr)).trimmed();
}

// For each band of a GRIB file, the seconds over which it is accumulated or averaged up to its valid time.
std::vector<double> gribIntervals(const Dataset& dataset) {
    const std::unique_ptr<VSILFILE, int (*)(VSILFILE*)> file(
        driverOf(dataset) == u"GRIB" ? VSIFOpenL(GDALGetDescription(dataset.get()), "rb") : nullptr, VSIFCloseL);
    std::vector<double> intervals = gribOneIntervals([&](qint64 position, int count) {
        QByteArray bytes(count, '\0');
        const bool found = file && VSIFSeekL(file.get(), position, SEEK_SET) == 0;
        return bytes.left(found ? static_cast<int>(VSIFReadL(bytes.data(), 1, count, file.get())) : 0);
    });
    if (std::ssize(intervals) == GDALGetRasterCount(dataset.get())) {
        return intervals;
    }
    // In edition 2 the forecast time is the start of the interval.
    intervals.clear();
    for (int k = 1; k <= GDALGetRasterCount(dataset.get()); ++k) {
        const auto seconds = [&](const char* key) {
            return itemOf(GDALGetRasterBand(dataset.get(), k), QLatin1String(key)).section(u' ', 0, 0).toDouble();
        };
        const double start = seconds("GRIB_REF_TIME") + seconds("GRIB_FORECAST_SECONDS");
        intervals.push_back(seconds("GRIB_PDS_PDTN") >= 8 ? seconds("GRIB_VALID_TIME") - start : 0);
    }
    return intervals;
}

BandTimes fromGrib(const Dataset& dataset, const QString& wanted) {
    BandTimes times;
    QStringList known;
    QStringList chosen;
    const std::vector<double> intervals = gribIntervals(dataset);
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
            if (Stamp& stamp = times.stamps.back(); intervals[k - 1] > 0 && intervals[k - 1] < 3e11) {
                stamp.bounds = Range{stamp.seconds - intervals[k - 1], stamp.seconds};
            }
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
        CfTime time{{}, {}, itemOf(dataset.get(), axis + "#units"), itemOf(dataset.get(), axis + "#calendar")};
        for (int k = 1; time.units.contains(QLatin1String(" since ")) && k <= GDALGetRasterCount(dataset.get()); ++k) {
            GDALRasterBandH band = GDALGetRasterBand(dataset.get(), k);
            bool known = false;
            time.values.push_back(itemOf(band, "NETCDF_DIM_" + axis).toDouble(&known));
            if (!known) {
                return {};
            }
            for (const QString& end : itemOf(band, QLatin1String(boundsItem)).split(u' ', Qt::SkipEmptyParts)) {
                time.bounds.push_back(end.toDouble());
            }
        }
        if (!time.values.empty()) {
            return cfStamps(time);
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

// Gives each stamp the step that ends at it, and returns true, if the steps are hours or whole days from midnight.
// Monthly means are stamped at their start, and one hour of each day belongs to that day as it is.
bool endAtStamps(std::vector<Stamp>& stamps) {
    const auto atMidnight = [](const Stamp& stamp) { return civilOf(stamp.seconds).seconds == 0; };
    const bool days = std::ranges::all_of(stamps, atMidnight);
    double step = stamps.size() > 1 ? std::numeric_limits<double>::infinity() : days ? secondsInDay : 3600;
    for (std::size_t k = 1; k < stamps.size(); ++k) {
        step = std::min(step, std::abs(stamps[k].seconds - stamps[k - 1].seconds));
    }
    if (step == 0 || step > secondsInDay || (step == secondsInDay && !days)) {
        return false;
    }
    std::ranges::for_each(stamps, [step](Stamp& stamp) { stamp.bounds = Range{stamp.seconds - step, stamp.seconds}; });
    return true;
}

void dateByAxis(const CfVariable& cf, BandTimes& times) {
    std::erase_if(times.bands, [&](int band) { return !cf.releases.isFirst(band); });
    if (cf.time.values.size() != times.bands.size()) {
        refuse(qtr("It has %1 bands for %2 times, so it has levels or members too. Extract one of those first, as with "
                   "gdalmdimtranslate -subset.",
                   times.bands.size(), cf.time.values.size()));
    }
    times.stamps = cfStamps(cf.time);
    if (cf.releases.count > 1) {
        times.notes.append(qtr("It holds %1 releases (expver). Each cell is taken from the first that has a value.",
                               cf.releases.count));
    }
    if (cf.endsAtStamps && endAtStamps(times.stamps)) {
        const double hours = (times.stamps.front().bounds->high - times.stamps.front().bounds->low) / 3600;
        times.notes.append(qtr("Its values are accumulated or averaged up to their stamps, so each is taken for the %1 "
                               "hour(s) before. If the stamps are the starts, give the option shift=%1hours.",
                               hours));
    }
}

bool haveSamePeriods(const std::vector<Stamp>& first, const std::vector<Stamp>& second) {
    return std::ranges::equal(datingOf(first, PeriodRule::Automatic).times,
                              datingOf(second, PeriodRule::Automatic).times,
                              [](const Time& a, const Time& b) { return a.start == b.start && a.end == b.end; });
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

BandTimes BandTimes::of(const Dataset& dataset, const std::optional<CfVariable>& cf, const QString& variable,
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
        if (cf && !cf->time.values.empty()) {
            dateByAxis(*cf, times);
        } else {
            times.stamps = fromNames(dataset, times.bands, order);
            // Our own rasters give their periods too, where the names alone would mean others.
            if (!itemOf(GDALGetRasterBand(dataset.get(), 1), QLatin1String(boundsItem)).isEmpty()) {
                const std::vector<Stamp> bounded = fromMetadata(dataset);
                times.stamps = bounded.empty() || haveSamePeriods(bounded, times.stamps) ? times.stamps : bounded;
            }
        }
        times.stamps = times.stamps.empty() ? fromMetadata(dataset) : times.stamps;
        if (times.stamps.empty() && count == 1) {
            // A dataset that was opened by its axes lacks the file's metadata.
            const Dataset file = cf ? openAs(GDAL_OF_RASTER, cf->file) : nullptr;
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

} // namespace chs::plugin
