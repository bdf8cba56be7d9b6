#include "core/api/text_column.h"
#include "plugin/framework/run.h"
#include "plugin/framework/strings.h"
#include "plugin/input/field_values.h"
#include "plugin/input/outline.h"
#include "plugin/input/series_table.h"
#include "plugin/input/variable_reader.h"

#include <algorithm>
#include <cmath>

namespace chs {
namespace {

// Of a long table whose field of values is not named.
constexpr std::size_t rowsToChooseField = 20000;

template <typename T> std::vector<T> picked(std::vector<T> all, const std::vector<std::size_t>& positions) {
    std::vector<T> some(all.empty() ? 0 : positions.size());
    std::transform(positions.begin(), positions.begin() + std::ssize(some), some.begin(),
                   [&all](std::size_t i) { return all[i]; });
    return some;
}

QString firstNamed(const QgsFields& fields, const QStringList& candidates) {
    for (const QString& name : fields.names()) {
        if (candidates.contains(name.trimmed(), Qt::CaseInsensitive)) {
            return name;
        }
    }
    return {};
}

QString supportText(const std::vector<Shape>& shapes) {
    QStringList parts;
    const auto count = [&](Shape::Kind kind) {
        return std::count_if(shapes.begin(), shapes.end(), [kind](const Shape& shape) { return shape.kind == kind; });
    };
    if (const auto polygons = count(Shape::Kind::Polygon); polygons > 0) {
        parts.append(qtr("%1 polygon(s)", polygons));
    }
    if (const auto lines = count(Shape::Kind::Lines); lines > 0) {
        parts.append(qtr("%1 line(s)", lines));
    }
    if (const auto points = count(Shape::Kind::Points); points > 0) {
        parts.append(qtr("%1 point(s)", points));
    }
    return listed(parts);
}

double quantileOf(std::vector<double> values, double share) {
    const auto place = values.begin() + static_cast<std::ptrdiff_t>(share * static_cast<double>(values.size() - 1));
    std::nth_element(values.begin(), place, values.end());
    return *place;
}

// Such as a point at 0, 0 for unknown coordinates, which would stretch the model over the empty space between.
QStringList strays(const std::vector<Shape>& shapes, const std::vector<qint64>& ids) {
    if (shapes.size() < 10) {
        return {};
    }
    std::vector<double> x;
    std::vector<double> y;
    for (const Shape& shape : shapes) {
        x.push_back(shape.parts.front().front().x);
        y.push_back(shape.parts.front().front().y);
    }
    const Point middle{quantileOf(x, 0.5), quantileOf(y, 0.5)};
    std::vector<double> distances(shapes.size());
    std::transform(x.begin(), x.end(), y.begin(), distances.begin(),
                   [&](double a, double b) { return std::hypot(a - middle.x, b - middle.y); });
    const double usual = quantileOf(distances, 0.9);
    QStringList far;
    for (std::size_t i = 0; usual > 0 && i < shapes.size(); ++i) {
        // Counties round a city lie far from its blocks, but reach back towards them.
        const Box box = shapes[i].bounds();
        if (distances[i] > 20 * usual + 10 * std::max(box.width(), box.height())) {
            far.append(QString::number(ids[i]));
        }
    }
    return far;
}

class VectorReader final : public VariableReader {
public:
    explicit VectorReader(VariableSpec given)
        : VariableReader(std::move(given)), mSource(spec().layer.vector), mFields(mSource->fields()) {
        mCrs = crsOr(findCoordinates());
        for (const QString& key : companionKeys()) {
            if (!plainNumber(options()[key]) || fields().names().contains(options()[key])) {
                mCompanionFields[key] = mSource->field(options()[key]);
            }
        }
        if (options().contains(QStringLiteral("time"))) {
            mTimeFields = timeFieldsOf(*mSource, options()[QStringLiteral("time")]);
            mStamps = mTimeFields.isEmpty() ? stampsFromOption(options(), 1) : Stamps();
        }
        if (namesAll(spec().column) && !fields().names().contains(spec().column, Qt::CaseInsensitive)) {
            chooseWide();
        } else if (namesOrdinate(u'z', QgsWkbTypes::hasZ(mSource->wkbType()))) {
            chooseOrdinate(u'z');
        } else if (namesOrdinate(u'm', QgsWkbTypes::hasM(mSource->wkbType()))) {
            chooseOrdinate(u'm');
        } else if (!spec().column.isEmpty()) {
            choose(mSource->field(spec().column));
        }
    }

