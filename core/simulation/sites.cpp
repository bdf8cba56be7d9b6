// Joint draws give the covariance C of the cells. A sample at c, with the error variance n, takes
// C(j, c)^2 / (C(c, c) + n) off the variance of each cell j, whatever its value. Each site in turn is the one that
// takes most off a weighted sum of those variances.
#include "core/api/sites.h"

#include "core/api/errors.h"
#include "core/api/text.h"
#include "core/base/log.h"
#include "core/math/small.h"
#include "core/model/model_data.h"
#include "core/stats/family/family.h"

namespace chs {
namespace {

// A correlation from this many draws has a standard error of 0.03.
constexpr int drawCount = 1000;
// Of a cell's variance. It keeps the steps regular where the samples are free of error.
constexpr double leastNoise = 0.01;

// draws x cells, about their means. Amounts go to the scale on which they are near normal, since otherwise a few draws
// of the largest would settle every covariance.
Matrix deviationsOf(const Prediction& cells, const std::vector<std::size_t>& used, Link link) {
    Matrix deviations(drawCount, countOf(used));
    for (Index j = 0; j < deviations.cols(); ++j) {
        for (Index d = 0; d < drawCount; ++d) {
            const double value = cells.draws[d][used[j]];
            deviations(d, j) = link == Link::Log      ? std::log(std::max(value, 1e-6 * cells.mean[used[j]] + 1e-300))
                               : link == Link::Square ? std::sqrt(std::max(value, 0.0))
                                                      : value;
        }
        deviations.col(j).array() -= deviations.col(j).mean();
    }
    return deviations / std::sqrt(drawCount - 1);
}

// Draws of every tile would take minutes, and the cells are too large to show what the tiles add to their correlations.
// So the draws are the coarse model's, scaled to the SDs of the whole.
Prediction withDraws(const Model& model, const Grid& cells, PredictOptions asked, Observer& observer) {
    const bool tiled = model.data().tiling != nullptr;
    asked.draws = tiled ? 0 : drawCount;
    Prediction whole = GridPredictor(model, cells, asked, observer).predictAll();
    if (tiled) {
        const auto data = std::make_shared<ModelData>(model.data());
        data->tiling = nullptr;
        Prediction coarse = withDraws(Model(data), cells, asked, observer);
        whole.draws = std::move(coarse.draws);
        for (std::vector<double>& draw : whole.draws) {
            for (std::size_t i = 0; i < draw.size(); ++i) {
                draw[i] = whole.mean[i] + (draw[i] - coarse.mean[i]) * whole.sd[i] / coarse.sd[i];
            }
        }
    }
    return whole;
}

} // namespace

std::vector<Site> proposeSites(const Model& model, const Grid& cells, const std::vector<bool>& wanted,
                               const SiteOptions& options, Observer& observer) {
    PredictOptions asked;
    asked.threshold = options.threshold;
    asked.seed = options.seed;
    asked.threads = options.threads;
    OnlyCancel quiet(observer);
    const Prediction now = withDraws(model, cells, asked, quiet);
    observer.progress(0.7);
    std::vector<std::size_t> used;
    for (std::size_t i = 0; i < wanted.size(); ++i) {
        if (wanted[i] && now.sd[i] > 0 && std::isfinite(now.draws.front()[i])) {
            used.push_back(i);
        }
    }
    if (used.empty()) {
        throw InputError(tr("The model has no doubt anywhere in the area, or does not reach it. Check the study area "
                            "and its CRS."));
    }
    const FamilyModel& family = familyOf(model.info().family);
    const Matrix deviations = deviationsOf(now, used, family.binary() ? Link::Identity : family.link());
    Matrix covariance = times(deviations.transpose(), deviations);
    Vector weights = Vector::Ones(countOf(used));
    Vector noises(countOf(used));
    for (Index j = 0; j < weights.size(); ++j) {
        const std::size_t i = used[j];
        noises[j] = covariance(j, j) * std::fmax(squared(now.observationSd[i] / now.sd[i]) - 1, leastNoise);
        if (!now.probability.empty()) {
            // A cell counts by the chance that it is put on the wrong side, times the share of its variance.
            const double chance = now.probability[i];
            weights[j] = covariance(j, j) > 0 ? chance * (1 - chance) / covariance(j, j) : 0;
        }
    }
    const double before = weights.dot(covariance.diagonal());
    if (!(before > 0)) {
        throw InputError(tr("It is certain everywhere in the area which side of the limit the value is on. Choose "
                            "another limit, or none."));
    }
    std::vector<Site> sites;
    std::vector<bool> taken(used.size());
    while (std::ssize(sites) < options.count) {
        if (observer.cancelled()) {
            throw Cancelled();
        }
        // Cells that are unrelated still show a squared covariance of C(j, j) C(c, c) / draws.
        const double chance = weights.dot(covariance.diagonal()) / drawCount;
        Index best = -1;
        double most = 0;
        for (Index c = 0; c < covariance.cols(); ++c) {
            const double gain = (weights.dot(covariance.col(c).cwiseAbs2()) - chance * covariance(c, c)) /
                                (covariance(c, c) + noises[c]);
            if (!taken[c] && gain > most) {
                most = gain;
                best = c;
            }
        }
        if (best < 0) {
            break;
        }
        taken[best] = true;
        const Vector shared = covariance.col(best) / std::sqrt(covariance(best, best) + noises[best]);
        for (Index c = 0; c < covariance.cols(); ++c) {
            covariance.col(c) -= shared[c] * shared;
        }
        const std::size_t i = used[best];
        const std::size_t row = i / cells.columns();
        sites.push_back({cells.at(static_cast<double>(i % cells.columns()) + 0.5, static_cast<double>(row) + 0.5),
                         now.mean[i], now.sd[i], now.probability.empty() ? missing : now.probability[i],
                         std::min((sites.empty() ? 0 : sites.back().gain) + most / before, 1.0)});
        observer.progress(0.7 + 0.3 * countOf(sites) / options.count);
    }
    return sites;
}

} // namespace chs
