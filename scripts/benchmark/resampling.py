"""Errors and times beside gdalwarp and gdal_fillnodata, on the relief of the western hemisphere (ETOPO5).

Maps of more than 2,048 cells a side repeat that relief in mirror images.
"""

from pathlib import Path

import numpy as np
from osgeo import gdal
from scipy import stats

from layers import CELL, QGIS_PROCESS, Timing
from layers import block_means, command, field, head, read_raster, row, run_parts, timed, write_raster

ETOPO = "/usr/share/ferret-vis/data/etopo5.cdf"
# As the plugin writes its own rasters.
CREATION = [word for option in ("TILED=YES", "COMPRESS=DEFLATE", "ZLEVEL=1", "PREDICTOR=3", "NUM_THREADS=ALL_CPUS")
            for word in ("-co", option)]
COLUMNS = ("RMSE", "Its RMSE", "CRPS", "Its MAE", "Coverage", "Seconds", "Its seconds", "GB")


def relief(side: int) -> np.ndarray:
    """A square that is centred on the Andes as far as its size allows."""
    west = gdal.Open(ETOPO).ReadAsArray()[56:2104, 2272:]
    if side > len(west):
        return np.pad(west, (0, side - len(west)), mode="symmetric")
    top, left = (int(np.clip(centre - side // 2, 0, len(west) - side)) for centre in (1200, 1200))
    return west[top:top + side, left:left + side]


def fit(**parameters: object) -> Timing:
    """A child's peak of memory starts at its parent's, so GNU time stands between this process and QGIS."""
    timing = timed(["/usr/bin/time", "-f", "%M", *command("fit", **parameters)])
    return timing._replace(gigabytes=int(timing.log.split()[-1]) * 1024 / 1e9)


def start_up() -> float:
    return min(timed([QGIS_PROCESS, "help", "changeofsupport:fit"]).seconds for _ in range(3))


def compare(folder: Path, label: str, truth: np.ndarray, scored: np.ndarray, ours: Timing, plain: Timing) -> None:
    """Scores a sample of at most about four million cells."""
    step = 1 + len(truth) // 2100 // 2 * 2
    where = scored[::step, ::step]
    mean, sd, other = (read_raster(folder / f"{name}.tif")[::step, ::step][where] for name in ("mean", "sd", "plain"))
    error, its = mean - truth[::step, ::step][where], other - truth[::step, ::step][where]
    z = error / sd
    crps = sd * (z * (2 * stats.norm.cdf(z) - 1) + 2 * stats.norm.pdf(z) - np.pi ** -0.5)
    row(label, np.sqrt(np.mean(error ** 2)), np.sqrt(np.mean(its ** 2)), crps.mean(), np.abs(its).mean(),
        f"{np.mean(np.abs(z) < 1.96):.3f}", f"{ours.seconds - start_up():.1f}", f"{plain.seconds:.2f}",
        f"{ours.gigabytes:.1f}")


def downscale(folder: Path, side: int, factor: int, cell: float = CELL) -> None:
    truth = relief(side * factor)
    coarse = write_raster(folder / "coarse.tif", block_means(truth, factor), factor * cell)
    ours = fit(RESPONSES=coarse, CELL_SIZE=cell, OUTPUT_MEAN=folder / "mean.tif", OUTPUT_SD=folder / "sd.tif")
    plain = timed(["gdalwarp", "-overwrite", "-r", "lanczos", "-multi", "-wo", "NUM_THREADS=ALL_CPUS", *CREATION,
                   "-tr", str(cell), str(cell), str(coarse), str(folder / "plain.tif")])
    compare(folder, f"{side} x {side}, by {factor}", truth, np.ones(truth.shape, bool), ours, plain)


def sweep(folder: Path) -> None:
    head("Cells in, beside Lanczos", *COLUMNS)
    for power in range(5, 12):
        downscale(folder, 2 ** power, 2)


def finer(folder: Path) -> None:
    head("Cells in, beside Lanczos", *COLUMNS)
    for side in (512, 1620):
        downscale(folder, side, 4)


def scene(folder: Path) -> None:
    """Cells of 30 m, as many as a Landsat scene has."""
    head("Cells in, beside Lanczos", *COLUMNS)
    downscale(folder, 7000, 2, 15)


def gaps(folder: Path) -> None:
    """Clouds hide a fifth of the map. They are scored with the SD of a new measurement."""
    head("Cells in, beside gdal_fillnodata", *COLUMNS)
    truth = relief(1024)
    cloud = field(np.random.default_rng(1), *truth.shape, 6, 1)
    hidden = cloud > np.quantile(cloud, 0.8)
    given = write_raster(folder / "given.tif", np.where(hidden, np.nan, truth))
    ours = fit(RESPONSES=given, TEMPLATE=given, OUTPUT_MEAN=folder / "mean.tif",
               OUTPUT_OBSERVATION_SD=folder / "sd.tif")
    plain = timed(["gdal_fillnodata.py", str(given), str(folder / "plain.tif"), *CREATION])
    compare(folder, "1024 x 1024, a fifth hidden", truth, hidden, ours, plain)


def main() -> None:
    run_parts(__doc__, sweep, finer, gaps, scene)


if __name__ == "__main__":
    main()
