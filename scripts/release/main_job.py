"""Downscales the sample with the plugin in a zip or a folder, and fails unless that beats the coarse cells.

Run it with the Python of the QGIS that the plugin was built for. It needs nothing of the checkout.
"""

import os
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

import numpy as np
from osgeo import gdal


def read(path: Path) -> np.ndarray:
    return np.asarray(gdal.Open(str(path)).ReadAsArray(), float)


def error_ratio(package: Path, work: Path) -> float:
    if package.is_file():
        with zipfile.ZipFile(package) as archive:
            archive.extractall(work)
        package = work / "changeofsupport"
    names = ("swir_228m", "red_28m", "swir_28m_truth")
    coarse, red, truth = (package / f"samples/landsat_{name}.tif" for name in names)
    subprocess.run([sys.executable, str(package / "cluster"), "run", str(work / "plan"), "--local", "--tasks=1", "--",
                    f"RESPONSES={coarse}", f"PREDICTORS={red}", f"OUTPUT_MEAN={work / 'mean.tif'}"],
                   check=True, env={**os.environ, "QGIS_CUSTOM_CONFIG_PATH": str(work)})
    blocky = np.kron(read(coarse), np.ones((8, 8)))
    return float(np.sqrt(np.mean((read(work / "mean.tif") - read(truth)) ** 2) / np.mean((blocky - read(truth)) ** 2)))


if __name__ == "__main__":
    gdal.UseExceptions()
    with tempfile.TemporaryDirectory() as folder:
        ratio = error_ratio(Path(sys.argv[1]).resolve(), Path(folder))
    print(f"The error is {ratio:.2f} of that of the coarse cells.")
    sys.exit(0 if ratio < 0.7 else 1)
