// Zones that were split into their islands, each of which repeats the figures of the whole.
#include "plugin/framework/strings.h"
#include "plugin/input/row_filter.h"
#include "plugin/input/zones_once.h"

#include <qgsgeometry.h>

#include <QRegularExpression>

#include <cmath>
#include <map>
#include <numeric>

namespace chs::plugin {
namespace {

// Figures that agree with a smaller chance than this do not agree by accident.
constexpr double chance = 0.02;
// The same where no field bears it out.
constexpr double chanceWithoutName = 0.001;

using Groups = std::vector<std::vector<std::size_t>>;

template <typename Key> Groups groupsBy(const Zones& zones, const Key& keyOf) {
    std::map<decltype(keyOf(0)), std::vector<std::size_t>> found;
    for (std::size_t i = 0; i < zones.features.size(); ++i) {
        // Zeros, gaps and negative codes repeat anyway.
        if (zones.figures[i].front() > 0 && zones.features[i].hasGeometry()) {
            found[keyOf(i)].push_back(i);
        }
    }
    Groups groups;
    std::ranges::for_each(found, [&](auto& entry) { groups.push_back(std::move(entry.second)); });
    return groups;
}

double repeatsIn(const Groups& groups) {
    return static_cast<double>(std::ranges::count_if(groups, [](const auto& rows) { return rows.size() > 1; }));
}

// How many of the groups' totals would be met twice by accident, given how closely they lie and how they are rounded.
double accidentalTies(const Zones& zones, const Groups& groups) {
    std::vector<double> totals;
    long long rounding = 0;
    for (const auto& rows : groups) {
        const double total = totals.emplace_back(zones.figures[rows.front()].front());
        if (total != std::round(total) || total > 1e15) {
            return 0;
        }
        rounding = std::gcd(rounding, std::llround(total));
    }
    std::ranges::sort(totals);
    double ties = 0;
    for (std::size_t k = 0; k < totals.size(); ++k) {
        const std::size_t first = k - std::min<std::size_t>(k, 2);
        const std::size_t last = std::min(k + 2, totals.size() - 1);
        ties += std::fmin(1, static_cast<double>(rounding * (last - first)) / (totals[last] - totals[first]));
    }
    return ties;
}

// Chernoff's bound on the chance of at least so many, where the mean is `expected`.
double chanceOfTies(double ties, double expected) {
    return ties <= expected ? 1 : std::exp(ties - expected + ties * std::log(expected / ties));
}

// The chance that two groups have one total.
double chanceOfAgreeing(const Zones& zones, const Groups& groups) {
    std::map<double, double> counts;
    double pairs = 0;
    std::ranges::for_each(groups, [&](const auto& rows) { pairs += counts[zones.figures[rows.front()].front()]++; });
    const auto count = static_cast<double>(groups.size());
    return 2 * pairs / (count * (count - 1));
}

// Names and codes, but not numbers that may follow from the figures.
bool mayNameZones(const Zones& zones, int field) {
    static const QRegularExpression key(
        QStringLiteral(R"(id\d*\z|\Aid|cod|cd\z|fips|fp\d*\z|key|nr\z|no\z|name|zone|ags)"),
        QRegularExpression::CaseInsensitiveOption);
    return zones.fields.at(field).name().contains(key) ||
           std::ranges::any_of(zones.features, [&](const QgsFeature& row) {
               const QString text = textIn(row.attribute(field));
               return !plainNumber(text) && std::ranges::any_of(text, [](QChar letter) { return letter.isLetter(); });
           });
}

// Rows with one name, if those always have the same figures. Empty otherwise.
Groups partsByName(const Zones& zones, int field) {
    Groups groups = groupsBy(zones, [&](std::size_t i) {
        const QString name = textIn(zones.features[i].attribute(field));
        return std::pair(name, name.isEmpty() ? i : 0);
    });
    const double repeats = repeatsIn(groups);
    const bool agree = std::ranges::all_of(groups, [&](const auto& rows) {
        return std::ranges::all_of(rows, [&](std::size_t row) { return zones.alike(row, rows.front()); });
    });
    if (repeats == 0 || !agree || groups.size() < 3 || std::pow(chanceOfAgreeing(zones, groups), repeats) > chance) {
        return {};
    }
    // A class with a figure for each member, such as a type of house, is shared by many rows, and its figure is small,
    // round or an average.
    const auto counted = std::ranges::count_if(groups, [&](const auto& rows) {
        const double total = zones.figures[rows.front()].front();
        return total > 100 && total == std::round(total) && std::fmod(total, 5) != 0;
    });
    return 2 * repeats <= static_cast<double>(groups.size()) || 2 * counted > std::ssize(groups) ? groups : Groups();
}

// Without a name, the sign is one exact total on shapes of very different sizes, whose other fields agree too.
bool seemToBeParts(const Zones& zones, const Groups& groups) {
    const auto area = [&](std::size_t row) { return zones.features[row].geometry().area(); };
    double unequal = 0;
    for (const auto& rows : groups) {
        const double total = zones.figures[rows.front()].front();
        if (rows.size() > 1 && total == std::round(total) && std::fmod(total, 100) != 0) {
            const std::size_t least = std::ranges::min(rows, {}, area);
            const std::size_t most = std::ranges::max(rows, {}, area);
            const bool named = std::ranges::any_of(zones.labels, [&](int field) {
                const QVariant name = zones.features[least].attribute(field);
                return !zones.fields.at(field).isNumeric() && name != zones.features[most].attribute(field);
            });
            unequal += !named && area(most) > 2 * area(least) ? 1 : 0;
        }
    }
    const double expected = accidentalTies(zones, groups);
    return expected > 0 && chanceOfTies(unequal, expected) < chanceWithoutName;
}

std::size_t join(Zones& zones, const Groups& groups) {
    std::vector<bool> joined(zones.features.size());
    for (const auto& rows : groups) {
        if (rows.size() > 1) {
            QVector<QgsGeometry> parts;
            for (const std::size_t row : rows) {
                parts.append(zones.features[row].geometry());
                joined[row] = row != rows.front();
            }
            // Invalid parts have no union, and are left for the check of geometries.
            const QgsGeometry whole = QgsGeometry::unaryUnion(parts);
            zones.features[rows.front()].setGeometry(whole.isEmpty() ? QgsGeometry::collectGeometry(parts) : whole);
        }
    }
    zones.remove(joined);
    return static_cast<std::size_t>(repeatsIn(groups));
}

} // namespace

QString joinParts(Zones& zones) {
    if (zones.totals == 0) {
        return {};
    }
    const Groups tied = groupsBy(zones, [&](std::size_t i) {
        std::vector<double> figures = zones.figures[i];
        std::ranges::replace_if(
            figures, [](double figure) { return std::isnan(figure); }, -1);
        return figures;
    });
    if (repeatsIn(tied) == 0) {
        return {};
    }
    Groups best;
    QString name;
    for (const int field : std::as_const(zones.labels)) {
        Groups groups = mayNameZones(zones, field) ? partsByName(zones, field) : Groups();
        if (!groups.empty() && (best.empty() || groups.size() < best.size())) {
            best = std::move(groups);
            name = zones.fields.at(field).name();
        }
    }
    if (!best.empty()) {
        return qtr("%1 zone(s) come in several rows that repeat the field '%2' and the same figures. Those rows are "
                   "taken for parts of one zone, whose figures are counted once.",
                   join(zones, best), name);
    }
    if (zones.options.value(QStringLiteral("repeats")) == u"merge") {
        return qtr("%1 zone(s) are joined from rows with the same figures.", join(zones, tied));
    }
    if (seemToBeParts(zones, tied)) {
        const auto& rows = *std::ranges::max_element(
            tied, {}, [&](const auto& group) { return group.size() > 1 ? zones.figures[group.front()].front() : 0; });
        refuse(qtr("Several of its polygons repeat the same total, as features %1 and %2 do, so they may be parts of "
                   "one zone. If each has that total of its own, give repeats=keep. To count it once, give the option "
                   "repeats=merge.",
                   zones.features[rows[0]].id(), zones.features[rows[1]].id()));
    }
    return {};
}

} // namespace chs::plugin
