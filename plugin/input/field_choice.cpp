#include "plugin/input/field_choice.h"

#include "core/api/text_column.h"
#include "plugin/framework/strings.h"
#include "plugin/input/field_values.h"
#include "plugin/input/table_times.h"

#include <algorithm>
#include <cmath>

namespace chs::plugin {
namespace {

QString firstNamed(const QgsFields& fields, const QStringList& candidates) {
    for (const QString& name : fields.names()) {
        if (candidates.contains(name.trimmed(), Qt::CaseInsensitive)) {
            return name;
        }
    }
    return {};
}

// KML and others give every vertex a Z, which is then zero.
bool hasHeights(const std::vector<QgsFeature>& features) {
    return std::ranges::any_of(features, [](const QgsFeature& feature) {
        return !feature.geometry().isEmpty() && std::abs(feature.geometry().vertexAt(0).z()) > 0;
    });
}

// Most of a sample must be numbers, so that one typing error does not pass the choice to another field.
bool holdsNumbers(const std::vector<QgsFeature>& features, const QgsFields& fields, int field) {
    if (fields.at(field).type() != compat::textType) {
        return fields.at(field).isNumeric() || fields.at(field).type() == compat::booleanType;
    }
    QStringList sample;
    for (std::size_t i = 0; i < features.size() && sample.size() < 200; ++i) {
        if (const QString text = features[i].attribute(field).toString(); !isMissingText(text)) {
            sample.append(text);
        }
    }
    // A code such as T counts once, however often it occurs.
    sample.removeDuplicates();
    return !sample.isEmpty() &&
           std::cmp_less_equal(2 * readTextColumn(sample, DecimalMark::Automatic).unreadable.size(), sample.size());
}

} // namespace

std::optional<CoordinateFields> coordinateFieldsOf(const VectorSource& source, const VariableOptions& options) {
    const QStringList longitudes{"lon", "long", "lng", "longitude", "decimalLongitude"};
    const QStringList latitudes{"lat", "latitude", "decimalLatitude"};
    QString x = options.value(QStringLiteral("x"));
    QString y = options.value(QStringLiteral("y"));
    if (source.hasGeometry() && x.isEmpty() && y.isEmpty()) {
        return std::nullopt;
    }
    const QgsFields& fields = source.fields();
    const QString longitude = firstNamed(fields, longitudes);
    const QString latitude = firstNamed(fields, latitudes);
    if (x.isEmpty() && y.isEmpty()) {
        x = firstNamed(fields, {"x", "easting"});
        y = firstNamed(fields, {"y", "northing"});
        const bool projected = !x.isEmpty() && !y.isEmpty() && options.contains(QStringLiteral("crs"));
        if (!projected && !longitude.isEmpty() && !latitude.isEmpty()) {
            x = longitude;
            y = latitude;
        }
    }
    if (x.isEmpty() || y.isEmpty()) {
        refuse(qtr("It has no geometry. Choose the fields of its coordinates, name them with options such as "
                   "x=east;y=north;crs=EPSG:32633, or "
                   "add it with 'Add Delimited Text Layer'. Its fields are: %1.",
                   listed(fields.names(), 30)));
    }
    return CoordinateFields{source.field(x), source.field(y),
                            longitudes.contains(x.trimmed(), Qt::CaseInsensitive) &&
                                latitudes.contains(y.trimmed(), Qt::CaseInsensitive)};
}

std::optional<int> defaultField(const VectorSource& source, const std::vector<QgsFeature>& features,
                                const QList<int>& taken, bool table, bool mayBeClasses) {
    const QStringList keys{"id", "fid", "gid", "ogc_fid", "objectid", "shape_area", "shape_leng", "shape_length"};
    const QgsFields& fields = source.fields();
    // The types of a text file's fields are only guesses.
    const bool guessed = table || source.isText();
    QStringList typed;
    QStringList asText;
    QStringList words;
    for (int i = 0; i < fields.count(); ++i) {
        const QString name = fields.at(i).name();
        if (!taken.contains(i) && !source.structuralFields().contains(name) &&
            !keys.contains(name.trimmed(), Qt::CaseInsensitive)) {
            (!holdsNumbers(features, fields, i)    ? words
             : fields.at(i).isNumeric() || guessed ? typed
                                                   : asText)
                .append(name);
        }
    }
    const bool classes = mayBeClasses && words.size() == 1 && asText.isEmpty();
    const QStringList& candidates = !typed.isEmpty() ? typed : classes ? words : asText;
    if (candidates.isEmpty() && hasHeights(features)) {
        return std::nullopt;
    }
    if (candidates.isEmpty()) {
        refuse(qtr("It has no field of numbers apart from keys. Name the field to use, one of: %1.",
                   listed(fields.names(), 30)));
    }
    if (candidates.size() > 1) {
        const auto dated = [](const QString& name) { return !dateInName(name).isEmpty(); };
        refuse(
            std::ranges::count_if(candidates, dated) > 1
                ? qtr("It has several fields of numbers. Give all as the field for a series of those that are "
                      "named by dates, or name one of: %1.",
                      listed(candidates, 30))
                : qtr("It has several fields of numbers. Name the field to use, one of: %1.", listed(candidates, 30)));
    }
    return source.field(candidates.first());
}

} // namespace chs::plugin
