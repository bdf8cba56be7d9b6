#include "core/api/transfer.h"
#include "plugin/algorithms/algorithms.h"
#include "plugin/framework/algorithm.h"
#include "plugin/input/field_values.h"
#include "plugin/input/interpretation.h"
#include "plugin/input/outline.h"
#include "plugin/input/readers.h"
#include "plugin/input/settings.h"
#include "plugin/output/feature_copy.h"
#include "plugin/output/outputs.h"
#include "plugin/output/style.h"

#include <algorithm>

namespace chs::plugin {
namespace {

struct WantedField {
    int index = -1;
    Aggregation aggregation = Aggregation::Total;
    int margin = -1; ///< The field of its margins of error
    bool written = true;
};

class TransferAlgorithm final : public Algorithm {
public:
    TransferAlgorithm()
        : Algorithm(
              {"transfer", qtr("Move figures to other zones"), Group::Jobs,
               qtr("Moves counts, totals, means and rates from one set of polygons to another, keeping every total."),
               qtr("Moves census, election or health figures from the zones for which they were published to any other "
                   "polygons.\n"
                   "Every total is kept, and a target that is made of whole zones gets their figures exactly. Fields "
                   "that add up in the source, such as age groups, add up in every target. Within a zone, the share of "
                   "each part follows the neighbouring zones and any layers that you add.\n"
                   "Name the population field if there is one: the other figures then follow the people, and not the "
                   "land. A finer population layer, land cover or buildings help most.\n"
                   "A field such as people gives the new fields people, people_sd, people_lower and people_upper."),
               qtr("areal "
                   "interpolation,disaggregate,population,election,dasymetric,apportion,reaggregate,crosswalk,census,"
                   "boundaries,weighting")}) {}

    [[nodiscard]] QgsProcessingAlgorithm* createInstance() const override { return makeTransferAlgorithm().release(); }

    void initAlgorithm(const QVariantMap& /*configuration*/) override {
        const QList<int> polygons{static_cast<int>(compat::polygonLayer)};
        const auto addField = [this](const char* name, const QString& label, const QString& help, bool several) {
            add<QgsProcessingParameterField>(Level::Plain, help, name, label, QVariant(), QStringLiteral("INPUT"),
                                             compat::anyField, several, true);
        };
        add<QgsProcessingParameterFeatureSource>(Level::Plain,
                                                 qtr("The polygons for which the figures were published."), "INPUT",
                                                 qtr("Source zones"), polygons);
        addField("FIELDS", qtr("Counts and totals"),
                 qtr("Figures that add up, such as people, votes or tonnes. A value such as <5 is read as a limit."),
                 true);
        addField("MEAN_FIELDS", qtr("Means and rates"),
                 qtr("Figures that do not add up, such as mean age or a percentage."), true);
        add<QgsProcessingParameterFeatureSource>(Level::Plain, qtr("The polygons for which you want them, in any CRS."),
                                                 "TARGET", qtr("Target zones"), polygons);
        addField("POPULATION_FIELD", qtr("Population of each source zone"),
                 qtr("Means and other counts then follow the people. A count that never exceeds the population in the "
                     "source zones does not exceed it in the targets."),
                 false);
        add<QgsProcessingParameterMapLayer>(
            Level::Plain, qtr("A finer raster, polygons or points with the number of people or homes in each."),
            "EXPOSURE", qtr("Where people live"), QVariant(), true);
        addExposureVariable(*this);
        addLayers(*this, "PREDICTORS", qtr("What else is known (predictors)"),
                  qtr("Finer rasters or polygons, such as land cover, buildings, an image or house prices."),
                  "PREDICTOR_VARIABLES", qtr("Their fields, bands and options"),
                  qtr("Needed only to pick a field or band, or to say that a raster holds classes."), true);
        add<QgsProcessingParameterString>(Level::Advanced,
                                          qtr("With _moe, the margin of error of the field income is in income_moe. "
                                              "The ending may also take the place "
                                              "of a last E, as M does in B19013_001E."),
                                          "MARGIN_SUFFIX", qtr("Ending of the fields with margins of error"),
                                          QVariant(), false, true);
        add<QgsProcessingParameterNumber>(Level::Advanced, qtr("As published; the American Community Survey's is 0.9."),
                                          "MARGIN_LEVEL", qtr("Level of those margins"), compat::realNumber, 0.9, false,
                                          0.01, 0.9999);
        add<QgsProcessingParameterString>(
            Level::Advanced, qtr("ignore, decimal, where, repeats and codes, as in ignore=-999;where=year=2020."),
            "FIELD_OPTIONS", qtr("Options for reading the fields"), QVariant(), false, true);
        addColumnSettings(*this);
        addThreads(*this);
        add<QgsProcessingParameterFeatureSink>(Level::Plain, qtr("A copy of the target zones with the new fields."),
                                               "OUTPUT", qtr("Target zones with the figures"), compat::polygonLayer);
    }

protected:
    void snapshot(Run& run) override {
        const auto only = [&](const char* parameter) {
            const std::vector<Layer> layers = snapshotPolygons(run, parameter);
            if (layers.size() != 1) {
                refuse(qtr("%1 takes one layer of polygons.", run.label(parameter)));
            }
            return layers.front();
        };
        mZones = only("INPUT");
        mTargets = only("TARGET");
        mOptions = concerning(run.label("FIELD_OPTIONS"), [&] {
            const VariableOptions options = parseOptions(run.text("FIELD_OPTIONS"), Role::Response);
            if (!std::ranges::all_of(options.keys(), [](const QString& key) {
                    return QStringList{"ignore", "decimal", "where", "repeats", "codes"}.contains(key);
                })) {
                refuse(qtr("Only ignore, decimal, where, repeats and codes can be given here. Remove the others."));
            }
            return options;
        });
        concerning(subject(), [&] { chooseFields(run); });
        mPredictors = makeReaders(run, Role::Predictor);
        mExposure = makeExposureReader(run);
    }

