"""Runs the recipes for GNU parallel as docs/performance.md gives them, and compares them with single runs."""

import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from layers import QGIS_PROCESS, block_means, field, read_raster, run, write_raster

MANUAL = Path(__file__).resolve().parents[2] / "docs/performance.md"


def main() -> int:
    recipes = [block for block in re.findall(r"```sh\n(.*?)```", MANUAL.read_text(), re.S) if "parallel" in block]
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        write_raster(Path("cells.tif"), block_means(field(np.random.default_rng(1), 80, 80, 12, 1), 8), 800)
        run("fit", RESPONSES="cells.tif", OUTPUT_MODEL="model.gpkg")
        for recipe in recipes:
            commands = recipe.replace("qgis_process", QGIS_PROCESS)
            subprocess.run(["bash", "-e", "-c", commands], check=True, stdout=subprocess.DEVNULL)

        run("predictraster", MODEL="model.gpkg", TEMPLATE="mean.vrt", OUTPUT_MEAN="mean.tif", OUTPUT_SD="sd.tif")
        same = [np.array_equal(read_raster(Path(f"{n}.vrt")), read_raster(Path(f"{n}.tif"))) for n in ("mean", "sd")]
        print(f"The mosaics of mean and SD equal the single run in every cell: {all(same)}")

        run("fit", RESPONSES="cells.tif", METHOD=2, CHAINS=4, SAMPLES=300, OUTPUT_SUMMARY="whole.csv")
        same.append(Path("whole.csv").read_text() == Path("merged.csv").read_text())
        print(f"The merged chains give the summary of one run with four chains: {same[-1]}")
    return 0 if all(same) else 1


if __name__ == "__main__":
    sys.exit(main())
