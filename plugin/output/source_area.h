// The area that the responses cover, for CLIP_TO_SOURCES, and its form in a model file.
#pragma once

#include "core/api/series.h"

namespace chs::plugin {

/// The cells and polygons that have a value at any time, and the hull of the points and lines that do.
std::vector<Variable> sourceArea(const std::vector<Response>& sources, const std::vector<Dating>& datings);

std::string packedArea(const std::vector<Variable>& area);
/// Empty if the text is damaged.
std::vector<Variable> unpackedArea(const std::string& text);

} // namespace chs::plugin
