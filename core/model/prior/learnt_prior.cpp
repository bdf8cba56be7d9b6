#include "core/model/prior/learnt_prior.h"

#include <algorithm>
#include <numbers>

namespace chs {

LearntPrior::LearntPrior(const Basis& basis, int field, const FieldScales& scales, int order, bool anisotropic,
                         Workers& workers)
    : FieldPrior(basis, field, scales, anisotropic, workers), mOrder(order), mAnisotropic(anisotropic),
      mPassed(Matrix::Ones(FineVariation::bands, angles)), mSymbol(Matrix::Zero(FineVariation::bands, angles)) {
    prepare(order);
    for (int band = 0; band < FineVariation::bands; ++band) {
        for (int a = 0; a < angles; ++a) {
            const double angle = (a + 0.5) * std::numbers::pi / (2 * angles);
            for (const auto& [axis, share] :
                 {std::pair(lattice().x, std::cos(angle)), {lattice().y, std::sin(angle)}}) {
                const double step = axis.spacing / lattice().spacing();
                const double half = FineVariation::frequency(band) * share * step / 2;
                mPassed(band, a) *= std::pow(std::sin(half) / half, 2 * (axis.degree + 1));
                mSymbol(band, a) += squared(2 * std::sin(half) / step);
            }
        }
    }
}

std::vector<Hyper> LearntPrior::defaultHypers(const FieldScales& scales, bool anisotropic) {
    const double range = std::log(scales.extent / 8);
    const double smooth = std::log(scales.resolution / 3);
    std::vector<Hyper> all{scales.logAmplitude.named("amplitude"), Hyper{range, 1.5, range}.named("range"),
                           Hyper{smooth, 1.5, smooth + 0.5}.named("smooth_range")};
    if (anisotropic) {
        const Hyper stretch{0, 0.7, 0.01};
        all.insert(all.end(), {stretch.named("stretch"), stretch.named("shear")});
    }
    return all;
}

FieldPrior::Form LearntPrior::form(Theta theta) const {
    Form result{theta[0], std::vector<double>(mOrder, std::exp(theta[2])), {}};
    result.lengths[0] = std::exp(theta[1]);
    if (mAnisotropic) {
        result.anisotropy = {theta[3], theta[4]};
    }
    return result;
}

// The spectrum depends on u = log(l / s) through cosh u, so at l = s its slope in u vanishes, and with it the
// information. A maximum there is still sharp.
Matrix LearntPrior::bend(Theta theta, const Vector& score) const {
    Matrix result = Matrix::Zero(score.size(), score.size());
    const double u = theta[1] - theta[2];
    const double others = mOrder - 1;
    const double slope = (others * score[1] - score[2]) / mOrder;
    const double curvature = std::abs(u) > 1e-3 ? std::max(0.0, -2 * slope / std::sinh(2 * u)) : 0;
    result.block<2, 2>(1, 1) << curvature, -curvature, -curvature, curvature;
    return result;
}

// What the continuous spectrum holds beyond that of the splines with these weights.
FineVariation LearntPrior::fineVariation(Theta theta) const {
    const Form f = form(theta);
    const double scale = std::exp(-logTau(f)) * FineVariation::bandWidth / (2 * std::numbers::pi);
    // Nothing in the data says how the spectrum goes on past the shortest wave that they can see, and real surfaces
    // stay rougher than a smooth fit implies. So a share of the variance is that of a slope which flattens by 3, down
    // to 2.5.
    const double hedge = scales().roughShare;
    const double limit = std::numbers::pi / scales().resolution;
    const double atLimit = 1 / polynomial(f, limit * limit);
    FineVariation fine;
    for (int band = 0; band < FineVariation::bands; ++band) {
        const double k = FineVariation::frequency(band);
        double carried = 0;
        for (int a = 0; a < angles; ++a) {
            carried += mPassed(band, a) / polynomial(f, mSymbol(band, a)) / angles;
        }
        // Waves long enough for the data to measure are in the fitted splines, whatever the prior gave them.
        const double unseen = -std::expm1(-std::pow(k * scales().resolution / std::numbers::pi, 4));
        const double spectrum = 1 / polynomial(f, k * k);
        const double beyond = std::max(1.0, k / limit);
        const double flatter = std::min(spectrum * std::pow(beyond, 3), atLimit * std::pow(beyond, -2.5));
        fine.variances[band] =
            scale * k * k * (unseen * std::max(0.0, spectrum - carried) + hedge * std::max(0.0, flatter - spectrum));
    }
    if (scales().grain > 0) {
        // It is white down to a quarter of a cell. A cell of half the width then differs from the whole by three times
        // the variance of the whole.
        const Vector white = Vector::NullaryExpr(FineVariation::bands, [&](Index band) {
            const double k = FineVariation::frequency(static_cast<int>(band));
            return k > limit && k < 4 * limit ? k * k : 0;
        });
        const double half = scales().resolution / 2;
        const double inHalves = std::max(FineVariation::window(half, half).dot(white), 1e-100);
        fine.variances += 3 * scales().grain * std::exp(2 * f.logAmplitude) / inHalves * white;
    }
    return fine;
}

std::vector<FieldPrior::Figure> LearntPrior::figures(Theta theta) const {
    const Form f = form(theta);
    // Where the two lengths are equal, the correlation at sqrt(8) times that length is near 0.1.
    const double longer = std::sqrt(8.0) * std::ranges::max(f.lengths);
    const double shorter = std::sqrt(8.0) * std::ranges::min(f.lengths);
    std::vector<Figure> all{{"field_sd", Figure::Unit::Field, marginalSd(f)}, {"range", Figure::Unit::Length, longer}};
    if (mOrder > 1) {
        all.push_back({"smooth_range", Figure::Unit::Length, shorter});
    }
    if (mAnisotropic) {
        const double degrees = 90 - std::atan2(f.anisotropy.b, f.anisotropy.a) * 90 / std::numbers::pi;
        all.push_back({"anisotropy_ratio", Figure::Unit::None, std::exp(std::hypot(f.anisotropy.a, f.anisotropy.b))});
        all.push_back({"anisotropy_azimuth", Figure::Unit::None, degrees});
    }
    return all;
}

} // namespace chs