    QVariantMap execute(Run& run) override {
        run.outputs().requireAny();
        run.phase(chs::tr("Reading the layers"));
        Transfer problem;
        const Frame frame = during(run, 0, 0.05, [&] { return readZones(run, problem); });
        FeatureCopy copy = during(run, 0.05, 0.08, [&] { return FeatureCopy(run, mTargets, frame); });
        problem.targets = std::move(copy.targets().shapes);
        copy.prepare(run, columnsOf({std::vector<MovedField>(mFields.size()), {}}));
        Box area;
        std::ranges::for_each(problem.zones, [&](const Shape& zone) { area.include(zone.bounds()); });
        Helpers helpers =
            during(run, 0.08, 0.12, [&] { return readHelpers(run, mPredictors, mExposure.get(), frame, area); });
        for (const SourceRecord& record : helpers.records) {
            if (!record.stamps.each.empty()) {
                refuse(qtr("%1 cannot be a series. Choose one band or field, or the band each.", record.name));
            }
        }
        problem.predictors = std::move(helpers.predictors);
        problem.exposure = std::move(helpers.exposure);
        if (!problem.exposure && !problem.population && run.given("MEAN_FIELDS")) {
            run.say(
                qtr("Means are taken over the land. For means over people, set %1.", run.label("POPULATION_FIELD")));
        }

        const Moved moved = during(run, 0.12, 0.95, [&] {
            return transfer(problem, {run.number("LEVEL"), run.threads()}, run);
        });
        const auto outside = std::ranges::count(moved.coverage, 0.0);
        const auto partly =
            std::ranges::count_if(moved.coverage, [](double share) { return share > 0 && share < 0.98; });
        if (outside + partly > 0) {
            run.warn(
                qtr("%1: of %2 targets, %3 lie outside the source zones and get NULL, and %4 lie partly outside and "
                    "get figures for the part inside.",
                    copy.subject(), moved.coverage.size(), outside, partly));
        }
        const std::vector<Column> columns = columnsOf(moved);
        const QStringList names = during(run, 0.95, 1, [&] { return copy.write(run, columns); });
        presentLayer(
            run, "OUTPUT",
            {qtr("%1 on %2", mZones.name, mTargets.name),
             qtr("Change of Support: %1", mZones.name),
             vectorStyle(Ramp::Value, columns.front().second, names.first(), static_cast<int>(compat::polygonGeometry)),
             {},
             mTargets.vector->crs()});
        return {};
    }

private:
    [[nodiscard]] QString subject() const { return qtr("The layer '%1'", mZones.name); }
    [[nodiscard]] QString nameOf(int field) const { return mZones.vector->fields().at(field).name(); }

    [[nodiscard]] std::vector<int> indicesIn(Run& run, const char* parameter) const {
        std::vector<int> fields;
        for (const QString& name : fieldsIn(run, parameter, mZones.vector->fields())) {
            fields.push_back(mZones.vector->field(name));
        }
        return fields;
    }

    void chooseFields(Run& run) {
        const auto find = [&](int index) { return std::ranges::find(mFields, index, &WantedField::index); };
        for (const auto& [parameter, aggregation] :
             {std::pair("FIELDS", Aggregation::Total), std::pair("MEAN_FIELDS", Aggregation::Mean)}) {
            for (const int index : indicesIn(run, parameter)) {
                if (find(index) == mFields.end()) {
                    mFields.push_back({index, aggregation});
                } else if (find(index)->aggregation != aggregation) {
                    refuse(
                        qtr("The field '%1' is among both the totals and the means. Keep it in one.", nameOf(index)));
                }
            }
        }
        if (mFields.empty()) {
            refuse(qtr("No field is chosen. Set %1 or %2.", run.label("FIELDS"), run.label("MEAN_FIELDS")));
        }
        for (const int index : indicesIn(run, "POPULATION_FIELD")) {
            mPopulation = static_cast<int>(find(index) - mFields.begin());
            if (find(index) == mFields.end()) {
                mFields.push_back({index, Aggregation::Total, -1, false});
            }
        }
        if (const QString ending = run.text("MARGIN_SUFFIX"); !ending.isEmpty()) {
            findMargins(run, ending);
        }
    }

