#include "core/api/spool.h"
#include "plugin/framework/limits.h"
#include "plugin/framework/run.h"
#include "plugin/framework/strings.h"
#include "plugin/input/cell_shapes.h"
#include "plugin/input/long_stack.h"
#include "plugin/input/outline.h"
#include "plugin/input/variable_reader.h"

#include <algorithm>
#include <cmath>

namespace chs::plugin {
namespace {

// Cells kept round the area needed, so that a latent predictor is informed up to its edge.
constexpr int marginCells = 4;
// What a fit keeps in temporary files for each cell of a long raster.
constexpr double bytesInFiles = 32;

// The same cells counted from the top left, so that the order in which a file stores them changes no digit.
GridSpec upright(GridSpec cells) {
    auto& t = cells.transform;
    if (t[2] == 0 && t[4] == 0) {
        t = {t[0] + std::min(t[1], 0.0) * cells.columns,
             std::abs(t[1]),
             0,
             t[3] + std::max(t[5], 0.0) * cells.rows,
             0,
             -std::abs(t[5])};
    }
    return cells;
}

template <typename Values> Values upright(const GridSpec& cells, Values values) {
    const bool mirrored = upright(cells).transform[1] != cells.transform[1];
    const bool southUp = upright(cells).transform[5] != cells.transform[5];
    const auto size = static_cast<std::ptrdiff_t>(cells.cellCount());
    for (auto layer = values.begin(); southUp && layer != values.end(); layer += size) {
        std::reverse(layer, layer + size);
    }
    for (auto row = values.begin(); mirrored != southUp && row != values.end(); row += cells.columns) {
        std::reverse(row, row + cells.columns);
    }
    return values;
}

// Where upright() moves a value, and so also where it finds one.
std::size_t uprightPlace(const GridSpec& cells, std::size_t place) {
    const auto& t = cells.transform;
    const bool straight = t[2] == 0 && t[4] == 0;
    const auto columns = static_cast<std::size_t>(cells.columns);
    const std::size_t column = straight && t[1] < 0 ? columns - 1 - place % columns : place % columns;
    const std::size_t row = straight && t[5] > 0 ? cells.rows - 1 - place / columns : place / columns;
    return row * columns + column;
}

// The columns in a turn of the world, for a raster that covers most of one; or else 0.
int periodOf(const GridSpec& cells, double turn) {
    const double columns = turn / std::abs(cells.transform[1]);
    const bool fits = cells.transform[2] == 0 && cells.transform[4] == 0 && columns < 2.0 * cells.columns &&
                      std::abs(columns - std::round(columns)) < 0.05;
    return fits ? static_cast<int>(std::lround(columns)) : 0;
}

// The search for the cell at a position can lose its way on a grid that is bent far enough.
bool findsItsCells(const Grid& grid) {
    constexpr int steps = 12;
    for (int j = 0; j < steps; ++j) {
        for (int i = 0; i < steps; ++i) {
            const Point own{(i + 0.5) * grid.columns() / steps, (j + 0.5) * grid.rows() / steps};
            const Point found = grid.locate(grid.at(own.x, own.y));
            if (!(std::hypot(found.x - own.x, found.y - own.y) < 0.01)) {
                return false;
            }
        }
    }
    return true;
}

class RasterReader final : public VariableReader {
public:
    explicit RasterReader(VariableSpec given)
        : VariableReader(std::move(given)), mSource(spec().layer.raster), mCells(mSource->cells()) {
        mCells.crs = crsOr(mCells.crs);
        for (const QString& key : companionKeys()) {
            if (!plainNumber(options()[key])) {
                mCompanionBands[key] = mSource->band(options()[key]);
            }
        }
        if (options().contains(QStringLiteral("x")) || options().contains(QStringLiteral("y"))) {
            refuse(qtr("The options x and y are for tables. Remove them."));
        }
        if (options().contains(QStringLiteral("where"))) {
            refuse(qtr("The option where picks the rows of a table or vector layer. Remove it."));
        }
        chooseBands();
    }

    [[nodiscard]] std::optional<GridSpec> cells() const override {
        return mSource->regular() ? std::optional(mCells) : std::nullopt;
    }

