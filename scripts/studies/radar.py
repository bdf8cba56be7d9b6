"""Distorts hours of real radar, merges each with gauges drawn from the original, and compares with conditional merging.

The radar is Stage IV (NOAA NCEP), in the R package stars. Hours and areas are cut at random, and dry ones are left in.
"""

import argparse
from pathlib import Path

import numpy as np
from osgeo import gdal
from scipy.ndimage import gaussian_filter, shift
from scipy.spatial.distance import cdist

import harness as h

RADAR = (f'NETCDF:"{h.ROOT}/build/data/r-cran-stars/usr/lib/R/site-library/stars/nc/test_stageiv_xyt.nc"'
         ":Total_precipitation_surface_1_Hour_Accumulation")
SIDE, CELL = 32, 4000


def distorted(truth: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Displaced by the wind, scaled as a whole, and with smooth and speckled errors of its own."""
    smooth = gaussian_filter(rng.normal(size=truth.shape), 5)
    factor = np.exp(rng.normal(0, 0.4) + 0.3 * smooth / smooth.std() + rng.normal(0, 0.2, truth.shape))
    return np.asarray(shift(truth, rng.normal(0, 0.5, 2), order=1, mode="nearest") * factor)


def conditional_merging(radar: np.ndarray, places: np.ndarray, values: np.ndarray) -> np.ndarray:
    """The radar plus its kriged differences from the gauges, with the exponential range that predicts those best."""
    differences = values - radar[tuple(places.T)]

    def inverse(length: float) -> np.ndarray:
        return np.linalg.inv(np.exp(-cdist(places, places) / length) + 100)

    best = min((1, 2, 4, 8, 16, 32), key=lambda length: h.rms(inverse(length) @ differences / np.diag(inverse(length))))
    cells = np.argwhere(np.isfinite(radar))
    kriged = (np.exp(-cdist(cells, places) / best) + 100) @ inverse(best) @ differences
    return np.asarray(np.maximum(radar + kriged.reshape(radar.shape), 0))


def merge(truth: np.ndarray, rng: np.random.Generator) -> list[float]:
    radar = distorted(truth, rng)
    places = rng.choice(np.argwhere(np.isfinite(truth)), int(rng.integers(10, 60)), replace=False)
    values = truth[tuple(places.T)]
    rows = [f"{500000 + (x + 0.5) * CELL},{(SIDE - y - 0.5) * CELL},{value}" for (y, x), value in zip(places, values)]
    Path("gauges.csv").write_text("\n".join(["x,y,rain", *rows]))
    h.run("mergestations", INPUT=Path("gauges.csv"), FIELD="rain", INPUT_CRS="EPSG:32630", KIND=1,
          GRID=h.write_raster("radar.tif", radar, CELL), OUTPUT_MEAN="mean.tif", OUTPUT_OBSERVATION_SD="sd.tif")
    mean, sd = h.raster("mean.tif"), h.raster("sd.tif")
    sane = mean.min() >= 0 and max(mean.max(), sd.max()) <= 3 * max(truth.max(), radar.max(), 0.1)
    return [h.rms(mean - truth), h.rms(conditional_merging(radar, places, values) - truth), h.rms(radar - truth),
            float(np.mean(np.abs(mean - truth) <= 1.96 * sd + 1e-6)), float(not sane), float(np.mean(truth > 0))]


def main() -> bool:
    hours = np.nan_to_num(gdal.Open(RADAR).ReadAsArray().astype(float))
    results = []
    for case in range(OPTIONS.cases):
        rng = np.random.default_rng([OPTIONS.seed, case])
        hour, row, column = rng.integers(np.array(hours.shape) - [0, SIDE, SIDE])
        results.append(merge(hours[hour, row:row + SIDE, column:column + SIDE], rng))
    ours, theirs, raw, covered, broken, wet = np.transpose(results)
    h.head("Wet share of the area", "Cases", "RMSE", "Conditional merging", "Raw radar", "Coverage", "Broken")
    for name, part in (("Under a third", wet < 1 / 3), ("More", wet >= 1 / 3), ("All cases", wet >= 0)):
        h.row(name, part.sum(), *(h.rms(each[part]) for each in (ours, theirs, raw)), float(covered[part].mean()),
              int(broken[part].sum()))
    return not broken.any() and h.rms(ours) < h.rms(theirs)


parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--cases", type=int, default=100)
parser.add_argument("--seed", type=int, default=1)
OPTIONS = parser.parse_args()
h.start(main)
