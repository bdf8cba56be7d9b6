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
    mean, sd, red = read(MAPS / "swir_mean.tif"), read(MAPS / "swir_sd.tif"), read(SAMPLES / "landsat_red_28m.tif")
    panels = [
        ("In: infrared, 228 m cells", read(SAMPLES / "landsat_swir_228m.tif"), mean, "viridis"),
        ("In: red, 28.5 m (predictor)", red, red, "gray"),
        ("Out: infrared mean, 28.5 m", mean, mean, "viridis"),
        ("Out: its standard deviation", sd, sd, "OrRd"),
    ]
    figure, axes = plt.subplots(1, 4, figsize=(11, 3.4), layout="constrained")
    for axis, (title, values, scale, ramp) in zip(axes, panels):
        low, high = np.percentile(scale, [1, 99])
        image = axis.imshow(values, ramp, vmin=low, vmax=high, interpolation="nearest")
        figure.colorbar(image, location="bottom", pad=0.02, aspect=30, shrink=0.9).outline.set_visible(False)
        axis.set_title(title)
        axis.set_axis_off()
    figure.savefig(path, dpi=100)


def keep(source: Path) -> None:
    """A palette makes the file several times smaller."""
    picture = Image.open(source).convert("RGB")
    picture.quantize(192, Image.Quantize.FASTOCTREE).save(IMAGES / source.name, optimize=True)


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
