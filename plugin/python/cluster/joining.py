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


class Mosaic(NamedTuple):
    """Parts that cover the grid once. A map has one mosaic, and a series one for each run of periods."""

    bands: range  # Of the whole raster
    places: Dict[Path, Place]


class DamagedPart(Exception):
    """Its argument is the file."""


def opened(path: Path) -> gdal.Dataset:
    try:
        return gdal.Open(str(path))
    except RuntimeError:
        raise DamagedPart(path) from None


def mosaics_of(parts: List[Path]) -> List[Mosaic]:
    """Each begins with the part that holds the first cell."""
    inverse = gdal.InvGeoTransform(opened(parts[0]).GetGeoTransform())
    mosaics: List[Mosaic] = []
    for path in parts:
        part = opened(path)
        column, row = (round(place) for place in gdal.ApplyGeoTransform(inverse, *part.GetGeoTransform()[::3]))
        if (column, row) == (0, 0):
            start = mosaics[-1].bands.stop if mosaics else 1
            mosaics.append(Mosaic(range(start, start + part.RasterCount), {}))
        mosaics[-1].places[path] = Place(column, row, column + part.RasterXSize, row + part.RasterYSize)
    return mosaics


def describe(whole: gdal.Dataset, first: gdal.Dataset, mosaics: List[Mosaic]) -> None:
    whole.SetGeoTransform(first.GetGeoTransform())
    whole.SetSpatialRef(first.GetSpatialRef())
    times = []
    for mosaic in mosaics:
        part = opened(next(iter(mosaic.places)))
        for own, number in enumerate(mosaic.bands, 1):
            source, band = part.GetRasterBand(own), whole.GetRasterBand(number)
            band.SetDescription(source.GetDescription())
            band.SetMetadata(source.GetMetadata())
            band.SetUnitType(source.GetUnitType())
            band.SetNoDataValue(source.GetNoDataValue())
            times.append(source.GetMetadataItem("NETCDF_DIM_time"))
    facts = first.GetMetadata()
    facts["HISTORY"] = re.sub(r" (PART=1/|THREADS=)\d+", "", facts["HISTORY"])
    if "NETCDF_DIM_time_DEF" in facts:
        facts["NETCDF_DIM_time_DEF"] = re.sub(r"\d+", str(len(times)), facts["NETCDF_DIM_time_DEF"], count=1)
        facts["NETCDF_DIM_time_VALUES"] = "{" + ",".join(times) + "}"
    whole.SetMetadata(facts)


def paste_rows(whole: gdal.Dataset, top: int, mosaic: Mosaic) -> None:
    """One row of tiles, so that each is compressed once and memory stays small."""
    parts = {path: opened(path) for path, at in mosaic.places.items() if at.top < top + TILE and at.bottom > top}
    for own, number in enumerate(mosaic.bands, 1):
        band = whole.GetRasterBand(number)
        for path, part in parts.items():
            place = mosaic.places[path]
            start = max(top, place.top)
            size = place.right - place.left, min(top + TILE, place.bottom) - start
            try:
                values = part.GetRasterBand(own).ReadRaster(0, start - place.top, *size)
            except RuntimeError:
                values = None
            if values is None:
                raise DamagedPart(path)
            band.WriteRaster(place.left, start, *size, values)
        band.FlushCache()


def require_every_tile(path: Path) -> None:
    """GDAL does not report every failure to write the last of a file."""
    dataset, size = gdal.Open(str(path)), os.path.getsize(path)
    for number in range(1, dataset.RasterCount + 1):
        band = dataset.GetRasterBand(number)
        for y in range(-(-band.YSize // TILE)):
            for x in range(-(-band.XSize // TILE)):
                start, length = (int(band.GetMetadataItem(f"BLOCK_{item}_{x}_{y}", "TIFF") or 0)
                                 for item in ("OFFSET", "SIZE"))
                if length == 0 or start + length > size:
                    raise RuntimeError("it is cut short")


def join(parts: List[Path], target: Path, threads: int, report: Callable[[float], None]) -> None:
    gdal.UseExceptions()
    first, mosaics = opened(parts[0]), mosaics_of(parts)
    places = mosaics[0].places.values()
    width, height = max(place.right for place in places), max(place.bottom for place in places)
    try:
        whole = gdal.GetDriverByName("GTiff").Create(str(target), width, height, mosaics[-1].bands[-1],
                                                     first.GetRasterBand(1).DataType,
                                                     [*OPTIONS, f"NUM_THREADS={threads}"])
        describe(whole, first, mosaics)
        for index, mosaic in enumerate(mosaics):
            for top in range(0, height, TILE):
                report((index + top / height) / len(mosaics))
                paste_rows(whole, top, mosaic)
        whole.FlushCache()
        del whole
        require_every_tile(target)
    except RuntimeError as error:
        raise Refusal(f"'{target}' could not be written ({error}). Free some disk space, and run again.") from None
