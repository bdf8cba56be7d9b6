#include "plugin/input/station_file.h"

#include "plugin/framework/limits.h"
#include "plugin/framework/run.h"
#include "plugin/framework/strings.h"
#include "plugin/input/cf_variable.h"
#include "plugin/input/station_layout.h"

#include <qgsprocessingutils.h>

#include <QFile>
#include <QRegularExpression>

#include <array>
#include <cmath>

namespace chs::plugin {
namespace {

using namespace arrays;

constexpr double missing = std::numeric_limits<double>::quiet_NaN();
// What netCDF leaves in a place that was never written, if the variable declares no fill value.
constexpr double unwritten = 9.9e36;
// With a column for each time, a table may have this many cells for each reading before rows take less room.
constexpr double mostCellsForReading = 20;

QByteArray cellOf(double value) {
    return std::isfinite(value) ? QByteArray::number(value, 'g', 17) : QByteArray();
}

// Unpacked, with NaN for those that are missing.
std::vector<double> valuesIn(const Array& array) {
    // A reading takes about 80 bytes once the table is read.
    const double most = std::min(usableMemory() / 80, 1e10);
    if (static_cast<double>(GDALMDArrayGetTotalElementsCount(array.get())) > most) {
        refuse(qtr("Its variable %1 is too large for the %2 of memory here. Extract fewer stations or times first.",
                   nameOf(array), sizeText(usableMemory())));
    }
    std::vector<double> values = storedNumbersOf(array, static_cast<std::size_t>(most));
    if (values.empty()) {
        refuse(qtr("Its variable %1 holds no numbers that can be read. Name another, or copy the file again.",
                   nameOf(array)));
    }
    const DeclaredMissing declared = DeclaredMissing::of(array);
    int scaled = 0;
    const double scale = GDALMDArrayGetScale(array.get(), &scaled);
    const double offset = GDALMDArrayGetOffset(array.get(), nullptr);
    for (double& value : values) {
        value = declared.holds(value) || value > unwritten ? missing : value * (scaled != 0 ? scale : 1) + offset;
    }
    return values;
}

// A coordinate's value at each reading.
class Lookup {
public:
    Lookup(const StationLayout& layout, const StationLayout::Coordinate& coordinate)
        : values(coordinate.link ? valuesIn(layout.array(coordinate.name)) : std::vector<double>()),
          link(coordinate.link) {}

    [[nodiscard]] double at(std::size_t reading) const {
        const std::ptrdiff_t position = link ? link(reading) : -1;
        return position < 0 ? missing : values[position];
    }

    std::vector<double> values;
    StationLayout::Link link;
};

// Each distinct time in ISO 8601, as a period if it has bounds.
std::map<double, QByteArray> timeTexts(const QString& file, const Array& axis, const std::vector<double>& values) {
    const QString climatology = attributeOf(axis, "climatology");
    const std::vector<double> bounds =
        numbersOf(openBeside(file, {}, climatology.isEmpty() ? attributeOf(axis, "bounds") : climatology));
    std::map<double, std::size_t> firsts;
    for (std::size_t k = 0; k < values.size(); ++k) {
        if (!std::isnan(values[k])) {
            firsts.try_emplace(values[k], k);
        }
    }
    CfTime time{{}, {}, unitOf(axis), attributeOf(axis, "calendar"), !climatology.isEmpty()};
    for (const auto& [value, k] : firsts) {
        time.values.push_back(value);
        if (bounds.size() == 2 * values.size()) {
            time.bounds.insert(time.bounds.end(), {bounds[2 * k], bounds[2 * k + 1]});
        }
    }
    const auto iso = [](double moment, Unit unit) { return QByteArray::fromStdString(isoName(civilOf(moment), unit)); };
    std::map<double, QByteArray> texts;
    for (const Stamp& stamp : cfStamps(time)) {
        const double value = time.values[texts.size()];
        texts[value] =
            stamp.bounds
                ? QByteArray(iso(stamp.bounds->low, Unit::Instant) + '/' + iso(stamp.bounds->high, Unit::Instant))
                : iso(stamp.seconds, stamp.unit);
    }
    return texts;
}

class Readings {
public:
    Readings(const QString& file, const StationLayout& layout, const QString& variable,
             const StationLayout::Coordinates& coordinates)
        : mVariable(variable), mCoordinates(coordinates), mValues(valuesIn(layout.array(variable))),
          mX(layout, coordinates.x), mY(layout, coordinates.y), mTime(layout, coordinates.time),
          mVertical(layout, coordinates.vertical) {
        if (mTime.link) {
            mTimes = timeTexts(file, layout.array(coordinates.time.name), mTime.values);
        }
    }