    Outline open(Run& run) override {
        if (mTimeFields.isEmpty() && mWide.columns.isEmpty()) {
            mFeatures = mSource->read(run);
        } else {
            readSeries(run);
        }
        if (mFeatures.empty()) {
            refuse(qtr("It has no features. Check the layer's filter and selection."));
        }
        if (mX >= 0) {
            placePoints();
        }
        if (!mTable) {
            settleField();
        }
        mGeometries = mSource->validGeometries(run, mFeatures, name());
        mValues = mTable ? mTable->values.values() : fieldValues(mFeatures, fields(), mField, options());
        std::vector<double> counts = countsAtFeatures();
        std::ranges::replace(counts, 0.0, std::nan(""));
        dropIdleStrays(mGeometries, counts);
        return outlineOf(mGeometries, mCrs);
    }

    Reading read(Run& run, const Frame& frame, const std::optional<Box>& needed) override {
        const Projector projector(mCrs, frame, run.context().transformContext());
        Reading reading = emptyReading(mCrs);
        reading.ignoredWords = ignoredWordsMet();
        const RowTimes times = timesOfRows(run);
        const std::vector<std::size_t> features = project(run, projector, needed, reading);
        reading.record.stamps = mStamps;
        reading.record.stamps.follow(options());
        const std::vector<std::size_t> rows =
            mTimeFields.isEmpty() ? layersOf(features) : datedRows(features, times, reading.record.stamps);
        reading.take({picked(std::move(mValues.values), rows), mValues.words, mValues.notNumeric,
                      picked(std::move(mValues.sides), rows), picked(std::move(mValues.limits), rows)});
        reading.variable.ids.assign(reading.record.featureIds.begin(), reading.record.featureIds.end());
        for (const QString& key : companionKeys()) {
            reading.companions[key] = mCompanionFields.contains(key)
                                          ? companionAt(mCompanionFields[key], rows)
                                          : std::vector(rows.size(), plainNumber(options()[key]).value_or(0));
        }
        reading.record.support = supportText(reading.variable.shapes);
        if (const QStringList far = strays(reading.variable.shapes, reading.record.featureIds);
            !needed && !far.isEmpty()) {
            run.warn(qtr("%1: these features lie far from all the others, which coarsens the map: %2. Check their "
                         "coordinates, or filter them out.",
                         name(), listed(far)));
        }
        // Assigning {} would keep the memory.
        mFeatures = decltype(mFeatures)();
        mGeometries = decltype(mGeometries)();
        mTable.reset();
        return reading;
    }

private:
    [[nodiscard]] const QgsFields& fields() const { return mFields; }

    void choose(int field) {
        mField = field;
        setColumnName(fields().at(field).name());
    }

    void chooseWide() {
        if (options().contains(QStringLiteral("time"))) {
            refuse(qtr("With all, the names of the fields give the dates. Remove the option time, or name the one "
                       "field of values."));
        }
        const QString prefix = spec().column.section(u':', 1).trimmed();
        mWide = WideColumns::of(fields(), prefix, coordinateFields() + companionFields(), dateOrderOf(options()));
        mStamps = {mWide.stamps, true};
        mField = mWide.columns.first();
        setColumnName(prefix.isEmpty() ? spec().layer.name : prefix);
    }

    void settleField() {
        if (mField < 0) {
            chooseDefault();
        }
        if (mField == mSource->fields().count()) {
            mFeatures = withOrdinate(mFeatures, mField, fields().at(mField).name() == u"$z");
        }
    }

    [[nodiscard]] QList<int> coordinateFields() const { return mX >= 0 ? QList<int>{mX, mY} : QList<int>(); }

    [[nodiscard]] QList<int> companionFields() const {
        QList<int> all;
        std::ranges::for_each(mCompanionFields, [&](const auto& companion) { all.append(companion.second); });
        return all;
    }

    // Leaves one feature for each place.
    void readSeries(Run& run) {
        const auto pack = [&] {
            settleField();
            if (!mTable) {
                mTable.emplace(fields(),
                               SeriesTable::Layout{mField, coordinateFields(), companionFields(), mTimeFields, mWide},
                               options());
            }
            std::ranges::for_each(mFeatures, [&](const QgsFeature& row) { mTable->add(row); });
            mFeatures.clear();
        };
        mSource->forEachFeature(run, [&](const QgsFeature& row) {
            mFeatures.push_back(row);
            if (mField >= 0 || mFeatures.size() == rowsToChooseField) {
                pack();
            }
            return mTable ? mTable->places.size() : mFeatures.size();
        });
        if (!mFeatures.empty()) {
            pack();
        }
        if (mTable) {
            mFeatures = std::move(mTable->places);
        }
    }

