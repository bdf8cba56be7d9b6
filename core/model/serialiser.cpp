#include "core/model/serialiser.h"

#include "core/api/errors.h"

namespace chs {

void serialiseText(const Serialiser& serialiser, std::string& value) {
    serialiser.array("text", value);
}

void Serialiser::points(const std::string& name, std::vector<Point>& all) const {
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

void serialiseGrid(const Serialiser& serialiser, Grid& value) {
    int columns = value.columns();
    int rows = value.rows();
    int meshColumns = value.meshColumns();
    int meshRows = value.meshRows();
    std::vector<Point> mesh = value.mesh();
    serialiser.values("grid_size", columns, rows, meshColumns, meshRows);
    serialiser.points("grid_mesh", mesh);
    if (serialiser.reading()) {
        try {
            value = Grid(columns, rows, meshColumns, meshRows, std::move(mesh));
        } catch (const InputError&) {
            serialiser.require(false, "grid_mesh");
        }
    }
}

void serialiseSurface(const Serialiser& serialiser, Surface& value) {
    serialiseGrid(serialiser, value.grid);
    serialiser.array("values", value.values);
    serialiser.require(value.values.size() == value.grid.cellCount(), "values");
}

void serialiseLattice(const Serialiser& serialiser, Lattice& value) {
    constexpr int mostIntervals = 20000000;
    for (auto [name, axis] : {std::pair("x", &value.x), std::pair("y", &value.y)}) {
        const Serialiser own = serialiser.in(name);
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

void serialiseHyper(const Serialiser& serialiser, Hyper& value) {
    serialiser.array("name", value.name);
    serialiser.values("prior", value.mean, value.sd, value.ceiling);
    serialiser.values("value", value.start);
    serialiser.values("held", value.held);
    serialiser.require(std::isfinite(value.mean) && value.sd > 0 && value.ceiling > 0 && std::abs(value.start) < 100,
                       "value");
}

} // namespace chs
