"""Errors and times of everyday jobs beside GDAL's tools, on the relief of the western hemisphere (ETOPO5).

Maps of more than 2,048 cells a side repeat that relief in mirror images.
"""

import os
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import NamedTuple

import numpy as np
from osgeo import gdal

from layers import CELL, WEST
from layers import block_means, field, head, read_raster, row, run_parts, timed, write_features, write_raster

ETOPO = "/usr/share/ferret-vis/data/etopo5.cdf"
# As the plugin writes its own rasters.
CREATION = [word for option in ("TILED=YES", "COMPRESS=DEFLATE", "ZLEVEL=1", "PREDICTOR=3", "NUM_THREADS=ALL_CPUS")
            for word in ("-co", option)]
WARP = ["gdalwarp", "-overwrite", "-r", "lanczos", "-multi", "-wo", "NUM_THREADS=ALL_CPUS"]
COLUMNS = ("RMSE", "GDAL's", "Coverage", "Seconds", "GDAL's", "GB", "Serial share")


def relief(side: int) -> np.ndarray:
    """A square that is centred on the Andes as far as its size allows."""
    west = gdal.Open(ETOPO).ReadAsArray()[56:2104, 2272:]
    if side > len(west):
        return np.pad(west, (0, side - len(west)), mode="symmetric")
    top, left = (int(np.clip(centre - side // 2, 0, len(west) - side)) for centre in (1200, 1200))
    return west[top:top + side, left:left + side]


class Cost(NamedTuple):
    seconds: float
    processor_seconds: float
    gigabytes: float


def resident(name: str) -> float:
    """VmRSS or VmHWM, in GB."""
    lines = Path("/proc/self/status").read_text().splitlines()
    return next(int(line.split()[1]) for line in lines if line.startswith(name)) * 1024 / 1e9


def cost_in_this_process(tool: str, parameters: dict[str, object]) -> Cost:
    """Leaves out the start of QGIS, and its own memory."""
    from qgis.core import QgsApplication, QgsProcessingContext, QgsProcessingFeedback
    application = QgsApplication([], False)
    application.initQgis()
    sys.path.insert(0, os.environ["QGIS_PLUGINPATH"])
    plugin = __import__("changeofsupport").classFactory(None)
    plugin.initProcessing()
    algorithm = application.processingRegistry().createAlgorithmById(f"changeofsupport:{tool}")
    feedback = QgsProcessingFeedback()
    start, used, before = time.perf_counter(), time.process_time(), resident("VmRSS")
    if not algorithm.run(parameters, QgsProcessingContext(), feedback)[1]:
        raise RuntimeError(feedback.textLog())
    return Cost(time.perf_counter() - start, time.process_time() - used, resident("VmHWM") - before)


def compare(folder: Path, label: str, truth: np.ndarray, plain: list[str], tool: str, **given: object) -> None:
    """Scores a sample of at most about four million of the cells that have a truth. `plain` lacks its output."""
    outputs = {"OUTPUT_MEAN": str(folder / "mean.tif"), "OUTPUT_SD": str(folder / "sd.tif")}
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        ours = pool.submit(cost_in_this_process, tool, given | outputs).result()
    # gdal_fillnodata works within its output, and would take many times as long in a compressed one.
    theirs = timed([*plain, str(folder / "plain.tif"), *([] if tool == "fillgaps" else CREATION)])
    step = 1 + len(truth) // 2100 // 2 * 2
    maps = [truth, *(read_raster(folder / f"{name}.tif") for name in ("mean", "sd", "plain"))]
    sample = np.array([each[::step, ::step] for each in maps])
    true, mean, sd, other = sample[:, np.isfinite(sample).all(axis=0)]
    # Whenever not all the cores were busy, only one is taken to have been.
    cores = os.cpu_count() or 1
    serial = (cores * ours.seconds - ours.processor_seconds) / max(cores - 1, 1)
    row(label, np.sqrt(np.mean((mean - true) ** 2)), np.sqrt(np.mean((other - true) ** 2)),
        f"{np.mean(np.abs(mean - true) <= 1.96 * sd + 1e-5 * true.std()):.2f}", f"{ours.seconds:.1f}",
        f"{theirs.seconds:.2f}", f"{ours.gigabytes:.2f}", f"{serial / ours.processor_seconds:.2f}")


def downscale(folder: Path, label: str, truth: np.ndarray, **given: object) -> None:
    coarse = str(write_raster(folder / "coarse.tif", block_means(truth, 4), 4 * CELL))
    compare(folder, label, truth, [*WARP, "-tr", str(CELL), str(CELL), coarse], "downscale", INPUT=coarse,
            CELL_SIZE=CELL, **given)


def reproject(folder: Path, label: str, truth: np.ndarray) -> None:
    coarse = str(write_raster(folder / "coarse.tif", block_means(truth, 4), 4 * CELL))
    template = str(folder / "template.tif")
    gdal.Warp(template, str(write_raster(folder / "fine.tif", truth)), dstSRS="EPSG:3035", xRes=CELL, yRes=CELL,
              resampleAlg="average")
    turned = read_raster(Path(template))
    left, _, _, top, _, _ = gdal.Open(template).GetGeoTransform()
    extent = [str(edge) for edge in (left, top - CELL * turned.shape[0], left + CELL * turned.shape[1], top)]
    compare(folder, label, turned, [*WARP, "-t_srs", "EPSG:3035", "-te", *extent, "-tr", str(CELL), str(CELL), coarse],
            "downscale", INPUT=coarse, TEMPLATE=template)


def fill(folder: Path, label: str, truth: np.ndarray, clouds: np.ndarray) -> None:
    hidden = clouds > np.quantile(clouds, 0.8)
    given = str(write_raster(folder / "given.tif", np.where(hidden, np.nan, truth)))
    compare(folder, label, np.where(hidden, truth, np.nan), ["gdal_fillnodata.py", given], "fillgaps",
            INPUT=given)


def interpolate(folder: Path, label: str, truth: np.ndarray, rng: np.random.Generator) -> None:
    side = len(truth)
    rows, columns = np.divmod(rng.choice(truth.size, truth.size // 10, replace=False), side)
    places = np.column_stack([columns, rows])[:, None] + 0.5
    points = str(write_features(folder / "points.gpkg", places, truth[rows, columns]))
    extent = ["-txe", str(WEST), str(WEST + side * CELL), "-tye", str(5e6), str(5e6 - side * CELL)]
    triangles = ["gdal_grid", "-a", "linear:nodata=nan", "-zfield", "value", "-ot", "Float32", *extent]
    compare(folder, label, truth, [*triangles, "-outsize", str(side), str(side), points], "interpolate", INPUT=points,
            TEMPLATE=str(write_raster(folder / "template.tif", truth)))


def run_jobs(folder: Path, times: int) -> None:
    """With that many times the cells or points."""
    def side(usual: int) -> int:
        return 4 * round(usual * times ** 0.5 / 4)

    def cells(usual: int) -> str:
        return f"{side(usual) // 4:,} x {side(usual) // 4:,} cells"

    head("Job", *COLUMNS)
    rng = np.random.default_rng(1)
    large = relief(side(2048))
    downscale(folder, cells(400), relief(side(400)))
    downscale(folder, cells(2048), large)
    sea = np.kron(field(rng, len(large) // 4, len(large) // 4, 20, 2) > 0.6, np.ones((4, 4), bool))
    downscale(folder, "... with a coast", np.where(sea, np.nan, large))
    warmth = 25 - 0.0065 * large + 1.5 * field(rng, len(large), len(large), 12, 1)
    downscale(folder, "... of warmth, with the relief as a predictor", warmth,
              PREDICTORS=[str(write_raster(folder / "height.tif", large))])
    reproject(folder, f"{cells(1200)}, into another CRS", relief(side(1200)))
    rain = 20 * np.maximum(field(rng, side(1024), side(1024), 8, 1.5) - 0.3, 0) ** 1.5
    downscale(folder, f"{cells(1024)} of rain", rain, KIND=1)
    fill(folder, f"Gaps in {cells(8192)}", large, field(rng, len(large), len(large), 3, 2))
    interpolate(folder, f"{side(1000) ** 2 // 10:,} points", relief(side(1000)), rng)


def everyday(folder: Path) -> None:
    run_jobs(folder, 1)


def tenfold(folder: Path) -> None:
    run_jobs(folder, 10)


def main() -> None:
    run_parts(__doc__, everyday, tenfold)


if __name__ == "__main__":
    main()
