#include "plugin/framework/run.h"
#include "plugin/framework/strings.h"
#include "plugin/input/feature_shapes.h"
#include "plugin/input/field_choice.h"
#include "plugin/input/field_values.h"
#include "plugin/input/outline.h"
#include "plugin/input/packed_field.h"
#include "plugin/input/pooled_rows.h"
#include "plugin/input/series_table.h"
#include "plugin/input/variable_reader.h"

#include <algorithm>
#include <cmath>
#include <set>

namespace chs::plugin {
namespace {

// Of a long table whose field of values is not named.
constexpr std::size_t rowsToChooseField = 20000;
// A packed feature leaves its value and little else in memory.
constexpr std::size_t packedInOneFeature = 20;

template <typename T> std::vector<T> picked(std::vector<T> all, const LongArray<std::size_t>& positions) {
    std::vector<T> some(all.empty() ? 0 : positions.size());
    std::transform(positions.begin(), positions.begin() + std::ssize(some), some.begin(),
                   [&all](std::size_t i) { return all[i]; });
    return some;
}

class VectorReader final : public VariableReader {
public:
    explicit VectorReader(VariableSpec given)
        : VariableReader(std::move(given)), mSource(spec().layer.vector->only(options())), mFields(mSource->fields()) {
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
        } else if (spec().column == u"$1" && !fields().names().contains(spec().column)) {
            chooseOrdinate(u'1');
            setColumnName(spec().layer.name);
        } else if (!spec().column.isEmpty()) {
            choose(mSource->field(spec().column));
        }
    }

    Outline open(Run& run) override {
        PooledRows pooled(mSource->fields(), coordinateFields(), mTimeFields, mWide.columns);
        if (mTimeFields.isEmpty() && mWide.columns.isEmpty()) {
            readRows(run, pooled);
        } else {
            readSeries(run, pooled);
        }
        if (mFeatures.empty() && mPacked.empty()) {
            refuse(qtr("It has no features. Check the layer's filter and selection."));
        }
        mPacked.empty() ? settleFeatures(run, true) : pack(run);
        mSource->reportInvalid(run, std::exchange(mInvalid, {}), name());
        mValues = mTable            ? mTable->values.values()
                  : mPacked.empty() ? fieldValues(mFeatures, fields(), mField, options())
                                    : mPacked.at(mField).values();
        pooled.requireOneQuantity(mField, companionFields(), options());
        dropStrays();
        return outlineOf(mGeometries, mCrs);
    }

    Reading read(Run& run, const Frame& frame, const std::optional<Box>& needed) override {
        Reading reading = emptyReading(mCrs);
        reading.ignoredWords = ignoredWordsMet();
        reading.ignoredStrays = mIgnoredStrays;
        reading.record.quantity = mSource->quantity();
        const RowTimes times = timesOfRows(run);
        const LongArray<std::size_t> features = project(run, frame, needed, reading);
        reading.record.stamps = mStamps;
        reading.record.stamps.follow(options());
        const LongArray<std::size_t> rows = rowsOf(features, times, reading.record.stamps);
        reading.take({picked(std::move(mValues.values), rows), mValues.words, mValues.notNumeric,
                      picked(std::move(mValues.sides), rows), picked(std::move(mValues.limits), rows),
                      mValues.flagged});
        if (reading.variable.longShapes && reading.censoring.empty()) {
            const std::vector<double> values = std::exchange(reading.variable.values, {});
            reading.variable.longValues.assign(values.begin(), values.end());
        }
        reading.variable.ids.assign(reading.record.featureIds.begin(), reading.record.featureIds.end());
        for (const QString& key : companionKeys()) {
            const std::vector<double> column = mCompanionFields.contains(key)
                                                   ? companionAt(mCompanionFields[key], rows)
                                                   : std::vector(rows.size(), plainNumber(options()[key]).value_or(0));
            reading.companions[key].assign(column.begin(), column.end());
        }
        reading.record.support = supportText(reading.variable);
        if (const QStringList far = straysAmong(reading.variable); !needed && !far.isEmpty()) {
            run.warn(qtr("%1: these features lie far from all the others, which coarsens the map: %2. Check their "
                         "coordinates, or filter them out.",
                         name(), listed(far)));
        }
        // Assigning {} would keep the memory.
        mFeatures = decltype(mFeatures)();
        mGeometries = decltype(mGeometries)();
        mPacked.clear();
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
        if (fields().at(mField).name() == u"$1" && mField >= mSource->fields().count()) {
            for (QgsFeature& feature : mFeatures) {
                feature.setAttributes(feature.attributes().mid(0, mField) << 1.0);
            }
        } else if (mField == mSource->fields().count()) {
            mFeatures = withOrdinate(mFeatures, mField, fields().at(mField).name() == u"$z");
        }
    }

