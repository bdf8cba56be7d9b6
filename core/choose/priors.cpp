#include "core/choose/priors.h"

#include "core/choose/sharpening.h"
#include "core/model/assembly.h"
#include "core/rules/splines.h"

#include <algorithm>

namespace chs {
namespace {

// A first guess at the field's amplitude, from the differences between cells a knot apart.
double roughness(const Observed& observed, double scale, const Lattice& lattice) {
    if (observed.supports().grid() == nullptr || observed.y.size() < 2 || !familyOf(observed.family).measured() ||
        observed.censored) {
        return 0.3;
    }
    const auto lag =
        std::clamp<Index>(std::lround(lattice.spacing() / observed.footprint.resolution), 1, observed.y.size() - 1);
    constexpr Index mostPairs = 4000000;
    const Index count = observed.y.size() - lag;
    const Index step = count / mostPairs * 2 + 1;
    const auto later = Eigen::seq(lag, Eigen::indexing::last, step);
    const double sd = Summary(observed.y(Eigen::seq(0, count - 1, step)) - observed.y(later)).sd / scale;
    return sd > 0 ? std::max(sd / 2, 1e-3) : 0.3;
}

// Noise in cells or polygons can be told from fine variation only if the splines resolve most of them.
bool mostlyResolved(const Observed& observed, const Vector& sides) {
    const Index resolved = (sides.array() > 0.95 * FineVariation::resolvedSide).count();
    return observed.footprint.areal &&
           2 * resolved * (sides.size() == 1 ? observed.footprint.count : 1) > observed.footprint.count;
}

// One presence source sets the scale of a probit field, as the link does for trials.
void chooseBinaryNoise(Spec& spec, Observation& observation) {
    const FamilyModel& reference = familyOf(spec.reference().family);
    const auto binary = [](const Observation& each) { return familyOf(each.family).binary(); };
    const bool first = &*std::ranges::find_if(spec.observations, binary) == &observation;
    observation.fixedNoise = 1;
    if (!first || !(reference.binary() || reference.link() == Link::Probit)) {
        spec.setHyper(Hyper{0, familyOf(observation.family).priors().logNoiseSd, 0}.named(observation.noiseName()));
    }
}

bool chooseOwnNoise(Spec& spec, Observation& observation, const Dataset& dataset, const FitOptions& options) {
    const Observed& observed = observation.in(dataset);
    const FamilyModel& family = familyOf(observation.family);
    const auto& field = static_cast<const Field&>(*spec.find(observation.terms.front()));
    const Lattice& lattice = field.settings().lattice;
    const Noise noise = observed.layer.noise;
    const Vector sides = supportSides(observed, lattice);
    const bool curved =
        family.link() != Link::Identity && (sides.array() * lattice.spacing() > spec.integrationSide()).any();
    // Factors will meet such cells. Their noise stands for showers that the field cannot follow, and without it the
    // sweeps do not settle where most cells are dry.
    const bool showers = curved && &observation == &spec.reference() && observed.isRainRaster();
    bool inDoubt = noise == Noise::Automatic && family.measured() && mostlyResolved(observed, sides);
    if (showers || (noise != Noise::None && noise != Noise::Known)) {
        const double amplitude = std::exp(field.settings().scales.logAmplitude.start);
        spec.setHyper(Hyper{std::log(0.1), family.priors().logNoiseSd, std::log(amplitude / (inDoubt ? 5 : 2))}.named(
            observation.noiseName()));
    }
    observation.meetsPolygons = observed.footprint.areal && (noise == Noise::None || inDoubt);
    observation.withFine =
        options.prior == PriorKind::Learnt && !(observation.isResponse() && familyOf(spec.reference().family).binary());
    // Beside cell means, points can show how much the field varies within cells, if they are not taken for noisy.
    const bool withMeans = std::ranges::any_of(dataset.responses, [](const Observed& response) {
        return response.footprint.areal && familyOf(response.family).measured();
    });
    const bool small = (sides.array() < FineVariation::resolvedSide).any();
    inDoubt = inDoubt || (observation.isResponse() && withMeans && noise == Noise::Automatic && observation.withFine &&
                          small && !observed.footprint.areal && family.likelihood(observed) == nullptr);
    // A further source of rain cannot be met exactly, since a normal field leaves some rain in its driest cells.
    const bool furtherRain =
        curved && family.link() == Link::Square && observation.isResponse() && &observation != &spec.reference();
    // A chain cannot move along a curved constraint that has no slack.
    inDoubt = inDoubt && !showers && !furtherRain && !(curved && options.method == Method::Mcmc);
    if (inDoubt && isDownscaledAlone(observation, dataset)) {
        spec.removeHyper(observation.noiseName());
        return false;
    }
    return inDoubt;
}

} // namespace

bool isDownscaledAlone(const Observation& observation, const Dataset& dataset) {
    const auto used = [](const Observed& response) { return response.footprint.count > 0; };
    const Observed& own = observation.in(dataset);
    return observation.isResponse() && own.layer.grid && used(own) &&
           dataset.outputCellSize < rules::finerCells * own.footprint.resolution &&
           std::ranges::count_if(dataset.responses, used) == 1;
}

FieldSettings fieldSettings(const Dataset& dataset, const std::vector<Observation>& observations,
                            const Lattice& lattice, const FitOptions& options) {
    const Observation& finest = *std::ranges::min_element(observations, {}, [&](const Observation& observation) {
        const double resolution = observation.in(dataset).footprint.resolution;
        return resolution > 0 ? resolution : infinity;
    });
    Box bounds;
    for (const Observation& observation : observations) {
        bounds.include(observation.in(dataset).footprint.bounds);
    }
    // A window of the map may hold none of a predictor's values.
    bounds = bounds.empty() ? lattice.domain() : bounds;
    const FamilyModel& family = familyOf(observations.front().family);
    Hyper amplitude = family.priors().logAmplitude;
    if (family.measured()) {
        amplitude.start = std::log(roughness(finest.in(dataset), finest.units.scale, lattice));
    }
    FieldScales scales{std::max(1.0, finest.in(dataset).footprint.resolution / lattice.spacing()),
                       std::max(4.0, std::hypot(bounds.width(), bounds.height()) / lattice.spacing()), amplitude};
    const Observed& detailed = finest.in(dataset);
    const auto givesDetail = [&](const ObservedPredictor& predictor) { return sharpens(dataset, predictor); };
    if (detailed.footprint.areal && scales.resolution >= rules::widestRoughCell && dataset.predictors.empty()) {
        // Many values fix the slope of the spectrum, and tiles their own scale, which leaves less to allow for.
        constexpr double many = 1000;
        scales.roughShare = std::lerp(1, rules::roughShare, scales.observations() / (scales.observations() + many));
    } else if (!finest.isResponse() || detailed.blur.value_or(0) > 0 ||
               std::ranges::none_of(dataset.predictors, givesDetail)) {
        // With few observations the doubt about the smoothness widens the SD already. Predictors that sharpen have an
        // allowance of their own.
        scales.roughShare = rules::roughShare * scales.observations() / (scales.observations() + 100);
    }
    scales.wholeSide = detailed.layer.grid ? std::max(1.0, scales.resolution / 2) : 1;
    return {lattice, options.prior, 2, options.anisotropy, scales};
}

std::vector<bool> chooseNoise(Spec& spec, const Dataset& dataset, const FitOptions& options) {
    std::vector<bool> inDoubt;
    for (Observation& observation : spec.observations) {
        const bool binary = familyOf(observation.family).binary();
        if (binary) {
            chooseBinaryNoise(spec, observation);
        }
        inDoubt.push_back(!binary && chooseOwnNoise(spec, observation, dataset, options));
    }
    return inDoubt;
}

} // namespace chs
