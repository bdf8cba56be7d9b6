// Classes, such as land cover or soil types: each is fitted as presence against all the others.
#include "core/api/text.h"
#include "core/data/screening.h"
#include "core/fit/fit.h"
#include "core/model/class_models.h"

#include <set>

namespace chs {
namespace {

// A limit of cost, which holds the legend of any land-cover product.
constexpr std::size_t mostMappedClasses = 64;

std::vector<double> codesOf(const Observed& observed) {
    std::set<double> codes;
    for (const double value : observed.y) {
        if (!std::isnan(value) && codes.insert(value).second && codes.size() > mostMappedClasses) {
            throw InputError(tr("%1 has more than %2 different values, too many for classes. Merge some, or say that "
                                "the values are numbers.",
                                observed.layer.name, mostMappedClasses));
        }
    }
    if (codes.size() < 2) {
        throw InputError(
            tr("%1 has one class only, so there is nothing to map. Check its field or band.", observed.layer.name));
    }
    return {codes.begin(), codes.end()};
}

// Passes on Cancel, and progress as a part of the whole.
class PartObserver final : public Observer {
public:
    PartObserver(Observer& host, double from, double to) : mHost(host), mProgress(host, from, to) {}
    [[nodiscard]] bool cancelled() const override { return mHost.cancelled(); }
    void progress(double fraction) override { mProgress.report(fraction); }

private:
    const Observer& mHost;
    Progress mProgress;
};

// For each support, the chance of each class when it is left out.
struct Guesses {
    void add(const SourceFit& fit, double code, bool complement) {
        for (std::size_t entry = 0; entry < fit.leftOut.size(); ++entry) {
            if (const double chance = complement ? 1 - fit.leftOut[entry] : fit.leftOut[entry]; !std::isnan(chance)) {
                bySupport[fit.supportOf(entry)].emplace_back(std::max(chance, 0.0), code);
            }
        }
    }

    // The mode of its posterior. The prior of its logarithm has an SD that leaves a few dozen values near 1. Judged.
    [[nodiscard]] double bestPower(const Observed& observed) const {
        constexpr double priorSd = 0.2;
        constexpr int steps = 20;
        std::pair best(infinity, 1.0);
        for (int step = -steps; step <= steps; ++step) {
            const double z = 2.0 * step / steps;
            const double power = std::exp(priorSd * z);
            double loss = z * z / 2;
            for (const auto& [support, chances] : bySupport) {
                double sum = 0;
                double own = ClassModels::least;
                for (const auto& [chance, code] : chances) {
                    sum += std::pow(chance + ClassModels::least, power);
                    own += code == observed.y[static_cast<Index>(support)] ? chance : 0;
                }
                loss += std::log(sum) - power * std::log(own);
            }
            best = std::min(best, std::pair(loss, power));
        }
        return best.second;
    }

    [[nodiscard]] Check judge(const Observed& observed) const {
        std::map<double, double> counts;
        double right = 0;
        double commonest = 0;
        for (const auto& [support, chances] : bySupport) {
            const double code = observed.y[static_cast<Index>(support)];
            right += std::ranges::max(chances).second == code ? 1 : 0;
            commonest = std::max(commonest, ++counts[code]);
        }
        const double count = std::max(countOf(bySupport), 1);
        return {right >= commonest - 2 * std::sqrt(commonest) ? Check::Outcome::Passed : Check::Outcome::Doubtful,
                tr("With values of %1 left out in turn, the likeliest class is right for %2% of them. Always taking "
                   "the commonest class is right for %3%.",
                   observed.layer.name, std::round(100 * right / count), std::round(100 * commonest / count))};
    }

    std::map<std::size_t, std::vector<std::pair<double, double>>> bySupport;
};

} // namespace

FitResult fitClasses(const Problem& problem, const Dataset& dataset, const FitOptions& options, ModelInfo info,
                     Observer& observer) {
    const Observed& reference = dataset.responses.front();
    const std::vector<std::string>& names = problem.responses.front().classNames;
    const auto data = std::make_shared<ModelData>();
    const auto models = std::make_shared<ClassModels>();
    Log log(observer, info);
    const std::vector<double> codes = codesOf(reference);
    const int fits = codes.size() == 2 ? 1 : countOf(codes);
    Guesses guesses;
    for (const double code : codes) {
        const bool named = code >= 0 && code < countOf(names);
        info.classNames.push_back(named ? names[static_cast<std::size_t>(code)] : formatNumber(code));
    }
    for (int k = 0; k < fits; ++k) {
        log.phase(tr("Fitting class %1", info.classNames[k]));
        const auto own = std::make_shared<Dataset>(dataset);
        own->responses.front().y =
            reference.y.array().isNaN().select(missing, (reference.y.array() == codes[k]).cast<double>());
        PartObserver quiet(observer, 1.0 * k / fits, (k + 1.0) / fits);
        const FitResult part = fitDataset(own, options, {}, quiet);
        models->parts.push_back(part.model);
        guesses.add(part.sources.front(), codes[k], false);
        if (fits == 1) {
            guesses.add(part.sources.front(), codes.back(), true);
        }
        if (!part.model.info().converged) {
            log.warn(tr("The fit of class %1 did not settle, so its probabilities may be off.", info.classNames[k]));
        }
    }
    // A cell that is left out has all its neighbours, and so says little of how sure to be within a gap.
    models->power = reference.punctual ? guesses.bestPower(reference) : 1;
    const Check check = guesses.judge(reference);
    check.outcome == Check::Outcome::Passed ? log.note(check.text) : log.warn(check.text);
    data->info = models->parts.front().info();
    data->info.parameters.clear();
    data->info.notes = std::move(info.notes);
    data->info.warnings = std::move(info.warnings);
    data->info.classNames = std::move(info.classNames);
    data->info.classCodes = codes;
    data->info.converged = std::ranges::all_of(models->parts, [](const Model& part) { return part.info().converged; });
    data->classes = models;
    return {Model(data), {}, {}, {check}};
}

} // namespace chs
