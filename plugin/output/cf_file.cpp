#include "plugin/output/cf_file.h"

#include "core/api/dates.h"
#include "plugin/input/band_times.h"
#include "plugin/output/raster_file.h"

#include <gdal_priv.h>

namespace chs::plugin {
namespace {

// The other calendars were turned into Gregorian dates as they were read.
QString calendarOf(const Quantity& quantity) {
    const bool own = QStringList{"360_day", "365_day", "366_day", "noleap", "all_leap"}.contains(quantity.calendar);
    return own ? quantity.calendar : QStringLiteral("proleptic_gregorian");
}

bool hasPeriods(const RasterLook& look) {
    return std::ranges::any_of(look.times, [](const Time& time) { return time.duration() > 0; });
}

QString cellMethodsOf(const RasterLook& look) {
    const QString method = hasPeriods(look) ? look.quantity.timeMethod : QStringLiteral("point");
    const QString overArea = look.bands.isEmpty() || !look.times.empty() ? QStringLiteral("area: mean") : QString();
    return look.times.empty() || method.isEmpty() ? overArea : QString(overArea + " time: " + method);
}

// A group or an array.
template <typename Holder> bool setText(Holder& holder, const char* name, const QString& text) {
    std::shared_ptr<GDALAttribute> attribute = holder.GetAttribute(name);
    attribute = attribute ? attribute : holder.CreateAttribute(name, {}, GDALExtendedDataType::CreateString());
    return attribute && attribute->Write(text.toUtf8().constData());
}

bool addBounds(GDALGroup& root, GDALMDArray& axis, const std::shared_ptr<GDALDimension>& ends,
               const std::vector<double>& bounds) {
    const std::string name = axis.GetName() + "_bnds";
    const GDALExtendedDataType real = GDALExtendedDataType::Create(GDT_Float64);
    const std::shared_ptr<GDALMDArray> array = root.CreateMDArray(name, {axis.GetDimensions().front(), ends}, real);
    const std::array<GUInt64, 2> start{};
    const std::array<std::size_t, 2> counts{bounds.size() / 2, 2};
    return array && setText(axis, "bounds", QString::fromStdString(name)) &&
           array->Write(start.data(), counts.data(), nullptr, nullptr, real, bounds.data());
}

// Halfway between the centres, which are evenly spaced. Empty for an axis of one cell.
std::vector<double> cellBounds(const GDALMDArray& axis) {
    const GUInt64 start = 0;
    const auto count = static_cast<std::size_t>(axis.GetTotalElementsCount());
    std::vector<double> centres(count);
    std::vector<double> bounds;
    if (count > 1 &&
        axis.Read(&start, &count, nullptr, nullptr, GDALExtendedDataType::Create(GDT_Float64), centres.data())) {
        const double step = (centres.back() - centres.front()) / static_cast<double>(count - 1);
        const double pole = axis.GetUnit() == "degrees_north" ? 90 : std::numeric_limits<double>::infinity();
        for (std::size_t k = 0; k < 2 * count; ++k) {
            const std::size_t edge = (k + 1) / 2;
            bounds.push_back(std::clamp(centres.front() + (static_cast<double>(edge) - 0.5) * step, -pole, pole));
        }
    }
    return bounds;
}

} // namespace

Quantity quantityOfMap(const Quantity& source, const ModelInfo& info, Component component, const QString& output,
                       bool grouped) {
    Quantity map;
    map.calendar = source.calendar;
    const bool measured =
        info.family != Family::Presence && info.family != Family::Counts && info.family != Family::Trials;
    if (output == u"OUTPUT_PROBABILITY" || output == u"OUTPUT_NOVELTY" ||
        (info.family == Family::Trials && component == Component::Whole && output != u"OUTPUT_TOTAL")) {
        map.units = QStringLiteral("1");
        return map;
    }
    // The parts of a field are on the scale of its link.
    if (!measured || component != Component::Whole || output == u"OUTPUT_TOTAL") {
        return map;
    }
    const bool density = info.aggregation == Aggregation::Total;
    map.units = density && !source.units.isEmpty() ? QString(u'(' + source.units + ") m-2") : source.units;
    if (!density && !source.standardName.isEmpty() && !source.standardName.contains(u' ')) {
        map.standardName = source.standardName + (output.endsWith(QLatin1String("_SD")) ? " standard_error" : "");
    }
    // An amount that says nothing of itself may be a total over its period as well as a mean.
    const bool mean =
        grouped || (source.timeMethod.isEmpty() && info.family != Family::Positive && info.family != Family::Rain);
    map.timeMethod = mean ? QStringLiteral("mean") : source.timeMethod;
    return map;
}

void describeBands(const Dataset& dataset, const RasterLook& look, const QString& variable, bool forNetcdf) {
    const auto set = [](GDALMajorObjectH object, const char* key, const QString& value) {
        if (!value.isEmpty()) {
            GDALSetMetadataItem(object, key, value.toUtf8().constData(), nullptr);
        }
    };
    const QString calendar = calendarOf(look.quantity);
    const auto secondsAt = [&](double moment) { return QString::number(cfSeconds(moment, calendar), 'g', 15); };
    const bool periods = hasPeriods(look);
    const QString methods = cellMethodsOf(look);
    QStringList starts;
    for (int k = 0; k < GDALGetRasterCount(dataset.get()); ++k) {
        GDALRasterBandH band = GDALGetRasterBand(dataset.get(), k + 1);
        if (!look.quantity.units.isEmpty()) {
            GDALSetRasterUnitType(band, look.quantity.units.toUtf8().constData());
        }
        set(band, "standard_name", look.quantity.standardName);
        set(band, "cell_methods", forNetcdf || !look.times.empty() ? methods : QString());
        if (!look.times.empty()) {
            starts.append(secondsAt(look.times[k].start));
            set(band, "NETCDF_VARNAME", variable);
            set(band, "NETCDF_DIM_time", starts.last());
            set(band, boundsItem,
                periods && !forNetcdf ? QString(starts.last() + u' ' + secondsAt(look.times[k].end)) : QString());
        }
    }
    if (look.times.empty()) {
        return;
    }
    constexpr int netcdfDouble = 6;
    set(dataset.get(), "NETCDF_DIM_EXTRA", QStringLiteral("{time}"));
    set(dataset.get(), "NETCDF_DIM_time_DEF", QStringLiteral("{%1,%2}").arg(starts.size()).arg(netcdfDouble));
    set(dataset.get(), "NETCDF_DIM_time_VALUES", u'{' + starts.join(u',') + u'}');
    // Whole seconds are exact, as ten minutes in hours are not.
    set(dataset.get(), "time#units", QStringLiteral("seconds since 1970-01-01 00:00:00"));
    set(dataset.get(), "time#calendar", calendar);
    set(dataset.get(), "time#standard_name", QStringLiteral("time"));
    set(dataset.get(), "time#axis", QStringLiteral("T"));
}

bool completeNetcdf(const QString& path, const RasterLook& look, const QString& history, const QString& software) {
    const Dataset file = openAs(GDAL_OF_MULTIDIM_RASTER | GDAL_OF_UPDATE, path);
    const std::shared_ptr<GDALGroup> root = file ? GDALDataset::FromHandle(file.get())->GetRootGroup() : nullptr;
    if (!root) {
        return false;
    }
    // GDAL's own copy of the history ends at its first equals sign.
    bool done = setText(*root, "Conventions", QStringLiteral("CF-1.8")) && setText(*root, "title", look.title) &&
                setText(*root, "source", software) && setText(*root, "history", history) &&
                setText(*root, "GDAL_HISTORY", history);
    const std::vector<std::string> names = root->GetMDArrayNames();
    const std::shared_ptr<GDALDimension> ends = root->CreateDimension("bnds", "", "", 2);
    for (const std::string& name : names) {
        const std::shared_ptr<GDALMDArray> array = root->OpenMDArray(name);
        if (!done || !array || !ends) {
            return false;
        }
        std::vector<double> bounds;
        if (array->GetDimensionCount() > 1) {
            done = setText(*array, "long_name", look.title) &&
                   (look.quantity.units.isEmpty() || array->SetUnit(look.quantity.units.toStdString()));
        } else if (name == "time") {
            for (const Time& time : hasPeriods(look) ? look.times : std::vector<Time>()) {
                bounds.insert(bounds.end(), {cfSeconds(time.start, calendarOf(look.quantity)),
                                             cfSeconds(time.end, calendarOf(look.quantity))});
            }
        } else if (array->GetDimensionCount() == 1) {
            bounds = cellBounds(*array);
            done = setText(*array, "axis", QLatin1String(name == "x" || name.ends_with("lon") ? "X" : "Y"));
        }
        done = done && (bounds.empty() || addBounds(*root, *array, ends, bounds));
    }
    return done;
}

} // namespace chs::plugin
