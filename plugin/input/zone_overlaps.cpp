// Zones that lie on top of each other: rows of totals, several levels, or several years.
#include "core/api/geometry.h"
#include "plugin/framework/run.h"
#include "plugin/framework/strings.h"
#include "plugin/input/row_filter.h"
#include "plugin/input/zones_once.h"

#include <qgsgeometry.h>
#include <qgsgeometryengine.h>

#include <cmath>
#include <map>
#include <numeric>
#include <set>

namespace chs::plugin {
namespace {

// Of the smaller zone. Boundaries from two sources overlap by less.
constexpr double sliver = 0.1;
// Of all the figures: an enclave for which its neighbour has no hole puts less than this in doubt.
constexpr double harmless = 0.01;
// How far a row of totals may be from the sum of its zones: in figures, which are rounded, and in area, since
// boundaries are generalised.
constexpr double slackOfSum = 0.01;
constexpr double slackOfArea = 0.1;
// Larger layers are probed at one point of each zone, which finds zones within others but not those that only reach in.
constexpr std::size_t mostProbedThroughout = 5000;
constexpr std::size_t pairsForAdvice = 200;

// A point at which the zones are counted.
struct Probe {
    Point place;
    /// The zone of which it is the inner point, if it is one.
    std::optional<std::size_t> owner;
    std::vector<std::size_t> holders = {};
};

// The larger zone comes first.
using Pair = std::pair<std::size_t, std::size_t>;

// A ring that steps from 179 to -179 degrees seems to cover all that lies between.
bool crossesAntimeridian(const QgsGeometry& shape) {
    const QgsRectangle box = shape.boundingBox();
    QgsVertexId id;
    for (QgsPoint vertex; box.width() > 180 && shape.constGet()->nextVertex(id, vertex);) {
        if (std::abs(vertex.x() - box.center().x()) < box.width() / 4) {
            return false;
        }
    }
    return box.width() > 180;
}

class Overlaps {
public:
    Overlaps(Run& run, const Zones& zones) : mRun(run), mZones(zones), mTotalRows(zones.features.size()) {
        for (std::size_t i = 0; i < zones.features.size(); ++i) {
            run.checkCancelled();
            const QgsGeometry shape = shapeOf(i);
            const bool usable = !shape.isEmpty() && !(zones.geographic && crossesAntimeridian(shape));
            mAreas.push_back(usable ? shape.area() : 0);
            if (mAreas.back() > 0) {
                addProbes(i);
            }
        }
        std::ranges::stable_sort(mProbes, {}, [](const Probe& probe) { return probe.place.x; });
        for (std::size_t i = 0; i < mAreas.size(); ++i) {
            if (mAreas[i] > 0) {
                findProbesIn(i);
            }
        }
        findTotalRows();
    }

    [[nodiscard]] const std::vector<bool>& totalRows() const { return mTotalRows; }

    /// The pairs that overlap by more than a sliver, or the first of them; and whether they are too many to go on.
    [[nodiscard]] std::pair<std::vector<Pair>, bool> pairs(Summing summing) const {
        double whole = 0;
        for (std::size_t i = 0; i < mAreas.size(); ++i) {
            whole += mTotalRows[i] ? 0 : weightOf(i);
        }
        std::vector<Pair> found;
        std::set<Pair> seen;
        std::vector<double> covered(mAreas.size());
        double doubled = 0;
        bool serious = false;
        for (const Probe& probe : mProbes) {
            for (std::size_t k = 1; k < probe.holders.size(); ++k) {
                for (std::size_t j = 0; j < k; ++j) {
                    const std::size_t a = probe.holders[j];
                    const std::size_t b = probe.holders[k];
                    const Pair pair = mAreas[a] >= mAreas[b] ? Pair(a, b) : Pair(b, a);
                    if (mTotalRows[a] || mTotalRows[b] || !seen.insert(pair).second) {
                        continue;
                    }
                    mRun.checkCancelled();
                    if (const double shared = shapeOf(a).intersection(shapeOf(b)).area();
                        shared > sliver * mAreas[pair.second]) {
                        found.push_back(pair);
                        doubled += weightOf(pair.second) * shared / mAreas[pair.second];
                        covered[pair.first] += shared / mAreas[pair.first];
                        serious = serious || doubled > harmless * whole ||
                                  (summing == Summing::Always && covered[pair.first] > 0.5);
                    }
                    if (serious && found.size() >= pairsForAdvice) {
                        return {found, true};
                    }
                }
            }
        }
        return {found, serious};
    }

private:
    [[nodiscard]] QgsGeometry shapeOf(std::size_t zone) const { return mZones.features[zone].geometry(); }

    [[nodiscard]] double weightOf(std::size_t zone) const {
        return mZones.totals == 0 ? 1 : std::fmax(mZones.figures[zone].front(), 0);
    }

    void addProbes(std::size_t zone) {
        if (const QgsGeometry inner = shapeOf(zone).pointOnSurface(); !inner.isEmpty()) {
            mProbes.push_back({{inner.asPoint().x(), inner.asPoint().y()}, zone});
        }
        const QgsRectangle box = shapeOf(zone).boundingBox();
        if (mZones.features.size() <= mostProbedThroughout) {
            for (const Point at : {Point{0.13, 0.21}, Point{0.79, 0.13}, Point{0.87, 0.79}, Point{0.21, 0.87},
                                   Point{0.08, 0.53}, Point{0.47, 0.08}, Point{0.92, 0.47}, Point{0.53, 0.92}}) {
                mProbes.push_back(
                    {{box.xMinimum() + at.x * box.width(), box.yMinimum() + at.y * box.height()}, std::nullopt});
            }
        }
    }

