"""The memory of a fit as its layers grow. Only a corner is mapped, since outputs take the same at any size.

The figure is the peak of what the system cannot take back, which leaves out the pages of temporary files.
"""

import subprocess
import time
from pathlib import Path

import numpy as np
from osgeo import gdal

from layers import CRS, WEST, block_means, command, head, row, run_parts, write_raster
from resampling import relief

CELL = 30
SIDES = (3500, 7000)


def peak(**parameters: object) -> str:
    start = time.perf_counter()
    extent = f"{WEST},{WEST + 200 * CELL},{5e6 - 200 * CELL},{5e6}"
    most = 0
    with subprocess.Popen(command("fit", EXTENT=extent, **parameters), stdout=subprocess.DEVNULL) as process:
        while process.poll() is None:
            lines = Path(f"/proc/{process.pid}/status").read_text(encoding="ascii").splitlines()
            most = max([most, *(int(line.split()[1]) for line in lines if line.startswith("RssAnon"))])
            time.sleep(0.01)
    if process.returncode:
        raise RuntimeError(f"The fit of {parameters} failed")
    return f"{most * 1024 / 1e9:.2f} GB, {time.perf_counter() - start:.0f} s"


def plain(folder: Path) -> None:
    head("Continuous, with the report and the model", "Peak")
    for side in (*SIDES, 14000):
        row(f"{side} x {side}", peak(RESPONSES=write_raster(folder / "in.tif", relief(side), CELL), CELL_SIZE=CELL / 2,
                                     OUTPUT_MEAN=folder / "mean.tif", OUTPUT_REPORT=folder / "report.html",
                                     OUTPUT_MODEL=folder / "model.gpkg"))


def sharpened(folder: Path) -> None:
    head("A predictor's cells, over a positive response 8 times as coarse", "Peak")
    for side in SIDES:
        fine = relief(side // 8 * 8)
        coarse = write_raster(folder / "in.tif", block_means(np.exp(fine / 4000 + fine.T / 20000), 8), 8 * CELL)
        row(f"{side} x {side}", peak(RESPONSES=coarse, PREDICTORS=write_raster(folder / "fine.tif", fine, CELL),
                                     FAMILY=4, CELL_SIZE=CELL, OUTPUT_MEAN=folder / "mean.tif"))


def points(folder: Path) -> None:
    head("Points in a GeoPackage, with the report and the model", "Peak")
    for count in (1000000, 4000000):
        side = round(2 * count ** 0.5)
        rows, columns = np.divmod(np.random.default_rng(1).choice(side * side, count, replace=False), side)
        table = np.c_[WEST + CELL * (columns + 0.5), 5e6 - CELL * (rows + 0.5), relief(side)[rows, columns]]
        np.savetxt(folder / "in.csv", table, "%.1f", ",", header="x,y,height", comments="")
        layer = folder / f"{count}.gpkg"
        options = ["X_POSSIBLE_NAMES=x", "Y_POSSIBLE_NAMES=y", "KEEP_GEOM_COLUMNS=NO", "AUTODETECT_TYPE=YES"]
        gdal.VectorTranslate(str(layer), gdal.OpenEx(str(folder / "in.csv"), gdal.OF_VECTOR, open_options=options),
                             options=f"-a_srs EPSG:{CRS} -lco SPATIAL_INDEX=NO")
        row(count, peak(RESPONSES=layer, CELL_SIZE=CELL, OUTPUT_MEAN=folder / "mean.tif",
                        OUTPUT_REPORT=folder / "report.html", OUTPUT_MODEL=folder / "model.gpkg"))


def errors(folder: Path) -> None:
    head("Continuous, with a band of SDs", "Peak")
    for side in SIDES:
        given = write_raster(folder / "in.tif", relief(side), CELL)
        sds = write_raster(folder / "sd.tif", 20 + np.abs(relief(side)) / 100, CELL)
        gdal.BuildVRT(str(folder / "both.vrt"), [str(given), str(sds)], separate=True)
        row(f"{side} x {side}", peak(RESPONSES=folder / "both.vrt", RESPONSE_VARIABLES="1,1,sd=band 2", CELL_SIZE=CELL,
                                     OUTPUT_MEAN=folder / "mean.tif"))


def counts(folder: Path) -> None:
    head("Counts", "Peak")
    for side in SIDES:
        given = np.random.default_rng(1).poisson(20 * np.exp(relief(side) / 4000)).astype(np.float32)
        row(f"{side} x {side}", peak(RESPONSES=write_raster(folder / "in.tif", given, CELL), FAMILY=2, CELL_SIZE=CELL,
                                     OUTPUT_MEAN=folder / "mean.tif"))


def main() -> None:
    run_parts(__doc__, plain, sharpened, points, errors, counts)


if __name__ == "__main__":
    main()
