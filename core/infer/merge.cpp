// Pools MCMC runs that were made apart.
#include "core/api/errors.h"
#include "core/api/text.h"
#include "core/infer/diagnostics.h"
#include "core/model/model_data.h"

#include <algorithm>
#include <set>

namespace chs {
namespace {

void requireAlike(const ModelData& first, const ModelData& other, std::size_t position) {
    if (!other.info.sampled) {
        throw InputError(
            tr("Model %1 was not fitted by MCMC, so it has no chains to merge. Fit it with MCMC as the method.",
               position));
    }
    const auto sameName = [](const ParameterSummary& a, const ParameterSummary& b) { return a.name == b.name; };
    if (other.fingerprint != first.fingerprint || other.info.coefficients != first.info.coefficients ||
        other.fine.size() != first.fine.size() || other.errors.size() != first.errors.size() ||
        !std::ranges::equal(other.info.parameters, first.info.parameters, sameName)) {
        throw InputError(tr("Model %1 was fitted to other data or with other settings than the first. Only the first "
                            "chain's number may differ.",
                            position));
    }
}

Moments pooled(const std::vector<Model>& models, const std::vector<double>& shares, Moments ModelData::*member) {
    Moments result{Vector::Zero((models.front().data().*member).mean.size()), {}};
    Index count = 0;
    for (std::size_t m = 0; m < models.size(); ++m) {
        result.mean += shares[m] * (models[m].data().*member).mean;
        count += (models[m].data().*member).deviations.cols();
    }
    result.deviations.resize(result.mean.size(), count);
    Index column = 0;
    for (const Model& model : models) {
        const Moments& own = model.data().*member;
        for (Index d = 0; d < own.deviations.cols(); ++d) {
            const Vector draw = own.mean + std::sqrt(own.deviations.cols()) * own.deviations.col(d).cast<double>();
            result.deviations.col(column++) = ((draw - result.mean) / std::sqrt(count)).cast<float>();
        }
    }
    return result;
}

// Each model's share of all the draws.
std::vector<double> sharesOf(const std::vector<Model>& models) {
    std::vector<double> shares;
    std::set<int> seen;
    for (const Model& model : models) {
        requireAlike(models.front().data(), model.data(), shares.size() + 1);
        for (const int chain : model.data().chains) {
            if (!seen.insert(chain).second) {
                throw InputError(tr("Model %1 repeats a chain of an earlier model. Give each run its own first chain.",
                                    shares.size() + 1));
            }
        }
        shares.push_back(0);
        for (const std::vector<double>& chain : model.info().parameters.front().chains) {
            shares.back() += countOf(chain);
        }
    }
    auto all = Vector::Map(shares.data(), countOf(shares));
    all /= all.sum();
    return shares;
}

} // namespace

Model mergeChains(const std::vector<Model>& models) {
    if (models.empty()) {
        throw InputError(tr("There is no model to merge. Choose two or more model files."));
    }
    const std::vector<double> shares = sharesOf(models);
    auto data = std::make_shared<ModelData>(models.front().data());
    data->effect = pooled(models, shares, &ModelData::effect);
    data->raw = pooled(models, shares, &ModelData::raw);
    std::erase(data->info.warnings, convergenceWarning(data->info.parameters));
    double seen = shares.front();
    for (std::size_t m = 1; m < models.size(); ++m) {
        const ModelData& other = models[m].data();
        const double share = shares[m] / (seen += shares[m]);
        for (std::size_t f = 0; f < data->fine.size(); ++f) {
            Vector& variances = data->fine[f].variances;
            variances = ((1 - share) * variances.cwiseSqrt() + share * other.fine[f].variances.cwiseSqrt()).cwiseAbs2();
        }
        for (std::size_t s = 0; s < other.errors.size(); ++s) {
            MeasurementError& error = data->errors[s];
            error = {std::lerp(error.noise, other.errors[s].noise, share),
                     std::lerp(error.biasVariance, other.errors[s].biasVariance, share), error.zoneArea,
                     error.falseZeros};
        }
        data->chains.insert(data->chains.end(), other.chains.begin(), other.chains.end());
        for (std::size_t p = 0; p < other.info.parameters.size(); ++p) {
            const auto& more = other.info.parameters[p].chains;
            data->info.parameters[p].chains.insert(data->info.parameters[p].chains.end(), more.begin(), more.end());
        }
    }
    std::for_each(data->info.parameters.begin(), data->info.parameters.end(), summariseChains);
    data->info.notes.push_back(tr("%1 runs were merged, with %2 chains in all.", models.size(), data->chains.size()));
    const std::string warning = convergenceWarning(data->info.parameters);
    data->info.converged = warning.empty();
    if (!warning.empty()) {
        data->info.warnings.push_back(warning);
    }
    Model merged(std::move(data));
    merged.metadata = models.front().metadata;
    return merged;
}

} // namespace chs