    [[nodiscard]] QList<int> coordinateFields() const { return mX >= 0 ? QList<int>{mX, mY} : QList<int>(); }

    [[nodiscard]] QList<int> companionFields() const {
        QList<int> all;
        std::ranges::for_each(mCompanionFields, [&](const auto& companion) { all.append(companion.second); });
        return all;
    }

    // Of the features that are at hand.
    void settleFeatures(Run& run, bool whole) {
        if (mX >= 0) {
            placePoints();
        }
        if (!mTable) {
            settleField();
        }
        if (whole && !mTable && mField < mSource->fields().count()) {
            mFeatures = countedOnce(run, *mSource, std::move(mFeatures), {{mField}, companionFields()}, options(),
                                    spec().summing, name());
        }
        if (mGeometries.size() == 0 && mStamps.each.empty() && mTimeFields.isEmpty()) {
            mSeemingTimeField = seemingTimeField(mFeatures, fields());
        }
        mGeometries.add(mFeatures, mSource->validGeometries(run, mFeatures, mInvalid, whole));
    }

    // Lets go of those features.
    void pack(Run& run) {
        settleFeatures(run, false);
        const QList<int> wanted = companionFields() << mField;
        for (const int field : std::set<int>(wanted.begin(), wanted.end())) {
            PackedField& packed = mPacked.try_emplace(field, fields().at(field), options()).first->second;
            std::ranges::for_each(mFeatures,
                                  [&](const QgsFeature& row) { packed.add(row.id(), row.attribute(field)); });
        }
        for (const int field : coordinateFields()) {
            mIgnoredWords += ignoredWords(mFeatures, fields(), field, options());
        }
        mIgnoredWords.removeDuplicates();
        mFeatures.clear();
    }

    void readRows(Run& run, PooledRows& pooled) {
        const bool mayPack = mayBeLong() && mStamps.each.empty();
        double bytes = 0;
        mSource->forEachFeature(run, [&](const QgsFeature& row) {
            pooled.add(row);
            mFeatures.push_back(row);
            bytes += VectorSource::bytesInFeature + row.geometry().wkbSize();
            if (mayPack && isLong(bytes)) {
                pack(run);
                bytes = 0;
            }
            return mFeatures.size() + mGeometries.size() / packedInOneFeature;
        });
    }

    // Leaves one feature for each place.
    void readSeries(Run& run, PooledRows& pooled) {
        const auto tabulate = [&] {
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
            pooled.add(row);
            mFeatures.push_back(row);
            if (mField >= 0 || mFeatures.size() == rowsToChooseField) {
                tabulate();
            }
            return mTable ? mTable->places.size() : mFeatures.size();
        });
        if (!mFeatures.empty()) {
            tabulate();
        }
        if (mTable) {
            mFeatures = std::move(mTable->places);
        }
    }

    [[nodiscard]] std::size_t featureOf(std::size_t row) const { return mTable ? mTable->placeOf[row] : row; }

    // How many values each has.
    [[nodiscard]] LongArray<double> countsAtFeatures() const {
        LongArray<double> counts(mGeometries.size());
        for (std::size_t row = 0; row < mValues.values.size(); ++row) {
            counts[featureOf(row)] += std::isnan(mValues.values[row]) ? 0 : 1;
        }
        return counts;
    }

