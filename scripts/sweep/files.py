"""The place of a job on the Earth, and its layers as files in the working folder."""

import os
from dataclasses import dataclass
from typing import Any, Sequence

import numpy as np
from osgeo import gdal, ogr, osr

from scripts.sweep.surfaces import Random, between, pick

gdal.UseExceptions()
ogr.UseExceptions()


def crs(code: int) -> osr.SpatialReference:
    system = osr.SpatialReference()
    system.ImportFromEPSG(code)
    system.SetAxisMappingStrategy(osr.OAMS_TRADITIONAL_GIS_ORDER)
    return system


def date_names(count: int) -> list[str]:
    return [str(np.datetime64("2021-06-01") + day) for day in range(count)]


@dataclass(frozen=True)
class Site:
    """The truth's grid: its CRS, its top left corner and the side of its cells."""

    code: int
    left: float
    top: float
    cell: float

    @staticmethod
    def anywhere(rng: Random, shape: tuple[int, int]) -> "Site":
        code, left, top = pick(
            rng,
            [
                (32630, 400000, 5000000),  # UTM
                (32755, 300000, 6200000),  # UTM, south
                (3035, 4100000, 3200000),  # Equal-area
                (2263, 950000, 250000),  # In feet
                (3857, 1000000, 6500000),  # Web Mercator
                (4326, rng.integers(-170, 160), rng.integers(-50, 68)),
            ],
            [4, 1, 1, 1, 1, 4],
        )
        cell = between(rng, 1000, 300000) / max(shape) / (111000 if code == 4326 else 1)
        return Site(code, float(left), float(top), float(f"{cell:.1g}"))

    def transform(self, step: float = 1) -> tuple[float, ...]:
        return self.left, self.cell * step, 0, self.top, 0, -self.cell * step

    def raster(self, name: str, cells: np.ndarray, step: float = 1) -> str:
        """Its cells are `step` times as wide as the truth's. Several bands are dates."""
        bands = cells.reshape(-1, *cells.shape[-2:])
        path = os.path.abspath(f"{name}.tif")
        dataset = gdal.GetDriverByName("GTiff").Create(path, *bands.shape[::-1], gdal.GDT_Float64)
        dataset.SetGeoTransform(self.transform(step))
        dataset.SetSpatialRef(crs(self.code))
        for k, date in enumerate(date_names(len(bands))):
            band = dataset.GetRasterBand(k + 1)
            band.SetNoDataValue(np.nan)
            band.SetDescription(date if len(bands) > 1 else "")
            band.WriteArray(bands[k])
        return path

    def features(self, name: str, shapes: Sequence[np.ndarray], fields: dict[str, Any], code: int = 0) -> str:
        """Each shape is a ring, or one point, of (column, row) positions. `code` is another CRS to save them in."""
        path = os.path.abspath(f"{name}.gpkg")
        dataset = ogr.GetDriverByName("GPKG").CreateDataSource(path)
        single = np.ndim(shapes[0]) == 1
        layer = dataset.CreateLayer(name, crs(code or self.code), ogr.wkbPoint if single else ogr.wkbPolygon)
        for key in fields:
            layer.CreateField(ogr.FieldDefn(key, ogr.OFTDate if key == "date" else ogr.OFTReal))
        carry = osr.CoordinateTransformation(crs(self.code), crs(code or self.code))
        layer.StartTransaction()
        for k, shape in enumerate(shapes):
            corners = [f"{self.left + x * self.cell} {self.top - y * self.cell}" for x, y in np.atleast_2d(shape)]
            text = f"POINT({corners[0]})" if single else f"POLYGON(({','.join([*corners, corners[0]])}))"
            geometry = ogr.CreateGeometryFromWkt(text)
            geometry.Transform(carry)
            feature = ogr.Feature(layer.GetLayerDefn())
            feature.SetGeometry(geometry)
            for key, values in fields.items():
                feature[key] = str(values[k]) if key == "date" else float(values[k])
            layer.CreateFeature(feature)
        layer.CommitTransaction()
        return path

    def onto(self, cells: np.ndarray, path: str, step: float = 1) -> np.ndarray:
        """Bands on this site's grid, averaged onto the cells of a raster, or interpolated if those are smaller."""
        target = gdal.Open(path)
        source = gdal.Open(self.raster("resampled", cells, step))
        result = gdal.GetDriverByName("MEM").Create(
            "", target.RasterXSize, target.RasterYSize, source.RasterCount, gdal.GDT_Float64
        )
        result.SetGeoTransform(target.GetGeoTransform())
        result.SetSpatialRef(target.GetSpatialRef())
        for k in range(source.RasterCount):
            result.GetRasterBand(k + 1).Fill(np.nan)
        smaller = target.GetGeoTransform()[1] < 0.99 * self.cell * step
        for k in range(source.RasterCount):
            one = gdal.Translate("", result, format="MEM", bandList=[k + 1])
            band = gdal.Translate("", source, format="MEM", bandList=[k + 1])
            gdal.Warp(one, band, resampleAlg="bilinear" if smaller else "average")
            result.GetRasterBand(k + 1).WriteArray(one.ReadAsArray())
        return result.ReadAsArray().reshape(-1, target.RasterYSize, target.RasterXSize)


def read_bands(path: str) -> np.ndarray:
    cells = gdal.Open(path).ReadAsArray().astype(float)
    return cells.reshape(-1, *cells.shape[-2:])


def read_field(path: str, name: str) -> np.ndarray:
    dataset = ogr.Open(path)
    return np.array([feature[name] for feature in dataset.GetLayer()], float)
