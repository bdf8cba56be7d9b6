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

void serialiseBox(const Serialiser& serialiser, const std::string& name, Box& box) {
    serialiser.values(name, box.xMin, box.yMin, box.xMax, box.yMax);
    serialiser.require(box.empty() || box.width() + box.height() < 1e100, name);
}

void serialiseVariable(const Serialiser& serialiser, Variable& value) {
    serialiser.array("name", value.name);
    serialiser.optional("cells", value.grid, serialiseGrid);
    std::vector<int> kinds;
    std::ranges::for_each(value.shapes, [&](const Shape& shape) { kinds.push_back(static_cast<int>(shape.kind)); });
    serialiser.array("kinds", kinds);
    serialiseShapes(serialiser, value.shapes);
    serialiser.require(kinds.size() == value.shapes.size(), "kinds");
    for (std::size_t k = 0; k < kinds.size() && serialiser.reading(); ++k) {
        value.shapes[k].kind = static_cast<Shape::Kind>(kinds[k]);
        serialiser.require(upTo(value.shapes[k].kind, Shape::Kind::Polygon), "kinds");
    }
    serialiser.array("values", value.values);
    serialiser.values("noise", value.noise);
    serialiser.array("known_sds", value.knownSd);
    serialiser.values("at_centroids", value.atCentroids);
    serialiser.require(upTo(value.noise, Noise::Robust), "noise");
}

void serialiseTimes(const Serialiser& serialiser, std::vector<Time>& times) {
    std::vector<double> ends;
    std::string names;
    for (const Time& time : times) {
        ends.insert(ends.end(), {time.start, time.end});
        names += time.name + "\n";
    }
    serialiser.array("periods", ends);
    serialiser.array("period_names", names);
    serialiser.require(std::cmp_equal(2 * std::ranges::count(names, '\n'), ends.size()), "periods");
    for (std::size_t k = 0, at = 0; serialiser.reading() && k < ends.size(); k += 2) {
        const std::size_t end = names.find('\n', at);
        times.push_back({ends[k], ends[k + 1], names.substr(at, end - at)});
        serialiser.require(ends[k] > -1e13 && ends[k] <= ends[k + 1] && ends[k + 1] < 1e15 &&
                               (k == 0 || times[k / 2 - 1].middle() < times.back().middle()),
                           "periods");
        at = end + 1;
    }
}

void requireWhole(const Serialiser& serialiser, const Panel& panel) {
    const Response& layer = panel.layer;
    const std::size_t count = panel.sizeOf(Content::Values);
    for (const std::size_t size : {panel.sizeOf(Content::KnownSds), panel.sizeOf(Content::Sizes),
                                   layer.censoring.size(), panel.supports.size()}) {
        serialiser.require(size == 0 || size == count, "values");
    }
    serialiser.require(count > 0 && panel.starts.size() == std::max<std::size_t>(panel.times.size(), 1) + 1 &&
                           panel.starts.front() == 0 && panel.starts.back() == count &&
                           std::ranges::is_sorted(panel.starts),
                       "starts");
    for (std::size_t t = 1; panel.supports.empty() && t < panel.starts.size(); ++t) {
        serialiser.require(panel.supportCount() > 0 && panel.starts[t] % panel.supportCount() == 0, "starts");
    }
    serialiser.require(panel.supportCount() <= count &&
                           std::ranges::all_of(panel.supports,
                                               [&](int i) { return i >= 0 && std::cmp_less(i, panel.supportCount()); }),
                       "supports");
    serialiser.require(upTo(layer.family, Family::Positive) && upTo(layer.aggregation, Aggregation::Total) &&
                           upTo(layer.bias, Bias::Varying) && upTo(panel.kind, PredictorKind::Categorical) &&
                           upTo(panel.curve, Curve::Smooth),
                       "family");
}

std::string nameOfContent(const std::string& list, std::ptrdiff_t position, std::size_t content) {
    return "series/data/" + list + "/" + std::to_string(position) + "/" + contentNames.at(content);
}

