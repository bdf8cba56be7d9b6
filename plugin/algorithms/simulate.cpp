#include "plugin/algorithms/algorithms.h"

#include "core/api/simulate.h"
#include "core/api/validate.h"
#include "core/api/variable_table.h"
#include "plugin/framework/algorithm.h"
#include "plugin/input/settings.h"
#include "plugin/output/outputs.h"
#include "plugin/output/raster_file.h"
#include "plugin/output/raster_format.h"

#include <qgsprocessingoutputs.h>

namespace chs::plugin {
namespace {

// Open sea, on the equator and the central meridian of UTM zone 30, so that nobody takes the data for real.
constexpr Point origin{490000, 0};
constexpr std::array sourceOutputs{"OUTPUT_SOURCE_1", "OUTPUT_SOURCE_2"};
constexpr std::array rasterOutputs{"OUTPUT_TRUTH", "OUTPUT_SOURCE_RASTER", "OUTPUT_PREDICTOR_1", "OUTPUT_PREDICTOR_2",
                                   "OUTPUT_POPULATION"};

QgsCoordinateReferenceSystem crs() {
    return QgsCoordinateReferenceSystem(QStringLiteral("EPSG:32630"));
}

void writeRaster(Run& run, const char* output, const Variable* variable) {
    if (variable == nullptr || !variable->grid) {
        run.outputs().withdraw(output);
    }
    if (!run.outputs().wanted(output)) {
        return;
    }
    const Grid& grid = *variable->grid;
    const Box box = grid.bounds();
    const GridSpec cells{
        crs(),
        grid.columns(),
        grid.rows(),
        {origin.x + box.xMin, box.width() / grid.columns(), 0, origin.y + box.yMax, 0, -box.height() / grid.rows()}};
    rehearseRaster(run, output, cells, 1, false);
    RasterLook look;
    look.title = QString::fromStdString(variable->name);
    look.group = qtr("Simulated data");
    RasterFile file(run, output, cells, look);
    file.write({0, 0, grid.columns(), grid.rows()}, variable->values);
    file.finish();
}

QString sizeField(const Response& source) {
    return source.family == Family::Trials ? QStringLiteral("trials") : QStringLiteral("exposure");
}

void writeSource(Run& run, const char* output, const Response& source) {
    QgsFields fields;
    fields.append(QgsField(QStringLiteral("value"), compat::realType));
    if (!source.sizes.empty()) {
        fields.append(QgsField(sizeField(source), compat::realType));
    }
    run.outputs().writeFeatures(output, fields, compat::WkbType::Polygon, crs(), [&](const Outputs::AddFeature& add) {
        for (std::size_t i = 0; i < source.values.size(); ++i) {
            run.checkCancelled();
            const Box box = supportOf(source, i).bounds();
            QgsFeature feature(fields);
            feature.setGeometry(QgsGeometry::fromRect(
                QgsRectangle(origin.x + box.xMin, origin.y + box.yMin, origin.x + box.xMax, origin.y + box.yMax)));
            feature.setAttribute(0, source.values[i]);
            if (!source.sizes.empty()) {
                feature.setAttribute(1, source.sizes[i]);
            }
            add(feature);
        }
    });
    const QByteArray style = vectorStyle(Ramp::Value, source.values, QStringLiteral("value"), 2);
    presentLayer(run, output, {QString::fromStdString(source.name), qtr("Simulated data"), style, {}, crs()});
}

// The table with which `fit` reads the sources as they were made.
QString responseTable(const Problem& problem) {
    std::vector<VariableRow> rows;
    for (const Response& source : problem.responses) {
        QString options;
        if (source.family == Family::Trials) {
            options = QStringLiteral("trials=trials");
        } else if (source.family == Family::Counts) {
            options = QStringLiteral("exposure=exposure");
        } else if (source.family != Family::Presence) {
            options = QLatin1String(source.noise == Noise::InverseArea ? "noise=area" : "noise=constant");
        }
        rows.push_back({QString::number(rows.size() + 1), QStringLiteral("value"), options});
    }
    return variableTableText(rows);
}

class SimulateAlgorithm final : public Algorithm {
public:
    SimulateAlgorithm()
        : Algorithm(
              {QStringLiteral("simulate"), qtr("Simulate data with a known truth"), Group::Check,
               qtr("Makes a true surface and coarse observations of it, to learn and test with."),
               qtr("Makes a random surface on a square of 20 km, and observes it on one of the designs of "
                   "Chacón-Montalván and others (2024).\n"
                   "Run 'Fit and map' on the source, matching the grid of the truth, and compare the mean with the "
                   "truth: about 95% of cells should lie within two SDs. The log gives the table of variables to use.\n"
                   "Outputs that a design does not have are left out."),
               qtr("simulate,random,synthetic,example,tutorial")}) {}

    [[nodiscard]] QgsProcessingAlgorithm* createInstance() const override { return makeSimulateAlgorithm().release(); }

