#include "core/io/archive.h"

#include "core/api/errors.h"

#include <bit>
#include <cstring>

namespace chs {
namespace {

static_assert(std::endian::native == std::endian::little, "Model files are little-endian");

template <typename T> constexpr const char* typeName() {
    if constexpr (std::is_floating_point_v<T>) {
        return sizeof(T) == 8 ? "float64" : "float32";
    } else {
        return sizeof(T) == 8 ? "uint64" : sizeof(T) == 4 ? "int32" : "text";
    }
}

// Moves each value from a model to an archive, or back. A model that is being written is never changed.
class Porter {
public:
    Porter(Archive* to, const Archive* from, std::string path) : mTo(to), mFrom(from), mPath(std::move(path)) {}

    [[nodiscard]] bool reading() const { return mFrom != nullptr; }
    [[nodiscard]] Porter in(const std::string& name) const { return {mTo, mFrom, mPath + name + "/"}; }

    // Any contiguous container of numbers.
    template <typename Container> void array(const std::string& name, Container& values) const {
        using T = std::remove_reference_t<decltype(*values.data())>;
        if (!reading()) {
            Array& array = (*mTo)[mPath + name];
            array = {typeName<T>(), std::string(values.size() * sizeof(T), '\0')};
            copy(array.bytes.data(), values.data(), array.bytes.size());
            return;
        }
        const auto found = mFrom->find(mPath + name);
        if (found == mFrom->end() || found->second.type != typeName<T>() ||
            found->second.bytes.size() % sizeof(T) != 0) {
            throw Damaged(mPath + name);
        }
        values.resize(found->second.bytes.size() / sizeof(T));
        copy(values.data(), found->second.bytes.data(), found->second.bytes.size());
    }

    // Values of one type, in one array.
    template <typename T, typename... Rest> void values(const std::string& name, T& first, Rest&... rest) const {
        using Stored = std::conditional_t<std::is_enum_v<T> || std::is_same_v<T, bool>, int, T>;
        std::vector<Stored> all{static_cast<Stored>(first), static_cast<Stored>(rest)...};
        array(name, all);
        require(all.size() == 1 + sizeof...(rest), name);
        if (reading()) {
            auto next = all.begin();
            first = static_cast<T>(*next++);
            ((rest = static_cast<Rest>(*next++)), ...);
        }
    }

    template <typename Dense> void matrix(const std::string& name, Dense& values) const {
        std::vector<typename Dense::Scalar> flat(values.data(), values.data() + values.size());
        int rows = static_cast<int>(values.rows());
        int columns = static_cast<int>(values.cols());
        this->values(name + "_shape", rows, columns);
        array(name, flat);
        require(rows >= 0 && columns >= 0 && columns < 1000000 &&
                    Index{rows} * columns == static_cast<Index>(flat.size()),
                name);
        if (reading()) {
            values = Dense::Map(flat.data(), rows, columns);
        }
    }

    template <typename T, typename Visit>
    void list(const std::string& name, std::vector<T>& items, const Visit& visit) const {
        int count = countOf(items);
        values(name, count);
        if (reading()) {
            require(count >= 0 && static_cast<std::size_t>(count) <= mFrom->size(), name);
            items.resize(count);
        }
        for (int k = 0; k < count; ++k) {
            visit(in(name + "/" + std::to_string(k)), items[k]);
        }
    }

    template <typename T, typename Visit>
    void optional(const std::string& name, std::optional<T>& item, const Visit& visit) const {
        bool present = item.has_value();
        values(name, present);
        if (present) {
            visit(in(name), reading() ? item.emplace() : *item);
        }
    }

    void require(bool condition, const std::string& name) const {
        if (!condition) {
            throw Damaged(mPath + name);
        }
    }

private:
    static void copy(void* to, const void* from, std::size_t bytes) {
        if (bytes > 0) {
            std::memcpy(to, from, bytes);
        }
    }

