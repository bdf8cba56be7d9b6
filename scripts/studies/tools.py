"""Scores the simple tools on the samples, beside GDAL's plain methods."""

import argparse
from pathlib import Path

import numpy as np
from osgeo import gdal, ogr

import harness as h

BAND, RED, HEIGHTS = (h.SAMPLES / f"{name}.tif" for name in ("landsat_swir_28m_truth", "landsat_red_28m",
                                                             "elevation_90m_truth"))
GAPS, POINTS, GRID = (h.SAMPLES / name for name in ("landsat_swir_28m_gaps.tif", "spot_heights.gpkg",
                                                    "elevation_270m_biased.tif"))


def make_samples() -> None:
    rows, columns = np.mgrid[:256, :256]
    gaps = (rows + columns // 6) % 64 < 3
    for row, column, radius in ((60, 70, 26), (170, 120, 34), (95, 190, 18)):
        gaps |= np.hypot(rows - row, (columns - column) / 1.4) < radius
    image = gdal.Translate("", str(BAND), format="MEM", outputType=gdal.GDT_Byte, noData=0)
    image.WriteArray(np.where(gaps, 0, h.raster(BAND)))
    gdal.Translate(str(GAPS), image, creationOptions=["COMPRESS=DEFLATE", "PREDICTOR=2"])

    heights, source = h.raster(HEIGHTS), gdal.Open(str(HEIGHTS))
    coarse = gdal.Translate("", source, format="MEM", srcWin=[0, 0, 108, 93], width=36, height=31)
    coarse.WriteArray(np.nan_to_num(h.block_means(heights[:93, :108], 3) + np.linspace(5, 20, 36), nan=-9999))
    coarse.GetRasterBand(1).SetMetadata({})
    gdal.Translate(str(GRID), coarse, creationOptions=["COMPRESS=DEFLATE"])

    POINTS.unlink(missing_ok=True)
    target = ogr.GetDriverByName("GPKG").CreateDataSource(str(POINTS))
    layer = target.CreateLayer("spot_heights", source.GetSpatialRef(), ogr.wkbPoint, ["SPATIAL_INDEX=NO"])
    layer.CreateField(ogr.FieldDefn("height", ogr.OFTReal))
    for row, column in np.random.default_rng(1).choice(np.argwhere(~np.isnan(heights)), 120, replace=False):
        x, y = gdal.ApplyGeoTransform(source.GetGeoTransform(), column + 0.5, row + 0.5)
        feature = ogr.Feature(layer.GetLayerDefn())
        feature.SetGeometry(ogr.CreateGeometryFromWkt(f"POINT({x} {y})"))
        feature["height"] = heights[row, column]
        layer.CreateFeature(feature)


def on_grid_of(path: Path, template: Path, method: str = "near") -> np.ndarray:
    like = gdal.Translate("warped.tif", str(template), outputType=gdal.GDT_Float32, noData=-9999)
    like.GetRasterBand(1).Fill(-9999)
    gdal.Warp(like, str(path), resampleAlg=method)
    like = None
    return h.raster("warped.tif")


def example(name: str, truth: Path, plain: np.ndarray, scored: np.ndarray, **parameters: object) -> bool:
    made = h.run(name, OUTPUT_MEAN="mean.tif", OUTPUT_SD="sd.tif", **parameters)
    true = h.raster(truth)
    mean, sd = (np.where(np.isnan(true), np.nan, h.raster(f"{output}.tif")) for output in ("mean", "sd"))
    errors = (mean - true)[scored]
    h.row(name, h.rms(errors), h.rms((plain - true)[scored]), float(np.mean(np.abs(errors) < 2 * sd[scored])),
          " ".join(made["WARNINGS"]))
    return h.rms(errors) < h.rms((plain - true)[scored])


def main() -> bool:
    if OPTIONS.samples:
        make_samples()
    blocks, gaps, heights = h.SAMPLES / "landsat_swir_228m.tif", h.raster(GAPS), h.raster(HEIGHTS)
    filled = gdal.Translate("", str(GAPS), format="MEM", outputType=gdal.GDT_Float32)
    gdal.FillNodata(filled.GetRasterBand(1), None, 100, 0)
    gdal.Grid("idw.tif", str(POINTS), zfield="height", algorithm="invdist:power=2")
    weighted = on_grid_of(Path("idw.tif"), HEIGHTS)
    points = {"INPUT": POINTS, "FIELD": "height", "TEMPLATE": HEIGHTS}
    h.head("Tool", "RMSE", "GDAL's", "Within two SDs", "Warnings")
    return all([
        example("downscale", BAND, on_grid_of(blocks, BAND, "lanczos"), np.full(gaps.shape, True), INPUT=blocks,
                PREDICTORS=[RED]),
        example("fillgaps", BAND, filled.ReadAsArray(), np.isnan(gaps), INPUT=GAPS, PREDICTORS=[RED]),
        example("interpolate", HEIGHTS, weighted, ~np.isnan(heights + weighted), EXACT=True, **points),
        example("mergestations", HEIGHTS, weighted, ~np.isnan(heights + weighted), GRID=GRID, **points)])


parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--samples", action="store_true", help="first make again the samples that derive from the others")
OPTIONS = parser.parse_args()
h.start(main)
