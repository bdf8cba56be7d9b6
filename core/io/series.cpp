// The model of a series holds its data, and what was learnt of its stations.
#include "core/api/spool.h"
#include "core/io/archive.h"
#include "core/io/parts.h"
#include "core/series/series_data.h"

#include <algorithm>

namespace chs {
namespace {

using series::Content;
using series::Panel;

// By content.
constexpr std::array contentNames{"values", "known_sds", "sizes"};

template <typename Enumeration> bool upTo(Enumeration value, Enumeration last) {
    return static_cast<int>(value) >= 0 && value <= last;
}

void portBox(const Porter& porter, const std::string& name, Box& box) {
    porter.values(name, box.xMin, box.yMin, box.xMax, box.yMax);
    porter.require(box.empty() || box.width() + box.height() < 1e100, name);
}

void portVariable(const Porter& porter, Variable& value) {
    porter.array("name", value.name);
    porter.optional("cells", value.grid, portGrid);
    std::vector<int> kinds;
    std::ranges::for_each(value.shapes, [&](const Shape& shape) { kinds.push_back(static_cast<int>(shape.kind)); });
    porter.array("kinds", kinds);
    portShapes(porter, value.shapes);
    porter.require(kinds.size() == value.shapes.size(), "kinds");
    for (std::size_t k = 0; k < kinds.size() && porter.reading(); ++k) {
        value.shapes[k].kind = static_cast<Shape::Kind>(kinds[k]);
        porter.require(upTo(value.shapes[k].kind, Shape::Kind::Polygon), "kinds");
    }
    porter.array("values", value.values);
    porter.values("noise", value.noise);
    porter.array("known_sds", value.knownSd);
    porter.values("at_centroids", value.atCentroids);
    porter.require(upTo(value.noise, Noise::Robust), "noise");
}

void portTimes(const Porter& porter, std::vector<Time>& times) {
    std::vector<double> ends;
    std::string names;
    for (const Time& time : times) {
        ends.insert(ends.end(), {time.start, time.end});
        names += time.name + "\n";
    }
    porter.array("periods", ends);
    porter.array("period_names", names);
    porter.require(std::cmp_equal(2 * std::ranges::count(names, '\n'), ends.size()), "periods");
    for (std::size_t k = 0, at = 0; porter.reading() && k < ends.size(); k += 2) {
        const std::size_t end = names.find('\n', at);
        times.push_back({ends[k], ends[k + 1], names.substr(at, end - at)});
        porter.require(ends[k] > -1e13 && ends[k] <= ends[k + 1] && ends[k + 1] < 1e15 &&
                           (k == 0 || times[k / 2 - 1].middle() < times.back().middle()),
                       "periods");
        at = end + 1;
    }
}

void requireWhole(const Porter& porter, const Panel& panel) {
    const Response& layer = panel.layer;
    const std::size_t count = panel.sizeOf(Content::Values);
    for (const std::size_t size : {panel.sizeOf(Content::KnownSds), panel.sizeOf(Content::Sizes),
                                   layer.censoring.size(), panel.supports.size()}) {
        porter.require(size == 0 || size == count, "values");
    }
    porter.require(count > 0 && panel.starts.size() == std::max<std::size_t>(panel.times.size(), 1) + 1 &&
                       panel.starts.front() == 0 && panel.starts.back() == count &&
                       std::ranges::is_sorted(panel.starts),
                   "starts");
    for (std::size_t t = 1; panel.supports.empty() && t < panel.starts.size(); ++t) {
        porter.require(panel.supportCount() > 0 && panel.starts[t] % panel.supportCount() == 0, "starts");
    }
    porter.require(panel.supportCount() <= count &&
                       std::ranges::all_of(panel.supports,
                                           [&](int i) { return i >= 0 && std::cmp_less(i, panel.supportCount()); }),
                   "supports");
    porter.require(upTo(layer.family, Family::Positive) && upTo(layer.aggregation, Aggregation::Total) &&
                       upTo(layer.bias, Bias::Varying) && upTo(panel.kind, PredictorKind::Categorical) &&
                       upTo(panel.curve, Curve::Smooth),
                   "family");
}

std::string nameOfContent(const std::string& list, std::ptrdiff_t position, std::size_t content) {
    return "series/data/" + list + "/" + std::to_string(position) + "/" + contentNames.at(content);
}

void portPanel(const Porter& porter, Panel& panel) {
    Response& layer = panel.layer;
    portVariable(porter, layer);
    porter.values("family", layer.family, layer.aggregation, layer.bias, panel.kind, panel.curve);
    // Files before format 4 have none.
    if (porter.lacks("blur")) {
        layer.blur = 0;
    } else {
        porter.optional("blur", layer.blur, [](const Porter& own, double& blur) {
            own.values("sd", blur);
            own.require(blur >= 0 && blur <= mostBlur, "sd");
        });
    }
    porter.array("sizes", layer.sizes);
    porter.array("censoring", layer.censoring);
    porter.optional("range", layer.range, [](const Porter& own, Range& range) {
        own.values("ends", range.low, range.high);
        own.require(range.low < range.high, "ends");
    });
    porter.values("knot_spacing", panel.knotSpacing);
    porter.list("classes", panel.classNames, portText);
    portTimes(porter, panel.times);
    porter.array("starts", panel.starts);
    porter.array("supports", panel.supports);
    requireWhole(porter, panel);
}

void portOptions(const Porter& porter, FitOptions& options) {
    porter.values("choices", options.method, options.prior, options.anisotropy, options.varyingSpread, options.degree,
                  options.preserveTotals);
    porter.values("knots", options.knotSpacing, options.budget);
    porter.values("seed", options.seed);
    porter.require(upTo(options.method, Method::Fast) && upTo(options.prior, PriorKind::Order2), "choices");
}

// Version 1.2 wrote format 3 without these. The user's limit decides how the dates are tiled.
void portSharing(const Porter& porter, SeriesData& data) {
    // Files of release 1.2 have neither, and those before format 4 have no trees.
    if (porter.lacks("trees")) {
        data.options.trees = false;
    } else {
        porter.values("trees", data.options.trees);
    }
    if (porter.lacks("memory_limit")) {
        return;
    }
    porter.values("memory_limit", data.options.memoryLimit);
    porter.require(data.options.memoryLimit >= 0, "memory_limit");
    if (porter.reading()) {
        data.options.knotsFollowMemory = data.options.memoryLimit > 0;
    }
}

void portPanels(const Porter& porter, const std::string& list, std::vector<Panel>& panels, const Spools& spools) {
    porter.list(list, panels, [&](const Porter& own, Panel& panel) {
        for (std::size_t k = 0; k < contentNames.size(); ++k) {
            if (const auto found = spools.find(nameOfContent(list, &panel - panels.data(), k)); found != spools.end()) {
                panel.spools.at(k) = found->second;
            }
        }
        portPanel(own, panel);
    });
}

void portData(const Porter& porter, SeriesData& data, const Spools& spools) {
    portPanels(porter, "responses", data.responses, spools);
    portPanels(porter, "predictors", data.predictors, spools);
    porter.array("uses", data.uses);
    porter.require(!data.responses.empty() && data.reference().dated() && data.uses.size() == data.responses.size() &&
                       data.uses.front() == series::Use::Joint,
                   "uses");
    porter.optional("exposure", data.setting.exposure, portVariable);
    portBox(porter, "output_extent", data.setting.outputExtent);
    portBox(porter, "world", data.setting.world);
    porter.values("output_cell_size", data.setting.outputCellSize);
    porter.values("calendar", data.calendar);
    portOptions(porter.in("options"), data.options);
    portSharing(porter.in("options"), data);
    porter.optional("network", data.network, [&](const Porter& own, series::NetworkFit& fit) {
        own.array("theta", fit.theta);
        own.array("spreads", fit.spreads);
        own.values("spread", fit.spreadTime, fit.inflation);
        own.require(fit.spreadTime > 0 && fit.inflation >= 1, "spread");
        own.array("values", fit.values);
        own.array("variances", fit.variances);
        own.require(fit.theta.allFinite() && fit.spreads.size() == countOf(data.times()) &&
                        (fit.spreads.array() > 0).all() && fit.variances.size() == fit.values.size(),
                    "theta");
    });
    for (std::size_t r = 0; r < data.uses.size(); ++r) {
        const Panel& panel = data.responses[r];
        const bool station = panel.isPoints() && panel.layer.family == data.reference().layer.family;
        porter.require(upTo(data.uses[r], series::Use::Anchor) &&
                           (!data.network || data.uses[r] != series::Use::Joint || station),
                       "uses");
    }
}

} // namespace

Spools spoolsOf(const ModelData& data) {
    Spools spools;
    const auto add = [&](const std::string& list, const std::vector<Panel>& panels) {
        for (const Panel& panel : panels) {
            for (std::size_t k = 0; k < contentNames.size(); ++k) {
                if (panel.spools.at(k)) {
                    spools[nameOfContent(list, &panel - panels.data(), k)] = panel.spools.at(k);
                }
            }
        }
    };
    if (data.series) {
        add("responses", data.series->responses);
        add("predictors", data.series->predictors);
    }
    return spools;
}

bool mayBeSpooled(const std::string& name) {
    return (name.starts_with("series/data/responses/") || name.starts_with("series/data/predictors/")) &&
           std::ranges::count(contentNames, name.substr(name.rfind('/') + 1)) > 0 && std::ranges::count(name, '/') == 4;
}

void portSeries(const Porter& porter, ModelData& data, const Spools& spools) {
    portInfo(porter.in("info"), data.info);
    portBox(porter, "series/domain", data.info.domain);
    if (porter.lacks("series/reach")) {
        data.info.reach = reachAround(data.info.domain);
    } else {
        portBox(porter, "series/reach", data.info.reach);
    }
    porter.shared("series/data", data.series,
                  [&](const Porter& own, SeriesData& series) { portData(own, series, spools); });
    porter.require(data.series && data.info.family == data.series->reference().layer.family &&
                       data.info.responseNames.size() == data.series->responses.size() &&
                       data.info.predictorKinds.size() == data.info.predictorNames.size(),
                   "series");
}

} // namespace chs
