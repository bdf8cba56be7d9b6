#include "core/data/observed.h"

#include "core/api/errors.h"
#include "core/math/bulk.h"

#include <algorithm>

namespace chs {
namespace {

double quantileOf(std::vector<double> values, double probability) {
    const auto at = values.begin() + static_cast<Index>(probability * (countOf(values) - 1));
    std::nth_element(values.begin(), at, values.end());
    return *at;
}

// The side of a square that holds one point on average. Where points cluster it is nearer that within the clusters.
double spacingOf(const std::vector<Point>& points, const Box& bounds) {
    constexpr int neighbours = 4;
    const double even = std::max(std::sqrt(bounds.width() * bounds.height() / countOf(points)),
                                 std::max(bounds.width(), bounds.height()) / countOf(points));
    std::vector<double> reaches;
    std::vector<double> squares;
    for (std::size_t i = 0; i < points.size(); i += points.size() / 60 + 1) {
        squares.clear();
        for (const Point& other : points) {
            if (const double square = squared(other.x - points[i].x) + squared(other.y - points[i].y); square > 0) {
                squares.push_back(square);
            }
        }
        if (squares.size() >= neighbours) {
            std::nth_element(squares.begin(), squares.begin() + neighbours - 1, squares.end());
            reaches.push_back(std::sqrt(squares[neighbours - 1]));
        }
    }
    return reaches.empty() ? even : std::clamp(quantileOf(reaches, 0.5), even / 3, even);
}

void surveyCells(const Grid& grid, const Vector& values, Footprint& footprint) {
    const auto usable = values.reshaped(grid.columns(), grid.rows()).array().isFinite();
    for (int row = 0; row < grid.rows(); ++row) {
        int first = 0;
        int end = grid.columns();
        for (; first < end && !usable(first, row); ++first) {
        }
        for (; first < end && !usable(end - 1, row); --end) {
        }
        // The rows of a raster in another CRS are curved.
        for (int step = 0; step <= 8 && first < end; ++step) {
            footprint.bounds.include(grid.at(first + (end - first) * step / 8.0, row));
            footprint.bounds.include(grid.at(first + (end - first) * step / 8.0, row + 1));
        }
    }
    footprint.areal = true;
    footprint.resolution = std::sqrt(grid.cellSize().x * grid.cellSize().y);
}

Observed begin(const Variable& variable, Vector values) {
    Observed observed;
    observed.variable = &variable;
    observed.y = std::move(values);
    if (variable.noise == Noise::Known) {
        if (variable.knownSd.size() != variable.values.size()) {
            throw InputError(tr("%1 is said to have known errors, but not one SD for each value. Give one for each.",
                                variable.name));
        }
        observed.known = Vector::Map(variable.knownSd.data(), observed.y.size());
        if ((observed.known.array() < 0 && observed.y.array().isFinite()).any()) {
            throw InputError(tr("%1 has a negative SD. Check the field or band that holds the SDs.", variable.name));
        }
        observed.y = observed.known.array().isFinite().select(observed.y, missing);
        observed.known = observed.y.array().isFinite().select(observed.known.cwiseAbs2(), 0);
    }
    return observed;
}

Vector measuresOf(const Observed& observed) {
    const Supports supports = Supports::of(*observed.variable);
    return Vector::NullaryExpr(supports.count(),
                               [&](Index i) { return std::isnan(observed.y[i]) ? 1 : supports.measure(i); });
}

// Once it is known which values are used.
void finish(Observed& observed) {
    const Variable& variable = *observed.variable;
    const Supports supports = Supports::of(variable);
    observed.footprint = Footprint(supports, observed.y);
    if (observed.footprint.count == 0) {
        throw InputError(
            tr("%1 has no value with a usable SD, exposure or number of trials. Check those fields.", variable.name));
    }
    const auto used = observed.y.array().isFinite();
    const auto count = static_cast<double>(observed.footprint.count);
    if (variable.noise == Noise::InverseArea) {
        const Vector measures = measuresOf(observed);
        const double mean = used.select(measures, 0).sum() / count;
        observed.instrument.noiseMeasure = mean;
        observed.shape =
            (mean > 0 ? mean / measures.array().max(1e-6 * mean) : Eigen::ArrayXd::Ones(measures.size()).eval());
    }
    if (observed.known.size() > 0) {
        observed.instrument.noise = observed.known.sum() / count;
    }
    observed.instrument.punctual =
        variable.atCentroids || (!variable.grid && std::ranges::all_of(variable.shapes, [](const Shape& shape) {
            return shape.kind == Shape::Kind::Points;
        }));
    if (variable.atCentroids) {
        observed.footprint.areal = false;
        for (Index i = 0; i < supports.count(); ++i) {
            observed.centroids.push_back(used[i] ? Shape::point(supports.centre(i)) : Shape());
        }
    }
}

void standardise(Observed& observed, Units units) {
    observed.instrument.units = units;
    observed.y = (observed.y.array() - units.centre) / units.scale;
    observed.known /= squared(units.scale);
}

void fromTotals(Observed& observed) {
    observed.totals = measuresOf(observed);
    observed.y = (observed.totals.array() > 0).select(observed.y.cwiseQuotient(observed.totals), missing);
    if (observed.known.size() > 0) {
        observed.known =
            observed.y.array().isFinite().select(observed.known.cwiseQuotient(observed.totals.cwiseAbs2()), 0);
    }
}

void requireRange(const Observed& observed, const std::string& what) {
    if (const Summary summary(observed.y); summary.low < 0) {
        throw InputError(
            tr("%1 has negative values (the lowest is %2), but %3 cannot be negative. Declare them as nodata, "
               "or treat the layer as continuous.",
               observed.variable->name, summary.low, what));
    }
}

void readSizes(Observed& observed, const Response& response, const std::string& what, Log& log) {
    if (observed.sizes.size() == 0) {
        if (response.sizes.size() != response.values.size()) {
            throw InputError(
                tr("%1 needs %2 for each value. Name the field or band that holds it.", response.name, what));
        }
        observed.sizes = Vector::Map(response.sizes.data(), observed.y.size());
    }
    const auto y = observed.y.array();
    const auto sizes = observed.sizes.array();
    if ((y.isFinite() && sizes < 0).any()) {
        throw InputError(tr("%1 has a negative value for %2. Correct it, or set it to NULL.", response.name, what));
    }
    const auto usable = sizes > 0 && sizes.isFinite();
    if (const Index lost = (y > 0 && !usable).count(); lost > 0) {
        log.warn(tr("%1: %2 values above zero were left out, because %3 is zero or missing there.", response.name, lost,
                    what));
    }
    observed.y = usable.select(y, missing);
}

void prepareCounts(Observed& observed, const Response& response, const Surface* exposure, Log& log, Workers& workers) {
    requireRange(observed, tr("counts"));
    if (response.sizes.empty()) {
        observed.sizes = measuresOf(observed);
        const bool areal = Footprint(observed.supports(), observed.y).areal;
        observed.perArea = areal && exposure == nullptr;
        if (areal && exposure != nullptr) {
            observed.sizes.array() *= exposure->average(observed.supports(), 0, workers).array().max(0);
        }
    }
    readSizes(observed, response, tr("the exposure"), log);
    const auto used = observed.y.array().isFinite();
    // Half a count keeps the centre finite for a source that saw nothing.
    const double rate = (used.select(observed.y, 0).sum() + 0.5) / used.select(observed.sizes, 0).sum();
    observed.instrument.units.centre = std::log(rate);
    observed.sizes *= rate;
}

void prepareTrials(Observed& observed, const Response& response, Log& log) {
    requireRange(observed, tr("successes"));
    readSizes(observed, response, tr("the number of trials"), log);
    if ((observed.y.array() > observed.sizes.array()).any()) {
        throw InputError(tr("%1 has more successes than trials in places. Check that the two fields are not swapped.",
                            response.name));
    }
}

// A zero is taken as a value somewhere below the smallest one that was measured.
void preparePositive(Observed& observed, Log& log) {
    requireRange(observed, tr("a positive quantity"));
    const auto y = observed.y.array();
    const Summary positive((y > 0).select(y, missing));
    if (positive.count == 0) {
        throw InputError(
            tr("%1 is zero everywhere, so it has no logarithm. Check its field or band.", observed.variable->name));
    }
    if (const Index zeros = (y == 0).count(); zeros > 0) {
        log.note(tr("%1: %2 zeros are taken as values below %3.", observed.variable->name, zeros, positive.low));
        observed.censored = true;
        observed.sizes = (y != 0).cast<double>();
        observed.y = (y == 0).select(positive.low, y);
    }
    if (observed.known.size() > 0) {
        observed.known = y.isFinite().select((observed.known.array() / y.square()).log1p(), 0);
    }
    observed.y = y.log();
    standardise(observed, {Summary(observed.y).mean, 1});
}

void requireInformation(const Observed& observed, const Summary& raw) {
    const std::string& name = observed.variable->name;
    const Family family = observed.instrument.family;
    if (family == Family::Presence && raw.constant()) {
        throw InputError(
            tr("%1 has one class only: every value is %2. Presence needs both; check which classes count as present.",
               name, raw.high > 0 ? tr("present") : tr("absent")));
    }
    if (raw.high == 0 && (family == Family::Counts || family == Family::Trials)) {
        throw InputError(tr("%1 is zero everywhere, so there is no rate to map. Check its field or band.", name));
    }
}

} // namespace

Footprint::Footprint(const Supports& supports, const Vector& values) : count(values.array().isFinite().count()) {
    if (supports.grid() != nullptr) {
        surveyCells(*supports.grid(), values, *this);
        return;
    }
    std::vector<double> sides;
    std::vector<Point> centres;
    Shape scratch;
    for (Index i = 0; i < supports.count(); ++i) {
        if (!std::isnan(values[i])) {
            const Shape& shape = supports.shape(i, scratch);
            bounds.include(shape.bounds());
            centres.push_back(shape.centroid());
            if (shape.kind == Shape::Kind::Polygon && shape.measure() > 0) {
                sides.push_back(std::sqrt(shape.measure()));
            }
        }
    }
    areal = 2 * countOf(sides) > count;
    if (count > 0) {
        // Small plots that lie far apart resolve no more than points do.
        const double spacing = spacingOf(centres, bounds);
        resolution = areal ? std::max(quantileOf(sides, 0.25), spacing / 3) : spacing;
    }
}

Observed observeResponse(const Response& response, const Observed* reference, const Surface* exposure, Log& log,
                         Workers& workers) {
    Observed observed = begin(response, usableValues(response, log));
    observed.instrument.family = response.family;
    const Summary raw(observed.y);
    observed.neverNegative = raw.low >= 0;
    const bool continuous = response.family == Family::Continuous || response.family == Family::Positive;
    if (continuous && response.aggregation == Aggregation::Total) {
        fromTotals(observed);
    }
    if (!continuous && response.noise == Noise::Known) {
        throw InputError(
            tr("%1 has known SDs, which only continuous values can have. Remove that option.", response.name));
    }
    if (response.family == Family::Continuous) {
        warnOfClassCodes(response, observed.y,
                         tr("If they are classes, choose presence/absence and name those that count as present."), log);
        const Summary summary(observed.y);
        const bool shared = reference != nullptr && reference->instrument.family == Family::Continuous;
        // The spread of one value, or of equal ones, is unknown; their size is the only scale there is.
        const double own = !summary.constant() ? summary.sd : summary.mean != 0 ? std::abs(summary.mean) : 1;
        standardise(observed, {summary.mean, shared ? reference->instrument.units.scale : own});
    } else if (response.family == Family::Positive) {
        preparePositive(observed, log);
    } else if (response.family == Family::Counts) {
        prepareCounts(observed, response, exposure, log, workers);
    } else if (response.family == Family::Trials) {
        prepareTrials(observed, response, log);
    } else if ((observed.y.array() != 0 && observed.y.array() != 1 && observed.y.array().isFinite()).any()) {
        throw InputError(tr("%1 has values other than 0 and 1 (from %2 to %3). Name the classes that count as present, "
                            "as in present=%3.",
                            response.name, raw.low, raw.high));
    }
    finish(observed);
    if (reference == nullptr && observed.footprint.count > 1) {
        requireInformation(observed, raw);
    }
    return observed;
}

Observed observePredictor(const Predictor& predictor, Vector values) {
    Observed observed = begin(predictor, std::move(values));
    const Summary summary(observed.y);
    standardise(observed, {summary.mean, summary.constant() ? 1 : summary.sd});
    finish(observed);
    return observed;
}

} // namespace chs
