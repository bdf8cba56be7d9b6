#include "core/zones/relations.h"

#include "core/api/errors.h"
#include "core/base/sample_rows.h"
#include "core/math/small.h"

#include <algorithm>

namespace chs::zones {
namespace {

// By how much parts may miss their sum, over all zones and as a share of it. Five percentages in whole numbers miss 100
// by 0.5% on average. A relation keeps each zone's own miss, so one that is found by chance does little harm. Judged.
constexpr double mostMiss = 0.01;
// A field is taken for the bound of another only if that comes this close to it in some zone, and stays within it in
// so many zones. One that is far below is not likely to pass it. Judged.
constexpr double nearBound = 0.5;
constexpr Index fewestBounded = 8;
// A limit of cost. Relations are sought in a sample of the zones, and kept in those where they hold.
constexpr Index usualZones = 500;

// zones x fields, with NaN where a value is missing or only a limit.
struct Table {
    [[nodiscard]] Vector sumOf(const std::vector<int>& fields, double level) const {
        Vector sum = Vector::Zero(values.rows());
        for (const int field : fields) {
            sum +=
                field == Relation::constant ? Vector(Vector::Constant(sum.size(), level)) : Vector(values.col(field));
        }
        return sum;
    }

    [[nodiscard]] double missOf(const Relation& relation) const {
        const Eigen::ArrayXd right = sumOf(relation.right, relation.level);
        const Eigen::ArrayXd gaps = (sumOf(relation.left, 0).array() - right).abs();
        const auto known = gaps.isFinite();
        // In very few zones, sums come close by chance.
        const double slack = known.count() >= fewestBounded ? 1 : 1e-7;
        const double size = known.select(right.abs(), 0).sum();
        return known.count() > 0 && size > 0 ? known.select(gaps, 0).sum() / size / slack : infinity;
    }

    Matrix values;
};

// The whole is a field, or else the constant `level`.
struct Whole {
    int field = Relation::constant;
    double level = 0;
};

// Regression finds parts that lie anywhere in the table, if there are more zones than candidates.
Relation byRegression(const Table& table, const std::vector<int>& candidates, Whole whole) {
    Relation relation{{}, {whole.field}, false, whole.level};
    const Vector target = table.sumOf(relation.right, whole.level);
    const Eigen::ArrayXd known = (target + table.sumOf(candidates, 0)).array().isFinite().cast<double>();
    const auto cleaned = [&](const Vector& column) -> Vector { return (known > 0).select(column, 0); };
    const Index count = countOf(candidates);
    Matrix design(target.size(), count);
    for (Index k = 0; k < count; ++k) {
        design.col(k) = cleaned(table.values.col(candidates[k]));
    }
    Matrix normal = times(design.transpose(), design);
    normal.diagonal() = normal.diagonal().array() * (1 + 1e-12) + 1e-300;
    const Vector weights = solvePositive(normal, times(design.transpose(), cleaned(target))).x;
    for (Index k = 0; k < weights.size(); ++k) {
        if (std::abs(weights[k]) > 0.5) {
            (weights[k] > 0 ? relation.left : relation.right).push_back(candidates[k]);
        }
    }
    return relation;
}

// With few zones, or gaps in other fields, parts are still found if they stand side by side.
Relation byNeighbours(const Table& table, std::vector<int> candidates, Whole whole) {
    std::ranges::sort(candidates);
    const Vector target = table.sumOf({whole.field}, whole.level);
    Relation best;
    double least = infinity;
    for (auto first = candidates.begin(); first != candidates.end(); ++first) {
        Vector rest = target;
        for (auto last = first; last != candidates.end(); ++last) {
            rest -= table.values.col(*last);
            const auto known = rest.array().isFinite();
            const double size = known.select(target.array().abs(), 0).sum();
            if (const double miss = known.select(rest.array().abs(), 0).sum() / size; miss < least) {
                least = miss;
                best = {{first, last + 1}, {whole.field}, false, whole.level};
            }
            if (known.select(rest, 0).sum() < -mostMiss * size) {
                break;
            }
        }
    }
    return best;
}

class Finder {
public:
    Finder(const Table& table, std::vector<Relation>& found) : mTable(table), mFound(found) {}

