"""Test cases with a known truth. Each is a folder of layers with a case.json that says what they are."""

import json
from pathlib import Path
from typing import Callable

import numpy as np
from scipy.spatial import cKDTree

from layers import CELL, block_means, field, mosaic, write_features, write_raster

Maker = Callable[[np.random.Generator, Path], None]


def describe(folder: Path, response: Path, truth: np.ndarray, family: str = "gaussian", kind: str = "means") -> None:
    """Predictors are the rasters whose names start with that word."""
    case = {
        "family": family,
        "responses": [{"path": response.name} | ({"field": "value"} if response.suffix == ".gpkg" else {})],
        "predictors": [{"path": path.name} for path in sorted(folder.glob("predictor*.tif"))],
        "truth": {"path": write_raster(folder / "truth.tif", truth).name, "kind": kind},
    }
    (folder / "case.json").write_text(json.dumps(case))


def terrain(rng: np.random.Generator, folder: Path) -> None:
    """Very smooth hills, as 24 x 24 cell means."""
    truth = 800 + 200 * field(rng, 144, 144, 5, 4)
    describe(folder, write_raster(folder / "cells.tif", block_means(truth, 6), 6 * CELL), truth)


def noisy(rng: np.random.Generator, folder: Path) -> None:
    """24 x 24 cell means with errors of 40% of the field's SD."""
    truth = 15 + 3 * field(rng, 144, 144, 14, 1.5)
    observed = block_means(truth, 6) + rng.normal(0, 1.2, (24, 24))
    describe(folder, write_raster(folder / "cells.tif", observed, 6 * CELL), truth)


def districts(rng: np.random.Generator, folder: Path) -> None:
    """The means of a rough field over 36 large polygons."""
    truth = 50 + 10 * field(rng, 120, 120, 20, 0.7)
    seeds = rng.uniform(0, 120, (36, 2))
    rows, columns = np.indices(truth.shape) + 0.5
    nearest = cKDTree(seeds).query(np.column_stack([columns.ravel(), rows.ravel()]))[1]
    means = np.bincount(nearest, truth.ravel()) / np.bincount(nearest)
    describe(folder, write_features(folder / "districts.gpkg", mosaic(seeds, 120), means), truth)


def gauges(rng: np.random.Generator, folder: Path) -> None:
    """100 scattered readings of a skewed quantity, scored against readings in every cell."""
    readings = 100 * np.exp(0.45 * field(rng, 100, 100, 10, 1)) + rng.normal(0, 8, (100, 100))
    rows, columns = np.divmod(rng.choice(readings.size, 100, replace=False), 100)
    points = np.column_stack([columns, rows])[:, None, :] + 0.5
    layer = write_features(folder / "gauges.gpkg", points, readings[rows, columns])
    readings[rows, columns] = np.nan
    describe(folder, layer, readings, kind="measurements")


def hide_squares(rng: np.random.Generator, values: np.ndarray, side: int, share: float) -> tuple[np.ndarray, ...]:
    """What is observed, and what is hidden."""
    hidden = np.kron(rng.random(np.array(values.shape) // side) < share, np.ones((side, side))) > 0
    return np.where(hidden, np.nan, values), np.where(hidden, values, np.nan)


def shoreline(rng: np.random.Generator, folder: Path) -> None:
    """A binary map of 50 x 50 cells whose classes nearly separate, with a predictor and a quarter hidden."""
    height = field(rng, 50, 50, 6, 2)
    write_raster(folder / "predictor.tif", block_means(height, 5), 5 * CELL)
    latent = height + 0.6 * field(rng, 50, 50, 4, 1.5) + rng.normal(0, 0.04, height.shape)
    observed, truth = hide_squares(rng, (latent > 0.3) * 1.0, 5, 0.25)
    describe(folder, write_raster(folder / "water.tif", observed), truth, "binary")


def clouds(rng: np.random.Generator, folder: Path) -> None:
    """An image of 500 x 300 cells with 30% hidden by clouds."""
    image = 45 + 4 * field(rng, 300, 500, 40, 0.4) + rng.normal(0, 0.2, (300, 500))
    hidden = field(rng, 300, 500, 10, 1) > 0.52
    layer = write_raster(folder / "image.tif", np.where(hidden, np.nan, image))
    describe(folder, layer, np.where(hidden, image, np.nan), kind="measurements")


def forest(rng: np.random.Generator, folder: Path) -> None:
    """A binary map of 1000 x 1250 cells, a fifth hidden, with a predictor 25 times as coarse."""
    height = field(rng, 1250, 1000, 80, 1)
    write_raster(folder / "predictor.tif", block_means(height, 25), 25 * CELL)
    latent = height + 1.5 * field(rng, 1250, 1000, 15, 0.5) + rng.normal(0, 0.8, height.shape)
    observed, truth = hide_squares(rng, (latent > 0) * 1.0, 25, 0.2)
    describe(folder, write_raster(folder / "forest.tif", observed), truth, "binary")


MAKERS: dict[str, Maker] = {f.__name__: f for f in (terrain, noisy, districts, gauges, shoreline, clouds, forest)}


def make(name: str, parent: Path, seed: int) -> Path:
    folder = parent / name
    folder.mkdir(parents=True)
    MAKERS[name](np.random.default_rng([seed, list(MAKERS).index(name)]), folder)
    return folder
