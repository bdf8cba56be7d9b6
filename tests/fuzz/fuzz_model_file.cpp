// A damaged model is either refused or safe to predict from.
//
// The input is a list of edits to one of a few fitted models. They fall on the bytes of its file, or, since the
// checksum stops nearly all of those, on the arrays behind the checksum.
#include "core/api/errors.h"
#include "core/api/fit.h"
#include "core/api/series.h"
#include "core/io/archive.h"

#include <cpl_vsi.h>

#include <climits>
#include <cmath>
#include <cstring>

namespace {

using namespace chs;

constexpr const char* path = "/vsimem/fuzzed.gpkg";
constexpr Box area{0, 0, 400, 400};

struct Seed {
    Archive archive;
    std::string file;
};

template <typename Kind> Kind pattern(int side, double (*value)(int)) {
    Kind variable;
    variable.grid = Grid::over(area, side, side);
    for (int i = 0; i < side * side; ++i) {
        variable.values.push_back(value(i));
    }
    return variable;
}

Seed seedOf(const Problem& problem, const FitOptions& options, const Datings& datings = {}) {
    Observer observer;
    const Model model =
        (datings.any() ? fitSeries(problem, datings, options, observer) : fit(problem, options, observer)).model;
    saveModel(model, path);
    vsi_l_offset size = 0;
    const GByte* bytes = VSIGetMemFileBuffer(path, &size, 0);
    Seed seed{pack(model.data(), {}), std::string(reinterpret_cast<const char*>(bytes), size)};
    VSIUnlink(path);
    return seed;
}

Seed fitted(Family family, Method method, PredictorKind kind) {
    Problem problem;
    problem.responses.push_back(pattern<Response>(4, [](int i) { return 1.0 + i % 4 + i * i % 7; }));
    problem.responses[0].family = family;
    problem.predictors.push_back(pattern<Predictor>(5, [](int i) { return 1.0 * (i * i % 5); }));
    problem.predictors[0].kind = kind;
    problem.predictors[0].knotSpacing = 400;
    FitOptions options;
    options.method = method;
    options.knotSpacing = family == Family::Counts && kind == PredictorKind::Categorical ? 0 : 200; // No splines
    options.sampler = {.chains = 1, .firstChain = 0, .warmup = 5, .draws = 8};
    options.threads = 1;
    if (family == Family::Counts) {
        problem.exposure = pattern<Variable>(8, [](int i) { return 1.0 + i % 5; });
        options.preserveTotals = true;
    }
    return seedOf(problem, options);
}

// Rain gauges, and a radar with a varying bias.
Seed fused() {
    Problem problem;
    Response& gauges = problem.responses.emplace_back();
    for (int i = 0; i < 16; ++i) {
        gauges.shapes.push_back(Shape::point({10.0 + 24 * i, 10.0 + 24 * (7 * i % 16)}));
        gauges.values.push_back(std::max(0, i + i % 3 - 4));
    }
    problem.responses.push_back(pattern<Response>(5, [](int i) { return 1.0 * (i % 5) * (1 + i % 2); }));
    problem.responses[0].family = problem.responses[1].family = Family::Positive;
    problem.responses[1].bias = Bias::Varying;
    FitOptions options;
    options.knotSpacing = 100;
    options.threads = 1;
    return seedOf(problem, options);
}

// With this little memory the raster is tiled.
Seed tiled() {
    Problem problem;
    problem.responses.push_back(pattern<Response>(48, [](int i) { return std::sin(i % 48 / 3.0) + i * i % 7 / 9.0; }));
    problem.responses[0].noise = Noise::Constant;
    FitOptions options;
    options.memoryLimit = 1e8;
    options.varyingSpread = false;
    options.threads = 1;
    return seedOf(problem, options);
}

// Published means over people, with a finer layer of polygons.
Seed published() {
    Problem problem;
    Response& means = problem.responses.emplace_back();
    Predictor& known = problem.predictors.emplace_back();
    for (int i = 0; i < 8; ++i) {
        const Point corner{100.0 * (i % 4), i < 4 ? 0.0 : 200.0};
        means.shapes.push_back(Shape::rectangle({corner.x, corner.y, corner.x + 100, corner.y + 200}));
        means.values.push_back(30 + i + i * i % 5);
        known.shapes.push_back(Shape::rectangle({0, 50.0 * i, 400, 50.0 * (i + 1)}));
        known.values.push_back(i * i % 7);
    }
    problem.exposure = pattern<Variable>(8, [](int i) { return 1.0 + i % 5; });
    FitOptions options;
    options.threads = 1;
    return seedOf(problem, options);
}

// Coarse cells with the detail of a fine raster.
Seed sharpened() {
    Problem problem;
    problem.predictors.push_back(
        pattern<Predictor>(24, [](int i) { return std::sin(i % 24 / 3.0) + i * i % 7 / 9.0; }));
    Response& cells = problem.responses.emplace_back(pattern<Response>(6, [](int i) { return i * i % 5 / 50.0; }));
    for (int i = 0; i < 24 * 24; ++i) {
        cells.values[i / 96 * 6 + i % 24 / 4] += problem.predictors[0].values[i] / 16;
    }
    FitOptions options;
    options.knotSpacing = 67;
    options.threads = 1;
    return seedOf(problem, options);
}

// Cells of rain, some of them dry, on a grid that is bent in the frame.
Seed bentRain() {
    Problem problem;
    Response& cells =
        problem.responses.emplace_back(pattern<Response>(6, [](int i) { return 1.0 * (i % 6) * (1 + i % 5); }));
    cells.grid = Grid::mapped(6, 6, [](double column, double row) { return Point{column * (60 + row), 66 * row}; });
    cells.family = Family::Positive;
    FitOptions options;
    options.threads = 1;
    return seedOf(problem, options);
}

// Five days of stations with a predictor, or of cells, which are enough for the dates to share what they learn.
Seed series(bool stations) {
    Problem problem;
    Response& readings = problem.responses.emplace_back();
    for (int i = 0; i < 9 && stations; ++i) {
        readings.shapes.push_back(Shape::point({20.0 + 44 * i, 20.0 + 44 * (4 * i % 9)}));
    }
    readings.grid = stations ? std::nullopt : std::optional(Grid::over(area, 3, 3));
    for (int i = 0; i < 45; ++i) {
        readings.values.push_back(i == 13 ? NAN : 5 + i % 9 / 3.0 + std::sin(i));
    }
    Datings datings{{{{}, {0, 1, 2, 3, 4}, true}}, {}};
    for (int day = 1; day <= 5; ++day) {
        datings.responses[0].times.push_back(periodAround(secondsOf({2021, 6, day}), Unit::Day));
    }
    if (stations) {
        problem.predictors.push_back(pattern<Predictor>(5, [](int i) { return 1.0 * (i * i % 5); }));
        datings.predictors.resize(1);
    }
    problem.outputExtent = area;
    FitOptions options;
    options.knotSpacing = stations ? 0 : 400;
    options.threads = 1;
    return seedOf(problem, options, datings);
}

// Points beside a predictor with a threshold, which a forest finds: as classes, or as presence with its suitability.
Seed surveyed(bool classes) {
    Problem problem;
    problem.predictors.push_back(pattern<Predictor>(8, [](int i) { return 1.0 * (i * i % 11); }));
    problem.predictors[0].kind = PredictorKind::Exact;
    Response& points = problem.responses.emplace_back();
    for (int i = 0; i < 64; ++i) {
        points.shapes.push_back(Shape::point(problem.predictors[0].grid->at(i % 8 + 0.5, std::floor(i / 8.0) + 0.5)));
        points.values.push_back(i * i % 11 % (classes ? 3 : 2));
    }
    points.family = Family::Presence;
    points.classes = classes;
    return seedOf(problem, {.knotSpacing = 200, .threads = 1, .suitability = !classes});
}

// Means over zones, one of which is tiny.
Seed withSpeck() {
    Problem problem;
    Response& means = problem.responses.emplace_back();
    for (int i = 0; i < 16; ++i) {
        means.shapes.push_back(Grid::over(area, 4, 4).cell(i % 4, i / 4));
        means.values.push_back(std::sin(i % 4 / 2.0) + std::floor(i / 4.0));
    }
    means.shapes.push_back(Shape::rectangle({400, 0, 402, 2}));
    means.values.push_back(9);
    return seedOf(problem, {.threads = 1});
}

// Cells beside a wide gap, whose variance has factors.
Seed withWideGap() {
    Problem problem;
    problem.responses.push_back(pattern<Response>(12, [](int i) { return i % 12 < 4 ? std::sin(i / 7.0) : NAN; }));
    problem.outputExtent = area;
    return seedOf(problem, {.knotSpacing = 100, .threads = 1});
}

const auto& seeds() {
    static const std::array all{fitted(Family::Continuous, Method::Fast, PredictorKind::Latent),
                                fitted(Family::Counts, Method::Fast, PredictorKind::Exact),
                                fitted(Family::Continuous, Method::Mcmc, PredictorKind::Categorical),
                                fused(),
                                tiled(),
                                fitted(Family::Counts, Method::Fast, PredictorKind::Categorical),
                                published(),
                                sharpened(),
                                bentRain(),
                                series(true),
                                series(false),
                                surveyed(true),
                                surveyed(false),
                                withSpeck(),
                                withWideGap()};
    return all;
}

class Input {
public:
    Input(const std::uint8_t* data, std::size_t size) : mNext(data), mEnd(data + size) {}

