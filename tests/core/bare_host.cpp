// The numerical engine, linked with neither Qt nor GDAL, fits and predicts. This file is all that it asks of a host.
#include "core/api/fit.h"
#include "core/api/predict.h"
#include "core/base/host.h"

#include <cmath>
#include <cstdio>

std::string chs::host::translated(const char* source) {
    return source;
}

double chs::host::freeMemory() {
    return 0;
}

int main() {
    using namespace chs;
    Response cells;
    cells.grid = Grid::over({0, 0, 400, 400}, 4, 4);
    cells.noise = Noise::None;
    for (int i = 0; i < 16; ++i) {
        cells.values.push_back(i % 4 + i * i % 7);
    }
    FitOptions options;
    options.knotSpacing = 50;
    Observer observer;
    const Model model = fit({{cells}, {}, std::nullopt, {}, 0}, options, observer).model;
    const double mean = predictShapes(model, {cells.grid->cell(1, 2)}, {}, {}, observer).mean[0];
    std::printf("The cell of %g comes back as %g\n", cells.values[9], mean);
    return std::abs(mean - cells.values[9]) < 1e-3 ? 0 : 1;
}
