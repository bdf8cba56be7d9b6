"""Joins the parts of a raster into the file that a single run would have written."""

import os
import re
from pathlib import Path
from typing import Callable, Dict, List, NamedTuple

from osgeo import gdal

from plan import Refusal

TILE = 256
OPTIONS = ["TILED=YES", "COMPRESS=DEFLATE", "ZLEVEL=1", "PREDICTOR=3", "INTERLEAVE=BAND", "BIGTIFF=IF_SAFER"]


class Place(NamedTuple):
    left: int
    top: int
    right: int
    bottom: int


class DamagedPart(Exception):
    """Its argument is the file."""


def opened(path: Path) -> gdal.Dataset:
    try:
        return gdal.Open(str(path))
    except RuntimeError:
        raise DamagedPart(path) from None


def paste_rows(whole: gdal.Dataset, top: int, places: Dict[Path, Place]) -> None:
    """One row of tiles, so that each is compressed once and memory stays small."""
    parts = {path: opened(path) for path, place in places.items() if place.top < top + TILE and place.bottom > top}
    for number in range(1, whole.RasterCount + 1):
        band = whole.GetRasterBand(number)
        for path, part in parts.items():
            place = places[path]
            start = max(top, place.top)
            size = place.right - place.left, min(top + TILE, place.bottom) - start
            try:
                values = part.GetRasterBand(number).ReadRaster(0, start - place.top, *size)
            except RuntimeError:
                values = None
            if values is None:
                raise DamagedPart(path)
            band.WriteRaster(place.left, start, *size, values)
        band.FlushCache()


def join(parts: List[Path], target: Path, threads: int, report: Callable[[float], None]) -> None:
    """The first part holds the first cell, and so has the geotransform of the whole."""
    gdal.UseExceptions()
    first = opened(parts[0])
    inverse = gdal.InvGeoTransform(first.GetGeoTransform())
    places = {}
    for path in parts:
        part = opened(path)
        column, row = (round(place) for place in gdal.ApplyGeoTransform(inverse, *part.GetGeoTransform()[::3]))
        places[path] = Place(column, row, column + part.RasterXSize, row + part.RasterYSize)
    width, height = max(place.right for place in places.values()), max(place.bottom for place in places.values())
    try:
        whole = gdal.GetDriverByName("GTiff").Create(
            str(target), width, height, first.RasterCount, first.GetRasterBand(1).DataType,
            [*OPTIONS, f"NUM_THREADS={threads}"])
        whole.SetGeoTransform(first.GetGeoTransform())
        whole.SetSpatialRef(first.GetSpatialRef())
        whole.SetMetadata({key: re.sub(r" (PART=1/|THREADS=)\d+", "", text) if key == "HISTORY" else text
                           for key, text in first.GetMetadata().items()})
        for number in range(1, first.RasterCount + 1):
            source, band = first.GetRasterBand(number), whole.GetRasterBand(number)
            band.SetDescription(source.GetDescription())
            band.SetMetadata(source.GetMetadata())
            band.SetNoDataValue(source.GetNoDataValue())
        for top in range(0, height, TILE):
            report(top / height)
            paste_rows(whole, top, places)
        whole.FlushCache()
        del band, whole
        require_every_tile(target)
    except RuntimeError as error:
        raise Refusal(f"'{target}' could not be written ({error}). Free some disk space, and run again.") from None


def require_every_tile(path: Path) -> None:
    """GDAL does not report every failure to write the last of a file."""
    dataset, size = gdal.Open(str(path)), os.path.getsize(path)
    for number in range(1, dataset.RasterCount + 1):
        band = dataset.GetRasterBand(number)
        width, height = band.GetBlockSize()
        for y in range(-(-band.YSize // height)):
            for x in range(-(-band.XSize // width)):
                start, length = (int(band.GetMetadataItem(f"BLOCK_{item}_{x}_{y}", "TIFF") or 0)
                                 for item in ("OFFSET", "SIZE"))
                if length == 0 or start + length > size:
                    raise RuntimeError("it is cut short")