    void findProbesIn(std::size_t zone) {
        mRun.checkCancelled();
        const QgsGeometry shape = shapeOf(zone);
        const QgsRectangle box = shape.boundingBox();
        std::unique_ptr<QgsGeometryEngine> engine;
        auto probe = std::ranges::lower_bound(mProbes, box.xMinimum(), {}, [](const Probe& p) { return p.place.x; });
        for (; probe != mProbes.end() && probe->place.x <= box.xMaximum(); ++probe) {
            if (probe->owner == zone) {
                probe->holders.push_back(zone);
            } else if (probe->place.y > box.yMinimum() && probe->place.y < box.yMaximum()) {
                if (!engine) {
                    engine.reset(QgsGeometry::createGeometryEngine(shape.constGet()));
                    engine->prepareGeometry();
                }
                if (const QgsPoint point(probe->place.x, probe->place.y); engine->contains(&point)) {
                    probe->holders.push_back(zone);
                }
            }
        }
    }

    // A row of totals is covered by zones that hold no others, and its figures are their sums, or are missing.
    void findTotalRows() {
        std::vector<std::vector<std::size_t>> inside(mAreas.size());
        for (const Probe& probe : mProbes) {
            for (const std::size_t holder : probe.holders) {
                if (probe.owner && mAreas[*probe.owner] < 0.999 * mAreas[holder]) {
                    inside[holder].push_back(*probe.owner);
                }
            }
        }
        for (std::size_t zone = 0; zone < mAreas.size(); ++zone) {
            const auto sum = [&](const auto& figure) {
                return std::accumulate(inside[zone].begin(), inside[zone].end(), 0.0, [&](double so, std::size_t part) {
                    return so + (inside[part].empty() ? figure(part) : 0);
                });
            };
            bool total = inside[zone].size() > 1 &&
                         std::abs(sum([&](std::size_t part) { return mAreas[part]; }) / mAreas[zone] - 1) < slackOfArea;
            for (std::size_t k = 0; total && k < mZones.totals; ++k) {
                const double own = mZones.figures[zone][k];
                total = std::isnan(own) || std::abs(sum([&](std::size_t part) { return mZones.figures[part][k]; }) -
                                                    own) <= slackOfSum * std::abs(own);
            }
            mTotalRows[zone] = total;
        }
    }

    Run& mRun;
    const Zones& mZones;
    /// 0 for a zone that is not checked.
    std::vector<double> mAreas;
    /// From west to east.
    std::vector<Probe> mProbes;
    std::vector<bool> mTotalRows;
};

// An option that leaves one level or year: the one with most rows, and of those the last.
QString adviceOn(const Zones& zones, const std::vector<Pair>& pairs) {
    for (const int field : zones.labels) {
        const auto level = [&](std::size_t row) { return textIn(zones.features[row].attribute(field)); };
        std::map<QString, std::size_t> counts;
        for (std::size_t row = 0; row < zones.features.size(); ++row) {
            ++counts[level(row)];
        }
        const auto most = std::max_element(counts.rbegin(), counts.rend(),
                                           [](const auto& a, const auto& b) { return a.second < b.second; });
        const bool parts =
            std::ranges::none_of(pairs, [&](const Pair& pair) { return level(pair.first) == level(pair.second); });
        // The zones that overlap nothing must not be scattered over the other levels.
        if (parts && counts.size() * counts.size() <= 2 * zones.features.size()) {
            return whereOption(zones.options, zones.fields.at(field).name(), most->first);
        }
    }
    std::set<QgsFeatureId> larger;
    std::ranges::for_each(pairs, [&](const Pair& pair) { larger.insert(zones.features[pair.first].id()); });
    QStringList conditions;
    std::ranges::for_each(larger, [&](QgsFeatureId id) { conditions.append(QStringLiteral("$id!=%1").arg(id)); });
    return conditions.size() <= 5 ? whereOption(zones.options, conditions.join(QLatin1String(" and ")))
                                  : qtr("where=level=2, for one of its fields (%1); or cut the overlaps away",
                                        listed(zones.fields.names()));
}

} // namespace

QStringList settleOverlaps(Run& run, Zones& zones, Summing summing) {
    const Overlaps overlaps(run, zones);
    QStringList notes;
    if (const auto [pairs, serious] =
            summing == Summing::Perhaps ? std::pair(std::vector<Pair>(), false) : overlaps.pairs(summing);
        !pairs.empty()) {
        const QgsFeatureId first = zones.features[pairs.front().first].id();
        const QgsFeatureId second = zones.features[pairs.front().second].id();
        if (serious) {
            refuse(qtr("Its zones overlap, as features %1 and %2 do, so what they share would be counted twice. If "
                       "they count different things, give repeats=keep. Otherwise keep one level or year, with an "
                       "option such as %3.",
                       first, second, adviceOn(zones, pairs)));
        }
        if (summing == Summing::Always) {
            notes.append(qtr("%1 pair(s) of zones overlap, such as features %2 and %3. They hold under 1% of the "
                             "figures, and are taken to count different things.",
                             pairs.size(), first, second));
        }
    }
    QStringList totals;
    for (std::size_t i = 0; i < zones.features.size(); ++i) {
        totals += overlaps.totalRows()[i] ? QStringList(QString::number(zones.features[i].id())) : QStringList();
    }
    if (!totals.isEmpty()) {
        zones.remove(overlaps.totalRows());
        notes.append(
            qtr("These features only total the zones that are nested in them, and are left out: %1.", listed(totals)));
    }
    return notes;
}

} // namespace chs::plugin
