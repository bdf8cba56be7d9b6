#include "core/choose/tree_effect.h"

#include "core/api/text.h"
#include "core/base/sample_rows.h"
#include "core/math/small.h"
#include "core/model/term/joint_effect.h"
#include "core/rules/splines.h"
#include "core/stats/contrasts.h"
#include "core/stats/family/family.h"
#include "core/stats/forest.h"
#include "core/stats/weights.h"

#include <algorithm>

namespace chs {
namespace {

Forest::Features featuresOver(const std::vector<const Covariate*>& covariates, const Supports& supports,
                              Workers& workers) {
    Forest::Features features(countOf(covariates), supports.count());
    for (int c = 0; c < countOf(covariates); ++c) {
        features.row(c) = covariates[c]->surface.average(supports, 0, workers).cast<float>().transpose();
    }
    return features;
}

// The values from which the forest is grown.
struct RasterCases {
    RasterCases(const Observed& reference, const std::vector<const Covariate*>& covariates, Workers& workers)
        : rows(sampleRows(reference.y.size(), rules::mostForestCases,
                          [&](Index i) { return !std::isnan(reference.y[i]); })) {
        const FamilyModel& family = familyOf(reference.family);
        values = family.toStandard(reference.y(rows), family.units(reference));
        Shape scratch;
        for (const Index i : rows) {
            shapes.push_back(reference.supports().shape(i, scratch));
        }
        features = featuresOver(covariates, Supports(shapes), workers);
    }

    std::vector<Index> rows;
    std::vector<Shape> shapes;
    Vector values;
    Forest::Features features;
};

// For each cell of the grid, the number of the case in which it lies. Other supports with a value get numbers that no
// case has, so that equally few trees speak for them.
Surface caseNumbers(const Observed& reference, const RasterCases& cases, const Grid& grid, Workers& workers) {
    Column numbers = Vector::NullaryExpr(reference.y.size(), [&](Index i) {
        return std::isnan(reference.y[i]) ? missing : static_cast<double>(countOf(cases.rows) + i % 1000003);
    });
    numbers(cases.rows) = Vector::LinSpaced(countOf(cases.rows), 0, countOf(cases.rows) - 1);
    return reference.layer.grid ? Surface::of(*reference.layer.grid, numbers)
                                : rasterise(reference.supports(), numbers.data(), Burn::Majority, grid, workers);
}

// A cell is predicted only by the trees that never saw its own value, so the fit can tell what the forest is worth.
Surface forestLessLines(const Forest& forest, const Vector& slopes, const std::vector<const Covariate*>& covariates,
                        const Surface& numbers, const Grid& grid, Workers& workers) {
    Surface surface{grid, LongArray<float>(grid.cellCount())};
    const int step = std::max(1, 250000 / grid.columns());
    for (int row = 0; row < grid.rows(); row += step) {
        const Supports cells(grid, {0, row, grid.columns(), std::min(step, grid.rows() - row)});
        std::vector<Index> own(cells.count());
        workers.forRanges(cells.count(), cheapGrain, [&](Index begin, Index end) {
            for (Index i = begin; i < end; ++i) {
                const Point at = numbers.grid.locate(cells.centre(i));
                const bool inside =
                    at.x >= 0 && at.x < numbers.grid.columns() && at.y >= 0 && at.y < numbers.grid.rows();
                const double number =
                    inside
                        ? numbers.values[static_cast<Index>(at.y) * numbers.grid.columns() + static_cast<Index>(at.x)]
                        : missing;
                own[i] = std::isnan(number) ? -1 : std::lround(number);
            }
        });
        const Forest::Features features = featuresOver(covariates, cells, workers);
        Vector values = forest.predict(features, own, workers).means;
        for (Index c = 0; c < slopes.size(); ++c) {
            values -= slopes[c] * features.row(c).transpose().cast<double>();
        }
        Eigen::VectorXf::Map(&surface.values[Index{row} * grid.columns()], values.size()) = values.cast<float>();
    }
    return surface;
}

} // namespace

TreeEffect treeEffect(const Dataset& dataset, const std::vector<Covariate>& all, Log& log, Workers& workers) {
    const Observed& reference = dataset.responses.front();
    std::vector<const Covariate*> covariates;
    for (const Covariate& covariate : all) {
        if (const ObservedPredictor& own = dataset.predictors[covariate.predictor];
            own.layer.grid && own.curve == Curve::Automatic) {
            covariates.push_back(&covariate);
        }
    }
    if (covariates.empty() || !reference.footprint.areal || !familyOf(reference.family).measured() ||
        reference.footprint.count < rules::leastForForest) {
        return {};
    }
    const RasterCases cases(reference, covariates, workers);
    const NeighbourContrasts contrasts(Supports(cases.shapes), workers);
    const Matrix columns = cases.features.transpose().cast<double>();
    const Vector slopes = contrasts.slopes(columns, cases.values);
    const Vector lines = times(columns, slopes);
    // The forest learns the values less the field, which is what the neighbours leave unexplained. It is grown twice,
    // since the straight lines give only a first idea of that.
    Vector fitted = lines;
    Forest forest;
    for (const int trees : {rules::rasterTrees / 3, rules::rasterTrees}) {
        forest = Forest(cases.features, fitted + contrasts.of(cases.values - fitted), trees, workers);
        fitted = forest.leftOut(cases.features, workers).means;
    }
    const Vector ofForest = contrasts.of(fitted - cases.values);
    const Vector ofLines = contrasts.of(lines - cases.values);
    const double weight = stackingWeight(ofForest, ofLines, 0);
    if (weight < rules::leastForestWeight) {
        log.note(tr(
            "A forest of regression trees predicts left-out values no better than straight lines, and is not used."));
        return {};
    }
    log.note(tr("A forest of regression trees adds thresholds and interactions of the predictors. Left-out values give "
                "it a weight of about %1% beside straight lines.",
                std::round(100 * weight)));
    const auto area = [](const Covariate* each) {
        return each->surface.grid.cellSize().x * each->surface.grid.cellSize().y;
    };
    const Grid& grid = (*std::ranges::min_element(covariates, {}, area))->surface.grid;
    Covariate covariate;
    covariate.surface =
        forestLessLines(forest, slopes, covariates, caseNumbers(reference, cases, grid, workers), grid, workers);
    return {std::make_shared<JointEffect>("forest", std::move(covariate), weight),
            (ofLines + weight * (ofForest - ofLines)).squaredNorm() / ofLines.squaredNorm()};
}

} // namespace chs
