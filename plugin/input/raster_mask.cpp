#include "plugin/input/raster_mask.h"

#include "plugin/framework/run.h"
#include "plugin/input/interpretation.h"

#include <algorithm>
#include <cmath>

namespace chs::plugin {
namespace {

bool hides(double value) {
    return value != 0 && !std::isnan(value);
}

std::optional<std::size_t> cellAt(const Grid& grid, Point position) {
    const Point at = grid.locate(position);
    if (!(at.x >= 0 && at.x < grid.columns() && at.y >= 0 && at.y < grid.rows())) {
        return std::nullopt;
    }
    return static_cast<std::size_t>(at.y) * grid.columns() + static_cast<std::size_t>(at.x);
}

template <typename Visit> void forEachCentre(const Run& run, const Variable& variable, const Visit& visit) {
    ShapeReader shapes(variable);
    const std::optional<Grid>& grid = variable.grid;
    for (std::size_t i = 0, count = supportCount(variable); i < count; ++i) {
        if (i % 4096 == 0) {
            run.checkCancelled();
        }
        const auto centre = [&] {
            const std::size_t row = grid ? i / grid->columns() : 0;
            return grid ? grid->at(static_cast<double>(i % grid->columns()) + 0.5, static_cast<double>(row) + 0.5)
                        : shapes[i].centroid();
        };
        visit(i, centre);
    }
}

// A mask that reaches round the world or a pole comes as polygons.
std::vector<bool> underPolygons(const Variable& mask, const Variable& data) {
    std::vector<Shape> polygons;
    for (std::size_t k = 0; k < mask.shapes.size(); ++k) {
        if (hides(mask.values[k])) {
            polygons.push_back(mask.shapes[k]);
        }
    }
    Variable probe{{}, data.grid, data.shapes, std::vector<double>(supportCount(data)), {}, {}};
    probe.longShapes = data.longShapes;
    applyMask(probe, polygons);
    std::vector<bool> under(probe.values.size());
    std::transform(probe.values.begin(), probe.values.end(), under.begin(), [](double v) { return std::isnan(v); });
    return under;
}

} // namespace

RasterMask::RasterMask(const Layer& layer) : mName(layer.name) {
    for (int band = 1; band <= layer.raster->bandCount(); ++band) {
        mBands.push_back(VariableReader::make({qtr("Mask"), layer, QString::number(band), {}}));
        mBands.back()->allowLong();
    }
}

std::vector<bool> RasterMask::hidden(Run& run, const Frame& frame, std::size_t band, const Variable& data) const {
    VariableReader& reader = *mBands[band];
    const Variable mask = during(run, 1, 1, [&] {
        return reading(reader, [&] {
            reader.open(run);
            return reader.read(run, frame, boundsOf(data)).variable;
        });
    });
    if (!mask.grid) {
        return underPolygons(mask, data);
    }
    const std::span<const double> flags = valuesOf(mask);
    std::vector<bool> under(supportCount(data));
    forEachCentre(run, data, [&, &grid = *mask.grid](std::size_t i, const auto& centre) {
        const std::optional<std::size_t> cell = cellAt(grid, centre());
        under[i] = cell && hides(flags[*cell]);
    });
    // A cloud over any part of a cell spoils its value, and a finer mask may show one that misses the centre.
    if (data.grid && mask.grid->cellArea(0, 0) < 0.9 * data.grid->cellArea(0, 0)) {
        forEachCentre(run, mask, [&, &grid = *data.grid](std::size_t k, const auto& centre) {
            if (const std::optional<std::size_t> cell = hides(flags[k]) ? cellAt(grid, centre()) : std::nullopt) {
                under[*cell] = true;
            }
        });
    }
    return under;
}

void RasterMask::apply(Run& run, const Frame& frame, Reading& reading) {
    const Stamps& stamps = reading.record.stamps;
    const std::size_t layers = stamps.stacked ? stamps.each.size() : 1;
    if (mBands.size() > 1 && mBands.size() != layers) {
        refuse(qtr("The mask '%1' has %2 bands, and the data have %3. Give a mask of one band, or one with a band for "
                   "each of the data's.",
                   mName, mBands.size(), layers));
    }
    const std::size_t supports = supportCount(reading.variable);
    if (supports == 0) {
        return;
    }
    Variable places{{}, reading.variable.grid, reading.variable.shapes, {}, {}, {}};
    places.longShapes = reading.variable.longShapes;
    // The values come layer by layer, and perhaps in several calls.
    auto blank = [this, &run, &frame, places = std::move(places), rows = stamps.places, supports,
                  under = std::vector<bool>(), done = std::size_t{0}](std::span<double> values) mutable {
        for (double& value : values) {
            if (done == 0 || (mBands.size() > 1 && done % supports == 0)) {
                under = hidden(run, frame, done / supports, places);
            }
            if (under[rows.empty() ? done % supports : rows[done]] && !std::isnan(value)) {
                value = std::nan("");
                ++mBlanked;
            }
            ++done;
        }
    };
    blank(valuesOf(reading.variable));
    for (std::size_t i = 0; i < reading.limits.size(); ++i) {
        reading.limits[i] = std::isnan(reading.variable.values[i]) ? std::nan("") : reading.limits[i];
    }
    if (reading.moreLayers) {
        reading.moreLayers = [more = std::move(reading.moreLayers), blank = std::move(blank)]() mutable {
            std::vector<double> values = more();
            blank(values);
            return values;
        };
    }
}

void RasterMask::recount(SourceRecord& record) {
    const std::size_t count = std::exchange(mBlanked, 0);
    for (auto& [reason, lacking] : record.skipped) {
        lacking -= reason == qtr("no data") ? std::min(count, lacking) : 0;
    }
    record.skipped.emplace_back(qtr("masked"), count);
    std::erase_if(record.skipped, [](const auto& entry) { return entry.second == 0; });
}

} // namespace chs::plugin
