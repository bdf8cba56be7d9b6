#include "core/infer/mcmc.h"

#include "core/infer/chain.h"

#include <algorithm>
#include <bit>

namespace chs {
namespace {

// Below this many multiply-adds, a factorisation costs no more than a walk on the surrogate.
constexpr double leastSurrogateCost = 5e7;

// The mean of a chain's draws of a vector, and evenly spaced ones of them.
class Record {
public:
    void add(const Vector& draw) {
        // Enough for maps of the SD with an error of a few per cent, in a bounded file.
        const auto most = static_cast<std::size_t>(std::clamp<Index>(6000000 / draw.size(), 200, 600)) / 2 * 2;
        mSum = mCount == 0 ? draw : mSum + draw;
        if (mCount++ % mStride != 0) {
            return;
        }
        if (mKept.size() == most) {
            for (std::size_t k = 1; k < most / 2; ++k) {
                mKept[k] = std::move(mKept[2 * k]);
            }
            mKept.resize(most / 2);
            mStride *= 2;
        }
        // Measured from the first draw, so that single precision loses nothing that matters.
        mFirst = mKept.empty() ? draw : mFirst;
        mKept.emplace_back((draw - mFirst).cast<float>());
    }

    static Moments pool(const std::vector<const Record*>& records) {
        const Record& first = *records.front();
        const Index count = countOf(first.mKept) * countOf(records);
        Moments result{Vector::Zero(first.mSum.size()), Eigen::MatrixXf(first.mSum.size(), count)};
        for (const Record* record : records) {
            result.mean += record->mSum / (record->mCount * countOf(records));
        }
        Index column = 0;
        for (const Record* record : records) {
            for (const Eigen::VectorXf& kept : record->mKept) {
                result.deviations.col(column++) =
                    ((kept.cast<double>() + record->mFirst - result.mean) / std::sqrt(count)).cast<float>();
            }
        }
        return result;
    }

private:
    Vector mSum;
    Vector mFirst;
    std::vector<Eigen::VectorXf> mKept;
    int mCount = 0;
    int mStride = 1;
};

struct Run {
    std::optional<Chain> chain;
    std::vector<double> states;
    Record effect;
    Record raw;
};

void advance(Run& run, const Hierarchy& hierarchy, int warmup, bool keep) {
    Chain& chain = *run.chain;
    chain.advance(warmup);
    if (keep) {
        run.states.insert(run.states.end(), chain.theta().begin(), chain.theta().end());
        run.states.insert(run.states.end(), chain.x().begin() + hierarchy.basis.firstFixed(), chain.x().end());
        run.effect.add(hierarchy.effect(chain.theta(), chain.x()));
        if (!hierarchy.slopes.empty()) {
            run.raw.add(chain.x());
        }
    }
}

Moments pool(const std::vector<Run>& runs, Record Run::*record) {
    std::vector<const Record*> records(runs.size());
    std::transform(runs.begin(), runs.end(), records.begin(), [&](const Run& run) { return &(run.*record); });
    return Record::pool(records);
}

} // namespace

std::uint64_t fingerprintOf(const Hierarchy& hierarchy, Workers& workers) {
    std::uint64_t hash = 14695981039346656037ULL;
    const auto add = [&](double value) {
        const auto rounded = static_cast<float>(std::isnan(value) ? 1e30 : value);
        hash = (hash ^ std::bit_cast<std::uint32_t>(rounded)) * 1099511628211ULL;
    };
    for (const Lattice& lattice : hierarchy.basis.fields) {
        std::ranges::for_each(std::array{lattice.x.origin, lattice.x.spacing, lattice.y.origin, lattice.y.spacing},
                              add);
    }
    for (const auto& term : hierarchy.spec.terms) {
        if (const auto* field = dynamic_cast<const Field*>(term.get())) {
            add(static_cast<int>(field->settings().prior));
            add(field->settings().order);
        }
    }
    for (const Observation& observation : hierarchy.spec.observations) {
        std::ranges::for_each(std::array{observation.units.centre, observation.units.scale, observation.fixedNoise,
                                         static_cast<double>(observation.family)},
                              add);
    }
    // The averages of one arbitrary field tell supports and covariates apart. They and the start are rounded, since
    // processors differ in the last digits.
    const Vector probe = Rng(0, 0).normals(hierarchy.basis.nodes());
    for (const Source& source : hierarchy.sources) {
        Vector averages;
        if (source.averages) {
            const Vector cells = source.averages->cells().apply(probe, workers);
            averages = source.averages->naturalMeans(cells, Vector::Zero(cells.size()), workers);
        } else {
            averages = source.design->apply(probe, workers);
        }
        for (const Vector& values :
             {source.y, source.sizes, source.known, source.shape,
              Vector(averages.unaryExpr([](double mean) { return std::round(64 * std::asinh(mean)) + 0.5; }))}) {
            std::ranges::for_each(values, add);
        }
    }
    for (const Hyper& hyper : hierarchy.hypers) {
        add(hyper.mean);
        add(std::round(hyper.start * 16) + 1000);
    }
    return hash;
}

Posterior sample(const Hierarchy& hierarchy, const Posterior& approximation, const FitOptions& options,
                 const Judge& judge, Workers& workers, const Progress& progress) {
    const SamplerOptions& sampler = options.sampler;
    const Index count = countOf(hierarchy.hypers);
    const Proposal proposal = Proposal::around(approximation, count, 1);
    // Its stream is that of no chain, so runs that are to be merged learn the same one.
    std::optional<Surrogate> surrogate;
    if (!hierarchy.approximated() && hierarchy.cost() > leastSurrogateCost) {
        surrogate.emplace(hierarchy, proposal, Rng(options.seed, ~std::uint64_t{0}), workers, progress.part(0, 0.15));
    }
    // Such a chain starts in the surrogate's own distribution and has nothing to tune.
    const int warmup = surrogate ? std::min(sampler.warmup, 10) : sampler.warmup;
    std::vector<Run> runs(sampler.chains);
    workers.forEach(sampler.chains, [&](Index c) {
        runs[c].chain.emplace(hierarchy, proposal, Rng(options.seed, sampler.firstChain + c), workers,
                              surrogate ? &*surrogate : nullptr);
    });

    const double affordable = 4e12 * options.budget / hierarchy.cost();
    const int most = sampler.draws > 0
                         ? sampler.draws
                         : static_cast<int>(std::clamp(affordable, 6000.0, 24000.0)) / sampler.chains + 100;
    int wanted = sampler.draws > 0 ? sampler.draws : (surrogate ? 400 : 1200) / sampler.chains + 50;
    const int round = static_cast<int>(std::clamp(2e9 / hierarchy.cost(), 1.0, 50.0));
    Posterior posterior;
    posterior.warmup = warmup;
    double shown = 0;
    for (int done = -warmup;;) {
        const int end = std::min(done + round, wanted);
        workers.forEach(sampler.chains, [&](Index c) {
            for (int iteration = done; iteration < end; ++iteration) {
                advance(runs[c], hierarchy, warmup, iteration >= 0);
            }
        });
        done = end;
        shown = std::max(shown, (done + warmup) / (warmup + (sampler.draws > 0 ? 1.0 : 1.5) * wanted));
        progress.part(surrogate ? 0.15 : 0, 1).report(shown);
        if (done < wanted) {
            continue;
        }
        posterior.chains.clear();
        for (const Run& run : runs) {
            posterior.chains.emplace_back(Matrix::Map(run.states.data(), approximation.dimension, done));
        }
        const double shortfall = judge(posterior.chains);
        posterior.converged = shortfall <= 1;
        if (posterior.converged || done >= most) {
            break;
        }
        wanted = std::min(most, static_cast<int>(done * std::clamp(1.1 * shortfall, 1.2, 2.0)));
    }
    for (int c = 0; c < sampler.chains; ++c) {
        posterior.chainNumbers.push_back(sampler.firstChain + c);
    }
    posterior.effect = pool(runs, &Run::effect);
    if (!hierarchy.slopes.empty()) {
        posterior.raw = pool(runs, &Run::raw);
    }
    posterior.average = [chains = posterior.chains, count](const std::function<Vector(const Vector&)>& function) {
        Vector sum;
        double seen = 0;
        for (const Matrix& chain : chains) {
            for (Index d = 0; d < chain.cols(); d += chain.cols() / 200 + 1) {
                const Vector value = function(chain.col(d).head(count));
                sum = seen++ == 0 ? value : sum + value;
            }
        }
        return Vector(sum / seen);
    };
    return posterior;
}

} // namespace chs
