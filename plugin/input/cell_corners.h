// The corners of cells of which a file gives only the centres. They are listed row by row, one more each way.
#pragma once

#include "core/api/geometry.h"

namespace chs::plugin {

/// For cells between unevenly spaced lines. Unless their edges are given, those lie halfway between the centres.
std::vector<Point> cornersOfAxes(const std::vector<double>& x, const std::vector<double>& y,
                                 const std::vector<double>& xEdges = {}, const std::vector<double>& yEdges = {});

/// For a curvilinear grid or a swath of at least 2 x 2 cells. A corner next to a centre that is NaN is NaN too.
std::vector<Point> cornersOfCentres(const std::vector<double>& x, const std::vector<double>& y, int columns,
                                    bool degrees);

} // namespace chs::plugin