    // Fields come from the smallest to the largest, so that each can only be the sum of those before it.
    void add(Whole whole) {
        const Relation fitted = mIndependent.empty() ? Relation() : byRegression(mTable, mIndependent, whole);
        const Relation run = byNeighbours(mTable, mAll, whole);
        const double fittedMiss = fitted.left.empty() ? infinity : mTable.missOf(fitted);
        const double runMiss = run.left.empty() ? infinity : mTable.missOf(run);
        const bool related = std::min(fittedMiss, runMiss) <= mostMiss;
        if (related) {
            mFound.push_back(fittedMiss <= runMiss ? fitted : run);
        }
        // Both may hold, as men and women beside age groups do.
        if (std::max(fittedMiss, runMiss) <= 1e-9 && !std::ranges::is_permutation(fitted.left, run.left)) {
            mFound.push_back(fittedMiss <= runMiss ? run : fitted);
        }
        if (whole.field != Relation::constant) {
            mAll.push_back(whole.field);
            // Men and women may be nearly equal, and are both needed for their sum.
            if (!related || (mFound.back().left.size() == 1 && std::min(fittedMiss, runMiss) > 1e-9)) {
                mIndependent.push_back(whole.field);
            }
        }
    }

private:
    const Table& mTable;
    std::vector<Relation>& mFound;
    std::vector<int> mAll;
    std::vector<int> mIndependent;
};

bool staysWithin(const Table& table, int part, int whole) {
    const Eigen::ArrayXd small = table.values.col(part);
    const Eigen::ArrayXd large = table.values.col(whole);
    return (small + large).isFinite().count() >= fewestBounded && !(small < 0).any() && !(small > large).any() &&
           (small > nearBound * large).any();
}

// 1 or 100, if the mean adds up to that with others or comes near it, and never leaves the range from 0 to it.
std::optional<double> boundOfShare(const TransferField& field, int position, const std::vector<Relation>& sums) {
    double most = 0;
    for (const double value : field.values) {
        if (value < 0) {
            return std::nullopt;
        }
        most = std::fmax(most, value);
    }
    for (const Relation& sum : sums) {
        if (sum.right == std::vector{Relation::constant} && std::ranges::count(sum.left, position) > 0 &&
            most <= sum.level) {
            return sum.level;
        }
    }
    const double bound = most <= 1 ? 1 : 100;
    return most > nearBound * bound && most <= bound ? std::optional(bound) : std::nullopt;
}

Table tableOf(const std::vector<TransferField>& fields) {
    const std::vector<Index> zones = sampleRows(countOf(fields.front().values), usualZones, [](Index) { return true; });
    return {Matrix::NullaryExpr(countOf(zones), countOf(fields), [&](Index row, Index k) {
        const TransferField& field = fields[k];
        const Index z = zones[row];
        const bool limit = z < countOf(field.censoring) && field.censoring[z] != Censoring::None;
        return z < countOf(field.values) && !limit && std::isfinite(field.values[z]) ? field.values[z] : missing;
    })};
}

// Those that are not zero everywhere, from the smallest to the largest.
std::vector<int> fieldsBySize(const std::vector<TransferField>& fields, const Table& table, Aggregation aggregation) {
    const auto sizeOf = [&](int k) {
        const Eigen::ArrayXd sizes = table.values.col(k).array().abs();
        return sizes.isFinite().select(sizes, 0).sum() / std::max(static_cast<double>(sizes.isFinite().count()), 1.0);
    };
    std::vector<int> own;
    for (int k = 0; k < countOf(fields); ++k) {
        if (fields[k].aggregation == aggregation && sizeOf(k) > 0) {
            own.push_back(k);
        }
    }
    std::ranges::stable_sort(own, {}, sizeOf);
    return own;
}

} // namespace

std::vector<Relation> relationsAmong(const std::vector<TransferField>& fields, const Observer& observer) {
    const Table table = tableOf(fields);
    const std::vector<int> totals = fieldsBySize(fields, table, Aggregation::Total);
    const std::vector<int> means = fieldsBySize(fields, table, Aggregation::Mean);
    std::vector<Relation> found;
    for (const std::vector<int>* own : {&totals, &means}) {
        Finder finder(table, found);
        for (const int field : *own) {
            if (observer.cancelled()) {
                throw Cancelled();
            }
            finder.add({field});
        }
        if (own == &means) {
            finder.add({Relation::constant, 1});
            finder.add({Relation::constant, 100});
        }
    }
    const std::vector<Relation> sums = found;
    for (const int field : means) {
        if (const std::optional<double> bound = boundOfShare(fields[field], field, sums)) {
            found.push_back({{field}, {Relation::constant}, true, *bound});
        }
    }
    for (auto part = totals.begin(); part != totals.end(); ++part) {
        for (auto whole = part + 1; whole != totals.end(); ++whole) {
            if (staysWithin(table, *part, *whole)) {
                found.push_back({{*part}, {*whole}, true});
            }
        }
    }
    return found;
}

} // namespace chs::zones