    Outline open(Run& run) override {
        if (mSource->assumesCrs() && !options().contains(QStringLiteral("crs"))) {
            run.say(qtr("%1 names no CRS, so its longitudes and latitudes are taken to be in WGS 84.", name()));
        }
        std::ranges::for_each(mNotes, [&](const QString& note) { run.say(qtr("%1: %2", name(), note)); });
        if (mSource->regular()) {
            return mCells.outline();
        }
        checkSize(mCells, false, 1, false);
        mCorners = mSource->corners();
        return outlineOf(LongArray<Point>(mCorners.begin(), mCorners.end()), mCells.crs);
    }

    Reading read(Run& run, const Frame& frame, const std::optional<Box>& needed) override {
        const Projector projector(mCells.crs, frame, run.context().transformContext());
        const bool regular = mSource->regular();
        const int period = regular ? periodOf(mCells, projector.turn()) : 0;
        const Window window = needed && regular ? cropped(projector, *needed, period) : whole(projector, period);
        const GridSpec part = mCells.part(window);
        std::optional<Grid> grid = regular ? gridOf(projector, part, needed, period) : std::nullopt;
        const std::size_t atOnce = std::clamp<std::size_t>(Spool::partSize / cellsOf(window), 1, mBands.size());
        const bool spilt =
            mayBeLong() && grid && mStamps.each.empty() && isLong(sizeof(double) * part.cellCount()) &&
            bytesInFiles * static_cast<double>(1 + companionKeys().size()) * part.cellCount() < roomInFiles();
        checkSize(part, grid.has_value(), atOnce, spilt);
        const auto inMemory = [&](const std::vector<int>& bands) {
            std::vector<double> values = mSource->read(run, bands, window, period);
            return grid ? upright(part, std::move(values)) : values;
        };
        Reading reading = emptyReading(mCells.crs);
        reading.scaling = mSource->scaling(mBands.front());
        reading.record.stamps = mStamps;
        reading.record.quantity = mSource->quantity(mBands.front());
        if (options().contains(QStringLiteral("time"))) {
            reading.record.quantity.calendar.clear();
        }
        if (mBands.size() == 1 && !mStamps.calendar) {
            run.warn(qtr("%1 has one band and no date, so it joins no other file in a series. Give its date with an "
                         "option such as time=2020-01-15.",
                         name()));
        }
        if (atOnce < mBands.size()) {
            reading.moreLayers = inParts(run, window, period, atOnce, grid.has_value());
        }
        if (spilt) {
            reading.variable.longValues = upright(part, mSource->readLong(run, mBands.front(), window, period));
        } else if (!reading.moreLayers) {
            reading.variable.values = inMemory(mBands);
        } else {
            reading.variable.values =
                grid ? reading.moreLayers() : firstValues(inParts(run, window, period, atOnce, false), cellsOf(window));
        }
        for (const QString& key : companionKeys()) {
            LongArray<double>& column = reading.companions[key];
            if (!mCompanionBands.contains(key)) {
                column.assign(atOnce * cellsOf(window), plainNumber(options()[key]).value_or(0));
            } else if (spilt) {
                column = upright(part, mSource->readLong(run, mCompanionBands[key], window, period));
            } else {
                const std::vector<double> values = inMemory(std::vector(atOnce, mCompanionBands[key]));
                column.assign(values.begin(), values.end());
            }
        }
        reading.record.cells = cells();
        reading.record.bands = bandLooks(mSource->file(), mBands);
        if (grid) {
            reading.record.cellOf = [inFile = cellInFile(window, period), part](std::size_t i) {
                return inFile(uprightPlace(part, i));
            };
            reading.record.support =
                qtr("%1 x %2 cells of %3 x %4 m", part.columns, part.rows, grid->cellSize().x, grid->cellSize().y);
            reading.variable.grid = std::move(grid);
        } else {
            reading.record.support = qtr("%1 x %2 cells, each a polygon of its own,", part.columns, part.rows);
            const CornerAt own = [this](int column, int row) {
                return mCorners[static_cast<std::size_t>(row) * (mCells.columns + 1) + column];
            };
            const auto kept = makePolygons(run, projector, regular ? cornersOf(mCells) : own, window, needed, reading);
            reading.record.cellOf = [inFile = cellInFile(window, period), kept](std::size_t i) {
                return inFile(kept[i]);
            };
            if (reading.moreLayers) {
                keepCells(reading, kept, cellsOf(window));
            }
        }
        return reading;
    }

private:
    [[nodiscard]] std::function<std::vector<double>()> inParts(Run& run, const Window& window, int period,
                                                               std::size_t atOnce, bool turned) const {
        return [this, &run, window, period, atOnce, turned, next = std::size_t{0}]() mutable {
            const std::size_t first = std::exchange(next, std::min(next + atOnce, mBands.size()));
            if (first == next) {
                return std::vector<double>();
            }
            const auto count = static_cast<double>(mBands.size());
            const Stage stage(run, static_cast<double>(first) / count, static_cast<double>(next) / count);
            const std::vector<int> bands(mBands.data() + first, mBands.data() + next);
            std::vector<double> values = mSource->read(run, bands, window, period);
            return turned ? upright(mCells.part(window), std::move(values)) : values;
        };
    }

