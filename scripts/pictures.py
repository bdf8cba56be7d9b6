"""Makes the pictures of the README and the tutorial. Run it with the system's Python, after scripts/setup.sh."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from osgeo import gdal
from PIL import Image

ROOT = Path(__file__).resolve().parent.parent
SAMPLES = ROOT / "resources/samples"
MAPS = ROOT / "build/maps"
IMAGES = ROOT / "docs/images"


def read(path: Path) -> np.ndarray:
    dataset = gdal.Open(str(path))
    return np.asarray(dataset.ReadAsArray())


def draw_overview(path: Path) -> None:
    gaps, red = SAMPLES / "landsat_swir_28m_gaps.tif", SAMPLES / "landsat_red_28m.tif"
    filled, sd = path.with_name("filled.tif"), path.with_name("sd.tif")
    subprocess.run([ROOT / "scripts/qgis-process.sh", "run", "changeofsupport:fillgaps", "--", f"INPUT={gaps}",
                    f"PREDICTORS={red}", f"OUTPUT_MEAN={filled}", f"OUTPUT_SD={sd}"], check=True)
    truth, lost = read(SAMPLES / "landsat_swir_28m_truth.tif"), read(gaps) == 0
    band, error = ("viridis", *np.percentile(truth, [1, 99])), ("magma_r", 0, 25)
    panels = [
        ("In: infrared, 228 m cells", read(SAMPLES / "landsat_swir_228m.tif"), band),
        ("In: a red band, 28.5 m", read(red), ("gray", *np.percentile(read(red), [1, 99]))),
        ("Out: downscaled to 28.5 m", read(MAPS / "swir_mean.tif"), band),
        ("The truth, which it never saw", truth, band),
        ("In: infrared with gaps", np.where(lost, np.nan, truth), band),
        ("Out: filled, with the red band", read(filled), band),
        ("Out: its standard deviation", np.where(lost, read(sd), np.nan), error),
        ("Its real error", np.where(lost, abs(read(filled) - truth), np.nan), error),
    ]
    figure, axes = plt.subplots(2, 4, figsize=(11, 6.4), layout="constrained")
    images = []
    for axis, (title, values, (ramp, low, high)) in zip(axes.flat, panels):
        images.append(axis.imshow(values, ramp, vmin=low, vmax=high, interpolation="nearest"))
        axis.set(title=title, xticks=[], yticks=[], facecolor="#eeeeee")
        axis.spines[:].set_visible(False)
    for image, pair in ((images[4], axes[1, :2]), (images[6], axes[1, 2:])):
        figure.colorbar(image, ax=pair, location="bottom", pad=0.03, aspect=50, shrink=0.9).outline.set_visible(False)
    figure.savefig(path, dpi=100)


def keep(source: Path) -> None:
    """A palette makes the file several times smaller."""
    picture = Image.open(source).convert("RGB")
    picture.quantize(192, Image.Quantize.FASTOCTREE.value).save(IMAGES / source.name, optimize=True)


def main() -> None:
    IMAGES.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as folder:
        draw_overview(Path(folder, "overview.png"))
        for suite in ("desktop_tutorial", "desktop_model"):
            command = [sys.executable, "-B", str(ROOT / "tests/desktop/launch.py"), suite]
            subprocess.run(command, env=os.environ | {"CHS_SCREENSHOTS": folder}, check=True)
        for name in ("overview", "tutorial_dialog", "tutorial_results", "tutorial_zones", "downscale_then_contour"):
            keep(Path(folder, name + ".png"))


if __name__ == "__main__":
    main()