    Archive* mTo;
    const Archive* mFrom;
    std::string mPath;
};

void text(const Porter& porter, std::string& value) {
    porter.array("text", value);
}

void points(const Porter& porter, const std::string& name, std::vector<Point>& all) {
    std::vector<double> flat;
    for (const Point& point : all) {
        flat.insert(flat.end(), {point.x, point.y});
    }
    porter.array(name, flat);
    for (std::size_t k = 0; porter.reading() && k + 1 < flat.size(); k += 2) {
        porter.require(std::abs(flat[k]) < 1e100 && std::abs(flat[k + 1]) < 1e100, name);
        all.push_back({flat[k], flat[k + 1]});
    }
}

void grid(const Porter& porter, Grid& value) {
    int columns = value.columns();
    int rows = value.rows();
    int meshColumns = value.meshColumns();
    int meshRows = value.meshRows();
    std::vector<Point> mesh = value.mesh();
    porter.values("grid_size", columns, rows, meshColumns, meshRows);
    points(porter, "grid_mesh", mesh);
    if (porter.reading()) {
        try {
            value = Grid(columns, rows, meshColumns, meshRows, std::move(mesh));
        } catch (const InputError&) {
            porter.require(false, "grid_mesh");
        }
    }
}

void surface(const Porter& porter, Surface& value) {
    grid(porter, value.grid);
    porter.array("values", value.values);
    porter.require(value.values.size() == value.grid.cellCount(), "values");
}

// All the rings in one list of vertices, with the number of rings of each shape and of vertices of each ring.
void zones(const Porter& porter, Variable& value) {
    porter.optional("cells", value.grid, grid);
    porter.array("counts", value.values);
    std::vector<int> rings;
    std::vector<int> lengths;
    std::vector<Point> vertices;
    for (const Shape& shape : value.shapes) {
        rings.push_back(shape.kind == Shape::Kind::Polygon ? countOf(shape.parts) : 0);
        for (int r = 0; r < rings.back(); ++r) {
            lengths.push_back(countOf(shape.parts[r]));
            vertices.insert(vertices.end(), shape.parts[r].begin(), shape.parts[r].end());
        }
    }
    porter.array("rings", rings);
    porter.array("ring_lengths", lengths);
    points(porter, "vertices", vertices);
    auto length = lengths.begin();
    auto vertex = vertices.begin();
    for (std::size_t z = 0; porter.reading() && z < rings.size(); ++z) {
        Shape& shape = value.shapes.emplace_back(Shape{Shape::Kind::Polygon, {}});
        for (int r = 0; r < rings[z]; ++r, vertex += *length++) {
            porter.require(length != lengths.end() && *length >= 0 && *length <= vertices.end() - vertex,
                           "ring_lengths");
            shape.parts.emplace_back(vertex, vertex + *length);
        }
    }
    porter.require(value.values.size() == (value.grid ? value.grid->cellCount() : value.shapes.size()), "counts");
}

void parameter(const Porter& porter, ParameterSummary& value) {
    porter.array("name", value.name);
    porter.values("figures", value.mean, value.sd, value.q025, value.q975, value.ess, value.rhat);
    porter.list("chains", value.chains,
                [](const Porter& own, std::vector<double>& draws) { own.array("draws", draws); });
}

void info(const Porter& porter, ModelInfo& value) {
    porter.values("family", value.family);
    porter.values("aggregation", value.aggregation);
    porter.values("flags", value.sampled, value.converged, value.knowsExposure);
    porter.list("response_names", value.responseNames, text);
    porter.list("predictor_names", value.predictorNames, text);
    porter.list("predictor_kinds", value.predictorKinds,
                [](const Porter& own, PredictorKind& kind) { own.values("kind", kind); });
    porter.list("parameters", value.parameters, parameter);
    porter.list("notes", value.notes, text);
    porter.list("warnings", value.warnings, text);
}

void lattice(const Porter& porter, Lattice& value) {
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

void instrument(const Porter& porter, Instrument& value) {
    porter.values("family", value.family);
    porter.values("node", value.node);
    porter.values("punctual", value.punctual);
    porter.values("units", value.units.centre, value.units.scale);
    porter.values("noise", value.noise, value.noiseMeasure);
}

void covariate(const Porter& porter, Covariate& value) {
    porter.values("predictor", value.predictor);
    surface(porter, value.surface);
    porter.values("units", value.centre, value.scale);
    porter.values("range", value.low, value.high);
    porter.array("shares", value.shares);
    porter.matrix("curve", value.curve);
}

void moments(const Porter& porter, Moments& value) {
    porter.array("mean", value.mean);
    porter.matrix("deviations", value.deviations);
}

void precision(const Porter& porter, Precision& value, const Basis& basis) {
    if (porter.reading()) {
        value.layout = Layout(basis);
    }
    const std::vector<Block> fresh = value.layout.blocks();
    porter.list("blocks", value.layout.blocks(), [](const Porter& own, Block& block) {
        own.array("x_low", block.x.low);
        own.array("x_high", block.x.high);
        own.array("y_low", block.y.low);
        own.array("y_high", block.y.high);
    });
    porter.require(value.layout.blocks().size() == fresh.size(), "blocks");
    porter.array("values", value.values);
    std::vector<std::uint64_t> starts(value.wide.start.begin(), value.wide.start.end());
    porter.array("wide_starts", starts);
    porter.array("wide_nodes", value.wide.index);
    porter.array("wide_values", value.wide.value);
    porter.array("wide_variances", value.wideVariances);
    porter.array("gain", value.multipliers);
    if (porter.reading()) {
        value.wide.start.assign(starts.begin(), starts.end());
        porter.require(value.layout.sound(), "blocks");
        value.layout.finish();
    }
}

void model(const Porter& porter, ModelData& data) {
    info(porter.in("info"), data.info);
    porter.list("fields", data.basis.fields, lattice);
    porter.values("fixed_effects", data.basis.fixedEffects, data.firstColumn);
    moments(porter.in("effect"), data.effect);
    moments(porter.in("raw"), data.raw);
    double nodes = data.basis.fixedEffects;
    for (const Lattice& field : data.basis.fields) {
        nodes += 1.0 * field.x.nodes() * field.y.nodes();
    }
    porter.require(!data.basis.fields.empty() && data.basis.fixedEffects > 0 &&
                       nodes == static_cast<double>(data.effect.mean.size()),
                   "fields");
    porter.list("responses", data.responses, instrument);
    porter.list("latents", data.latents, instrument);
    porter.array("latent_predictors", data.latentPredictors);
    porter.list("covariates", data.covariates, covariate);
    porter.optional("precision", data.precision,
                    [&](const Porter& own, Precision& value) { precision(own, value, data.basis); });
    porter.list("fine", data.fine,
                [](const Porter& own, FineVariation& fine) { own.array("variances", fine.variances); });
    porter.values("subdivisions", data.subdivisions);
    porter.optional("exposure", data.exposure, surface);
    porter.optional("spread", data.spread, surface);
    porter.values("inflation", data.inflation);
    porter.optional("remainder", data.cellResiduals, surface);
    porter.optional("zones", data.zones, zones);
    porter.optional("zone_factors", data.zoneFactors, surface);
    porter.array("chains", data.chains);
    porter.values("fingerprint", data.fingerprint);
}

constexpr std::string_view metadataPath = "metadata/";

} // namespace

Archive pack(const ModelData& data, const Metadata& metadata) {
    Archive archive;
    model(Porter(&archive, nullptr, ""), const_cast<ModelData&>(data));
    for (const auto& [key, value] : metadata) {
        archive[std::string(metadataPath) + key] = {typeName<char>(), value};
    }
    return archive;
}

void unpack(const Archive& archive, ModelData& data, Metadata& metadata) {
    model(Porter(nullptr, &archive, ""), data);
    requireConsistent(data);
    data.info.domain = data.basis.fields.front().domain();
    data.info.knotSpacing = data.basis.fields.front().spacing();
    data.info.coefficients = data.basis.nodes();
    for (const auto& [name, array] : archive) {
        if (name.starts_with(metadataPath)) {
            metadata[name.substr(metadataPath.size())] = array.bytes;
        }
    }
}

} // namespace chs