    [[nodiscard]] std::size_t featureOf(std::size_t row) const { return mTable ? mTable->placeOf[row] : row; }

    // How many values each has.
    [[nodiscard]] std::vector<double> countsAtFeatures() const {
        std::vector<double> counts(mFeatures.size());
        for (std::size_t row = 0; row < mValues.values.size(); ++row) {
            counts[featureOf(row)] += std::isnan(mValues.values[row]) ? 0 : 1;
        }
        return counts;
    }

    [[nodiscard]] QStringList ignoredWordsMet() const {
        QStringList words =
            mTable ? mTable->values.ignoredWords() : ignoredWords(mFeatures, fields(), mField, options());
        for (const int field : coordinateFields() + companionFields()) {
            words += mTable && mTable->companions.contains(field) ? mTable->companions.at(field).ignoredWords()
                                                                  : ignoredWords(mFeatures, fields(), field, options());
        }
        return words;
    }

    // Of a long table's dates. The values of rows without a time are blanked.
    RowTimes timesOfRows(Run& run) {
        if (!mTable || mTimeFields.isEmpty()) {
            if (const QString field = mStamps.each.empty() ? seemingTimeField(mFeatures, fields()) : QString();
                !field.isEmpty()) {
                run.warn(qtr("%1 repeats its places at several dates, which are pooled into one map. For a map of each "
                             "date, give the option time=%2.",
                             name(), field));
            }
            return {};
        }
        RowTimes times = RowTimes::of(mTable->dates, fields().at(mTimeFields.first()).name(), dateOrderOf(options()));
        std::size_t undated = 0;
        for (std::size_t row = 0; row < mValues.values.size(); ++row) {
            if (!times.stamps[mTable->dateOf[row]] && !std::isnan(mValues.values[row])) {
                mValues.values[row] = std::nan("");
                ++undated;
            }
        }
        if (undated > 0) {
            run.warn(qtr("%1: %2 row(s) have no time, and are left out.", name(), undated));
        }
        return times;
    }

    // The positions among the values of these features' own, for one column after another.
    [[nodiscard]] std::vector<std::size_t> layersOf(const std::vector<std::size_t>& features) const {
        const std::size_t columns = std::max<std::size_t>(mWide.stamps.size(), 1);
        std::vector<std::size_t> rows(columns * features.size());
        for (std::size_t k = 0; k < rows.size(); ++k) {
            rows[k] = features[k % features.size()] * columns + k / features.size();
        }
        return rows;
    }

    // The rows of a long table that have a value at one of these features. It fills in their times and places.
    std::vector<std::size_t> datedRows(const std::vector<std::size_t>& features, const RowTimes& times,
                                       Stamps& stamps) const {
        std::vector<int> places(mFeatures.size(), -1);
        for (std::size_t k = 0; k < features.size(); ++k) {
            places[features[k]] = static_cast<int>(k);
        }
        std::vector<int> dates(times.stamps.size(), -1);
        std::vector<std::size_t> rows;
        stamps.calendar = times.calendar;
        for (std::size_t row = 0; mTable && row < mValues.values.size(); ++row) {
            const int date = mTable->dateOf[row];
            const std::optional<Stamp>& stamp = times.stamps[date];
            if (stamp && places[featureOf(row)] >= 0 && !std::isnan(mValues.values[row])) {
                if (dates[date] < 0) {
                    dates[date] = static_cast<int>(stamps.each.size());
                    stamps.each.push_back(*stamp);
                }
                rows.push_back(row);
                stamps.rows.push_back(dates[date]);
                stamps.places.push_back(places[featureOf(row)]);
            }
        }
        return rows;
    }

    [[nodiscard]] std::vector<double> companionAt(int field, std::vector<std::size_t> rows) const {
        if (mTable && mTable->companions.contains(field)) {
            return picked(mTable->companions.at(field).numbers(), rows);
        }
        std::ranges::transform(rows, rows.begin(), [&](std::size_t row) { return featureOf(row); });
        return picked(fieldNumbers(mFeatures, fields(), field, options()), rows);
    }

    [[nodiscard]] bool namesOrdinate(QChar letter, bool present) const {
        const QString name = spec().column.toLower();
        return present && (name == QString(u'$' + QString(letter)) || name == QString(letter)) &&
               !fields().names().contains(name, Qt::CaseInsensitive);
    }

