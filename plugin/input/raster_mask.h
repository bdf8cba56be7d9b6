// A mask that is given as a raster, on any grid. Its cells that are not zero hide the values beneath them.
#pragma once

#include "plugin/input/readers.h"

namespace chs::plugin {

class RasterMask {
public:
    /// On the main thread.
    explicit RasterMask(const Layer& layer);

    /// Blanks the values that the mask hides, also in the layers of a long stack that are still to be read. A mask with
    /// several bands has one for each layer of a stack.
    void apply(Run& run, const Frame& frame, Reading& reading);
    /// Once all of those values have been interpreted: counts the blanked ones as masked, and not as lacking data.
    void recount(SourceRecord& record);

private:
    [[nodiscard]] std::vector<bool> hidden(Run& run, const Frame& frame, std::size_t band, const Variable& data) const;

    QString mName;
    Readers mBands;
    std::size_t mBlanked = 0;
};

} // namespace chs::plugin
