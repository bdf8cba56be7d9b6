"""True surfaces: real relief, imagery and rain, cut at random, and simulated ones.

The relief is ETOPO5 (NOAA), from Debian's ferret-datasets. The Landsat 7 scene (USGS/NASA) and the hours of Stage IV
radar rain (NOAA) come from Debian's r-cran-stars.
"""

from functools import cache
from pathlib import Path
from typing import NamedTuple, Sequence, TypeVar

import numpy as np
from osgeo import gdal
from scipy import ndimage

from scripts.benchmark.layers import field

DATA = Path(__file__).resolve().parents[2] / "build/data"
STARS = DATA / "r-cran-stars/usr/lib/R/site-library/stars"
SOURCES = {
    "relief": f'NETCDF:"{DATA}/ferret-datasets/usr/share/ferret-vis/data/etopo5.cdf":ROSE',
    "imagery": f"{STARS}/tif/L7_ETMs.tif",
    "radar": f'NETCDF:"{STARS}/nc/test_stageiv_xyt.nc":Total_precipitation_surface_1_Hour_Accumulation',
}

Random = np.random.Generator
Item = TypeVar("Item")


class Values(NamedTuple):
    """A kind of value, as the simple tools' parameter KIND has it."""

    name: str
    code: int
    low: float
    high: float


NUMBERS = Values("numbers", 0, -np.inf, np.inf)
AMOUNTS = Values("amounts", 1, 0, np.inf)
PERCENTAGES = Values("percentages", 2, 0, 100)


def pick(rng: Random, items: Sequence[Item], weights: Sequence[float] | None = None) -> Item:
    return items[rng.choice(len(items), p=None if weights is None else np.divide(weights, sum(weights)))]


def between(rng: Random, low: float, high: float) -> float:
    """Evenly spread on the log scale."""
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


@cache
def real(name: str) -> np.ndarray:
    cells = np.nan_to_num(gdal.Open(SOURCES[name]).ReadAsArray().astype(float))
    return cells.reshape(-1, *cells.shape[-2:])


def fits(name: str, shape: tuple[int, int]) -> bool:
    return all(wanted <= held for wanted, held in zip(shape, real(name).shape[1:]))


def cut(rng: Random, name: str, shape: tuple[int, int]) -> np.ndarray:
    """Every band of a random window that is not level."""
    cells = real(name)
    while True:
        row, column = (rng.integers(held - wanted + 1) for wanted, held in zip(shape, cells.shape[1:]))
        window = cells[:, row : row + shape[0], column : column + shape[1]]
        varied = [band for band in window if np.mean(band != np.median(band)) > 0.05]
        if varied:
            return np.array(varied)


def simulated(rng: Random, shape: tuple[int, ...], smoothness: float | None = None) -> np.ndarray:
    length = between(rng, 2, max(4, max(shape) / 6))
    return field(rng, shape[0], shape[1], length, smoothness or pick(rng, [0.5, 1, 1.5, 3]))


def standard(values: np.ndarray) -> np.ndarray:
    return (values - values.mean()) / values.std()


def surface(rng: Random, values: Values, shape: tuple[int, int]) -> tuple[str, np.ndarray]:
    """Its name, and its cells."""
    names = {
        NUMBERS: ["relief", "relief", "relief", "imagery", "imagery", "field", "field", "very smooth", "one shower"],
        AMOUNTS: ["radar", "radar", "radar", "showers", "lognormal", "lognormal", "imagery", "one shower"],
        PERCENTAGES: ["inner percentages", "inner percentages", "percentages on their bounds"],
    }[values]
    name = pick(rng, [each for each in names if each not in SOURCES or fits(each, shape)])
    if name in SOURCES:
        return name, pick(rng, list(cut(rng, name, shape)))
    if name == "very smooth":
        return name, 100 + 10 * field(rng, *shape, max(shape) / 8, 6)
    base = simulated(rng, shape)
    if name == "one shower":
        seed = np.zeros(shape)
        seed[rng.integers(shape[0]), rng.integers(shape[1])] = 1
        patch = ndimage.gaussian_filter(seed, between(rng, 3, 8), mode="constant")
        return name, 20 * np.maximum(patch / patch.max() - 0.1, 0) * np.exp(0.3 * base)
    return name, {
        "field": pick(rng, [0, 15, 1e5]) + between(rng, 0.01, 100) * base,
        "showers": 8 * np.maximum(base - rng.uniform(-0.5, 1.2), 0) ** 1.5,
        "lognormal": between(rng, 0.1, 100) * np.exp(rng.uniform(0.3, 1.2) * base),
        "inner percentages": 100 / (1 + np.exp(-rng.uniform(-1, 1) - base)),
        "percentages on their bounds": np.clip(50 + 45 * base, 0, 100),
    }[name]


def over_dates(rng: Random, first: np.ndarray, values: Values, dates: int) -> np.ndarray:
    """A lasting pattern, with departures that each carry on into the next date."""
    departure, layers = np.zeros(first.shape), [first]
    for _ in range(dates - 1):
        departure = 0.6 * departure + 0.4 * simulated(rng, first.shape, 1.5)
        layer = first * np.exp(departure) if values is AMOUNTS else first + first.std() * departure
        layers.append(np.clip(layer, values.low, values.high))
    return np.array(layers)


def predictor(rng: Random, truth: np.ndarray, kind: str) -> np.ndarray:
    other = simulated(rng, truth.shape)
    if kind == "useless":
        return other
    related = standard(truth) + between(rng, 0.2, 1.5) * other
    if kind == "skewed":
        return np.exp(np.clip(1.2 * standard(related), -6, 6))
    if kind == "partial":
        rows, columns = (max(4, int(side * between(rng, 0.08, 0.9))) for side in truth.shape)
        related[rows:] = related[:, columns:] = np.nan
    return 500 + 200 * related