    void chooseOrdinate(QChar letter) {
        mFields.append(QgsField(u'$' + QString(letter), compat::realType));
        choose(mFields.count() - 1);
    }

    // KML and others give every vertex a Z, which is then zero.
    [[nodiscard]] bool hasHeights() const {
        return std::any_of(mFeatures.begin(), mFeatures.end(), [](const QgsFeature& feature) {
            return !feature.geometry().isEmpty() && std::abs(feature.geometry().vertexAt(0).z()) > 0;
        });
    }

    // Finds the coordinate fields of a table, and returns the CRS that the layer itself implies.
    QgsCoordinateReferenceSystem findCoordinates() {
        const QStringList longitudes{"lon", "long", "lng", "longitude", "decimalLongitude"};
        const QStringList latitudes{"lat", "latitude", "decimalLatitude"};
        QString x = options().value(QStringLiteral("x"));
        QString y = options().value(QStringLiteral("y"));
        if (mSource->hasGeometry() && x.isEmpty() && y.isEmpty()) {
            return mSource->crs();
        }
        const QString longitude = firstNamed(fields(), longitudes);
        const QString latitude = firstNamed(fields(), latitudes);
        if (x.isEmpty() && y.isEmpty()) {
            x = firstNamed(fields(), {"x", "easting"});
            y = firstNamed(fields(), {"y", "northing"});
            const bool projected = !x.isEmpty() && !y.isEmpty() && options().contains(QStringLiteral("crs"));
            if (!projected && !longitude.isEmpty() && !latitude.isEmpty()) {
                x = longitude;
                y = latitude;
            }
        }
        if (x.isEmpty() || y.isEmpty()) {
            refuse(
                qtr("It has no geometry. Name its coordinates with options such as x=east;y=north;crs=EPSG:32633, or "
                    "add it with 'Add Delimited Text Layer'. Its fields are: %1.",
                    listed(fields().names(), 30)));
        }
        mX = mSource->field(x);
        mY = mSource->field(y);
        const bool degrees = longitudes.contains(x.trimmed(), Qt::CaseInsensitive) &&
                             latitudes.contains(y.trimmed(), Qt::CaseInsensitive);
        return degrees ? QgsCoordinateReferenceSystem(QStringLiteral("EPSG:4326")) : QgsCoordinateReferenceSystem();
    }

    void placePoints() {
        const auto coordinates = [this](int field, Axis axis) {
            return isAngular(mCrs) ? fieldDegrees(mFeatures, fields(), field, options(), axis)
                                   : fieldNumbers(mFeatures, fields(), field, options());
        };
        const std::vector<double> x = coordinates(mX, Axis::Longitude);
        const std::vector<double> y = coordinates(mY, Axis::Latitude);
        for (std::size_t i = 0; i < mFeatures.size(); ++i) {
            mFeatures[i].setGeometry(isFinite({x[i], y[i]}) ? QgsGeometry::fromPointXY({x[i], y[i]}) : QgsGeometry());
        }
    }

    // Most of a sample must be numbers, so that one typing error does not pass the choice to another field.
    [[nodiscard]] bool holdsNumbers(int field) const {
        if (fields().at(field).type() != compat::textType) {
            return fields().at(field).isNumeric() || fields().at(field).type() == compat::booleanType;
        }
        QStringList sample;
        for (std::size_t i = 0; i < mFeatures.size() && sample.size() < 200; ++i) {
            if (const QString text = mFeatures[i].attribute(field).toString(); !isMissingText(text)) {
                sample.append(text);
            }
        }
        // A code such as T counts once, however often it occurs.
        sample.removeDuplicates();
        return !sample.isEmpty() &&
               std::cmp_less_equal(2 * readTextColumn(sample, DecimalMark::Automatic).unreadable.size(), sample.size());
    }

