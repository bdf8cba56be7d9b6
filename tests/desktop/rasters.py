"""Reads results with GDAL alone, and compares them with the samples' truth."""

import numpy as np
from osgeo import gdal

from launch import SAMPLES

gdal.UseExceptions()

COARSE = str(SAMPLES / "landsat_swir_228m.tif")
RED = str(SAMPLES / "landsat_red_28m.tif")
TRUTH = str(SAMPLES / "landsat_swir_28m_truth.tif")
TRACTS = str(SAMPLES / "tracts.gpkg")


def read(path):
    dataset = gdal.Open(str(path))
    return dataset.GetRasterBand(1).ReadAsArray().astype(float)


def error_ratio(path):
    """The RMSE of a 28.5 m map of the infrared band, over that of the coarse cells themselves."""
    truth = read(TRUTH)
    blocky = np.kron(read(COARSE), np.ones((8, 8)))
    return np.sqrt(np.mean((read(path) - truth) ** 2) / np.mean((blocky - truth) ** 2))


def write(path, values, cell, names=()):
    """One band or a stack, with its lower left corner at 500000, 5000000 in EPSG:32633."""
    bands = values.reshape(-1, *values.shape[-2:])
    dataset = gdal.GetDriverByName("GTiff").Create(str(path), *bands.shape[::-1], gdal.GDT_Float64)
    dataset.SetGeoTransform((500000, cell, 0, 5000000 + cell * bands.shape[1], 0, -cell))
    dataset.SetProjection("EPSG:32633")
    for number, band in enumerate(bands, 1):
        dataset.GetRasterBand(number).WriteArray(band)
    for number, name in enumerate(names, 1):
        dataset.GetRasterBand(number).SetDescription(name)
    return str(path)