    // A row that will be skipped must not stretch the map, whether it lacks a value or a date, or its value is ignored.
    void dropStrays() {
        const ClassSet ignored(mValues.words.isEmpty() ? options().value(QStringLiteral("ignore")) : QString());
        const bool dated = mTable && !mTimeFields.isEmpty();
        LongArray<double> counts = countsAtFeatures();
        std::vector<std::size_t> ignoredAt;
        for (std::size_t row = 0; (dated || !ignored.empty()) && row < mValues.values.size(); ++row) {
            const bool named = ignored.contains(mValues.values[row]);
            if (!std::isnan(mValues.values[row]) &&
                (named || (dated && mTable->dates[mTable->dateOf[row]].isEmpty())) && --counts[featureOf(row)] == 0 &&
                named) {
                ignoredAt.push_back(featureOf(row));
            }
        }
        dropIdleStrays(mGeometries, counts);
        mIgnoredStrays = std::ranges::any_of(ignoredAt, [&](std::size_t i) { return mGeometries.bounds(i).empty(); });
    }

    [[nodiscard]] QStringList ignoredWordsMet() const {
        if (!mPacked.empty()) {
            QStringList words = mIgnoredWords;
            std::ranges::for_each(mPacked, [&](const auto& field) { words += field.second.ignoredWords(); });
            return words;
        }
        QStringList words =
            mTable ? mTable->values.ignoredWords() : ignoredWords(mFeatures, fields(), mField, options());
        for (const int field : coordinateFields() + companionFields()) {
            words += mTable && mTable->companions.contains(field) ? mTable->companions.at(field).ignoredWords()
                                                                  : ignoredWords(mFeatures, fields(), field, options());
        }
        return words;
    }

    void warnOfPooledDates(Run& run) const {
        if (!mSeemingTimeField.isEmpty()) {
            run.warn(qtr("%1 repeats its places at several dates, which are pooled into one map. For a map of each "
                         "date, choose the field with the dates, or give the option time=%2.",
                         name(), mSeemingTimeField));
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

    // The positions among the values of these features' own: in a wide table, for one column after another.
    [[nodiscard]] LongArray<std::size_t> rowsOf(const LongArray<std::size_t>& features, const RowTimes& times,
                                                Stamps& stamps) const {
        if (mTable && !mTimeFields.isEmpty()) {
            const std::vector<std::size_t> dated =
                mTable->datedRows({features.begin(), features.end()}, mValues.values, times, stamps);
            return {dated.begin(), dated.end()};
        }
        const std::size_t columns = std::max<std::size_t>(mWide.stamps.size(), 1);
        LongArray<std::size_t> rows(columns * features.size());
        for (std::size_t k = 0; k < rows.size(); ++k) {
            rows[k] = features[k % features.size()] * columns + k / features.size();
        }
        return rows;
    }

    [[nodiscard]] std::vector<double> companionAt(int field, LongArray<std::size_t> rows) const {
        if (!mPacked.empty()) {
            return picked(mPacked.at(field).numbers(), rows);
        }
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

    LongArray<std::size_t> project(Run& run, const Frame& frame, const std::optional<Box>& needed,
                                   Reading& reading) const {
        FeatureShapes shapes{&mGeometries, mCrs, countsAtFeatures(), std::nullopt, !mPacked.empty()};
        if (!mTimeFields.isEmpty()) {
            shapes.rowsWithoutValue = std::ranges::count_if(mValues.values, [](double v) { return std::isnan(v); });
        }
        std::optional<LongArray<std::size_t>> kept = shapes.project(run, frame, needed, reading);
        if (!kept) {
            refuseNoOverlap();
        }
        return std::move(*kept);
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
    PackedGeometries mGeometries;
    QStringList mInvalid;
    QString mSeemingTimeField;
    /// Of a large layer, whose features are then not kept: its fields by number, and the words ignored in its
    /// coordinates.
    std::map<int, PackedField> mPacked;
    QStringList mIgnoredWords;
    bool mIgnoredStrays = false;
};

} // namespace

std::unique_ptr<VariableReader> makeVectorReader(VariableSpec spec) {
    return std::make_unique<VectorReader>(std::move(spec));
}

} // namespace chs::plugin
