#include "plugin/input/settings.h"

#include "plugin/framework/algorithm.h"

namespace chs::plugin {
namespace {

constexpr int largest = std::numeric_limits<int>::max();

void addWhole(Algorithm& algorithm, const char* name, const QString& label, const QString& help, const QVariant& usual,
              int least, int most) {
    algorithm.add<QgsProcessingParameterNumber>(Level::Advanced, help, name, label, compat::wholeNumber, usual,
                                                !usual.isValid(), least, most);
}

void addReal(Algorithm& algorithm, const char* name, const QString& label, const QString& help, const QVariant& usual,
             double least) {
    algorithm.add<QgsProcessingParameterNumber>(Level::Advanced, help, name, label, compat::realNumber, usual,
                                                !usual.isValid(), least);
}

void addChoice(Algorithm& algorithm, const char* name, const QString& label, const QString& help,
               const QStringList& choices) {
    algorithm.add<QgsProcessingParameterEnum>(Level::Advanced, help, name, label, choices, false, 0);
}

void addSwitch(Algorithm& algorithm, const char* name, const QString& label, const QString& help, bool usual) {
    algorithm.add<QgsProcessingParameterBoolean>(Level::Advanced, help, name, label, usual);
}

void addFieldSettings(Algorithm& algorithm, const FitOptions& usual) {
    addChoice(algorithm, "PRIOR", qtr("Smoothness"),
              qtr("How alike nearby places are taken to be. Learning it from the data suits nearly every map; the two "
                  "fixed choices are those of the published model."),
              {qtr("Learnt from the data"), qtr("Rough (order 1)"), qtr("Smooth (order 2)")});
    addSwitch(algorithm, "ANISOTROPY", qtr("Allow a direction in the pattern"),
              qtr("Tick this if features are drawn out along one direction, as ridges and dunes are. In points such a "
                  "direction is found without it."),
              usual.anisotropy);
    addSwitch(
        algorithm, "VARYING_SPREAD", qtr("Let the variability differ from place to place"),
        qtr("Gives a larger SD in rugged areas and a smaller one in calm areas, where the data show a difference."),
        usual.varyingSpread);
    // Optional, so that models which were saved without it stay valid.
    algorithm.add<QgsProcessingParameterBoolean>(
        Level::Advanced,
        qtr("It learns thresholds and interactions of the predictors, and counts as far as it predicts left-out "
            "values better. Untick it for the spatial model alone."),
        "TREES", qtr("Let a random forest help"), usual.trees, true);
    addReal(algorithm, "KNOT_SPACING", qtr("Knot spacing, in metres"),
            qtr("Knots are the control points of the smooth surface, so their spacing is the finest detail that it can "
                "hold. Leave it unset to have it chosen. With a set spacing, large data cannot be fitted in tiles, and "
                "halving it takes about eight times as long."),
            {}, 0);
    addWhole(algorithm, "DEGREE", qtr("Degree of the splines"),
             qtr("1 joins the knots with straight pieces; 2 and 3 are smoother."), usual.degree, 1, 3);
    addReal(algorithm, "BUDGET", qtr("Time budget"),
            qtr("Scales the work that the fit may do. At 1, large data keep all their detail. Below 1 the map comes "
                "sooner and is blurred."),
            usual.budget, 0.001);
    addReal(algorithm, "MEMORY_LIMIT", qtr("Memory limit, in GB"),
            qtr("The most memory that the fit may plan to use. Leave it unset to use what is free."), {}, 0);
}

void addSamplerSettings(Algorithm& algorithm, const SamplerOptions& usual) {
    addWhole(algorithm, "CHAINS", qtr("MCMC: chains"),
             qtr("Independent runs of the sampler. Their agreement shows that it has converged."), usual.chains, 1,
             256);
    addWhole(algorithm, "WARMUP", qtr("MCMC: warm-up steps"),
             qtr("Steps that each chain takes to settle before its draws are kept."), usual.warmup, 0, 10000000);
    addWhole(
        algorithm, "SAMPLES", qtr("MCMC: kept draws in each chain"),
        qtr("Leave it unset to go on until the chains agree, within a limit. Set it for runs that will be merged."), {},
        0, 10000000);
    addWhole(algorithm, "FIRST_CHAIN", qtr("MCMC: number of the first chain"),
             qtr("To share the chains among machines, give each run its own numbers, and pool the saved models with "
                 "'Merge MCMC chains'."),
             1, 1, 1000000);
}

int position(const Run& run, const char* parameter, const std::vector<std::string>& names) {
    const int chosen = run.integer(parameter);
    if (chosen < 1 || std::cmp_greater(chosen, names.size())) {
        QStringList known;
        std::transform(names.begin(), names.end(), std::back_inserter(known), QString::fromStdString);
        refuse(qtr("%1 cannot be %2. The model has: %3.", run.label(parameter), chosen, listed(known)));
    }
    return chosen - 1;
}

} // namespace

QgsCoordinateReferenceSystem crsIn(const Run& run, const char* parameter) {
    if (!run.given(parameter)) {
        return {};
    }
    const QVariant value = run.value(parameter);
    QgsCoordinateReferenceSystem crs =
        QgsProcessingParameters::parameterAsCrs(run.definition(parameter), value, run.context());
    // The dialog passes an invalid CRS object for "not set".
    if (!crs.isValid() && value.userType() == QMetaType::QString) {
        refuse(qtr("%1 cannot be '%2'. Give a code such as EPSG:32633.", run.label(parameter), run.text(parameter)));
    }
    return crs;
}

QStringList fieldsIn(const Run& run, const char* parameter, const QgsFields& fields) {
    QStringList names;
    for (const QVariant& entry : flattened(run.value(parameter), run.context())) {
        const QString text = entry.toString();
        const bool whole = fields.lookupField(text) >= 0;
        for (const QString& name : whole ? QStringList(text) : text.split(u';', Qt::SkipEmptyParts)) {
            names.append(whole ? name : name.trimmed());
        }
    }
    names.removeDuplicates();
    return names;
}

void addSeed(Algorithm& algorithm) {
    addWhole(algorithm, "SEED", qtr("Random seed"),
             qtr("The same seed gives the same numbers, whatever the number of threads."), 1, 0, largest);
}

void addThreads(Algorithm& algorithm) {
    addWhole(algorithm, "THREADS", qtr("Threads"),
             qtr("The most processor cores to use. Leave it unset to use all that QGIS's own setting allows."), {}, 0,
             1024);
}

void addFitSettings(Algorithm& algorithm) {
    const FitOptions usual;
    addSwitch(algorithm, "PRESERVE_TOTALS", qtr("Keep each source zone's total"),
              qtr("For counts, trials and totals: shares each figure of the first response out over its zone, so that "
                  "nothing is gained or lost. Tick it for a census or an election, and leave it off to smooth a "
                  "disease rate."),
              usual.preserveTotals);
    addChoice(algorithm, "METHOD", qtr("Method"),
              qtr("The fast approximation takes seconds and is usually as good. MCMC (Markov chain Monte Carlo) is a "
                  "much slower simulation, which suits small maps. Automatic is the fast approximation."),
              {qtr("Automatic"), qtr("Fast approximation"), qtr("MCMC")});
    addFieldSettings(algorithm, usual);
    addSamplerSettings(algorithm, usual.sampler);
    addSeed(algorithm);
    addThreads(algorithm);
}

FitOptions fitSettings(const Run& run) {
    return {.method = static_cast<Method>(run.choice("METHOD")),
            .prior = static_cast<PriorKind>(run.choice("PRIOR")),
            .anisotropy = run.flag("ANISOTROPY"),
            .varyingSpread = run.flag("VARYING_SPREAD"),
            .degree = run.integer("DEGREE"),
            .knotSpacing = run.number("KNOT_SPACING"),
            .budget = run.number("BUDGET"),
            .memoryLimit = 1e9 * run.number("MEMORY_LIMIT"),
            .preserveTotals = run.flag("PRESERVE_TOTALS"),
            .sampler = {.chains = run.integer("CHAINS"),
                        .firstChain = run.integer("FIRST_CHAIN") - 1,
                        .warmup = run.integer("WARMUP"),
                        .draws = run.integer("SAMPLES")},
            .seed = static_cast<std::uint64_t>(run.integer("SEED")),
            .threads = run.threads(),
            .trees = run.flag("TREES"),
            .suitability = run.flag("SUITABILITY")};
}

void addThreshold(Algorithm& algorithm) {
    addReal(algorithm, "THRESHOLD", qtr("Threshold"),
            qtr("Gives the probability that the true value exceeds this, such as a legal limit. It is in the units of "
                "the mean, so a rate for counts. Presence/absence needs none."),
            {}, std::numeric_limits<double>::lowest());
}

void addComponent(Algorithm& algorithm) {
    addChoice(
        algorithm, "COMPONENT", qtr("What to predict"),
        qtr("The first choice is the usual map, or the suitability of a model that has one. The predictors' part shows "
            "what they alone would suggest. The bias is how far a second or later layer lies above the map."),
        {qtr("The quantity itself"), qtr("Predictors' part (suitability)"),
         qtr("What the predictors leave unexplained"), qtr("One estimated (latent) predictor"),
         qtr("Bias of a further response")});
    addWhole(algorithm, "PREDICTOR", qtr("Which latent predictor"),
             qtr("Its position among all the predictors of the fit, from 1."), 1, 1, 10000);
    addWhole(algorithm, "SOURCE", qtr("Which response a new measurement comes from"),
             qtr("Its position among the responses of the fit, from 1. It sets the error of a new measurement, or says "
                 "whose bias is predicted."),
             1, 1, 10000);
}

PredictOptions predictSettings(const Run& run, const ModelInfo& model) {
    PredictOptions options;
    options.threshold = run.optionalNumber("THRESHOLD");
    options.seed = static_cast<std::uint64_t>(run.integer("SEED"));
    options.threads = run.threads();
    const Component usual = model.hasSuitability ? Component::Suitability : Component::Whole;
    options.component = usual;
    if (run.definition("COMPONENT") == nullptr) {
        return options;
    }
    const auto chosen = static_cast<Component>(run.choice("COMPONENT"));
    options.component = chosen == Component::Whole ? usual : chosen;
    options.source = position(run, "SOURCE", model.responseNames);
    if (options.component == Component::LatentPredictor) {
        if (model.predictorNames.empty()) {
            refuse(qtr("The model has no predictor to map. Choose another component, or fit with one of kind=latent."));
        }
        options.predictor = position(run, "PREDICTOR", model.predictorNames);
        const auto index = static_cast<std::size_t>(options.predictor);
        if (model.predictorKinds.at(index) != PredictorKind::Latent) {
            refuse(qtr("%1 was used as it is, so it has no latent map. Fit again with its option kind=latent.",
                       model.predictorNames[index]));
        }
    }
    return options;
}

} // namespace chs::plugin