    void findMargins(Run& run, const QString& ending) {
        const QgsFields& fields = mZones.vector->fields();
        QStringList lacking;
        for (WantedField& field : mFields) {
            const QString name = nameOf(field.index);
            field.margin = fields.lookupField(name + ending);
            if (field.margin < 0 && name.endsWith(u'e', Qt::CaseInsensitive)) {
                field.margin = fields.lookupField(name.chopped(1) + ending);
            }
            lacking += field.margin < 0 ? QStringList(name) : QStringList();
        }
        if (std::cmp_equal(lacking.size(), mFields.size())) {
            refuse(qtr("It has no field such as '%1'. Correct %2, or leave it empty.", lacking.first() + ending,
                       run.label("MARGIN_SUFFIX")));
        }
        if (!lacking.isEmpty()) {
            run.say(qtr("These fields have no margin of error, and are taken as exact: %1.", listed(lacking)));
        }
    }

    TransferField readField(Run& run, const std::vector<QgsFeature>& features, const WantedField& wanted) const {
        const QgsFields& fields = mZones.vector->fields();
        const QString name = qtr("The field '%1'", nameOf(wanted.index));
        return concerning(name, [&] {
            Reading values;
            values.take(fieldValues(features, fields, wanted.index, mOptions));
            values.ignoredWords = ignoredWords(features, fields, wanted.index, mOptions);
            Response read = asResponse(values, mOptions, Family::Continuous, {});
            std::ranges::for_each(values.doubts, [&](const QString& doubt) { run.warn(qtr("%1: %2", name, doubt)); });
            TransferField field{name.toStdString(), wanted.aggregation, std::move(read.values),
                                std::move(read.censoring)};
            field.shortName = nameOf(wanted.index).toStdString();
            if (wanted.margin >= 0) {
                // Surveys mark a figure without sampling error by a negative code.
                field.sds = fieldNumbers(features, fields, wanted.margin, mOptions);
                const double level = run.number("MARGIN_LEVEL");
                std::ranges::for_each(field.sds, [&](double& sd) { sd = sd > 0 ? sdOfMargin(sd, level) : 0; });
            }
            return field;
        });
    }

    Frame readZones(Run& run, Transfer& problem) const {
        return concerning(subject(), [&] {
            const VectorSource& source = *mZones.vector;
            FigureFields figures;
            for (const WantedField& field : mFields) {
                (field.aggregation == Aggregation::Total ? figures.totals : figures.means).append(field.index);
            }
            const std::vector<QgsFeature> all = countedOnce(run, source, source.only(mOptions)->read(run), figures,
                                                            mOptions, Summing::Always, subject());
            if (all.empty()) {
                refuse(qtr("It has no features. Check the layer's filter and selection."));
            }
            const auto geometries = source.validGeometries(run, all, subject());
            PackedGeometries packed;
            packed.add(all, geometries);
            const Outline outline = outlineOf(packed, source.crs());
            if (const QString doubt = doubtOfCrs(outline, false); !doubt.isEmpty()) {
                run.warn(qtr("%1: %2", subject(), doubt));
            }
            Frame frame = Frame::choose({outline}, std::nullopt, run.context().transformContext());
            const Projector projector(source.crs(), frame, run.context().transformContext());
            std::vector<QgsFeature> features;
            for (std::size_t i = 0; i < all.size(); ++i) {
                run.checkCancelled();
                if (auto shape = geometries[i] ? projector.shape(*geometries[i]) : std::nullopt;
                    shape && shape->measure() > 0) {
                    problem.zones.push_back(std::move(*shape));
                    features.push_back(all[i]);
                }
            }
            if (features.size() < all.size()) {
                run.warn(qtr("%1: %2 zone(s) have no usable geometry, so their figures are left out.", subject(),
                             all.size() - features.size()));
            }
            problem.name = subject().toStdString();
            problem.population = mPopulation;
            for (const WantedField& field : mFields) {
                problem.fields.push_back(readField(run, features, field));
            }
            return frame;
        });
    }

    [[nodiscard]] std::vector<Column> columnsOf(const Moved& moved) const {
        std::vector<Column> columns;
        for (std::size_t k = 0; k < mFields.size() && mFields[k].written; ++k) {
            const QString name = nameOf(mFields[k].index);
            const MovedField& field = moved.fields[k];
            columns.insert(columns.end(), {{name, field.value},
                                           {name + QStringLiteral("_sd"), field.sd},
                                           {name + QStringLiteral("_lower"), field.lower},
                                           {name + QStringLiteral("_upper"), field.upper}});
        }
        return columns;
    }

    Layer mZones;
    Layer mTargets;
    VariableOptions mOptions;
    std::vector<WantedField> mFields;
    std::optional<int> mPopulation;
    Readers mPredictors;
    std::unique_ptr<VariableReader> mExposure;
};

} // namespace

std::unique_ptr<QgsProcessingAlgorithm> makeTransferAlgorithm() {
    return std::make_unique<TransferAlgorithm>();
}

} // namespace chs::plugin
