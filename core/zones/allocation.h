// Shares one zone's figure among its atoms, and so among the targets that cover them.
#pragma once

#include "core/api/predict.h"
#include "core/zones/neighbourhood.h"

namespace chs::zones {

/// The part of one zone that one target covers. Amounts are sums of weight times h(eta).
struct Share {
    Index target = 0;
    double area = 0;
    double weight = 0;
    double amount = 0;
    double slope = 0; ///< Of the amount in a shift of the field
    /// Of the field's mean here less that over the zone, on the link's scale.
    double variance = 0;
    Blob place;
};

struct Allocation {
    /// Replaces the weights of some targets, and gives a zone that the targets fill, but for slivers, wholly to them.
    /// `factors` is empty, or has one for each target.
    void fitTo(Link link, const Vector& factors);

    std::vector<Share> shares;
    /// For each share: how the errors of the effects, made white, move it on the link's scale.
    Eigen::MatrixXf effects;
    Eigen::MatrixXf draws; ///< draws x shares: the amounts
    /// Of the whole zone.
    double weight = 0;
    double amount = 0;
    double doubt = 0;       ///< The variance of that amount
    double most = infinity; ///< That it can be
    /// False for a place without a figure, whose amount is the model's own guess.
    bool published = false;
    /// The share of the area that exactly one target covers.
    double filled = 0;
    /// The share of the variance that is W's, which goes on across the zone's edge.
    double crossing = 0;
};

/// The model must outlive it.
class Allocator {
public:
    Allocator(const ZoneModel& model, const PredictOptions& options, Workers& workers);

    [[nodiscard]] const Surroundings& surroundings() const { return mSurroundings; }
    /// `zone` is -1 for a place that has no figure. `amounts` receives those of the atoms.
    [[nodiscard]] Allocation allocate(Index zone, const Cut& cut, Vector weights, Vector* amounts = nullptr) const;

private:
    const ZoneModel& mModel;
    PredictOptions mOptions;
    Surroundings mSurroundings;
    Matrix mZoneDraws; ///< draws x zones: each zone's shift, drawn from the prior
};

} // namespace chs::zones
