#include "core/predict/adjusted.h"

#include "core/geometry/box_index.h"
#include "core/geometry/sample_points.h"
#include "core/model/adjustments.h"

namespace chs {
namespace {

// Calls visit(target, share) with the share of each target that the speck covers.
template <typename Visit> void forTargetsOver(const Shape& speck, const Supports& targets, const Visit& visit) {
    const double area = speck.measure();
    if (const Grid* grid = targets.grid()) {
        const Window& window = targets.window();
        forEachCell(*grid, speck, [&](Index cell, double share) {
            const Index column = cell % grid->columns() - window.column;
            const Index row = cell / grid->columns() - window.row;
            if (column >= 0 && column < window.columns && row >= 0 && row < window.rows) {
                visit(row * window.columns + column, share * area / targets.measure(row * window.columns + column));
            }
        });
        return;
    }
    const auto shareWithin = [](const Shape& part, const Shape& whole) {
        const std::vector<Point> places = samplePoints(part, 8);
        return static_cast<double>(std::ranges::count_if(places, [&](Point at) { return contains(whole, at); })) /
               countOf(places);
    };
    const Box box = speck.bounds();
    Shape scratch;
    for (Index i = 0; i < targets.count(); ++i) {
        if (const Shape& target = targets.shape(i, scratch); target.bounds().intersects(box)) {
            const bool larger = target.kind == Shape::Kind::Polygon && target.measure() > 1.001 * area;
            visit(i, larger ? shareWithin(speck, target) * area / target.measure() : shareWithin(target, speck));
        }
    }
}

void addSpecks(const Variable& specks, const Supports& targets, FieldAverages& field) {
    for (std::size_t k = 0; k < specks.shapes.size(); ++k) {
        const double side = std::sqrt(specks.shapes[k].measure());
        forTargetsOver(specks.shapes[k], targets, [&](Index i, double share) {
            field.natural[i] += share * specks.values[k];
            // A target that is the whole speck is known.
            if (field.variance.size() > 0) {
                field.variance[i] *= std::max(1 - share * std::min(squared(targets.side(i, side) / side), 1.0), 1e-6);
            }
        });
    }
}

} // namespace

FieldAverages AdjustedSource::predict(const Supports& targets, bool small, bool withDraws) {
    const Adjustments& own = *mView.data.adjustments;
    FieldAverages field = mInner->predict(targets, small, withDraws);
    if (own.shifts) {
        const Vector shifts = own.shifts->average(targets, 0, mWorkers);
        // Through a link the quantity is positive, and stays so.
        field.natural = mView.link == Link::Identity ? Vector(field.natural + shifts)
                                                     : (field.natural + shifts).cwiseMax(field.natural / 2);
    }
    const Vector before = field.variance;
    if (own.specks) {
        addSpecks(*own.specks, targets, field);
        field.natural = field.natural.cwiseMax(mView.link == Link::Identity ? -infinity : 0);
    }
    field.natural = field.natural.cwiseMax(own.limits.low).cwiseMin(own.limits.high);
    if (field.variance.size() == 0) {
        return field;
    }
    if (own.varianceFactors) {
        field.variance.array() *= own.varianceFactors->average(targets, 1, mWorkers).array();
    }
    if (own.shiftSds) {
        const Vector sds = own.shiftSds->average(targets, 0, mWorkers);
        for (Index i = 0; i < sds.size(); ++i) {
            if (sds[i] > 0) {
                // The link's slope is zero where it is dry, so it is taken no lower than at half an SD.
                const double level = std::max(field.natural[i], sds[i] / 2);
                field.variance[i] += squared(sds[i] / linkSlope(mView.link, linkLocation(mView.link, level, 0), 0));
            }
        }
    }
    if (own.localBias > 0) {
        field.variance.array() += own.localBias;
        field.noise = (field.noise.array() - own.localBias).max(0);
    }
    if (own.mostSds) {
        const Eigen::MatrixXf over = own.mostSds->average(
            targets, 1,
            [](int /*k*/, const float* values, Index count, double* out) { std::copy_n(values, count, out); },
            mWorkers);
        const Eigen::ArrayXd unknown = (1 - over.col(1).array().cast<double>() - 1e-5).max(0);
        const Eigen::ArrayXd most =
            (over.col(0).array().cast<double>() + unknown * field.variance.array().sqrt()).square();
        field.variance = field.variance.array().min(most);
        if (field.within.size() > 0) {
            field.within = field.within.array().min(most);
        }
    }
    for (Vector& draw : field.draws) {
        draw.array() *= (field.variance.array() / before.array().max(1e-300)).sqrt();
    }
    return field;
}

} // namespace chs