    void chooseBands() {
        const bool dated = options().contains(QStringLiteral("time"));
        if (!namesAll(spec().column)) {
            mBands = {mSource->band(spec().column)};
            setColumnName(mSource->bandCount() > 1 ? qtr("band %1", mBands.front()) : QString());
            mStamps = dated ? stampsFromOption(options(), 1) : Stamps();
            return;
        }
        const BandTimes times =
            mSource->times(spec().column.section(u':', 1).trimmed(), dateOrderOf(options()), !dated);
        mNotes = times.notes;
        std::vector<double> numbers;
        for (std::size_t k = 0; k < times.bands.size(); ++k) {
            if (std::ranges::none_of(mCompanionBands,
                                     [&](const auto& other) { return other.second == times.bands[k]; })) {
                mBands.push_back(times.bands[k]);
                numbers.push_back(static_cast<double>(mBands.size()));
                mStamps.each.push_back(times.stamps.empty() ? Stamp() : times.stamps[k]);
            }
        }
        if (mBands.empty()) {
            refuse(qtr("It has no band left for its values. Check the options that name a band."));
        }
        if (dated || times.stamps.empty()) {
            mStamps = dated ? stampsFromOption(options(), static_cast<int>(mBands.size())) : Stamps::numbered(numbers);
        }
        // Files of one time each make a series too.
        mStamps.single = mBands.size() == 1 && mStamps.calendar;
        mStamps.stacked = true;
        mStamps.follow(options());
    }

    // From a position in a response's window, which may run on round the world.
    [[nodiscard]] std::function<std::size_t(std::size_t)> cellInFile(const Window& window, int period) const {
        return [window, period, columns = mCells.columns](std::size_t place) {
            const int column = window.column + static_cast<int>(place % window.columns);
            const int wrapped = period > 0 ? column % period : column;
            // Beyond a raster that does not quite close there are no values.
            return (window.row + place / window.columns) * columns + std::min(wrapped, columns - 1);
        };
    }

    // A raster that goes round the world starts at the edge of the frame, and without a column that repeats the first.
    [[nodiscard]] Window whole(const Projector& projector, int period) const {
        if (period == 0) {
            return {0, 0, mCells.columns, mCells.rows};
        }
        int first = 0;
        if (projector.aligned()) {
            const double column = mCells.native().locate(projector.fromFrame(Point{projector.world().xMin, 0})).x;
            first = (static_cast<int>(std::lround(column)) % period + period) % period;
        }
        const bool cut = first > 0 && first < mCells.columns;
        return {cut ? first : 0, 0, cut ? period : std::min(period, mCells.columns), mCells.rows};
    }

    [[nodiscard]] Window cropped(const Projector& projector, const Box& needed, int period) const {
        const std::optional<Window> wanted = projector.window(mCells, needed);
        if (!wanted) {
            refuseNoOverlap();
        }
        int left = wanted->column - marginCells;
        int right = wanted->column + wanted->columns + marginCells;
        if (period == 0) {
            // An area that goes round the world meets a smaller raster at both of its ends.
            const bool round = projector.turn() > 0 &&
                               (right - left + mCells.columns) * std::abs(mCells.transform[1]) > projector.turn();
            left = round ? 0 : std::max(left, 0);
            right = round ? mCells.columns : std::min(right, mCells.columns);
        } else if (right - left > period && !projector.aligned()) {
            left = 0;
            right = period;
        }
        const int top = std::max(wanted->row - marginCells, 0);
        const int bottom = std::min(wanted->row + wanted->rows + marginCells, mCells.rows);
        if (right <= left || bottom <= top) {
            refuseNoOverlap();
        }
        return {left, top, right - left, bottom - top};
    }

