// Small charts as inline SVG.
#pragma once

#include "core/api/geometry.h"
#include "core/report/page.h"

namespace chs::report {

/// Every figure is this many pixels wide.
inline constexpr double figureWidth = 320;

/// A coordinate as SVG wants it, whatever the locale.
std::string pixels(double value);
/// `anchor` is start, middle or end.
std::string svgText(Point position, const char* anchor, const std::string& text);
Markup svg(double height, const std::string& content);

/// Marks are given in the data's units, and those that are not finite are left out.
class Plot {
public:
    Plot(const Box& range, const std::string& xLabel, const std::string& yLabel, double height = 240);

    /// `series` picks the colour.
    void line(const std::vector<Point>& points, std::size_t series = 0, double width = 1.5);
    /// A dashed line of reference.
    void guide(Point from, Point to);
    void area(const std::vector<Point>& outline);
    void dots(const std::vector<Point>& points, double radius);
    void label(Point position, const std::string& text);

    [[nodiscard]] Markup finish() const { return svg(mHeight, mContent); }

private:
    [[nodiscard]] Point place(Point value) const;
    [[nodiscard]] std::string path(const std::vector<Point>& points) const;
    void drawAxes(bool withY);

    Box mRange;
    double mHeight;
    std::string mContent;
};

Box rangeOf(const std::vector<Point>& points);

/// x is the prediction and y the observation. A long list is thinned evenly.
Markup scatterPlot(const std::vector<Point>& pairs, const std::string& xLabel);
/// x is a probability and y is 0 or 1; shows the share of ones in ten bins.
Markup reliabilityPlot(const std::vector<Point>& pairs);
/// Values beyond the ends count in the end bins. `expected` is the density that they should have.
Markup histogram(const std::vector<double>& values, double from, double to, int bins, const std::string& xLabel,
                 const std::function<double(double)>& expected);
Markup tracePlot(const std::vector<std::vector<double>>& chains, const std::string& name);

} // namespace chs::report
