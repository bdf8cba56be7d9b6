#include "plugin/input/station_layout.h"

#include <QRegularExpression>

#include <cmath>

namespace chs::plugin {
namespace {

using namespace arrays;
using Link = StationLayout::Link;

constexpr std::size_t mostReadings = 500000000;

enum class Role { None, East, North, X, Y, Time, Vertical };

Role roleOf(const Array& array) {
    static const QRegularExpression degrees(QStringLiteral(R"(\Adegrees?_?(?:(e)(?:ast)?|n(?:orth)?)\z)"));
    static const std::map<QString, Role> named{{"longitude", Role::East},
                                               {"latitude", Role::North},
                                               {"projection_x_coordinate", Role::X},
                                               {"projection_y_coordinate", Role::Y}};
    const QString unit = unitOf(array).toLower();
    if (const QRegularExpressionMatch match = degrees.match(unit); match.hasMatch()) {
        return match.captured(1).isEmpty() ? Role::North : Role::East;
    }
    if (const auto found = named.find(attributeOf(array, "standard_name")); found != named.end()) {
        return found->second;
    }
    if (unit.contains(QLatin1String(" since "))) {
        return Role::Time;
    }
    return attributeOf(array, "axis") == u"Z" || !attributeOf(array, "positive").isEmpty() ? Role::Vertical
                                                                                           : Role::None;
}

// In the multidimensional layouts, a coordinate has some of the variable's own dimensions.
Link broadcast(const std::vector<Dimension>& own, const std::vector<Dimension>& other) {
    // For each of the coordinate's dimensions: the readings from one of its steps to the next, and its size.
    std::vector<std::pair<std::size_t, std::size_t>> steps;
    for (const Dimension& dimension : other) {
        const auto found = std::ranges::find(own, dimension);
        if (found == own.end()) {
            return {};
        }
        steps.emplace_back(1, dimension.size);
        std::for_each(found + 1, own.end(), [&](const Dimension& later) { steps.back().first *= later.size; });
    }
    return [steps](std::size_t reading) {
        std::size_t position = 0;
        for (const auto& [stride, size] : steps) {
            position = position * size + reading / stride % size;
        }
        return static_cast<std::ptrdiff_t>(position);
    };
}

// In a contiguous ragged array, each station's readings follow those of the last.
std::vector<double> ownersByCount(const std::vector<double>& counts, std::size_t readings) {
    std::vector<double> owners;
    for (std::size_t k = 0; k < counts.size(); ++k) {
        const double room = static_cast<double>(readings - owners.size());
        owners.insert(owners.end(), counts[k] > 0 ? static_cast<std::size_t>(std::min(counts[k], room)) : 0,
                      static_cast<double>(k));
    }
    return owners;
}

} // namespace

StationLayout::StationLayout(const Owned<GDALGroupH>& root) {
    for (const QString& name : takeList(GDALGroupGetMDArrayNames(root.get(), nullptr))) {
        if (Array array(GDALGroupOpenMDArray(root.get(), name.toUtf8().constData(), nullptr), GDALMDArrayRelease);
            array) {
            mArrays.emplace(name, std::move(array));
        }
    }
}

// Profiles at stations are ragged twice over: readings belong to profiles, and profiles to stations.
Link StationLayout::link(const std::vector<Dimension>& own, const std::vector<Dimension>& other, int depth) const {
    if (Link direct = broadcast(own, other); direct || own.size() != 1 || own[0].size > mostReadings || depth == 2) {
        return direct;
    }
    for (const auto& entry : mArrays) {
        const Array& array = entry.second;
        const std::vector<Dimension> along = dimensionsOf(array);
        const bool counts = along.size() == 1 && attributeOf(array, "sample_dimension") == own[0].name;
        const QString instance = along == own ? attributeOf(array, "instance_dimension") : QString();
        std::vector<Dimension> parent = counts ? along : std::vector<Dimension>();
        if (other.size() == 1 && other[0].name == instance) {
            parent = other;
        }
        const Link onward = parent.empty() ? Link() : link(parent, other, depth + 1);
        if (!onward) {
            continue;
        }
        const std::vector<double> numbers = storedNumbersOf(array, mostReadings);
        const auto owners =
            std::make_shared<std::vector<double>>(counts ? ownersByCount(numbers, own[0].size) : numbers);
        return [owners, onward, size = static_cast<double>(parent[0].size)](std::size_t reading) -> std::ptrdiff_t {
            const double owner = reading < owners->size() ? (*owners)[reading] : -1;
            return owner >= 0 && owner < size ? onward(static_cast<std::size_t>(owner)) : -1;
        };
    }
    return {};
}

std::optional<StationLayout::Coordinates> StationLayout::coordinatesOf(const QString& variable) const {
    if (!mArrays.contains(variable)) {
        return std::nullopt;
    }
    const std::vector<Dimension> own = dimensionsOf(array(variable));
    // Those that the variable names come first, but many files name none.
    QStringList names = attributeOf(array(variable), "coordinates").simplified().split(u' ');
    std::ranges::transform(own, std::back_inserter(names), &Dimension::name);
    std::ranges::for_each(mArrays, [&](const auto& entry) { names.append(entry.first); });
    std::map<Role, Coordinate> found;
    for (const QString& name : std::as_const(names)) {
        const Role role = name != variable && mArrays.contains(name) ? roleOf(array(name)) : Role::None;
        if (role != Role::None && !found[role].link) {
            found[role] = {name, link(own, dimensionsOf(array(name)))};
        }
    }
    const bool degrees = found[Role::East].link && found[Role::North].link;
    const Coordinates all{found[degrees ? Role::East : Role::X], found[degrees ? Role::North : Role::Y],
                          found[Role::Time], found[Role::Vertical], degrees};
    if (!all.x.link || !all.y.link) {
        return std::nullopt;
    }
    const std::vector<Dimension> places = dimensionsOf(array(all.x.name));
    return places.size() == 1 && places == dimensionsOf(array(all.y.name)) ? std::optional(all) : std::nullopt;
}

QStringList StationLayout::variables() const {
    QStringList helpers;
    for (const auto& entry : mArrays) {
        for (const char* key : {"coordinates", "bounds", "climatology", "ancillary_variables"}) {
            helpers += attributeOf(entry.second, key).simplified().split(u' ');
        }
    }
    QStringList dated;
    QStringList undated;
    for (const auto& [name, values] : mArrays) {
        const Owned<GDALExtendedDataTypeH> type(GDALMDArrayGetDataType(values.get()), GDALExtendedDataTypeRelease);
        const std::vector<Dimension> own = dimensionsOf(values);
        const bool structural = !(attributeOf(values, "sample_dimension") + attributeOf(values, "instance_dimension") +
                                  attributeOf(values, "cf_role"))
                                     .isEmpty() ||
                                own.empty() || own.front().name == name;
        if (structural || helpers.contains(name) || roleOf(values) != Role::None ||
            GDALExtendedDataTypeGetClass(type.get()) != GEDTC_NUMERIC) {
            continue;
        }
        if (const std::optional<Coordinates> coordinates = coordinatesOf(name)) {
            (coordinates->time.link ? dated : undated).append(name);
        }
    }
    return dated.isEmpty() ? undated : dated;
}

} // namespace chs::plugin
