#include "core/predict/suitability.h"

#include "core/math/rng.h"
#include "core/math/small.h"
#include "core/model/suitability.h"
#include "core/predict/over_places.h"

namespace chs {

FieldAverages SuitabilitySource::predict(const Supports& targets, bool /*small*/, bool withDraws) {
    const Suitability& model = *mData.suitability;
    const Index count = model.effects.size();
    const int draws = withDraws && mOptions.uncertainty ? mOptions.draws : 0;
    Rng random(mOptions.seed, 0);
    const Matrix departures = times(model.root, random.normals(count * draws).reshaped(count, draws));
    // The chance, the SD on the probit scale, and each draw's departure there.
    const Matrix figures = meansOverPlaces(targets, model.all(), [&](const Supports& supports) {
        Eigen::MatrixXf errors;
        const Eigen::MatrixXf columns = covariateColumns(model.all(), supports, mWorkers, &errors, Region::Beyond);
        Vector slopes(errors.cols());
        for (Index c = 0, first = 0; c < slopes.size(); first += model.covariates[c++].columns()) {
            slopes[c] =
                model.effects.segment(first, model.covariates[c].categorical() ? model.covariates[c].columns() : 1)
                    .norm();
        }
        Matrix own(supports.count(), 2 + draws);
        mWorkers.forRanges(supports.count(), 4096, [&](Index begin, Index end) {
            Matrix x = Matrix::Ones(end - begin, count);
            x.leftCols(count - 1) = columns.middleRows(begin, end - begin).cast<double>();
            const Vector means = times(x, model.effects);
            const Vector variances =
                times(x, model.root).rowwise().squaredNorm() +
                times(errors.middleRows(begin, end - begin).cast<double>().cwiseAbs2(), slopes.cwiseAbs2());
            for (Index k = 0; k < x.rows(); ++k) {
                own.row(begin + k).head<2>() << linkMean(Link::Probit, means[k], variances[k]), std::sqrt(variances[k]);
            }
            if (draws > 0) {
                own.block(begin, 2, x.rows(), draws) = times(x, departures);
            }
        });
        return own;
    });
    FieldAverages field;
    field.coverage = Vector::NullaryExpr(targets.count(), [&](Index i) {
        const Point at = targets.centre(i);
        return mData.info.reach.contains({at.x, at.y, at.x, at.y}) ? 1.0 : 0.0;
    });
    field.natural = figures.col(0);
    field.variance = figures.col(1).cwiseAbs2();
    field.noise.setZero(targets.count());
    for (int d = 0; d < draws; ++d) {
        field.draws.emplace_back(figures.col(2 + d));
    }
    return field;
}

} // namespace chs
