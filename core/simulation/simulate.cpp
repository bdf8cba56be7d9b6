#include "core/api/simulate.h"

#include "core/api/errors.h"
#include "core/api/text.h"
#include "core/simulation/surface.h"
#include "core/simulation/units.h"

#include <algorithm>

namespace chs {
namespace {

using simulation::Random;
using simulation::Surface;

// The paper's domain is 200 of its units long; one of them is 100 m here.
constexpr double paperUnit = 100;
constexpr double side = 200 * paperUnit;
constexpr double stripWidth = 2 * paperUnit;
constexpr int mostUnits = 1000;
constexpr double meanPopulation = 200000;
constexpr double baseRate = 0.02;
constexpr double baseAmount = 10;

enum Stream : std::uint32_t { Residual, FirstPredictor, SecondPredictor, People, Layout, Errors };

double normalCdf(double z) {
    return std::erfc(-z / std::numbers::sqrt2) / 2;
}

class Simulator {
public:
    Simulator(const SimulationOptions& options, const Observer& observer)
        : mOptions(options), mObserver(observer), mDomain{0, 0, side, options.strip ? stripWidth : side},
          mFine(Grid::over(mDomain, options.strip ? 200 : 100, options.strip ? 1 : 100)),
          mResidual(surface(residualFunctions(), residualScale(), Residual)), mLayout(options.seed, Layout),
          mErrors(options.seed, Errors) {
        mAverager.cutEvery(mResidual.knotSpacing(), side);
        mAverager.cutEvery(side / mFine.columns(), side);
        if (options.design == StudyDesign::TwoSources) {
            mPredictors = {surface(20, 0.5, FirstPredictor), surface(30, 0.5, SecondPredictor)};
            for (const Surface& predictor : mPredictors) {
                mAverager.cutEvery(predictor.knotSpacing(), side);
            }
        }
    }

    Simulation run() {
        Simulation result;
        Problem& problem = result.problem;
        if (mOptions.family == Family::Counts) {
            mPopulation = population();
            problem.exposure = mPopulation;
        }
        const bool twoSources = !mPredictors.empty();
        const int standard = twoSources ? 50 : mOptions.strip ? 16 : 10;
        const int units = mOptions.units > 0 ? mOptions.units : standard;
        problem.responses.push_back(response(tr("Source 1"), units, 0));
        if (twoSources) {
            // Cell sides of 4, 2.86, 5.71 and 2.22 of the paper's units, where the first source has 50 cells.
            problem.responses.push_back(response(tr("Source 2"), units * 7 / 5, Simulation::bias));
            problem.predictors.push_back(predictor(0, std::max(2, units * 7 / 10)));
            problem.predictors.push_back(predictor(1, units * 9 / 5));
        }
        problem.outputExtent = mDomain;
        problem.outputCellSize = side / mFine.columns();
        result.truth = onFineCells(tr("Truth"), [&](Point p) { return value(p, 0); });
        result.knotSpacing = mResidual.knotSpacing();
        return result;
    }

private:
    [[nodiscard]] int residualFunctions() const {
        if (mOptions.design == StudyDesign::TwoSources) {
            return 20;
        }
        if (mOptions.strip) {
            return mOptions.design == StudyDesign::Irregular ? 50 : 100;
        }
        return mOptions.design == StudyDesign::Overlapping ? 15 : 20;
    }

    // The paper's surface has an SD above 2, which is too wild on a log or probit scale.
    [[nodiscard]] double residualScale() const {
        if (mOptions.design == StudyDesign::TwoSources || mOptions.family == Family::Counts ||
            mOptions.family == Family::Positive) {
            return 0.3;
        }
        return mOptions.family == Family::Continuous ? 1 : 0.4;
    }

    [[nodiscard]] Surface surface(int functions, double scale, Stream stream) const {
        Random random(mOptions.seed, stream);
        const double kappa = mOptions.strip ? 1 : 0.09;
        return {mDomain, functions, mOptions.strip ? 1 : functions, kappa / (scale * scale), random};
    }

    // The quantity at a point, on the data's scale.
    [[nodiscard]] double value(Point position, double shift) const {
        double eta = shift + mResidual.at(position);
        for (std::size_t j = 0; j < mPredictors.size(); ++j) {
            eta += Simulation::slopes[j] * mPredictors[j].at(position);
        }
        switch (mOptions.family) {
        case Family::Counts:
            return baseRate * std::exp(eta);
        case Family::Positive:
            return baseAmount * std::exp(eta);
        case Family::Trials:
            return normalCdf(eta);
        default:
            return eta;
        }
    }

    [[nodiscard]] Variable onFineCells(std::string name, const std::function<double(Point)>& function) const {
        Variable variable;
        variable.name = std::move(name);
        variable.grid = mFine;
        for (std::size_t i = 0; i < mFine.cellCount(); ++i) {
            variable.values.push_back(mAverager.average(simulation::unitBox(variable, i), function));
        }
        return variable;
    }

