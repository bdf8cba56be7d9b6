"""Random fields, the layers that hold them, and timed runs of qgis_process."""

import argparse
import os
import shutil
import subprocess
import tempfile
import time
from pathlib import Path
from typing import Any, Callable, Iterable, NamedTuple

import numpy as np
from osgeo import gdal, ogr, osr
from scipy import fft
from scipy.spatial import Voronoi

gdal.UseExceptions()
CELL = 100.0
WEST = 400000.0
CRS = 32630
QGIS_PROCESS = shutil.which("qgis_process.bin") or "qgis_process"


def field(rng: np.random.Generator, rows: int, columns: int, length: float, smoothness: float) -> np.ndarray:
    """A Matern field of unit variance, with `length` in cells."""
    shape = [fft.next_fast_len(side + min(side, int(8 * length)), real=True) for side in (rows, columns)]
    squares = (2 * np.pi * length) ** 2 * (fft.fftfreq(shape[0])[:, None] ** 2 + fft.rfftfreq(shape[1]) ** 2)
    spectrum = fft.rfft2(rng.standard_normal(shape)) * (1 + squares) ** (-(smoothness + 1) / 2)
    values = fft.irfft2(spectrum, shape)[:rows, :columns]
    return (values - values.mean()) / values.std()


def block_means(values: np.ndarray, side: int) -> np.ndarray:
    return values.reshape(values.shape[0] // side, side, values.shape[1] // side, side).mean(axis=(1, 3))


def write_raster(path: Path, values: np.ndarray, cell: float = CELL) -> Path:
    """The upper left corner is at (WEST, 5,000 km); NaN is no data."""
    dataset = gdal.GetDriverByName("GTiff").Create(str(path), values.shape[1], values.shape[0], 1, gdal.GDT_Float32)
    dataset.SetGeoTransform((WEST, cell, 0, 5e6, 0, -cell))
    dataset.SetProjection(f"EPSG:{CRS}")
    dataset.GetRasterBand(1).SetNoDataValue(np.nan)
    dataset.WriteArray(values)
    return path


def read_raster(path: Path) -> np.ndarray:
    dataset = gdal.Open(str(path))
    band = dataset.GetRasterBand(1)
    return np.where(band.GetMaskBand().ReadAsArray() > 0, band.ReadAsArray().astype(float), np.nan)


def write_features(path: Path, shapes: Iterable[np.ndarray], values: Iterable[float]) -> Path:
    """Each shape is a ring, or one point, of (column, row) positions."""
    crs = osr.SpatialReference()
    crs.ImportFromEPSG(CRS)
    dataset = ogr.GetDriverByName("GPKG").CreateDataSource(str(path))
    layer = None
    dataset.StartTransaction()
    for shape, value in zip(shapes, values):
        corners = [f"{WEST + column * CELL} {5e6 - row * CELL}" for column, row in shape]
        text = f"POINT({corners[0]})" if len(shape) == 1 else f"POLYGON(({','.join([*corners, corners[0]])}))"
        geometry = ogr.CreateGeometryFromWkt(text)
        if layer is None:
            layer = dataset.CreateLayer(path.stem, crs, geometry.GetGeometryType())
            layer.CreateField(ogr.FieldDefn("value", ogr.OFTReal))
        feature = ogr.Feature(layer.GetLayerDefn())
        feature.SetGeometry(geometry)
        feature["value"] = float(value)
        layer.CreateFeature(feature)
    dataset.CommitTransaction()
    return path


def mosaic(seeds: np.ndarray, side: float) -> list[np.ndarray]:
    """The Voronoi polygons of points in a square, which their mirror images bound."""
    mirrors = [((-1, 1), (0, 0)), ((1, -1), (0, 0)), ((-1, 1), (2, 0)), ((1, -1), (0, 2))]
    images = [seeds * np.array(flip) + side * np.array(shift) for flip, shift in mirrors]
    diagram = Voronoi(np.vstack([seeds, *images]))
    return [diagram.vertices[diagram.regions[region]] for region in diagram.point_region[: len(seeds)]]


class Timing(NamedTuple):
    seconds: float
    gigabytes: float
    log: str


def timed(command: list[str]) -> Timing:
    """Wall time and peak memory of a process."""
    with tempfile.TemporaryFile("w+") as log:
        start = time.perf_counter()
        _, status, usage = os.wait4(subprocess.Popen(command, stdout=log, stderr=log).pid, 0)
        seconds = time.perf_counter() - start
        log.seek(0)
        if status:
            raise RuntimeError(f"{command} failed:\n{log.read()}")
        return Timing(seconds, usage.ru_maxrss * 1024 / 1e9, log.read())


def command(algorithm: str, **parameters: Any) -> list[str]:
    """A list gives a parameter several times."""
    pairs = [f"{k}={v}" for k, given in parameters.items() for v in (given if isinstance(given, list) else [given])]
    return [QGIS_PROCESS, "run", f"changeofsupport:{algorithm}", "--", *pairs]


def run(algorithm: str, **parameters: Any) -> Timing:
    return timed(command(algorithm, **parameters))


def run_parts(description: str | None, *parts: Callable[[Path], None]) -> None:
    """Runs the parts that the command line names, each in an empty folder; by default all but the last, long one."""
    named = {part.__name__: part for part in parts}
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("parts", nargs="*", default=list(named)[:-1], help=f"any of {', '.join(named)}")
    for name in parser.parse_args().parts:
        with tempfile.TemporaryDirectory() as folder:
            named[name](Path(folder))


def row(*cells: object) -> None:
    print("| " + " | ".join(f"{c:.4g}" if isinstance(c, float) else str(c) for c in cells) + " |", flush=True)


def head(*names: str) -> None:
    print("\n| " + " | ".join(names) + " |\n|" + "---|" * len(names))