    void chooseDefault() {
        const QStringList keys{"id", "fid", "gid", "ogc_fid", "objectid", "shape_area", "shape_leng", "shape_length"};
        const bool table = mX >= 0 || mSource->isText();
        QStringList typed;
        QStringList asText;
        QStringList words;
        for (int i = 0; i < fields().count(); ++i) {
            const QString name = fields().at(i).name();
            const auto isThis = [i](const auto& companion) { return companion.second == i; };
            if (i != mX && i != mY && !mTimeFields.contains(i) && !mSource->structuralFields().contains(name) &&
                !keys.contains(name.trimmed(), Qt::CaseInsensitive) &&
                std::none_of(mCompanionFields.begin(), mCompanionFields.end(), isThis)) {
                // The types of a text file's fields are only guesses.
                (!holdsNumbers(i) ? words : fields().at(i).isNumeric() || table ? typed : asText).append(name);
            }
        }
        const bool classes = spec().mayBeClasses && words.size() == 1 && asText.isEmpty();
        const QStringList& candidates = !typed.isEmpty() ? typed : classes ? words : asText;
        if (candidates.isEmpty() && hasHeights()) {
            chooseOrdinate(u'z');
            return;
        }
        if (candidates.isEmpty()) {
            refuse(qtr("It has no field of numbers apart from keys. Name the field to use, one of: %1.",
                       listed(fields().names(), 30)));
        }
        if (candidates.size() > 1) {
            const auto dated = [](const QString& name) { return !dateInName(name).isEmpty(); };
            refuse(std::ranges::count_if(candidates, dated) > 1
                       ? qtr("It has several fields of numbers. Give all as the field for a series of those that are "
                             "named by dates, or name one of: %1.",
                             listed(candidates, 30))
                       : qtr("It has several fields of numbers. Name the field to use, one of: %1.",
                             listed(candidates, 30)));
        }
        choose(mSource->field(candidates.first()));
    }

    // Fills in the shapes and what was skipped, and returns the position of each feature that was kept.
    std::vector<std::size_t> project(Run& run, const Projector& projector, const std::optional<Box>& needed,
                                     Reading& reading) const {
        const Box near = needed ? needed->grown(std::max(needed->width(), needed->height()) / 2) : Box{};
        std::vector<std::size_t> kept;
        std::map<QString, std::size_t> skipped;
        std::size_t far = 0;
        const std::vector<double> counts = countsAtFeatures();
        for (std::size_t i = 0; i < mFeatures.size(); ++i) {
            run.checkCancelled();
            run.progress(static_cast<double>(i) / static_cast<double>(mFeatures.size()));
            const std::optional<QgsGeometry>& geometry = mGeometries[i];
            const std::size_t rows = mTimeFields.isEmpty() ? 1 : static_cast<std::size_t>(counts[i]);
            if (!geometry || counts[i] == 0) {
                skipped[geometry ? qtr("no value") : qtr("invalid geometry")] += rows;
                continue;
            }
            std::optional<Shape> shape = projector.shape(*geometry);
            if (!shape && !needed) {
                const QgsPoint vertex = geometry->vertexAt(0);
                refuse(qtr("Feature %1, near %2, %3, cannot be transformed from %4. Correct its position, or assign "
                           "the right CRS to the layer.",
                           mFeatures[i].id(), vertex.x(), vertex.y(), crsName(mCrs)));
            }
            if (shape && shape->parts.empty()) {
                skipped[qtr("no geometry")] += rows;
            } else if (!shape || (needed && !near.intersects(shape->bounds()))) {
                far += rows;
            } else {
                reading.variable.shapes.push_back(std::move(*shape));
                reading.record.featureIds.push_back(mFeatures[i].id());
                kept.push_back(i);
            }
        }
        if (far > 0 && kept.empty()) {
            refuseNoOverlap();
        }
        if (!mTimeFields.isEmpty()) {
            skipped[qtr("no value")] = std::ranges::count_if(mValues.values, [](double v) { return std::isnan(v); });
        }
        reading.record.skipped.assign(skipped.begin(), skipped.end());
        reading.record.skipped.emplace_back(qtr("far from the area"), far);
        return kept;
    }

    std::shared_ptr<const VectorSource> mSource;
    /// The layer's, and then Z or M if that holds the values.
    QgsFields mFields;
    QgsCoordinateReferenceSystem mCrs;
    int mField = -1;
    int mX = -1;
    int mY = -1;
    std::map<QString, int> mCompanionFields;
    QList<int> mTimeFields;
    WideColumns mWide;
    /// Unless each row has its own.
    Stamps mStamps;
    /// Of a long or a wide table, whose features are then its places.
    std::optional<SeriesTable> mTable;
    FieldValues mValues;
    std::vector<QgsFeature> mFeatures;
    std::vector<std::optional<QgsGeometry>> mGeometries;
};

} // namespace

std::unique_ptr<VariableReader> makeVectorReader(VariableSpec spec) {
    return std::make_unique<VectorReader>(std::move(spec));
}

} // namespace chs
