// Times the engine's kernels, and its MCMC beside the paper's sampler. scripts/benchmark.sh builds and runs it.
#include "core/model/gaussian.h"
#include "tests/benchmark/gibbs.h"
#include "tests/core/support.h"

#include <chrono>
#include <cstdio>

using namespace chs;
using namespace chs::test;

namespace {

double secondsOf(const std::function<void()>& action, int tries = 1) {
    double least = infinity;
    for (int t = 0; t < tries; ++t) {
        const auto start = std::chrono::steady_clock::now();
        action();
        least = std::min(least, std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count());
    }
    return least;
}

void timeKernels() {
    constexpr int side = 768;
    Rng rng(1, 0);
    const Vector a = rng.normals(side * side);
    Vector c = a;
    const double product = secondsOf(
        [&] {
            kernels::multiply({side, side, side, 1, {a.data(), 1, side}, {a.data(), 1, side}, nullptr, c.data(), side});
        },
        20);
    std::printf("Dense product, one thread: %.0f GFLOP/s\n", 2e-9 * side * side * side / product);
    std::printf("\n| Coefficients | Threads | Factor (s) | GFLOP/s | Selected inverse (s) | Solve (s) | GB/s "
                "|\n|---|---|---|---|---|---|---|\n");
    for (const auto& [intervals, threads] : {std::pair(125, 1), {400, 1}, {400, 0}}) {
        Observer observer;
        Workers workers(threads, observer);
        Layout layout(Basis{{{{0, 1, intervals, 2, 0}, {0, 1, intervals, 2, 0}}}, 1});
        layout.widenFor({0, 0});
        layout.finish();
        const Pattern pattern = layout.augmentedPattern({});
        Gaussian gaussian(std::make_shared<Structure>(layout, SparseRows(), workers), workers);
        gaussian.values() = Vector::NullaryExpr(
            layout.size(), [&](Index e) { return pattern.rows[e] == pattern.columns[e] ? 1 : -1e-3; });
        gaussian.values().tail(1).setConstant(1e6);
        const Dissection& dissection = *gaussian.structure().dissection;
        Vector inverse;
        const double factor = secondsOf([&] { static_cast<void>(gaussian.factor()); }, 4);
        const double invert = secondsOf([&] { gaussian.cholesky().invert(inverse); }, 4);
        const double solve =
            secondsOf([&] { static_cast<void>(gaussian.cholesky().solve(Vector::Ones(gaussian.whiteSize()))); }, 4);
        std::printf("| %d | %d | %.3f | %.0f | %.3f | %.3f | %.0f |\n", layout.basis().nodes(), workers.threads(),
                    factor, 1e-9 * dissection.flops / factor, invert, solve,
                    16e-9 * static_cast<double>(dissection.factorSize) / solve);
    }
}

Problem millionCells() {
    const Waves residual(60, 1, 20);
    const Waves first(120, 2, 20);
    const Waves second(120, 3, 20);
    Rng rng(4, 0);
    Response map = raster("Map", 1000, [&](const Box& box) {
        const Box point{box.xMin + 0.6, box.yMin + 0.6, box.xMin + 0.6, box.yMin + 0.6};
        return 0.5 * residual.mean(point) + 0.7 * first.mean(point) - 0.6 * second.mean(point) + rng.normal() > 0 ? 1
                                                                                                                  : 0;
    });
    map.family = Family::Presence;
    std::vector<Predictor> predictors;
    for (const Waves* waves : {&first, &second}) {
        predictors.push_back(
            raster<Predictor>("Predictor", 50, [&](const Box& box) { return waves->mean(box) + 0.1 * rng.normal(); }));
        predictors.back().kind = PredictorKind::Latent;
        predictors.back().noise = Noise::Constant;
        predictors.back().knotSpacing = 48;
    }
    return problemOf({map}, predictors);
}

// Returns the least effective samples per second.
double report(const char* sampler, const std::vector<ParameterSummary>& parameters, double seconds) {
    double least = infinity;
    std::printf("| %s | %.0f |", sampler, seconds);
    for (const ParameterSummary& parameter : parameters) {
        if (parameter.name.starts_with("slope") || parameter.name == "field_sd") {
            std::printf(" %.0f (R-hat %.2f) |", parameter.ess, parameter.rhat);
            least = std::min(least, parameter.ess / seconds);
        }
    }
    std::printf(" %.3g |\n", least);
    return least;
}

void timeSamplers() {
    const Problem problem = millionCells();
    FitOptions options = quick(Method::Fast, 12);
    options.prior = PriorKind::Order1;
    options.threads = 0;
    const Model start = fitted(problem, options);
    std::printf("%d coefficients\n\n| Sampler | Seconds | ESS of slope 1 | slope 2 | scale | Least ESS/s "
                "|\n|---|---|---|---|---|---|\n",
                start.info().coefficients);
    options.method = Method::Mcmc;
    options.sampler = {2, 0, 100, 700};
    std::vector<ParameterSummary> draws;
    double seconds = secondsOf([&] { draws = fitted(problem, options).info().parameters; });
    const double ours = report("Ours", draws, seconds);
    seconds = secondsOf([&] { draws = gibbsDraws(problem, start, 200, 5000, 2); });
    std::printf("\nRatio: %.0f\n", ours / report("One block at a time", draws, seconds));

    std::printf("\n| Continuous cells | Seconds for each further 1,000 iterations |\n|---|---|\n");
    for (const int side : {100, 1000}) {
        Rng rng(5, 0);
        const Problem cells = problemOf({raster(
            "Cells", side, [&](const Box& box) { return std::sin(box.xMin * box.yMin / 1e5) + rng.normal(); })});
        options.knotSpacing = 24;
        const auto time = [&](int count) {
            options.sampler = {2, 0, 0, count};
            return secondsOf([&] { fitted(cells, options); });
        };
        std::printf("| %d | %.2f |\n", side * side, time(1010) - time(10));
    }
}

} // namespace

int main(int count, char** arguments) {
    const std::string wanted = count > 1 ? arguments[1] : "";
    if (wanted != "gibbs") {
        timeKernels();
    }
    if (wanted != "kernels") {
        timeSamplers();
    }
    return 0;
}
