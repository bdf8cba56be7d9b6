#include "core/series/network/covariates.h"

#include "core/api/errors.h"
#include "core/data/dataset.h"
#include "core/rules/splines.h"

#include <algorithm>
#include <numeric>
#include <set>

namespace chs::series {
namespace {

constexpr std::size_t weightedNeighbours = 8;
constexpr std::size_t mostClasses = 40;

// Of the values, or of the share that has one code, with the gaps left out.
double meanOfRow(const SparseRows& rows, Index row, const std::vector<double>& values, std::optional<double> code) {
    double sum = 0;
    double weight = 0;
    for (std::size_t e = rows.start[row]; e < rows.start[row + 1]; ++e) {
        if (const double value = values[rows.index[e]]; !std::isnan(value)) {
            sum += rows.value[e] * (code ? static_cast<double>(value == *code) : value);
            weight += rows.value[e];
        }
    }
    return weight > 1e-9 ? sum / weight : missing;
}

// Between the centres of cells, or for `sharp` edges from the cell that holds the point.
void forCellsAt(const Grid& grid, Point position, bool sharp, const std::function<void(Index, double)>& visit) {
    const Point at = grid.locate(position);
    if (!(at.x >= -0.5 && at.y >= -0.5 && at.x <= grid.columns() + 0.5 && at.y <= grid.rows() + 0.5)) {
        return;
    }
    const Point from = sharp ? Point{std::floor(at.x), std::floor(at.y)} : Point{at.x - 0.5, at.y - 0.5};
    for (int corner = 0; corner < 4; ++corner) {
        const double x = std::floor(from.x) + corner % 2;
        const double y = std::floor(from.y) + (corner > 1 ? 1 : 0);
        const double weight = (1 - std::abs(x - from.x)) * (1 - std::abs(y - from.y));
        if (weight > 1e-6) {
            visit(static_cast<Index>(std::clamp(y, 0.0, grid.rows() - 1.0)) * grid.columns() +
                      static_cast<Index>(std::clamp(x, 0.0, grid.columns() - 1.0)),
                  weight);
        }
    }
}

} // namespace

Covariates::Covariates(const SeriesData& data, const Scale& scale, const std::vector<Point>& stations, Log& log,
                       Workers& workers)
    : mWorld(data.setting.world) {
    Box domain = data.setting.outputExtent;
    std::vector<Blob> blobs;
    for (const Point station : stations) {
        domain.include(station);
        blobs.push_back({station});
    }
    for (int p = 0; p < countOf(data.predictors); ++p) {
        addLayer(data.predictors[p], std::to_string(p + 1), false, scale, domain, log, workers);
    }
    for (int r = 1; r < countOf(data.responses); ++r) {
        if (data.uses[r] == Use::Predictor) {
            addLayer(data.responses[r], std::to_string(r + 1), true, scale, domain, log, workers);
        }
    }
    mStations = samplerOf(blobs);
    Matrix x = Matrix::Zero(countOf(mColumns), countOf(stations));
    fill(mStations, nullptr, x);
    const bool dated = std::ranges::any_of(mColumns, &Column::dated);
    for (std::size_t t = 0; t < (dated ? data.times().size() : 1); ++t) {
        workers.checkCancelled();
        const Slice slice = sliceAt(data.times()[t]);
        fill(mStations, &slice, x);
        mAtStations.push_back(x);
        mMeans.push_back(slice.means);
    }
    standardise(scale.link, log);
}

void Covariates::addLayer(const Panel& panel, const std::string& name, bool source, const Scale& scale,
                          const Box& domain, Log& log, Workers& workers) {
    Layer& layer = mLayers.emplace_back();
    layer.panel = &panel;
    layer.source = source;
    const Variable& variable = panel.layer;
    const Panel::Extent all = panel.extent();
    const bool classes = panel.kind == PredictorKind::Categorical;
    // What measures the same quantity belongs on the link's scale.
    const bool same = source ? panel.layer.family == familyOf(scale.family).declared(scale.family)
                             : scale.link == Link::Square && panel.dated() && all.low == 0 && !classes;
    if (same && (scale.link == Link::Log || scale.link == Link::Square) && all.mean > 0) {
        layer.link = scale.link;
        layer.offset = all.low > 0 ? 0 : all.mean / 100;
    }
    if (variable.grid) {
        layer.cells = Surface{*variable.grid, {}};
    } else if (panel.isAreal()) {
        std::vector<double> numbers(variable.shapes.size());
        std::iota(numbers.begin(), numbers.end(), 0.0);
        const double longer = std::max(domain.width(), domain.height());
        layer.cells = rasterise(Supports(variable.shapes), numbers.data(), Burn::Majority,
                                gridOver(domain.grown(longer / 20), longer / 1500, mostBurntCells), workers);
    } else {
        LongArray<NearestPoints::Entry> entries;
        for (std::size_t i = 0; i < variable.shapes.size(); ++i) {
            entries.push_back({variable.shapes[i].centroid(), i});
        }
        layer.nearest.emplace(std::move(entries), workers.observer());
        log.note(tr("%1 has no cells or zones, so it is spread by inverse distance weighting.", variable.name));
    }
    if (!panel.dated()) {
        layer.constant = valuesOf(layer, {{0, 1}});
    }
    const int place = countOf(mLayers) - 1;
    if (!classes) {
        mColumns.push_back({(source ? "weight[" : "slope[") + name + "]", place, {}, panel.dated()});
        return;
    }
    std::set<double> codes;
    for (int t = 0; t < panel.layerCount(); ++t) {
        for (const double value : panel.valuesAt(t)) {
            if (!std::isnan(value) && codes.insert(value).second && codes.size() > mostClasses) {
                throw InputError(tr("%1 has over %2 classes, which is too many for a series. Merge some of them.",
                                    variable.name, mostClasses));
            }
        }
    }
    for (const double code : codes) {
        const bool named = code >= 0 && code < countOf(panel.classNames);
        mColumns.push_back({"class[" + name + ":" +
                                (named ? panel.classNames[static_cast<std::size_t>(code)] : formatNumber(code)) + "]",
                            place, code, panel.dated()});
    }
}

std::vector<double> Covariates::valuesOf(const Layer& layer, const Shares& shares) const {
    const Panel& panel = *layer.panel;
    std::vector<double> values = panel.meanOver(shares);
    const bool counted = layer.source && familyOf(panel.layer.family).counted();
    const std::vector<double> sizes =
        counted && panel.has(Content::Sizes) ? panel.responseOver(shares).sizes : std::vector<double>();
    const Supports supports = Supports::of(panel.layer);
    for (Index i = 0; i < countOf(values); ++i) {
        double& value = values[i];
        const double size = !sizes.empty()                                             ? sizes[i]
                            : counted || panel.layer.aggregation == Aggregation::Total ? supports.measure(i)
                                                                                       : 1;
        if (layer.link != Link::Identity && !std::isnan(value)) {
            value = linkLocation(layer.link,
                                 (std::max(value, 0.0) + (layer.link == Link::Log ? layer.offset : 0)) / size, 0);
        } else {
            value /= size;
        }
        value = std::isfinite(value) && size > 0 ? value : missing;
    }
    return values;
}

void Covariates::addRow(const Layer& layer, const Blob& blob, SparseRows& rows) const {
    const auto add = [&](Index support, double weight) {
        rows.index.push_back(static_cast<int>(support));
        rows.value.push_back(weight);
    };
    const bool classes = layer.panel->kind == PredictorKind::Categorical;
    if (layer.nearest) {
        for (const std::size_t i : layer.nearest->find(blob.centre, classes ? 1 : weightedNeighbours)) {
            const Point other = layer.panel->layer.shapes[i].centroid();
            add(static_cast<Index>(i),
                1e12 / (squared(other.x - blob.centre.x) + squared(other.y - blob.centre.y) + 1e-6));
        }
    } else {
        const Surface& cells = *layer.cells;
        const auto visit = [&](Index cell, double weight) {
            if (cells.values.empty() || !std::isnan(cells.values[cell])) {
                add(cells.values.empty() ? cell : static_cast<Index>(cells.values[cell]), weight);
            }
        };
        Point at = blob.centre;
        if (!mWorld.empty()) {
            const double middle = cells.grid.at(cells.grid.columns() / 2.0, cells.grid.rows() / 2.0).x;
            at.x = middle + std::remainder(at.x - middle, mWorld.width());
        }
        if (const Point size = cells.grid.cellSize(); squared(blob.side) > 2 * size.x * size.y) {
            forEachCell(cells.grid, Shape::rectangle(Box{at.x, at.y, at.x, at.y}.grown(blob.side / 2)), visit);
        } else {
            forCellsAt(cells.grid, at, classes || !cells.values.empty(), visit);
        }
    }
    rows.start.push_back(rows.index.size());
}

Covariates::Sampler Covariates::samplerOf(const std::vector<Blob>& blobs) const {
    Sampler sampler(mLayers.size());
    for (std::size_t k = 0; k < mLayers.size(); ++k) {
        for (const Blob& blob : blobs) {
            addRow(mLayers[k], blob, sampler[k]);
        }
    }
    return sampler;
}

Covariates::Slice Covariates::sliceAt(const Time& time) const {
    Slice slice{{}, Vector::Constant(countOf(mColumns), missing)};
    for (const Layer& layer : mLayers) {
        const Panel& panel = *layer.panel;
        slice.values.push_back(panel.dated() ? valuesOf(layer, layer.source ? panel.within(time) : panel.nearest(time))
                                             : std::vector<double>());
    }
    for (Index j = 0; j < countOf(mColumns); ++j) {
        if (const Column& column = mColumns[j]; column.dated) {
            const SparseRows& rows = mStations[column.layer];
            const Summary summary(Vector::NullaryExpr(
                rows.rows(), [&](Index i) { return meanOfRow(rows, i, slice.values[column.layer], column.code); }));
            slice.means[j] = summary.count > 0 ? summary.mean : missing;
        }
    }
    return slice;
}

void Covariates::fill(const Sampler& sampler, const Slice* slice, Matrix& x) const {
    for (Index j = 0; j < countOf(mColumns); ++j) {
        const Column& column = mColumns[j];
        if (column.dated != (slice != nullptr)) {
            continue;
        }
        const std::vector<double>& values = column.dated ? slice->values[column.layer] : mLayers[column.layer].constant;
        const double centre = column.dated ? slice->means[j] : column.centre;
        for (Index i = 0; i < x.cols(); ++i) {
            const double value = (meanOfRow(sampler[column.layer], i, values, column.code) - centre) / column.sd;
            x(j, i) = std::isnan(value) ? value : std::clamp(value, column.limits.low, column.limits.high);
        }
    }
}

Vector Covariates::levelsOf(const Vector& means) const {
    return Vector::NullaryExpr(means.size(), [&](Index j) {
        return std::isnan(means[j]) ? 0 : (means[j] - mColumns[j].levelCentre) / mColumns[j].levelSd;
    });
}

void Covariates::standardise(Link link, Log& log) {
    const Index stations = mAtStations.front().cols();
    for (Index j = 0; j < countOf(mColumns); ++j) {
        Column& column = mColumns[j];
        const std::string& name = mLayers[column.layer].panel->layer.name;
        const Index times = column.dated ? countOf(mAtStations) : 1;
        const Summary all(
            Vector::NullaryExpr(times * stations, [&](Index i) { return mAtStations[i / stations](j, i % stations); }));
        if (all.count == 0) {
            throw InputError(tr("%1 has no value at any station or time of the first response. Check its CRS, extent "
                                "and dates, or leave it out.",
                                name));
        }
        if (2 * all.count < times * stations && (j == 0 || mColumns[j - 1].layer != column.layer)) {
            log.warn(
                tr("%1 has a value for under half of the stations and times, and counts as average elsewhere.", name));
        }
        const Summary levels(Vector::NullaryExpr(countOf(mMeans), [&](Index t) { return mMeans[t][j]; }));
        column.levelCentre = levels.count > 0 ? levels.mean : 0;
        column.levelSd = levels.count > 0 && !levels.constant() ? levels.sd : infinity;
        column.centre = column.dated ? 0 : all.mean;
        // A column that does not vary among the stations can have no slope.
        const bool even = !(all.sd > 1e-9 * (std::abs(all.mean) + std::abs(column.levelCentre)));
        column.sd = column.code ? 1 : even ? infinity : all.sd;
        if (even && !column.code && !column.dated) {
            log.warn(tr("%1 has the same value at every station, so it has no effect.", name));
        }
        if (const double margin = chs::rules::extrapolationMargin * (all.high - all.low); link == Link::Log) {
            column.limits = {(all.low - margin - column.centre) / column.sd,
                             (all.high + margin - column.centre) / column.sd};
        }
        for (Matrix& x : mAtStations) {
            x.row(j) = (x.row(j).array() - column.centre) / column.sd;
        }
    }
}

} // namespace chs::series
