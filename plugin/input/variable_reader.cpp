#include "plugin/input/variable_reader.h"

#include "plugin/framework/limits.h"
#include "plugin/framework/run.h"
#include "plugin/framework/strings.h"

#include <algorithm>
#include <cmath>

namespace chs {
namespace {

// Cells kept round the area needed, so that a latent predictor is informed up to its edge.
constexpr int marginCells = 4;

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

std::vector<double> upright(const GridSpec& cells, std::vector<double> values) {
    const bool mirrored = upright(cells).transform[1] != cells.transform[1];
    const bool southUp = upright(cells).transform[5] != cells.transform[5];
    if (southUp) {
        std::reverse(values.begin(), values.end());
    }
    for (auto row = values.begin(); mirrored != southUp && row != values.end(); row += cells.columns) {
        std::reverse(row, row + cells.columns);
    }
    return values;
}

class RasterReader final : public VariableReader {
public:
    explicit RasterReader(VariableSpec given)
        : VariableReader(std::move(given)), mSource(spec().layer.raster), mCells(mSource->cells()),
          mBand(mSource->band(spec().column)) {
        mCells.crs = crsOr(mCells.crs);
        setColumnName(mSource->bandCount() > 1 ? qtr("band %1", mBand) : QString());
        for (const QString& key : companionKeys()) {
            if (!plainNumber(options()[key])) {
                mCompanionBands[key] = mSource->band(options()[key]);
            }
        }
        if (options().contains(QStringLiteral("x")) || options().contains(QStringLiteral("y"))) {
            refuse(qtr("The options x and y are for tables. Remove them."));
        }
    }

    [[nodiscard]] std::optional<GridSpec> cells() const override { return mCells; }

    Outline open(Run& /*run*/) override { return mCells.outline(); }

    Reading read(Run& run, const Frame& frame, const std::optional<Box>& needed) override {
        const Projector projector(mCells.crs, frame, run.context().transformContext());
        const Window window = needed ? cropped(projector, *needed) : Window{0, 0, mCells.columns, mCells.rows};
        const GridSpec part = mCells.part(window);
        checkSize(part);
        Reading reading = emptyReading(mCells.crs);
        const Grid& grid = reading.variable.grid.emplace(projector.grid(upright(part)));
        reading.variable.values = upright(part, mSource->read(run, mBand, window));
        for (const QString& key : companionKeys()) {
            reading.companions[key] = mCompanionBands.contains(key)
                                          ? upright(part, mSource->read(run, mCompanionBands[key], window))
                                          : std::vector(grid.cellCount(), plainNumber(options()[key]).value_or(0));
        }
        reading.record.support =
            qtr("%1 x %2 cells of %3 x %4 m", part.columns, part.rows, grid.cellSize().x, grid.cellSize().y);
        return reading;
    }

private:
    [[nodiscard]] Window cropped(const Projector& projector, const Box& needed) const {
        const std::optional<Window> wanted = projector.window(mCells, needed);
        if (!wanted) {
            refuseNoOverlap();
        }
        // A raster that goes right round the world has no side edges.
        const double step = std::abs(mCells.transform[1]);
        const bool periodic = projector.turn() > 0 && mCells.transform[2] == 0 && mCells.transform[4] == 0 &&
                              std::abs(step * mCells.columns - projector.turn()) < 0.01 * step &&
                              wanted->columns + 2 * marginCells < mCells.columns;
        int left = wanted->column - marginCells;
        int right = wanted->column + wanted->columns + marginCells;
        if (!periodic) {
            left = std::max(left, 0);
            right = std::min(right, mCells.columns);
        }
        const int top = std::max(wanted->row - marginCells, 0);
        const int bottom = std::min(wanted->row + wanted->rows + marginCells, mCells.rows);
        if (right <= left || bottom <= top) {
            refuseNoOverlap();
        }
        return {left, top, right - left, bottom - top};
    }

    void checkSize(const GridSpec& part) const {
        // The engine needs at least as much again.
        const double bytesInCell = 16.0 * static_cast<double>(1 + companionKeys().size());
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
    int mBand;
    std::map<QString, int> mCompanionBands;
};

} // namespace

std::unique_ptr<VariableReader> VariableReader::make(VariableSpec spec) {
    return concerning(qtr("%1 (%2)", spec.role, spec.layer.name), [&]() -> std::unique_ptr<VariableReader> {
        if (spec.layer.raster) {
            return std::make_unique<RasterReader>(std::move(spec));
        }
        return makeVectorReader(std::move(spec));
    });
}

VariableReader::VariableReader(VariableSpec spec) : mSpec(std::move(spec)) {}

QString VariableReader::name() const {
    return mColumnName.isEmpty() ? qtr("%1 (%2)", mSpec.role, mSpec.layer.name)
                                 : qtr("%1 (%2: %3)", mSpec.role, mSpec.layer.name, mColumnName);
}

QgsCoordinateReferenceSystem VariableReader::crsOr(const QgsCoordinateReferenceSystem& own) const {
    const QString text = options().value(QStringLiteral("crs"));
    if (text.isEmpty() && !own.isValid()) {
        refuse(qtr("It has no CRS. Assign one in the layer's properties, or give an option such as crs=EPSG:4326."));
    }
    const QgsCoordinateReferenceSystem crs = text.isEmpty() ? own : QgsCoordinateReferenceSystem(text);
    if (!crs.isValid()) {
        refuse(qtr("The CRS '%1' is unknown. Give a code such as crs=EPSG:4326.", text));
    }
    return crs;
}

Reading VariableReader::emptyReading(const QgsCoordinateReferenceSystem& crs) const {
    Reading reading;
    reading.variable.name = name().toStdString();
    reading.record.name = name();
    reading.record.label = mSpec.layer.raster ? mSpec.layer.name : mColumnName;
    reading.record.options = optionsText(options());
    reading.record.crs = crs;
    return reading;
}

QStringList VariableReader::companionKeys() const {
    QStringList keys;
    for (const char* key : {"sd", "exposure", "trials"}) {
        if (options().contains(QLatin1String(key))) {
            keys.append(QLatin1String(key));
        }
    }
    return keys;
}

void VariableReader::refuseNoOverlap() {
    refuse(qtr("It does not overlap the responses or the output area. Check the CRS of each layer, or remove it."));
}

} // namespace chs