    // Nothing if a grid would leave some of the cells on the wrong side of the world, or curl round a pole.
    [[nodiscard]] std::optional<Grid> gridOf(const Projector& projector, const GridSpec& part,
                                             const std::optional<Box>& needed, int period) const {
        std::optional<Grid> grid = projector.smoothGrid(upright(part));
        if (grid && (projector.curl(part) > 0.75 || (projector.curl(part) > 0.25 && !findsItsCells(*grid)))) {
            return std::nullopt;
        }
        if (!grid || (period > 0 && (projector.aligned() || projector.world().empty()))) {
            return grid;
        }
        const Box& world = projector.world();
        const Box box = grid->bounds();
        const bool overhangs = !world.empty() && std::max(box.xMax, -box.xMin) > world.xMax + grid->cellSize().x;
        // In a projected map of the world, an area across the map's own edge takes in all that lies between.
        const Point middle = grid->at(part.columns / 2.0, part.rows / 2.0);
        const bool stretched = needed && projector.turn() == 0 && part.columns == mCells.columns &&
                               !needed->grown(5e6).contains({middle.x, middle.y, middle.x, middle.y});
        return overhangs || stretched ? std::nullopt : grid;
    }

    // Returns the position in the window of each cell that was kept.
    std::vector<std::size_t> makePolygons(Run& run, const Projector& projector, const CornerAt& corner,
                                          const Window& window, const std::optional<Box>& needed,
                                          Reading& reading) const {
        Variable& variable = reading.variable;
        const Box near = needed ? needed->grown(std::max(needed->width(), needed->height()) / 2) : Box{};
        std::vector<std::size_t> kept;
        std::size_t known = 0;
        std::size_t far = 0;
        const std::size_t cells = cellsOf(window);
        const auto hasValue = [&](std::size_t i) {
            for (; i < variable.values.size() && std::isnan(variable.values[i]); i += cells) {
            }
            known += i < variable.values.size() ? 1 : 0;
            return i < variable.values.size();
        };
        forEachCell(run, projector, corner, window, hasValue, [&](std::size_t i, Shape shape) {
            if (needed && !near.intersects(shape.bounds())) {
                ++far;
            } else {
                kept.push_back(i);
                variable.shapes.push_back(std::move(shape));
            }
        });
        if (kept.empty() && known > 0) {
            if (needed) {
                refuseNoOverlap();
            }
            refuse(qtr("None of its cells can be transformed from %1 to the CRS of the first response. Check that both "
                       "layers have the right CRS.",
                       crsName(mCells.crs)));
        }
        reading.record.skipped = {{qtr("no data"), cells - known},
                                  {qtr("no place on the Earth"), known - far - kept.size()},
                                  {qtr("far from the area"), far}};
        const auto pick = [&](auto& values) {
            auto end = values.begin();
            for (std::size_t first = 0; first < values.size(); first += cells) {
                end = std::transform(kept.begin(), kept.end(), end, [&](std::size_t i) { return values[first + i]; });
            }
            values.erase(end, values.end());
        };
        pick(variable.values);
        for (auto& companion : reading.companions) {
            pick(companion.second);
        }
        return kept;
    }

    void checkSize(const GridSpec& part, bool smooth, std::size_t layers, bool spilt) const {
        // The engine needs at least as much again.
        const double bytesInCell =
            (smooth ? 0 : 400) + 16.0 * static_cast<double>(spilt ? 0 : (1 + companionKeys().size()) * layers);
        const double most = std::min(mostInputCells, usableMemory() / bytesInCell);
        if (part.cellCount() > most) {
            refuse(qtr("Its %1 x %2 cells need about %3 of memory, and there is %4. Clip it, or average it to cells "
                       "%5 times as wide.",
                       part.columns, part.rows, sizeText(part.cellCount() * bytesInCell), sizeText(usableMemory()),
                       std::ceil(2 * std::sqrt(part.cellCount() / most))));
        }
    }

    std::shared_ptr<const RasterSource> mSource;
    GridSpec mCells;
    /// Of a raster that is not regular.
    std::vector<Point> mCorners;
    std::vector<int> mBands;
    Stamps mStamps;
    QStringList mNotes;
    std::map<QString, int> mCompanionBands;
};

} // namespace

std::unique_ptr<VariableReader> makeRasterReader(VariableSpec spec) {
    return std::make_unique<RasterReader>(std::move(spec));
}

} // namespace chs::plugin
