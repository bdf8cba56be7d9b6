#include "core/series/network/logbook.h"

#include "core/api/errors.h"
#include "core/data/dataset.h"

#include <algorithm>
#include <set>

namespace chs::series {
namespace {

// Every reading of a source at the reference's times. It has no shapes, which would outweigh all else.
struct LongTable {
    LongTable(const Panel& panel, const std::vector<Time>& times) : response(panel.responseOver({})) {
        for (const Shape& shape : std::exchange(response.shapes, {})) {
            places.push_back(shape.centroid());
        }
        response.ids = {};
        response.values = response.knownSd = response.sizes = {};
        response.censoring = {};
        // At a point, a total is a mean.
        response.aggregation = Aggregation::Mean;
        // Storms and heat waves are far from all other values, so wild ones are sought after the fit instead.
        if (familyOf(response.family).measured() && response.noise != Noise::Known) {
            response.noise = Noise::Robust;
        }
        for (const Time& time : times) {
            const Shares shares = panel.within(time);
            if (shares.size() == 1) {
                addTime(panel, shares.front().step);
            } else if (!shares.empty()) {
                const Response mean = panel.responseOver(shares);
                for (std::size_t i = 0; i < mean.values.size(); ++i) {
                    add(mean, i, i);
                }
            }
            starts.push_back(countOf(supports));
        }
        if (response.family == Family::Counts && response.sizes.empty()) {
            response.sizes.assign(supports.size(), 1);
        }
    }

    void addTime(const Panel& panel, int step) {
        Response own;
        own.values = panel.valuesAt(step);
        own.knownSd = panel.valuesAt(step, Content::KnownSds);
        own.sizes = panel.valuesAt(step, Content::Sizes);
        if (const std::vector<Censoring>& all = panel.layer.censoring; !all.empty()) {
            own.censoring.assign(all.data() + panel.starts[step], all.data() + panel.starts[step + 1]);
        }
        for (std::size_t i = 0; i < own.values.size(); ++i) {
            add(own, i, panel.supportOf(step, panel.starts[step] + i));
        }
    }

    void add(const Response& from, std::size_t i, std::size_t support) {
        if (std::isnan(from.values[i]) || !std::isfinite(places[support].x + places[support].y)) {
            return;
        }
        const auto copy = [i](const auto& all, auto& some) {
            if (!all.empty()) {
                some.push_back(all[i]);
            }
        };
        copy(from.values, response.values);
        copy(from.knownSd, response.knownSd);
        copy(from.sizes, response.sizes);
        copy(from.censoring, response.censoring);
        supports.push_back(static_cast<int>(support));
    }

    // Only within one time.
    void dropRepeats(Observed& observed, Log& log) const {
        Index dropped = 0;
        for (std::size_t t = 0; t + 1 < starts.size(); ++t) {
            std::set<std::array<double, 4>> seen;
            for (Index i = starts[t]; i < starts[t + 1]; ++i) {
                const Point place = places[supports[i]];
                const double size = observed.sizes.size() > 0 ? observed.sizes[i] : 1;
                if (!std::isnan(observed.y[i]) && !seen.insert({place.x, place.y, observed.y[i], size}).second) {
                    observed.y[i] = missing;
                    ++dropped;
                }
            }
        }
        if (dropped > 0) {
            log.note(tr("%1: %2 row(s) repeat the place, the time and the value of another, and count once.",
                        observed.layer.name, dropped));
        }
    }

    // Each place once, with a value if it has a usable reading.
    [[nodiscard]] Response placesWith(const Observed& observed) const {
        Response all;
        all.name = observed.layer.name;
        all.family = familyOf(observed.family).binary() ? Family::Presence : Family::Continuous;
        all.bias = observed.bias;
        std::ranges::transform(places, std::back_inserter(all.shapes), Shape::point);
        all.values.assign(places.size(), missing);
        for (Index i = 0; i < observed.y.size(); ++i) {
            all.values[supports[i]] = std::isnan(observed.y[i]) ? all.values[supports[i]] : 0;
        }
        if (std::ranges::count(all.values, 0.0) == 0) {
            throw InputError(
                tr("%1 has no value with a usable SD, exposure or number of trials. Check those fields.", all.name));
        }
        return all;
    }

