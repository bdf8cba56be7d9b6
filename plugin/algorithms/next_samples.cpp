#include "core/api/series.h"
#include "core/api/sites.h"
#include "plugin/algorithms/algorithms.h"
#include "plugin/framework/algorithm.h"
#include "plugin/framework/fitted.h"
#include "plugin/input/cell_shapes.h"
#include "plugin/input/interpretation.h"
#include "plugin/input/readers.h"
#include "plugin/input/settings.h"
#include "plugin/output/outputs.h"
#include "plugin/output/style.h"

#include <cmath>

namespace chs::plugin {
namespace {

// The covariance of the candidates takes 50 MB, and the draws of the grid that holds them up to 160 MB.
constexpr double usualCandidates = 2500;
constexpr double mostGridCells = 20000;
// Each site uses up one of the draws' thousand degrees of freedom.
constexpr int mostSites = 200;

struct Candidates {
    Grid cells;
    std::vector<bool> inside;
};

Candidates candidatesIn(const std::vector<Shape>& polygons) {
    Box box;
    double area = 0;
    for (const Shape& polygon : polygons) {
        box.include(polygon.bounds());
        area += polygon.measure();
    }
    if (!(area > 0)) {
        return {};
    }
    const double whole = box.width() * box.height();
    const double side = std::sqrt(std::max(std::min(area, whole) / usualCandidates, whole / mostGridCells));
    const auto count = [side](double length) {
        return static_cast<int>(std::clamp(std::round(length / side), 1.0, usualCandidates));
    };
    const Grid cells = Grid::over(box, count(box.width()), count(box.height()));
    Variable probe{{}, cells, {}, std::vector<double>(cells.cellCount()), {}, {}};
    applyMask(probe, polygons);
    std::vector<bool> inside(probe.values.size());
    std::transform(probe.values.begin(), probe.values.end(), inside.begin(), [](double v) { return std::isnan(v); });
    return {cells, inside};
}

void writeSites(Run& run, const Fitted& fitted, const Projector& projector, const std::vector<Site>& sites) {
    QgsFields fields;
    fields.append(QgsField(QStringLiteral("rank"), compat::integerType));
    for (const char* name : {"x", "y", "mean", "sd", "prob", "gain"}) {
        fields.append(QgsField(QLatin1String(name), compat::realType));
    }
    const auto fill = [&](const Outputs::AddFeature& add) {
        int rank = 0;
        for (const Site& site : sites) {
            const Point at = projector.fromFrame(site.place);
            QgsFeature feature(fields);
            feature.setGeometry(QgsGeometry::fromPointXY({at.x, at.y}));
            feature.setAttributes(
                QVector<QVariant>{++rank, at.x, at.y, site.mean, site.sd, numberOrNull(site.probability), site.gain});
            add(feature);
        }
    };
    run.outputs().writeFeatures("OUTPUT", fields, compat::WkbType::Point, fitted.grid.crs, fill);
    presentLayer(
        run, "OUTPUT",
        {qtr("%1: next samples", fitted.label), fitted.group(), markerStyle(), fitted.history, fitted.grid.crs});
}

class NextSamplesAlgorithm final : public Algorithm {
public:
    NextSamplesAlgorithm()
        : Algorithm(
              {"nextsamples", qtr("Propose where to sample next"), Group::Jobs,
               qtr("Finds the places where new samples would improve a map most."),
               qtr("Finds the places where new samples would improve a map most.\n"
                   "First run 'Interpolate points' on the samples that you have, and save its fitted model.\n"
                   "Each site is the one that would most reduce the uncertainty of the whole study area, given the "
                   "sites before it. With a limit, the sites go where it is unclear whether the limit is exceeded.\n"
                   "The field rank orders the sites, and gain is the share of the uncertainty that a site and those "
                   "before it would remove."),
               qtr("soil sampling design,survey,monitoring network,new sites,boreholes,infill")}) {}

    [[nodiscard]] QgsProcessingAlgorithm* createInstance() const override {
        return makeNextSamplesAlgorithm().release();
    }

    void initAlgorithm(const QVariantMap& /*configuration*/) override {
        addModelParameter(*this);
        add<QgsProcessingParameterNumber>(Level::Plain, qtr("From 1 to %1.", mostSites), "COUNT",
                                          qtr("Number of new samples"), compat::wholeNumber, 10, false, 1, mostSites);
        add<QgsProcessingParameterFeatureSource>(
            Level::Plain, qtr("The sites lie in these polygons. Without them, they lie anywhere in the map's extent."),
            "CLIP", qtr("Study area"), QList<int>{static_cast<int>(compat::polygonLayer)}, QVariant(), true);
        add<QgsProcessingParameterNumber>(
            Level::Plain,
            qtr("Set it if you need to know where this value is exceeded, rather than the best map everywhere."),
            "THRESHOLD", qtr("Limit"), compat::realNumber, QVariant(), true, std::numeric_limits<double>::lowest());
        addSeed(*this);
        addThreads(*this);
        add<QgsProcessingParameterFeatureSink>(Level::Plain, qtr("Points, with the most useful first."), "OUTPUT",
                                               qtr("Next samples"), compat::pointLayer);
    }

protected:
    void snapshot(Run& run) override {
        mPath = modelPaths(run, "MODEL").first();
        mAreas = snapshotPolygons(run, "CLIP");
    }

    QVariantMap execute(Run& run) override {
        run.outputs().requireAny();
        const Fitted fitted = openModel(run, mPath);
        if (!timesOf(fitted.model).empty()) {
            refuse(qtr("The model '%1' is of a series. Fit one date, or each place's mean over time.", mPath));
        }
        if (!fitted.model.info().classCodes.empty()) {
            refuse(qtr("The model '%1' is of classes. Fit the one that matters most as presence.", mPath));
        }
        const Projector projector(fitted.grid.crs, fitted.frame, run.context().transformContext());
        const Candidates candidates =
            candidatesIn(mAreas.empty() ? std::vector{Shape::rectangle(footprintOf(projector, fitted.grid).bounds)}
                                        : readPolygons(run, mAreas.front(), run.label("CLIP"), fitted.frame));
        if (std::ranges::count(candidates.inside, true) == 0) {
            refuse(qtr("%1 has no room for a site. Check its selection, or choose wider polygons.", run.label("CLIP")));
        }
        run.phase(chs::tr("Choosing the sites"));
        const SiteOptions options{run.integer("COUNT"), run.optionalNumber("THRESHOLD"),
                                  static_cast<std::uint64_t>(run.integer("SEED")), run.threads()};
        const std::vector<Site> sites = proposeSites(fitted.model, candidates.cells, candidates.inside, options, run);
        if (std::ssize(sites) < options.count) {
            run.warn(qtr("Only %1 site(s) are proposed, since no other place in the area would add anything.",
                         sites.size()));
        }
        if (!sites.empty()) {
            run.say(qtr("These %1 sample(s) would remove about %2% of the area's uncertainty, measured as variance.",
                        sites.size(), std::round(100 * sites.back().gain)));
        }
        writeSites(run, fitted, projector, sites);
        return {};
    }

private:
    QString mPath;
    std::vector<Layer> mAreas;
};

} // namespace

std::unique_ptr<QgsProcessingAlgorithm> makeNextSamplesAlgorithm() {
    return std::make_unique<NextSamplesAlgorithm>();
}

} // namespace chs::plugin
