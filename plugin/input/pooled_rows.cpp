#include "plugin/input/pooled_rows.h"

#include "core/api/dates.h"
#include "core/api/text_column.h"
#include "plugin/framework/strings.h"
#include "plugin/input/ranks.h"
#include "plugin/input/row_filter.h"

#include <qgsgeometry.h>

#include <QRegularExpression>
#include <QSet>

#include <bit>
#include <cmath>
#include <numeric>

namespace chs::plugin {
namespace {

constexpr std::size_t sampledRows = 4000;
constexpr std::size_t fewestPlaces = 5;
// A field that names a quantity or a depth has few values, and they differ at nearly every place that repeats.
constexpr std::size_t mostLevels = 40;
constexpr double shareOfPlaces = 0.8;
// The least root mean square of the levels' effects, in ranks from 0 to 1. It is a tenth of the ranks' own SD, so two
// instruments that nearly agree remain replicates.
constexpr double leastEffect = 0.03;

// The rows of each place and time that has several with a value.
using Groups = std::vector<std::vector<int>>;

bool datesRows(const QString& name, const QStringList& texts) {
    static const QRegularExpression timely(QStringLiteral("year|yr|month|date|day|hour|time|jahr|ann[eé]e|fecha"),
                                           QRegularExpression::CaseInsensitiveOption);
    const auto first = std::ranges::find_if(texts, [](const QString& text) { return !text.isEmpty(); });
    const bool date = first != texts.end() && !plainNumber(*first) &&
                      (parseDate(*first, DateOrder::DayFirst) || parseDate(*first, DateOrder::MonthFirst));
    return date || name.contains(timely);
}

// Horizons lie at other depths in every profile, so their order within the profile stands for them.
QStringList orderWithinPlaces(const Groups& groups, const QStringList& depths) {
    QStringList order = depths;
    for (const std::vector<int>& rows : groups) {
        for (const int row : rows) {
            const auto above = [&](int other) { return depths[other].toDouble() < depths[row].toDouble(); };
            order[row] = QString::number(std::ranges::count_if(rows, above) * 4 / std::ssize(rows));
        }
    }
    return order;
}

// An analysis of variance within the places. Returns the share that the levels explain, or 0 if that may be chance.
double shareExplained(const Groups& groups, const QStringList& levels, const std::vector<double>& ranks) {
    struct Sum {
        double count = 0;
        double departures = 0;
    };
    std::map<QString, Sum> sums;
    double count = 0;
    double within = 0;
    double crossed = 0;
    for (const std::vector<int>& rows : groups) {
        const double mean =
            std::accumulate(rows.begin(), rows.end(), 0.0, [&](double sum, int i) { return sum + ranks[i]; }) /
            static_cast<double>(rows.size());
        for (const int row : rows) {
            Sum& sum = sums[levels[row]];
            sum = {sum.count + 1, sum.departures + ranks[row] - mean};
            within += std::pow(ranks[row] - mean, 2);
        }
        count += static_cast<double>(rows.size());
        crossed += std::ranges::any_of(rows, [&](int row) { return levels[row] != levels[rows.front()]; }) ? 1 : 0;
    }
    const auto places = static_cast<double>(groups.size());
    const double effects = static_cast<double>(sums.size()) - 1;
    const double freedom = count - places - effects;
    if (sums.size() > mostLevels || 3 * (effects + 1) > count || crossed < shareOfPlaces * places || freedom < 1) {
        return 0;
    }
    const double between = std::accumulate(sums.begin(), sums.end(), 0.0, [](double sum, const auto& level) {
        return sum + std::pow(level.second.departures, 2) / level.second.count;
    });
    // Near the point that chance exceeds once in 10,000 times, widened where the error has few degrees of freedom.
    const double critical = (effects + 4 * std::sqrt(2 * effects) + 9) * (1 + 12 / freedom);
    const bool real = between > critical * (within - between) / freedom && between > count * leastEffect * leastEffect;
    return real ? between / within : 0;
}

// The commonest first.
QStringList levelsOf(const QStringList& texts) {
    QHash<QString, int> counts;
    std::ranges::for_each(texts, [&](const QString& text) { ++counts[text]; });
    QStringList levels = counts.keys();
    std::sort(levels.begin(), levels.end(), [&](const QString& a, const QString& b) {
        return std::tuple(-counts[a], a.toDouble(), a) < std::tuple(-counts[b], b.toDouble(), b);
    });
    return levels;
}

} // namespace

PooledRows::PooledRows(const QgsFields& fields, const QList<int>& coordinates, const QList<int>& times,
                       const QList<int>& datedColumns)
    : mFields(fields), mByGeometry(coordinates.isEmpty()), mKeyFields(coordinates + times) {
    const QSet<int> dated(datedColumns.begin(), datedColumns.end());
    for (int field = 0; field < mFields.count(); ++field) {
        if (!dated.contains(field) || field == datedColumns.first()) {
            mKept.append(field);
        }
    }
}

void PooledRows::add(const QgsFeature& row) {
    // FNV-1a with a last mixing, so that every machine samples the same rows.
    quint64 hash = 0xcbf29ce484222325;
    const auto mix = [&hash](quint64 part) {
        hash = (hash ^ part) * 0x100000001b3;
        hash ^= hash >> 29U;
    };
    if (mByGeometry) {
        if (!row.hasGeometry()) {
            return;
        }
        const QgsRectangle box = row.geometry().boundingBox();
        for (const double side : {box.xMinimum(), box.yMinimum(), box.xMaximum(), box.yMaximum()}) {
            mix(std::bit_cast<quint64>(side));
        }
    }
    for (const int field : std::as_const(mKeyFields)) {
        const QString text = textIn(row.attribute(field));
        if (text.isEmpty()) {
            return;
        }
        std::ranges::for_each(text, [&](QChar letter) { mix(letter.unicode()); });
        mix(0);
    }
    hash *= 0x9e3779b97f4a7c15;
    if (hash >= mLeastDropped) {
        return;
    }
    Row& kept = mRows.emplace(hash, Row())->second;
    std::ranges::transform(mKept, std::back_inserter(kept), [&](int field) { return row.attribute(field); });
    if (mRows.size() > sampledRows) {
        mLeastDropped = mRows.rbegin()->first;
        mRows.erase(mLeastDropped);
    }
}

QStringList PooledRows::column(int field) const {
    const auto position = static_cast<int>(mKept.indexOf(field));
    QStringList texts;
    std::ranges::for_each(mRows, [&](const auto& row) { texts.append(textIn(row.second.at(position))); });
    return texts;
}

void PooledRows::requireOneQuantity(int valueField, const QList<int>& companions,
                                    const VariableOptions& options) const {
    const auto samePlace = [](const auto& a, const auto& b) { return a.first == b.first; };
    if (options.value(QStringLiteral("repeats")) == u"keep" || !mKept.contains(valueField) ||
        std::ranges::adjacent_find(mRows, samePlace) == mRows.end()) {
        return;
    }
    QStringList keys;
    std::ranges::for_each(mRows, [&](const auto& row) { keys.append(QString::number(row.first)); });
    QList<int> candidates;
    for (const int field : mKept) {
        if (field == valueField || mKeyFields.contains(field) || companions.contains(field)) {
            continue;
        }
        if (const QStringList texts = column(field); datesRows(mFields.at(field).name(), texts)) {
            std::transform(keys.begin(), keys.end(), texts.begin(), keys.begin(),
                           [](const QString& key, const QString& date) -> QString { return key + u'\n' + date; });
        } else {
            candidates.append(field);
        }
    }
    const std::vector<double> ranks =
        ranksOf(readTextColumnWithLimits(column(valueField), DecimalMark::Automatic).values);
    std::map<QString, std::vector<int>> byKey;
    for (int row = 0; row < keys.size(); ++row) {
        if (!std::isnan(ranks[row])) {
            byKey[keys[row]].push_back(row);
        }
    }
    Groups groups;
    for (auto& entry : byKey) {
        if (entry.second.size() > 1) {
            groups.push_back(std::move(entry.second));
        }
    }
    static const QRegularExpression vertical(
        QStringLiteral(R"(depth|horizon|\A(?:z|top|upper|lower|bottom|p?lev|pres)\z)"),
        QRegularExpression::CaseInsensitiveOption);
    std::optional<int> divider;
    double best = 0;
    for (const int field : groups.size() < fewestPlaces ? QList<int>() : candidates) {
        const QStringList texts = column(field);
        double share = shareExplained(groups, texts, ranks);
        if (share == 0 && mFields.at(field).name().contains(vertical)) {
            share = shareExplained(groups, orderWithinPlaces(groups, texts), ranks);
        }
        divider = share > best ? field : divider;
        best = std::max(best, share);
    }
    if (divider) {
        const QString name = mFields.at(*divider).name();
        const QStringList levels = levelsOf(column(*divider));
        refuse(qtr("Its places have several rows, whose values differ by the field '%1' (%2), so they do not measure "
                   "one thing. To pool them all the same, give repeats=keep. To pick one kind of row, give an option "
                   "such as %3.",
                   name, listed(levels, 8), whereOption(options, name, levels.first())));
    }
}

} // namespace chs::plugin
