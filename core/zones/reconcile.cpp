// Iterative proportional fitting: each part is scaled to meet the relations, and each field to meet its sum, in turn.
#include "core/zones/reconcile.h"

#include <algorithm>

namespace chs::zones {
namespace {

constexpr int mostRounds = 2000;
// Of a relation in one part, as a share of its two sides.
constexpr double closeEnough = 1e-9;

class Balance {
public:
    Balance(std::vector<Parts>& fields, const Relation& relation, int held, const std::vector<bool>& unbounded)
        : mFields(&fields), mRelation(&relation), mHeld(held), mCeiling(relation.ceiling) {
        for (const auto* side : {&relation.left, &relation.right}) {
            for (const int field : *side) {
                mApplies = mApplies && (field == Relation::constant || fields[field].amounts.size() > 0);
                if (field != Relation::constant && unbounded[field]) {
                    mSlack = field;
                    mSlackSign = side == &relation.left ? 1 : -1;
                }
            }
        }
        double left = 0;
        double right = 0;
        for (Index part = 0; mApplies && part < weights().size(); ++part) {
            left += sumOf(relation.left, part).all();
            right += sumOf(relation.right, part).all();
        }
        mSize = std::abs(left) + std::abs(right);
        // A zone that is at its ceiling is so in every part.
        mCeiling = mCeiling && left < right * (1 - closeEnough);
        mApplies =
            mApplies && (mSlack >= 0 || (left > 0 && right > 0)) && !(relation.ceiling && left > right * (1 + 1e-6));
        if (mApplies && !mCeiling) {
            // Rounded figures miss their sum a little, and each part then misses it as the zone does.
            mRatio = mSlack < 0 ? left / right : 1;
            mOffset = mSlack < 0 ? 0 : (left - right) / weights().sum();
        }
    }

    /// Returns whether any part had to change.
    [[nodiscard]] bool restore() const {
        bool changed = false;
        for (Index part = 0; mApplies && part < weights().size(); ++part) {
            const Sum left = sumOf(mRelation->left, part);
            const Sum right = sumOf(mRelation->right, part);
            const double gap = left.all() - mRatio * right.all() - mOffset * weights()[part];
            if ((mCeiling ? gap : std::abs(gap)) <=
                closeEnough * (std::abs(left.all()) + std::abs(right.all()) + 1e-6 * mSize)) {
                continue;
            }
            changed = true;
            if (mSlack >= 0) {
                (*mFields)[mSlack].amounts[part] -= mSlackSign * gap;
                continue;
            }
            // The free sums of the two sides keep their product.
            const double excess = left.held - mRatio * right.held;
            const double root = std::sqrt(squared(excess) + 4 * left.free * mRatio * right.free);
            scale(mRelation->left, part, left.free > 0 ? (root - excess) / 2 / left.free : 1);
            scale(mRelation->right, part, right.free > 0 ? (root + excess) / 2 / (mRatio * right.free) : 1);
        }
        return changed;
    }

private:
    struct Sum {
        [[nodiscard]] double all() const { return free + held; }

        double free = 0;
        double held = 0;
    };

    [[nodiscard]] const Vector& weights() const { return (*mFields)[mRelation->left.front()].weights; }

    [[nodiscard]] Sum sumOf(const std::vector<int>& side, Index part) const {
        Sum sum;
        for (const int field : side) {
            if (field == Relation::constant) {
                sum.held += mRelation->level * weights()[part];
            } else {
                (field == mHeld ? sum.held : sum.free) += (*mFields)[field].amounts[part];
            }
        }
        return sum;
    }

    void scale(const std::vector<int>& side, Index part, double factor) const {
        for (const int field : side) {
            if (field != Relation::constant && field != mHeld) {
                (*mFields)[field].amounts[part] *= factor;
            }
        }
    }

    std::vector<Parts>* mFields;
    const Relation* mRelation;
    int mHeld;
    bool mCeiling;
    bool mApplies = true;
    /// A field that may be negative takes up the whole gap.
    int mSlack = -1;
    double mSlackSign = 1;
    double mRatio = 1;
    double mOffset = 0;
    double mSize = 0;
};

} // namespace

void reconcile(std::vector<Parts>& fields, const std::vector<Relation>& relations, int held,
               const std::vector<bool>& unbounded) {
    std::vector<Balance> balances;
    balances.reserve(relations.size());
    for (const Relation& relation : relations) {
        balances.emplace_back(fields, relation, held, unbounded);
    }
    std::vector<double> sums(fields.size());
    std::ranges::transform(fields, sums.begin(), [](const Parts& field) { return field.amounts.sum(); });
    for (int round = 0; round < mostRounds; ++round) {
        if (std::ranges::count_if(balances, &Balance::restore) == 0) {
            return;
        }
        for (std::size_t k = 0; k < fields.size(); ++k) {
            Parts& field = fields[k];
            if (const double sum = field.amounts.sum(); !unbounded[k] && sum > 0) {
                field.amounts *= sums[k] / sum;
            } else {
                field.amounts += (sums[k] - sum) / field.weights.sum() * field.weights;
            }
        }
    }
    // Shared out by weight, the fields meet every relation that the zone does.
    for (int k = 0; k < countOf(fields); ++k) {
        if (k != held) {
            fields[k].amounts = sums[k] / fields[k].weights.sum() * fields[k].weights;
        }
    }
}

} // namespace chs::zones