void serialisePanel(const Serialiser& serialiser, Panel& panel) {
    Response& layer = panel.layer;
    serialiseVariable(serialiser, layer);
    serialiser.values("family", layer.family, layer.aggregation, layer.bias, panel.kind, panel.curve);
    // Files before format 4 have none.
    if (serialiser.lacks("blur")) {
        layer.blur = 0;
    } else {
        serialiser.optional("blur", layer.blur, [](const Serialiser& own, double& blur) {
            own.values("sd", blur);
            own.require(blur >= 0 && blur <= mostBlur, "sd");
        });
    }
    serialiser.array("sizes", layer.sizes);
    serialiser.array("censoring", layer.censoring);
    serialiser.optional("range", layer.range, [](const Serialiser& own, Range& range) {
        own.values("ends", range.low, range.high);
        own.require(range.low < range.high, "ends");
    });
    serialiser.values("knot_spacing", panel.knotSpacing);
    serialiser.list("classes", panel.classNames, serialiseText);
    serialiseTimes(serialiser, panel.times);
    serialiser.array("starts", panel.starts);
    serialiser.array("supports", panel.supports);
    requireWhole(serialiser, panel);
}

void serialiseOptions(const Serialiser& serialiser, FitOptions& options) {
    serialiser.values("choices", options.method, options.prior, options.anisotropy, options.varyingSpread,
                      options.degree, options.preserveTotals);
    serialiser.values("knots", options.knotSpacing, options.budget);
    serialiser.values("seed", options.seed);
    serialiser.require(upTo(options.method, Method::Fast) && upTo(options.prior, PriorKind::Order2), "choices");
}

// Version 1.2 wrote format 3 without these. The user's limit decides how the dates are tiled.
void serialiseSharing(const Serialiser& serialiser, SeriesData& data) {
    // Files of release 1.2 have neither, and those before format 4 have no trees.
    if (serialiser.lacks("trees")) {
        data.options.trees = false;
    } else {
        serialiser.values("trees", data.options.trees);
    }
    if (serialiser.lacks("memory_limit")) {
        return;
    }
    serialiser.values("memory_limit", data.options.memoryLimit);
    serialiser.require(data.options.memoryLimit >= 0, "memory_limit");
    if (serialiser.reading()) {
        data.options.knotsFollowMemory = data.options.memoryLimit > 0;
    }
}

void serialisePanels(const Serialiser& serialiser, const std::string& list, std::vector<Panel>& panels,
                     const Spools& spools) {
    serialiser.list(list, panels, [&](const Serialiser& own, Panel& panel) {
        for (std::size_t k = 0; k < contentNames.size(); ++k) {
            if (const auto found = spools.find(nameOfContent(list, &panel - panels.data(), k)); found != spools.end()) {
                panel.spools.at(k) = found->second;
            }
        }
        serialisePanel(own, panel);
    });
}

void serialiseData(const Serialiser& serialiser, SeriesData& data, const Spools& spools) {
    serialisePanels(serialiser, "responses", data.responses, spools);
    serialisePanels(serialiser, "predictors", data.predictors, spools);
    serialiser.array("uses", data.uses);
    serialiser.require(!data.responses.empty() && data.reference().dated() &&
                           data.uses.size() == data.responses.size() && data.uses.front() == series::Use::Joint,
                       "uses");
    serialiser.optional("exposure", data.setting.exposure, serialiseVariable);
    serialiseBox(serialiser, "output_extent", data.setting.outputExtent);
    serialiseBox(serialiser, "world", data.setting.world);
    serialiser.values("output_cell_size", data.setting.outputCellSize);
    serialiser.values("calendar", data.calendar);
    serialiseOptions(serialiser.in("options"), data.options);
    serialiseSharing(serialiser.in("options"), data);
    serialiser.optional("network", data.network, [&](const Serialiser& own, series::NetworkFit& fit) {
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
        serialiser.require(upTo(data.uses[r], series::Use::Anchor) &&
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

void serialiseSeries(const Serialiser& serialiser, ModelData& data, const Spools& spools) {
    serialiseInfo(serialiser.in("info"), data.info);
    serialiseBox(serialiser, "series/domain", data.info.domain);
    if (serialiser.lacks("series/reach")) {
        data.info.reach = reachAround(data.info.domain);
    } else {
        serialiseBox(serialiser, "series/reach", data.info.reach);
    }
    serialiser.shared("series/data", data.series,
                      [&](const Serialiser& own, SeriesData& series) { serialiseData(own, series, spools); });
    serialiser.require(data.series && data.info.family == data.series->reference().layer.family &&
                           data.info.responseNames.size() == data.series->responses.size() &&
                           data.info.predictorKinds.size() == data.info.predictorNames.size(),
                       "series");
}

} // namespace chs
