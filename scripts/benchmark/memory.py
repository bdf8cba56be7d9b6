"""The memory of a fit as its rasters grow. Only a corner is mapped, since outputs take the same at any size.

The figure is the peak of what the system cannot take back, which leaves out the pages of temporary files.
"""

import subprocess
import time
from pathlib import Path

import numpy as np

from layers import WEST, block_means, command, head, row, run_parts, write_raster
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


def counts(folder: Path) -> None:
    head("Counts", "Peak")
    for side in SIDES:
        given = np.random.default_rng(1).poisson(20 * np.exp(relief(side) / 4000)).astype(np.float32)
        row(f"{side} x {side}", peak(RESPONSES=write_raster(folder / "in.tif", given, CELL), FAMILY=2, CELL_SIZE=CELL,
                                     OUTPUT_MEAN=folder / "mean.tif"))


def main() -> None:
    run_parts(__doc__, plain, sharpened, counts)


if __name__ == "__main__":
    main()