    [[nodiscard]] bool more() const { return mNext != mEnd; }
    std::size_t take(int bytes) {
        std::size_t number = 0;
        for (; bytes > 0 && more(); --bytes) {
            number = number * 256 + *mNext++;
        }
        return number;
    }

private:
    const std::uint8_t* mNext;
    const std::uint8_t* mEnd;
};

template <typename Bytes, typename T> void replace(Bytes& bytes, std::size_t place, T value) {
    if (bytes.size() >= sizeof(T)) {
        std::memcpy(&bytes[place % (bytes.size() / sizeof(T)) * sizeof(T)], &value, sizeof(T));
    }
}

void edit(Archive& archive, Input& input) {
    Array& array = std::next(archive.begin(), static_cast<std::ptrdiff_t>(input.take(2) % archive.size()))->second;
    const std::size_t kind = input.take(1) % 4;
    const std::size_t place = input.take(2);
    const std::size_t value = input.take(1);
    constexpr std::array<double, 8> reals{0, -1, 1e-300, 1e-9, 1e9, 1e300, INFINITY, NAN};
    constexpr std::array<int, 4> extremes{INT_MIN, -1, 100000, INT_MAX};
    if (kind == 0) {
        array.bytes.resize(place % (2 * array.bytes.size() + 9));
    } else if (kind == 1) {
        replace(array.bytes, place, static_cast<std::uint8_t>(value));
    } else if (array.type == "float64") {
        replace(array.bytes, place, reals.at(value % reals.size()));
    } else if (array.type == "float32") {
        replace(array.bytes, place, static_cast<float>(reals.at(value % reals.size())));
    } else {
        replace(array.bytes, place, kind == 2 ? static_cast<int>(value % 8) : extremes.at(value % extremes.size()));
    }
}

Model fromArrays(Archive archive, Input& input) {
    while (input.more()) {
        edit(archive, input);
    }
    auto data = std::make_shared<ModelData>();
    Metadata metadata;
    unpack(archive, modelFormatVersion, *data, metadata);
    return Model(data);
}

Model fromFile(std::string file, Input& input) {
    while (input.more()) {
        const std::size_t place = input.take(3);
        replace(file, place, static_cast<std::uint8_t>(input.take(1)));
    }
    VSILFILE* stream = VSIFOpenL(path, "wb");
    VSIFWriteL(file.data(), 1, file.size(), stream);
    VSIFCloseL(stream);
    return loadModel(path);
}

void predictFrom(const Model& model, Component component, bool cells) {
    PredictOptions options;
    options.component = component;
    options.source = component == Component::Bias ? 1 : 0;
    options.threshold = 1;
    options.quantiles = {0.1};
    options.threads = 1;
    Observer observer;
    const std::vector<Shape> shapes{Shape::point({90, 90}), Shape::rectangle({10, 10, 150, 120})};
    if (const std::vector<Time>& times = timesOf(model); !times.empty()) {
        // A series has only the whole field, so the component picks the period.
        const std::vector<Time> period = component == Component::Whole
                                             ? grouped(times, Grouping::Whole)
                                             : std::vector{times[static_cast<std::size_t>(component) % times.size()]};
        options.component = Component::Whole;
        options.source = 0;
        const SeriesSink ignore = [](std::size_t, const Window&, const Prediction&) {};
        cells ? predictSeries(model, Grid::over(area, 2, 2), period, options, observer, ignore)
              : predictSeries(model, shapes, period, options, observer, ignore);
    } else if (cells) {
        options.draws = 1;
        static_cast<void>(GridPredictor(model, Grid::over(area, 2, 2), options, observer).predictAll());
    } else {
        predictShapes(model, shapes, {}, options, observer);
    }
}

} // namespace

// The fits take longer than one input may.
extern "C" int LLVMFuzzerInitialize(int* /*argc*/, char*** /*argv*/) {
    seeds();
    return 0;
}

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
    Input input(data, size);
    const std::size_t choice = input.take(1);
    const Seed& seed = seeds().at(choice % seeds().size());
    try {
        if (choice >= 240) {
            fromFile(seed.file, input); // What passes the checksum is unchanged.
        } else if (input.more()) {
            predictFrom(fromArrays(seed.archive, input), static_cast<Component>(choice / seeds().size() % 5),
                        choice / seeds().size() / 5 % 2 == 1);
        }
    } catch (const std::runtime_error& refusal) {
        // Damaged, InputError or NumericalError. Any other exception, or one without words, is a find.
        if (*refusal.what() == '\0') {
            throw;
        }
    }
    return 0;
}
