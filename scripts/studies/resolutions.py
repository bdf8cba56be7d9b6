"""The shape of the paper's case study: latent cover and suitability at 100 m, 500 m and 1 km from one saved model."""

import argparse
import time
from pathlib import Path

import numpy as np
from osgeo import gdal

import harness as h

SIDES = (100, 500, 1000)
COMPONENTS = ("latent cover", "suitability")


def whole_kilometres(path: Path) -> str:
    """The largest extent inside a raster that cells of all three sizes fill."""
    dataset = gdal.Open(str(path))
    x, width, _, y, _, height = dataset.GetGeoTransform()
    across, down = (abs(n) // 1000 * 1000 for n in (width * dataset.RasterXSize, height * dataset.RasterYSize))
    return f"{x},{x + across},{y - down},{y}"


def main() -> bool:
    began = time.process_time()
    fitted = h.run("fit", RESPONSES=[COVER], PREDICTORS=PREDICTORS, FAMILY=1, OUTPUT_MODEL="model.gpkg",
                   RESPONSE_VARIABLES=f"1,1,{OPTIONS.options}", OUTPUT_SUMMARY="summary.gpkg",
                   PREDICTOR_VARIABLES=",".join(f"{k + 1},1,kind=latent" for k in range(len(PREDICTORS))))
    print(f"Fitted in {time.process_time() - began:.0f} CPU seconds.", *fitted["WARNINGS"], sep="\n")
    h.head("Parameter", "Mean", "2.5%", "97.5%")
    for name, figures in h.summary("summary.gpkg").items():
        h.row(name, figures["mean"], figures["q025"], figures["q975"])
    h.head("Component", "Cell, m", "SD of the map", "Mean posterior SD", "Largest gap from the averaged 100 m map")
    figure, grid = h.panels(4, len(SIDES), 12)
    passed = True
    for component, title in enumerate(COMPONENTS):
        means, sds = [], []
        for k, side in enumerate(SIDES):
            h.run("predictraster", MODEL=fitted["OUTPUT_MODEL"], COMPONENT=component, CELL_SIZE=side,
                  EXTENT=whole_kilometres(COVER), OUTPUT_MEAN="mean.tif", OUTPUT_SD="sd.tif")
            means.append(h.raster("mean.tif"))
            sds.append(h.raster("sd.tif"))
            gap = np.nanmax(np.abs(h.block_means(means[0], side // SIDES[0]) - means[k]))
            h.row(title, side, np.nanstd(means[k]), np.nanmean(sds[k]), gap)
            passed &= gap < 1e-3 * np.nanstd(means[0]) and (k == 0 or np.nanmean(sds[k]) < np.nanmean(sds[k - 1]))
            for line, (maps, what, ramp) in enumerate(((means, "mean", "viridis"), (sds, "SD", "OrRd"))):
                h.draw(grid[2 * component + line, k], f"{title}, {side} m: {what}", maps[k], cmap=ramp,
                       clim=np.nanpercentile(maps[0], (0.5, 99.5)))
    h.save(figure, "resolutions")
    return passed


parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("cover", type=Path, help="a north-up presence raster in a CRS of metres")
parser.add_argument("predictors", type=Path, nargs="+")
parser.add_argument("--options", default="", help="of the cover, such as present=41..43")
OPTIONS = parser.parse_args()
COVER = OPTIONS.cover.resolve()
PREDICTORS = [path.resolve() for path in OPTIONS.predictors]
h.start(main)
