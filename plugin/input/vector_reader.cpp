#include "plugin/framework/run.h"
#include "plugin/framework/strings.h"
#include "plugin/input/field_choice.h"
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
            mTable && !mTimeFields.isEmpty() ? mTable->datedRows(features, mValues.values, times, reading.record.stamps)
                                             : layersOf(features);
        reading.take({picked(std::move(mValues.values), rows), mValues.words, mValues.notNumeric,
                      picked(std::move(mValues.sides), rows), picked(std::move(mValues.limits), rows)});
        reading.variable.ids.assign(reading.record.featureIds.begin(), reading.record.featureIds.end());
        for (const QString& key : companionKeys()) {
            reading.companions[key] = mCompanionFields.contains(key)
                                          ? companionAt(mCompanionFields[key], rows)
                                          : std::vector(rows.size(), plainNumber(options()[key]).value_or(0));
        }
        reading.record.support = supportText(reading.variable.shapes);
        if (const QStringList far = straysAmong(reading.variable.shapes, reading.record.featureIds);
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

    void warnOfPooledDates(Run& run) const {
        if (const QString field = mStamps.each.empty() ? seemingTimeField(mFeatures, fields()) : QString();
            !field.isEmpty()) {
            run.warn(qtr("%1 repeats its places at several dates, which are pooled into one map. For a map of each "
                         "date, give the option time=%2.",
                         name(), field));
        }
    }

    // Of a long table's dates. The values of rows without a time are blanked.
    RowTimes timesOfRows(Run& run) {
        if (!mTable || mTimeFields.isEmpty()) {
            warnOfPooledDates(run);
            return {};
        }
        RowTimes times = RowTimes::of(mTable->dates, fields().at(mTimeFields.first()).name(), dateOrderOf(options()));
        if (const std::size_t undated = mTable->blankUndated(times, mValues.values); undated > 0) {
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

    // Finds the coordinate fields of a table, and returns the CRS that the layer itself implies.
    QgsCoordinateReferenceSystem findCoordinates() {
        const std::optional<CoordinateFields> found = coordinateFieldsOf(*mSource, options());
        if (!found) {
            return mSource->crs();
        }
        mX = found->x;
        mY = found->y;
        return found->degrees ? QgsCoordinateReferenceSystem(QStringLiteral("EPSG:4326"))
                              : QgsCoordinateReferenceSystem();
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

    void chooseDefault() {
        const QList<int> taken = coordinateFields() + mTimeFields + companionFields();
        if (const auto field = defaultField(*mSource, mFeatures, taken, mX >= 0, spec().mayBeClasses)) {
            choose(*field);
        } else {
            chooseOrdinate(u'z');
        }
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