    Response response;
    std::vector<Point> places;
    std::vector<int> supports;
    /// By the reference's times.
    std::vector<Index> starts{0};
};

// Without shapes, they are counted as a row of cells.
Column usableReadings(Response& response, Log& log) {
    if (!response.values.empty()) {
        response.grid = Grid::over({0, 0, 1, 1}, countOf(response.values), 1);
    }
    Column usable = usableValues(response, log);
    response.grid.reset();
    return usable;
}

// The values are screened as one table for each source, and the places apart from them.
Dataset screenTables(const SeriesData& data, const Scale& scale, std::vector<LongTable>& tables, Log& log,
                     Workers& workers) {
    Problem values;
    for (LongTable& table : tables) {
        Response& response = values.responses.emplace_back(std::move(table.response));
        // A grid that has a range decides the link for the stations too.
        response.range = scale.family == Family::Bounded ? scale.range : response.range;
    }
    Problem places = data.setting;
    std::vector<Observed> all;
    for (std::size_t k = 0; k < tables.size(); ++k) {
        workers.checkCancelled();
        Response& response = values.responses[k];
        Observed& observed =
            all.emplace_back(screenValues(values, response, usableReadings(response, log), nullptr, log, workers));
        if (familyOf(observed.family).measured()) {
            tables[k].dropRepeats(observed, log);
        }
        places.responses.push_back(tables[k].placesWith(observed));
    }
    Dataset dataset = screen(places, infinity, log, workers);
    for (std::size_t k = 0; k < tables.size(); ++k) {
        all[k].footprint = dataset.responses[k].footprint;
    }
    dataset.responses = std::move(all);
    static_cast<void>(mappableDomain(dataset));
    return dataset;
}

// Its y is in standard units by now.
Logbook::Entry entryOf(const Observed& observed, Index i, Units units) {
    const FamilyModel& family = familyOf(observed.family);
    Logbook::Entry entry;
    entry.datum = {observed.y[i], observed.sizes.size() > 0 ? observed.sizes[i] : 1};
    if (!family.measured() || observed.isCensored(i)) {
        entry.likelihood = family.likelihood(observed);
    }
    if (observed.family == Family::Counts) {
        entry.datum.size *= std::exp(units.centre);
    }
    if (observed.known.size() > 0) {
        // A link that is flat at the value would make the error boundless; it is then judged one error further in.
        const double own = observed.known[i] / squared(units.scale);
        const bool straight = family.link() == Link::Identity || family.link() == Link::Log;
        entry.known =
            straight ? own : own / (squared(linkSlope(family.link(), observed.y[i], 0)) + std::sqrt(own) + 1e-12);
    }
    return entry;
}

} // namespace

void Logbook::reserve(std::size_t count) {
    mOriginOf.reserve(count);
    mValues.reserve(count);
}

void Logbook::add(const Entry& entry) {
    mOriginsAt.resize(std::max<std::size_t>(mOriginsAt.size(), entry.station + 1));
    std::vector<int>& own = mOriginsAt[entry.station];
    const auto found = std::ranges::find_if(
        own, [&](int k) { return mOrigins[k].source == entry.source && mOrigins[k].likelihood == entry.likelihood; });
    if (found != own.end()) {
        mOriginOf.push_back(*found);
    } else {
        mOriginOf.push_back(own.emplace_back(countOf(mOrigins)));
        mOrigins.push_back({entry.station, entry.source, entry.likelihood});
    }
    const auto keep = [this](std::vector<double>& column, double value, double usual) {
        if (value != usual || !column.empty()) {
            column.reserve(mValues.capacity());
            column.resize(mValues.size(), usual);
            column.back() = value;
        }
    };
    mValues.push_back(entry.datum.y);
    keep(mSizes, entry.datum.size, 1);
    keep(mKnown, entry.known, 0);
}

Stations::Stations(const SeriesData& data, Log& log, Workers& workers) : scale(Scale::of(data)), starts{0} {
    std::vector<LongTable> tables;
    std::size_t count = 0;
    for (int r = 0; r < countOf(data.responses); ++r) {
        if (data.uses[r] == Use::Joint) {
            sources.push_back(r);
            count += tables.emplace_back(data.responses[r], data.times()).supports.size();
        }
    }
    Dataset dataset = screenTables(data, scale, tables, log, workers);
    const FamilyModel& family = familyOf(dataset.responses.front().family);
    scale.family = dataset.responses.front().family;
    scale.link = family.link();
    units = family.units(dataset.responses.front());
    exposure = dataset.exposure;

    // Stations are numbered as they first appear, source by source.
    std::map<std::pair<double, double>, int> known;
    std::vector<std::vector<int>> numbers;
    for (std::size_t k = 0; k < tables.size(); ++k) {
        Column& y = dataset.responses[k].y;
        if (family.measured()) {
            y = family.toStandard(y, units);
        }
        std::vector<int>& own = numbers.emplace_back(tables[k].places.size(), -1);
        for (Index i = 0; i < y.size(); ++i) {
            if (const int support = tables[k].supports[i]; std::isfinite(y[i]) && own[support] < 0) {
                const Point place = tables[k].places[support];
                own[support] = known.try_emplace({place.x, place.y}, countOf(stations)).first->second;
                if (own[support] == countOf(stations)) {
                    stations.push_back(place);
                }
            }
        }
    }
    readings.reserve(count);
    for (std::size_t t = 0; t < data.times().size(); ++t) {
        for (int k = 0; k < countOf(tables); ++k) {
            for (Index i = tables[k].starts[t]; i < tables[k].starts[t + 1]; ++i) {
                if (std::isfinite(dataset.responses[k].y[i])) {
                    Logbook::Entry entry = entryOf(dataset.responses[k], i, units);
                    entry.station = numbers[k][tables[k].supports[i]];
                    entry.source = k;
                    readings.add(entry);
                }
            }
        }
        starts.push_back(countOf(readings));
    }
}

} // namespace chs::series
