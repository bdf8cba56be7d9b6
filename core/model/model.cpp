#include "core/model/adjustments.h"
#include "core/model/model_data.h"

#include <algorithm>
#include <span>
#include <stdexcept>

namespace chs {

Box ModelData::reachOfSplines() const {
    if (waves.empty()) {
        return spec.lattice().domain();
    }
    Box reach = reachAround(spec.lattice().domain());
    for (const auto& term : spec.terms) {
        if (const Covariate* covariate = term->covariate()) {
            reach.include(covariate->widest().grid.bounds());
        }
    }
    for (const std::optional<Surface>& raster : surroundings) {
        reach.include(raster ? raster->grid.bounds() : Box());
    }
    return reach;
}

void ModelData::describeKnots() {
    if (!hasSplines()) {
        info.domain = zones::domainOf(*zoneModel);
        info.reach = reachAround(info.domain);
        return;
    }
    info.reach = zoneModel ? reachAround(zones::domainOf(*zoneModel))
                 : chart   ? chart->toFrame(reachOfSplines())
                           : reachOfSplines();
    info.domain = chart ? chart->toFrame(spec.lattice().domain()) : spec.lattice().domain();
    info.knotSpacing = spec.lattice().spacing();
    info.coefficients = spec.basis().nodes();
    for (const TileLevel& level : tiling ? std::span(tiling->levels) : std::span<const TileLevel>()) {
        double count = info.coefficients;
        for (const Tile& tile : level.tiles) {
            count += 1.0 * tile.core.columns * tile.core.rows;
        }
        info.knotSpacing = level.lattice.spacing();
        info.coefficients = static_cast<int>(std::min<double>(count, std::numeric_limits<int>::max()));
    }
}

Adjustments& ownAdjustments(ModelData& data) {
    const auto own = std::make_shared<Adjustments>(data.adjustments ? *data.adjustments : Adjustments());
    data.adjustments = own;
    return *own;
}

Box previewExtent(const ModelData& data, const Box& outputExtent) {
    if (data.tiling) {
        return data.chart ? data.chart->toFrame(data.tiling->example) : data.tiling->example;
    }
    return outputExtent.empty() ? data.info.domain : outputExtent;
}

Model::Model(std::shared_ptr<const ModelData> data) : mData(std::move(data)) {}

const ModelData& Model::data() const {
    if (!mData) {
        throw std::logic_error("The model is empty");
    }
    return *mData;
}

const ModelInfo& Model::info() const {
    return data().info;
}

const ParameterSummary& Model::parameter(const std::string& name) const {
    const std::vector<ParameterSummary>& all = info().parameters;
    const auto found = std::find_if(all.begin(), all.end(), [&](const ParameterSummary& p) { return p.name == name; });
    if (found == all.end()) {
        throw std::out_of_range("The model has no parameter " + name);
    }
    return *found;
}

} // namespace chs
