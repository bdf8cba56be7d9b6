#include "core/model/porter.h"

#include "core/api/errors.h"

namespace chs {

void portText(const Porter& porter, std::string& value) {
    porter.array("text", value);
}

void Porter::points(const std::string& name, std::vector<Point>& all) const {
    std::vector<double> flat;
    for (const Point& point : all) {
        flat.insert(flat.end(), {point.x, point.y});
    }
    array(name, flat);
    for (std::size_t k = 0; reading() && k + 1 < flat.size(); k += 2) {
        require(std::abs(flat[k]) < 1e100 && std::abs(flat[k + 1]) < 1e100, name);
        all.push_back({flat[k], flat[k + 1]});
    }
}

void portGrid(const Porter& porter, Grid& value) {
    int columns = value.columns();
    int rows = value.rows();
    int meshColumns = value.meshColumns();
    int meshRows = value.meshRows();
    std::vector<Point> mesh = value.mesh();
    porter.values("grid_size", columns, rows, meshColumns, meshRows);
    porter.points("grid_mesh", mesh);
    if (porter.reading()) {
        try {
            value = Grid(columns, rows, meshColumns, meshRows, std::move(mesh));
        } catch (const InputError&) {
            porter.require(false, "grid_mesh");
        }
    }
}

void portSurface(const Porter& porter, Surface& value) {
    portGrid(porter, value.grid);
    porter.array("values", value.values);
    porter.require(value.values.size() == value.grid.cellCount(), "values");
}

void portLattice(const Porter& porter, Lattice& value) {
    constexpr int mostIntervals = 20000000;
    for (auto [name, axis] : {std::pair("x", &value.x), std::pair("y", &value.y)}) {
        const Porter own = porter.in(name);
        own.values("knots", axis->origin, axis->spacing);
        own.values("counts", axis->intervals, axis->degree, axis->margin);
        own.require(std::abs(axis->origin) < 1e100 && axis->spacing > 1e-100 && axis->spacing < 1e100 &&
                        axis->end() > axis->origin,
                    "knots");
        own.require(axis->intervals > 0 && axis->intervals < mostIntervals && axis->degree == value.x.degree &&
                        axis->degree > 0 && axis->degree <= highestDegree && axis->margin >= 0 && axis->margin < 100,
                    "counts");
    }
}

void portHyper(const Porter& porter, Hyper& value) {
    porter.array("name", value.name);
    porter.values("prior", value.mean, value.sd, value.ceiling);
    porter.values("value", value.start);
    porter.values("held", value.held);
    porter.require(std::isfinite(value.mean) && value.sd > 0 && value.ceiling > 0 && std::abs(value.start) < 100,
                   "value");
}

} // namespace chs