    [[nodiscard]] Variable population() const {
        const Surface towns = surface(30, 0.4, People);
        Variable people = onFineCells(tr("Population"), [&](Point p) { return std::exp(towns.at(p)); });
        double sum = 0;
        for (const double count : people.values) {
            sum += count;
        }
        for (double& count : people.values) {
            count = std::ceil(count * meanPopulation / sum);
        }
        return people;
    }

    [[nodiscard]] double peoplePerArea(Point position) const {
        const Point cell{side / mFine.columns(), mDomain.height() / mFine.rows()};
        const int column = std::clamp(static_cast<int>(position.x / cell.x), 0, mFine.columns() - 1);
        const int row = std::clamp(static_cast<int>((mDomain.yMax - position.y) / cell.y), 0, mFine.rows() - 1);
        return mPopulation.values[row * mFine.columns() + column] / (cell.x * cell.y);
    }

    Variable layOut(std::string name, int units) {
        Variable variable = simulation::layOut(mOptions.design, mDomain, units, mOptions.strip ? 1 : units, mLayout);
        variable.name = std::move(name);
        return variable;
    }

    // Constant on a grid; otherwise the variance is inversely proportional to length or area, in the paper's units.
    [[nodiscard]] double noiseSd(const Variable& source, const Box& unit) const {
        if (source.grid) {
            return 0.1;
        }
        return mOptions.strip ? std::sqrt(paperUnit / unit.width())
                              : 5 * paperUnit / std::sqrt(unit.width() * unit.height());
    }

    void observe(Response& source, const Box& unit, double bias) {
        const bool discrete = mOptions.family == Family::Counts || mOptions.family == Family::Trials;
        const double error = mErrors.normal();
        const double shift = bias + (discrete ? mOptions.overdispersion * error : 0);
        const auto mean = [&] { return mAverager.average(unit, [&](Point p) { return value(p, shift); }); };
        switch (mOptions.family) {
        case Family::Continuous:
        case Family::Bounded:
            source.values.push_back(mean() + noiseSd(source, unit) * error);
            break;
        case Family::Presence:
            source.values.push_back(mean() + error > 0 ? 1 : 0);
            break;
        case Family::Positive:
        case Family::Rain:
            source.values.push_back(mean() * std::exp(0.1 * error - 0.1 * 0.1 / 2));
            break;
        case Family::Trials:
            source.sizes.push_back(source.grid ? 30 : std::floor(mErrors.uniform(10, 61)));
            source.values.push_back(mErrors.binomial(static_cast<int>(source.sizes.back()), mean()));
            break;
        case Family::Counts: {
            const double area = unit.width() * unit.height();
            source.sizes.push_back(area * mAverager.average(unit, [&](Point p) { return peoplePerArea(p); }));
            const double cases = mAverager.average(unit, [&](Point p) { return peoplePerArea(p) * value(p, shift); });
            source.values.push_back(mErrors.poisson(area * cases));
            break;
        }
        }
    }

    Response response(std::string name, int units, double bias) {
        Response source;
        static_cast<Variable&>(source) = layOut(std::move(name), units);
        source.family = mOptions.family;
        if (source.family == Family::Continuous || source.family == Family::Positive) {
            source.noise = source.grid || source.family == Family::Positive ? Noise::Constant : Noise::InverseArea;
        }
        for (std::size_t i = 0; i < simulation::unitCount(source); ++i) {
            checkCancelled();
            observe(source, simulation::unitBox(source, i), bias);
        }
        return source;
    }

    Predictor predictor(std::size_t position, int units) {
        Predictor source;
        static_cast<Variable&>(source) = layOut(tr("Predictor %1", position + 1), units);
        source.kind = PredictorKind::Latent;
        source.noise = Noise::Constant;
        source.knotSpacing = mPredictors[position].knotSpacing();
        for (std::size_t i = 0; i < simulation::unitCount(source); ++i) {
            checkCancelled();
            const Box unit = simulation::unitBox(source, i);
            const double mean = mAverager.average(unit, [&](Point p) { return mPredictors[position].at(p); });
            source.values.push_back(mean + noiseSd(source, unit) * mErrors.normal());
        }
        return source;
    }

    void checkCancelled() const {
        if (mObserver.cancelled()) {
            throw Cancelled();
        }
    }

    SimulationOptions mOptions;
    const Observer& mObserver;
    Box mDomain;
    Grid mFine;
    Surface mResidual;
    std::vector<Surface> mPredictors;
    Variable mPopulation;
    simulation::Averager mAverager;
    Random mLayout;
    Random mErrors;
};

} // namespace

Simulation simulate(const SimulationOptions& options, const Observer& observer) {
    if (options.units < 0 || options.units == 1 || options.units > mostUnits) {
        throw InputError(tr("A side cannot have %1 units. Choose from 2 to %2, or leave the number to the design.",
                            options.units, mostUnits));
    }
    return Simulator(options, observer).run();
}

} // namespace chs
