#include "plugin/output/class_legend.h"

#include <QColor>

namespace chs::plugin {

std::vector<LegendEntry> legendOf(const Fitted& fitted) {
    const ModelInfo& info = fitted.model.info();
    std::vector<LegendEntry> legend;
    for (std::size_t k = 0; k < info.classCodes.size(); ++k) {
        // Hues that are a golden angle apart never repeat, and neighbours in the legend differ.
        const auto turn = static_cast<int>(k);
        LegendEntry entry{info.classCodes[k], QString::fromStdString(info.classNames[k]),
                          QColor::fromHsv((100 + 137 * turn) % 360, 150, 225 - 45 * (turn % 3)).name()};
        for (const auto& [code, look] :
             fitted.bands.empty() ? std::map<int, ClassLook>() : fitted.bands.front().classes) {
            if (code == entry.code) {
                entry.name = look.name.isEmpty() ? entry.name : look.name;
                entry.colour = look.colour.isEmpty() ? entry.colour : look.colour;
            }
        }
        legend.push_back(entry);
    }
    return legend;
}

} // namespace chs::plugin