    void write(const std::function<void(const QByteArray&)>& line) const {
        const QByteArray places = mCoordinates.degrees ? "lon,lat" : "x,y";
        if (const std::vector<double> table = byStationAndTime(); !table.empty()) {
            QByteArray text = places;
            std::ranges::for_each(mTimes, [&](const auto& time) { text += ',' + time.second; });
            line(text);
            for (std::size_t station = 0; station < mX.values.size(); ++station) {
                text = cellOf(mX.values[station]) + ',' + cellOf(mY.values[station]);
                for (std::size_t t = 0; t < mTimes.size(); ++t) {
                    text += ',' + cellOf(table[station * mTimes.size() + t]);
                }
                line(text);
            }
            return;
        }
        const auto heading = [](QString name) { return QByteArray(",\"" + name.remove(u'"').toUtf8() + '"'); };
        line(places + (mTime.link ? ",time" : "") +
             (mVertical.link ? heading(mCoordinates.vertical.name) : QByteArray()) + heading(mVariable));
        for (std::size_t i = 0; i < mValues.size(); ++i) {
            if (isKnown(i)) {
                line(cellOf(mX.at(i)) + ',' + cellOf(mY.at(i)) +
                     (mTime.link ? QByteArray(',' + mTimes.at(mTime.at(i))) : QByteArray()) +
                     (mVertical.link ? QByteArray(',' + cellOf(mVertical.at(i))) : QByteArray()) + ',' +
                     cellOf(mValues[i]));
            }
        }
    }

private:
    [[nodiscard]] bool isKnown(std::size_t i) const {
        return !std::isnan(mValues[i] + mX.at(i) + mY.at(i) + (mTime.link ? mTime.at(i) : 0));
    }

    // Empty if it would be mostly blank, or a station has two readings at one time.
    [[nodiscard]] std::vector<double> byStationAndTime() const {
        const double cells = static_cast<double>(mX.values.size()) * static_cast<double>(mTimes.size());
        const bool listsReadings = mX.values.size() == mValues.size();
        if (mTimes.empty() || (listsReadings && mTimes.size() > 1) ||
            cells > mostCellsForReading * static_cast<double>(mValues.size())) {
            return {};
        }
        std::vector<double> times;
        std::ranges::for_each(mTimes, [&](const auto& time) { times.push_back(time.first); });
        std::vector<double> table(mX.values.size() * times.size(), missing);
        for (std::size_t i = 0; i < mValues.size(); ++i) {
            if (isKnown(i)) {
                double& cell =
                    table[mX.link(i) * times.size() + (std::ranges::lower_bound(times, mTime.at(i)) - times.begin())];
                if (!std::isnan(std::exchange(cell, mValues[i]))) {
                    return {};
                }
            }
        }
        return table;
    }

    QString mVariable;
    StationLayout::Coordinates mCoordinates;
    std::vector<double> mValues;
    Lookup mX;
    Lookup mY;
    Lookup mTime;
    Lookup mVertical;
    std::map<double, QByteArray> mTimes;
};

// GDAL reads these layouts as a vector layer, with every variable as a field.
bool opensAsFeatures(const Owned<GDALGroupH>& root, const QString& file) {
    const Owned<GDALAttributeH> type(GDALGroupGetAttribute(root.get(), "featureType"), GDALAttributeRelease);
    const QByteArray kind = QByteArray(type ? GDALAttributeReadAsString(type.get()) : "").toLower();
    const Dataset features = kind == "point" || kind == "profile" ? openAs(GDAL_OF_VECTOR, file) : nullptr;
    return features && GDALDatasetGetLayerCount(features.get()) > 0;
}

} // namespace

std::optional<StationTable> stationTableOf(Run& run, const QString& source) {
    static const QRegularExpression named(QStringLiteral(R"re(\ANETCDF:"?(.+?)"?:/*([^:"]+)\z)re"),
                                          QRegularExpression::CaseInsensitiveOption);
    const GdalErrors quiet;
    const QRegularExpressionMatch match = named.match(source);
    const QString file = match.hasMatch() ? match.captured(1) : source;
    const std::array<const char*, 2> netcdf{"netCDF", nullptr};
    if (!match.hasMatch() && GDALIdentifyDriverEx(file.toUtf8().constData(), 0, netcdf.data(), nullptr) == nullptr) {
        return std::nullopt;
    }
    const Owned<GDALGroupH> root = openRoot(file);
    if (!root || (!match.hasMatch() && opensAsFeatures(root, file))) {
        return std::nullopt;
    }
    const StationLayout layout(root);
    QStringList variables = match.hasMatch() ? QStringList(match.captured(2)) : layout.variables();
    if (variables.size() > 1) {
        std::ranges::for_each(variables,
                              [&](QString& name) { name = QStringLiteral("NETCDF:\"%1\":%2").arg(file, name); });
        refuse(qtr("Its stations have several variables. Give one of these in place of the path: %1",
                   listed(variables, 30)));
    }
    const std::optional<StationLayout::Coordinates> coordinates = layout.coordinatesOf(variables.value(0));
    if (!coordinates) {
        return std::nullopt;
    }
    run.protect(file);
    QFile copy(QgsProcessingUtils::generateTempFilename(QStringLiteral("stations.csv")));
    bool written = copy.open(QIODevice::WriteOnly);
    Readings(file, layout, variables.first(), *coordinates).write([&](const QByteArray& line) {
        run.checkCancelled();
        written = written && copy.write(line) == line.size() && copy.putChar('\n');
    });
    if (!written || !copy.flush()) {
        refuse(qtr("Its stations could not be copied to '%1'. Free some disk space.", copy.fileName()));
    }
    Quantity quantity = CfVariable::of(file, u'/' + variables.first(), layout.array(variables.first())).quantity;
    // The table's dates are Gregorian.
    quantity.calendar.clear();
    return StationTable{copy.fileName(), quantity};
}

} // namespace chs::plugin
