#include "core/report/plot.h"

#include "core/api/text.h"

#include <algorithm>
#include <cmath>
#include <tuple>

namespace chs::report {
namespace {

constexpr double leftMargin = 58;
constexpr double rightMargin = 12;
constexpr double topMargin = 8;
constexpr double bottomMargin = 36;
constexpr std::size_t mostDots = 1500;
constexpr std::size_t mostTraceSteps = 250;
constexpr std::size_t mostChains = 8;
// Okabe and Ito's colours, which most colour-blind readers can tell apart.
constexpr std::array colours{"#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00"};

bool isFinite(Point point) {
    return std::isfinite(point.x) && std::isfinite(point.y);
}

std::pair<double, double> padded(double from, double to) {
    if (!(from <= to) || !std::isfinite(to - from)) {
        return {0, 1};
    }
    const double size = std::max(std::abs(from), std::abs(to));
    const double margin = to - from > 1e-9 * size ? 0.04 * (to - from) : size > 0 ? 0.1 * size : 1;
    return {from - margin, to + margin};
}

// Round values with their labels. Of those that read alike, only the first is kept.
std::vector<std::pair<double, std::string>> ticks(double from, double to) {
    const double rough = (to - from) / 5;
    const double power = std::pow(10.0, std::floor(std::log10(rough)));
    const double step = power * (rough > 5 * power ? 10 : rough > 2 * power ? 5 : 2);
    const double first = std::ceil(from / step);
    std::vector<std::pair<double, std::string>> result;
    for (int k = 0; k < 8 && (first + k) * step <= to; ++k) {
        const double value = (first + k) * step + 0.0;
        result.emplace_back(value, step >= 1e5 ? formatNumber(value / 1e6) + "M" : formatNumber(value));
    }
    const auto alike = [](const auto& a, const auto& b) { return a.second == b.second; };
    result.erase(std::unique(result.begin(), result.end(), alike), result.end());
    return result;
}

} // namespace

std::string pixels(double value) {
    const long tenths = std::lround(10 * std::clamp(value, 0.0, 1e5));
    return std::to_string(tenths / 10) + (tenths % 10 == 0 ? "" : '.' + std::to_string(tenths % 10));
}

std::string svgText(Point position, const char* anchor, const std::string& text) {
    return "<text x='" + pixels(position.x) + "' y='" + pixels(position.y) + "' text-anchor='" + anchor + "'>" +
           escaped(text) + "</text>";
}

Markup svg(double height, const std::string& content) {
    return {"<svg role='img' width='" + pixels(figureWidth) + "' height='" + pixels(height) + "'>" + content +
            "</svg>"};
}

Plot::Plot(const Box& range, const std::string& xLabel, const std::string& yLabel, double height) : mHeight(height) {
    std::tie(mRange.xMin, mRange.xMax) = padded(range.xMin, range.xMax);
    std::tie(mRange.yMin, mRange.yMax) = padded(range.yMin, range.yMax);
    drawAxes(!yLabel.empty());
    const Point middle = place({mRange.xMin + mRange.width() / 2, mRange.yMin + mRange.height() / 2});
    mContent += svgText({middle.x, height - 4}, "middle", xLabel);
    mContent +=
        "<g transform='translate(11 " + pixels(middle.y) + ") rotate(-90)'>" + svgText({}, "middle", yLabel) + "</g>";
}

void Plot::drawAxes(bool withY) {
    std::string rules;
    for (const auto& [x, text] : ticks(mRange.xMin, mRange.xMax)) {
        rules += path({{x, mRange.yMin}, {x, mRange.yMax}});
        mContent += svgText({place({x, 0}).x, mHeight - bottomMargin + 14}, "middle", text);
    }
    if (withY) {
        for (const auto& [y, text] : ticks(mRange.yMin, mRange.yMax)) {
            rules += path({{mRange.xMin, y}, {mRange.xMax, y}});
            mContent += svgText({leftMargin - 4, place({0, y}).y + 4}, "end", text);
        }
    }
    mContent += "<path stroke='#e1e5ea' d='" + rules + "'/>";
}

Point Plot::place(Point value) const {
    return {leftMargin + (figureWidth - leftMargin - rightMargin) * ((value.x - mRange.xMin) / mRange.width()),
            topMargin + (mHeight - topMargin - bottomMargin) * ((mRange.yMax - value.y) / mRange.height())};
}

std::string Plot::path(const std::vector<Point>& points) const {
    std::string result;
    for (const Point& point : points) {
        if (const Point at = place(point); isFinite(at)) {
            result += (result.empty() ? 'M' : ' ') + pixels(at.x) + ' ' + pixels(at.y);
        }
    }
    return result;
}

void Plot::line(const std::vector<Point>& points, std::size_t series, double width) {
    mContent += std::string("<path fill='none' stroke='") + colours[series % colours.size()] + "' stroke-width='" +
                pixels(width) + "' d='" + path(points) + "'/>";
}

void Plot::guide(Point from, Point to) {
    mContent += "<path stroke='#4d5761' stroke-dasharray='4 3' d='" + path({from, to}) + "'/>";
}

void Plot::area(const std::vector<Point>& outline) {
    mContent += "<path fill='#0072b2' fill-opacity='.3' d='" + path(outline) + "'/>";
}

void Plot::dots(const std::vector<Point>& points, double radius) {
    mContent += std::string("<g fill='#0072b2' fill-opacity='") + (points.size() > 100 ? ".35" : ".9") + "'>";
    for (const Point& point : points) {
        if (const Point at = place(point); isFinite(at)) {
            mContent += "<circle cx='" + pixels(at.x) + "' cy='" + pixels(at.y) + "' r='" + pixels(radius) + "'/>";
        }
    }
    mContent += "</g>";
}

void Plot::label(Point position, const std::string& text) {
    mContent += svgText({leftMargin, place(position).y - 7}, "start", text);
}

Box rangeOf(const std::vector<Point>& points) {
    Box range;
    for (const Point& point : points) {
        if (isFinite(point)) {
            range.include(point);
        }
    }
    return range;
}

Markup scatterPlot(const std::vector<Point>& pairs, const std::string& xLabel) {
    const std::size_t count = std::min(pairs.size(), mostDots);
    std::vector<Point> shown(count);
    for (std::size_t i = 0; i < count; ++i) {
        // The golden ratio keeps the sample from falling into step with a raster's rows.
        const double offset = count < pairs.size() ? std::fmod(0.6180339887 * static_cast<double>(i), 1.0) : 0.5;
        shown[i] = pairs[static_cast<std::size_t>((static_cast<double>(i) + offset) / static_cast<double>(count) *
                                                  static_cast<double>(pairs.size()))];
    }
    const Box range = rangeOf(shown);
    const double low = std::min(range.xMin, range.yMin);
    const double high = std::max(range.xMax, range.yMax);
    Plot plot({low, low, high, high}, xLabel, tr("Observed"));
    plot.guide({low, low}, {high, high});
    plot.dots(shown, count > 100 ? 2 : 3);
    return plot.finish();
}

Markup reliabilityPlot(const std::vector<Point>& pairs) {
    std::vector<Point> bins(10);
    std::vector<double> counts(bins.size());
    for (const Point& pair : pairs) {
        const auto bin = static_cast<std::size_t>(std::clamp(10 * pair.x, 0.0, 9.0));
        bins[bin] = {bins[bin].x + pair.x, bins[bin].y + pair.y};
        ++counts[bin];
    }
    for (std::size_t k = 0; k < bins.size(); ++k) {
        bins[k] = {bins[k].x / counts[k], bins[k].y / counts[k]};
    }
    Plot plot({0, 0, 1, 1}, tr("Probability of presence"), tr("Share observed present"));
    plot.guide({0, 0}, {1, 1});
    plot.line(bins);
    plot.dots(bins, 3);
    return plot.finish();
}

Markup histogram(const std::vector<double>& values, double from, double to, int bins, const std::string& xLabel,
                 const std::function<double(double)>& expected) {
    const double width = (to - from) / bins;
    std::vector<double> densities(static_cast<std::size_t>(bins));
    for (const double value : values) {
        densities[static_cast<std::size_t>(std::clamp((value - from) / width, 0.0, bins - 1.0))] +=
            1 / (width * static_cast<double>(values.size()));
    }
    std::vector<Point> outline{{from, 0}};
    for (int k = 0; k < bins; ++k) {
        outline.push_back({from + k * width, densities[k]});
        outline.push_back({from + (k + 1) * width, densities[k]});
    }
    outline.push_back({to, 0});
    std::vector<Point> curve;
    for (int k = 0; k <= 60; ++k) {
        const double x = from + (to - from) * k / 60;
        curve.push_back({x, expected(x)});
    }
    Box range = rangeOf(outline);
    range.include(rangeOf(curve));
    Plot plot(range, xLabel, tr("Density"));
    plot.area(outline);
    plot.line(curve, 1);
    return plot.finish();
}

Markup tracePlot(const std::vector<std::vector<double>>& chains, const std::string& name) {
    std::vector<std::vector<Point>> lines(std::min(chains.size(), mostChains));
    Box range;
    for (std::size_t c = 0; c < lines.size(); ++c) {
        for (std::size_t i = 0; i < chains[c].size(); i += 1 + chains[c].size() / mostTraceSteps) {
            lines[c].push_back({static_cast<double>(i + 1), chains[c][i]});
        }
        range.include(rangeOf(lines[c]));
    }
    Plot plot(range, tr("Draw"), name, 160);
    for (std::size_t c = 0; c < lines.size(); ++c) {
        plot.line(lines[c], c, 0.6);
    }
    return plot.finish();
}

} // namespace chs::report
