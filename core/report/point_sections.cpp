#include "core/report/point_sections.h"

#include "core/api/predict.h"
#include "core/api/text.h"
#include "core/base/log.h"
#include "core/base/sample_rows.h"
#include "core/geometry/inverse_distance.h"
#include "core/geometry/nearest.h"
#include "core/model/model_data.h"
#include "core/report/plot.h"
#include "core/report/variogram.h"

namespace chs::report {
namespace {

constexpr Index mostPoints = 2000;
constexpr std::size_t fewestPoints = 5;

struct Sample {
    Point place;
    double value = 0;
    double leftOut = 0;
    double plain = 0; ///< By inverse distance weighting of its neighbours
};

// Empty unless all of the source's values are at single points.
std::vector<Sample> samplesOf(const Response& source, const SourceFit& fit, const Observer& observer) {
    ShapeReader shapes(source);
    const std::span<const double> values = valuesOf(source);
    LongArray<NearestPoints::Entry> places;
    std::vector<std::size_t> entries;
    for (std::size_t entry = 0; entry < fit.fitted.size() && !source.grid; ++entry) {
        const std::size_t i = fit.supportOf(entry);
        if (!std::isfinite(fit.fitted[entry] + values[i])) {
            continue;
        }
        if (shapes[i].kind != Shape::Kind::Points) {
            return {};
        }
        places.push_back({shapes[i].centroid(), i});
        if (source.censoring.empty() || source.censoring[i] == Censoring::None) {
            entries.push_back(entry);
        }
    }
    if (entries.size() < fewestPoints) {
        return {};
    }
    const NearestPoints nearest(std::move(places), observer);
    std::vector<Sample> samples;
    for (const Index k : sampleRows(countOf(entries), mostPoints, [](Index) { return true; })) {
        const std::size_t i = fit.supportOf(entries[k]);
        const Point here = shapes[i].centroid();
        InverseDistance plain;
        for (const std::size_t other : nearest.find(here, InverseDistance::neighbours + 1)) {
            if (const Point there = shapes[other].centroid(); other != i) {
                plain.add(values[other], there.x - here.x, there.y - here.y);
            }
        }
        samples.push_back({here, values[i], fit.leftOut[entries[k]], plain.value()});
    }
    return samples;
}

void addLeftOut(Page& page, std::vector<Sample> samples) {
    std::erase_if(samples, [](const Sample& sample) { return !std::isfinite(sample.leftOut + sample.plain); });
    if (samples.size() < fewestPoints) {
        return;
    }
    const auto column = [&](double Sample::*member) {
        return Eigen::ArrayXd(
            Eigen::ArrayXd::NullaryExpr(countOf(samples), [&](Index i) { return samples[i].*member; }));
    };
    const Eigen::ArrayXd observed = column(&Sample::value);
    const double variance = (observed - observed.mean()).square().mean();
    const std::array methods{std::pair(tr("This model"), &Sample::leftOut),
                             std::pair(tr("Inverse distance weighting"), &Sample::plain)};
    std::vector<Row> rows;
    for (const auto& [name, member] : methods) {
        const Eigen::ArrayXd errors = column(member) - observed;
        rows.push_back({name, figure(std::round(1000 * (1 - errors.square().mean() / variance)) / 1000),
                        figure(std::sqrt(errors.square().mean())), figure(errors.abs().mean()), figure(errors.mean())});
    }
    page.section(tr("Predictions of left-out points"));
    page.paragraph(tr("Each of %1 points is left out in turn and predicted from the others. R² is the share of their "
                      "variance that the predictions explain. Inverse distance weighting takes the %2 nearest points, "
                      "with a power of 2.",
                      samples.size(), InverseDistance::neighbours));
    page.table({tr("Method"), tr("R²"), tr("RMSE"), tr("Mean absolute error"), tr("Bias")}, rows, 1);
    for (std::size_t k = 0; k < methods.size(); ++k) {
        std::vector<Point> pairs(samples.size());
        std::ranges::transform(samples, pairs.begin(), [&](const Sample& sample) {
            return Point{sample.*methods.at(k).second, sample.value};
        });
        page.picture(scatterPlot(pairs, tr("Predicted when left out")), tr("%1: R² is %2.", rows[k][0], rows[k][1]));
    }
}

// On the scale on which the model's field is normal, and less what the predictors explain.
std::vector<double> fieldValues(const std::vector<Sample>& samples, const Response& source, const Model& model,
                                const FitOptions& options, Observer& observer) {
    const Link link = familyOf(model.data().spec.reference().family).link();
    const Range range = source.range.value_or(Range{0, 1});
    std::vector<double> values;
    std::vector<Shape> places;
    for (const Sample& sample : samples) {
        const double share = (sample.value - range.low) / (range.high - range.low);
        values.push_back(link == Link::Identity   ? sample.value
                         : link == Link::Log      ? std::log(sample.value)
                         : link == Link::Square   ? std::sqrt(sample.value)
                         : share > 0 && share < 1 ? normalQuantile(share)
                                                  : missing);
        places.push_back(Shape::point(sample.place));
    }
    PredictOptions wanted;
    wanted.component = Component::Predictors;
    wanted.uncertainty = false;
    wanted.threads = options.threads;
    OnlyCancel quiet(observer);
    if (!model.data().spec.termsOf({Term::Part::Predictors}).empty()) {
        std::ranges::transform(values, predictShapes(model, places, {}, wanted, quiet).mean, values.begin(),
                               std::minus());
    }
    return values;
}

void addVariogram(Page& page, const std::vector<Sample>& samples, const Response& source, const Model& model,
                  const FitOptions& options, Observer& observer) {
    std::vector<Point> places(samples.size());
    std::ranges::transform(samples, places.begin(), &Sample::place);
    const std::vector<Point> empirical =
        empiricalVariogram(places, fieldValues(samples, source, model, options, observer));
    if (empirical.empty()) {
        return;
    }
    const std::vector<Point> fitted = fittedVariogram(model.data(), empirical.back().x, observer);
    Box range = rangeOf(empirical);
    range.include(rangeOf(fitted));
    range.include(Point{0, 0});
    Plot plot(range, tr("Distance, m"), tr("Semivariance"));
    plot.line(fitted, 1);
    plot.dots(empirical, 3);
    const Link link = familyOf(model.data().spec.reference().family).link();
    const std::string scale = link == Link::Identity ? tr("the values")
                              : link == Link::Log    ? tr("the logarithms of the values")
                              : link == Link::Square ? tr("the square roots of the values")
                                                     : tr("the probits of the values");
    page.section(tr("Variogram"));
    page.paragraph(tr("Half the mean squared difference between pairs of points, by their distance. It is computed "
                      "from %1, less what any predictors explain. The model is fitted to the points themselves and not "
                      "to the dots, so the line may leave the dots at long distances.",
                      scale));
    if (link == Link::Square) {
        page.paragraph(tr("Many zeros, as of dry gauges, make the dots lie below the line."));
    }
    page.picture(plot.finish(), fitted.empty() ? tr("The empirical variogram.")
                                               : tr("The empirical variogram (dots) and the fitted one (line). Its "
                                                    "nugget is %1.",
                                                    fitted.front().y));
}

} // namespace

void addPointChecks(Page& page, const Response& source, const FitResult& result, const FitOptions& options,
                    Observer& observer) {
    if (result.sources.empty() || !result.model.data().hasSplines() || !familyOf(source.family).measured()) {
        return;
    }
    if (const std::vector<Sample> samples = samplesOf(source, result.sources.front(), observer); !samples.empty()) {
        addLeftOut(page, samples);
        addVariogram(page, samples, source, result.model, options, observer);
    }
}

} // namespace chs::report