    void initAlgorithm(const QVariantMap& /*configuration*/) override {
        add<QgsProcessingParameterEnum>(
            Level::Plain,
            qtr("The units on which the surface is observed. With two sources, the second is biased by 0.3 and the "
                "predictors have the slopes 0.7 and -0.6; presence/absence then gives the paper's binary study."),
            "DESIGN", qtr("Design"),
            QStringList{qtr("Regular grid"), qtr("Irregular grid"), qtr("Sparse units"), qtr("Overlapping units"),
                        qtr("Two sources and two predictors")},
            false, 0);
        add<QgsProcessingParameterEnum>(Level::Plain, qtr("What is observed in each unit."), "FAMILY",
                                        qtr("Kind of data"),
                                        QStringList{qtr("Continuous"), qtr("Presence/absence"), qtr("Counts"),
                                                    qtr("Successes out of trials"), qtr("Positive and skewed")},
                                        false, 0);
        addSeed(*this);
        add<QgsProcessingParameterBoolean>(Level::Advanced, qtr("A strip 200 m wide, across which nothing varies."),
                                           "STRIP", qtr("One-dimensional"), false);
        add<QgsProcessingParameterNumber>(
            Level::Advanced, qtr("Of the first source. Without it: 10, or 16 on a strip, or 50 with two sources."),
            "UNITS", qtr("Units along a side"), compat::wholeNumber, QVariant(), true, 2, 1000);
        add<QgsProcessingParameterNumber>(Level::Advanced,
                                          qtr("For counts and trials: the SD of each unit's own error, on the log "
                                              "scale for counts and the probit scale for trials."),
                                          "OVERDISPERSION", qtr("Overdispersion"), compat::realNumber, 0, false, 0, 2);
        addOutputs();
    }

protected:
    QVariantMap execute(Run& run) override {
        run.outputs().requireAny();
        for (const char* output : rasterOutputs) {
            if (run.outputs().wanted(output)) {
                RasterFile::checkFormat(run, output);
            }
        }
        SimulationOptions options;
        options.design = static_cast<StudyDesign>(run.choice("DESIGN"));
        options.family = static_cast<Family>(run.choice("FAMILY"));
        options.strip = run.flag("STRIP");
        options.units = run.integer("UNITS");
        options.overdispersion = run.number("OVERDISPERSION");
        options.seed = static_cast<std::uint64_t>(run.integer("SEED"));
        const Simulation simulation = simulate(options, run);
        const Problem& problem = simulation.problem;
        run.progress(0.5);

        const bool two = !problem.predictors.empty();
        const std::array<const Variable*, rasterOutputs.size()> rasters{
            &simulation.truth, &problem.responses.front(), two ? &problem.predictors.front() : nullptr,
            two ? &problem.predictors.back() : nullptr, problem.exposure ? &*problem.exposure : nullptr};
        for (std::size_t s = 0; s < sourceOutputs.size(); ++s) {
            if (s < problem.responses.size() && run.outputs().wanted(sourceOutputs[s])) {
                writeSource(run, sourceOutputs[s], problem.responses[s]);
            } else {
                run.outputs().withdraw(sourceOutputs[s]);
            }
        }
        for (std::size_t k = 0; k < rasters.size(); ++k) {
            writeRaster(run, rasterOutputs[k], rasters[k]);
        }
        const QString table = responseTable(problem);
        run.say(qtr("To fit these data, choose the same kind of data and this table of response variables: %1", table));
        return {{QStringLiteral("RESPONSE_VARIABLES"), table},
                {QStringLiteral("KNOT_SPACING"), simulation.knotSpacing}};
    }

private:
    void addOutputs() {
        const auto raster = [this](const char* name, const QString& label, const QString& help, bool byDefault) {
            add<QgsProcessingParameterRasterDestination>(Level::Plain, help, name, label, QVariant(), true, byDefault);
        };
        const auto source = [this](const char* name, const QString& label, const QString& help) {
            add<QgsProcessingParameterFeatureSink>(Level::Plain, help, name, label, compat::polygonLayer, QVariant(),
                                                   true, true);
        };
        raster(rasterOutputs[0], qtr("Truth"), qtr("The true average of each fine cell."), true);
        source(sourceOutputs[0], qtr("Source 1"), qtr("The observed units, as polygons."));
        raster(rasterOutputs[1], qtr("Source 1 as a raster"), qtr("For the designs on a regular grid."), false);
        source(sourceOutputs[1], qtr("Source 2"), qtr("The biased source of the design with two."));
        raster(rasterOutputs[2], qtr("Predictor 1"), qtr("For the design with two sources; its slope is 0.7."), true);
        raster(rasterOutputs[3], qtr("Predictor 2"), qtr("For the design with two sources; its slope is -0.6."), true);
        raster(rasterOutputs[4], qtr("Population"), qtr("For counts: the people in each fine cell."), true);
        addResult<QgsProcessingOutputString>("RESPONSE_VARIABLES", qtr("Table of response variables"));
        addResult<QgsProcessingOutputNumber>("KNOT_SPACING", qtr("Knot spacing of the truth"));
    }
};

} // namespace

std::unique_ptr<QgsProcessingAlgorithm> makeSimulateAlgorithm() {
    return std::make_unique<SimulateAlgorithm>();
}

} // namespace chs::plugin
