"""Wall time and peak memory of whole qgis_process runs as the problem grows."""

from pathlib import Path
from typing import Any

import numpy as np
from scipy import ndimage

from layers import CELL, WEST, CRS, field, head, mosaic, row, run, run_parts, write_features, write_raster


def image(folder: Path, side: int) -> Path:
    """The same noisy landscape, 316 km wide, in side x side cells."""
    rng = np.random.default_rng(1)
    values = ndimage.zoom(field(rng, 1000, 1000, 30, 0.7).astype("f4"), side / 1000, order=1)
    values += 0.2 * rng.standard_normal(values.shape, "f4")
    return write_raster(folder / f"image{side}.tif", values, 3160 * CELL / side)


def fit(folder: Path, *labels: object, **parameters: Any) -> None:
    timing = run("fit", OUTPUT_MEAN=folder / "mean.tif", OUTPUT_SD=folder / "sd.tif", **parameters)
    row(*labels, f"{timing.seconds:.1f}", f"{timing.gigabytes:.2f}")


def cells(folder: Path) -> None:
    head("Cells in and out, at 10,000 coefficients", "Seconds", "GB")
    for side in (316, 1000, 3160):
        layer = image(folder, side)
        fit(folder, side * side, RESPONSES=layer, TEMPLATE=layer, KNOT_SPACING=3160 * CELL / 86)


def coefficients(folder: Path) -> None:
    head("Coefficients, for 10^6 cells in and out", "Seconds", "GB")
    layer = image(folder, 1000)
    for intervals in (50, 200, 500, 1000):
        fit(folder, (intervals + 14) ** 2, RESPONSES=layer, TEMPLATE=layer, KNOT_SPACING=3160 * CELL / intervals)


def large(folder: Path) -> None:
    head("Default settings", "Seconds", "GB")
    extent = f"{WEST},{WEST + 3160 * CELL},{5e6 - 3160 * CELL},{5e6} [EPSG:{CRS}]"
    fit(folder, "10^7 cells in, 10^8 out", RESPONSES=image(folder, 3160), EXTENT=extent, CELL_SIZE=0.316 * CELL)
    rng = np.random.default_rng(2)
    seeds = rng.uniform(0, 1000, (100000, 2))
    values = ndimage.map_coordinates(field(rng, 1000, 1000, 30, 0.7), seeds.T, order=1, mode="nearest")
    zones = write_features(folder / "zones.gpkg", mosaic(seeds, 1000), values)
    fit(folder, "100,000 polygons in, 10^6 cells out", RESPONSES=zones, CELL_SIZE=CELL)


def limits(folder: Path) -> None:
    """Needs 24 GB of memory, 10 GB of disk and ten minutes."""
    head("At the limits", "Seconds", "GB")
    fit(folder, "10^8 cells in, 10^6 out", RESPONSES=image(folder, 10000), CELL_SIZE=3.16 * CELL)
    layer = image(folder, 1000)
    fit(folder, "10^6 cells in, 10^9 out", RESPONSES=layer, CELL_SIZE=3160 * CELL / 31623)
    fit(folder, "1,600,000 coefficients", RESPONSES=image(folder, 1251), TEMPLATE=layer,
        KNOT_SPACING=3160 * CELL / 1251)
    rng = np.random.default_rng(3)
    places = rng.uniform(0, 1000, (1000000, 2))
    values = ndimage.map_coordinates(field(rng, 1000, 1000, 30, 0.7), places.T, order=1, mode="nearest")
    points = write_features(folder / "points.gpkg", places[:, None], values + rng.normal(0, 0.2, values.size))
    fit(folder, "10^6 points in, 10^6 cells out", RESPONSES=points, CELL_SIZE=CELL)


def main() -> None:
    run_parts(__doc__, cells, coefficients, large, limits)


if __name__ == "__main__":
    main()
