"""What an analyst would do without us."""

import numpy as np
from osgeo import gdal, gdal_array
from scipy.spatial import cKDTree


def filled(cells: np.ndarray) -> np.ndarray:
    """By GDAL's Fill nodata, with no limit on its search."""
    dataset = gdal.GetDriverByName("MEM").Create("", *cells.shape[::-1], 1, gdal.GDT_Float64)
    centre = np.nanmean(cells)
    band = dataset.GetRasterBand(1)
    band.WriteArray(np.nan_to_num(cells - centre, nan=-1e30))
    band.SetNoDataValue(-1e30)
    gdal.FillNodata(band, None, sum(cells.shape), 0)
    return centre + band.ReadAsArray()


def lanczos(cells: np.ndarray, factor: int) -> np.ndarray:
    """Gaps are filled first."""
    whole = filled(cells) if np.isnan(cells).any() else cells
    centre = whole.mean()
    return centre + gdal_array.OpenArray(whole - centre).ReadAsArray(
        buf_xsize=factor * cells.shape[1], buf_ysize=factor * cells.shape[0], resample_alg=gdal.GRIORA_Lanczos
    )


def inverse_distance(places: np.ndarray, values: np.ndarray, targets: np.ndarray) -> np.ndarray:
    """With the power 2, over the nearest twelve."""
    distances, nearest = cKDTree(places).query(targets, min(12, len(places)))
    weights = 1 / np.maximum(distances, 1e-6) ** 2
    return (weights * values[nearest]).sum(axis=1) / weights.sum(axis=1)


def inverse_distance_map(places: np.ndarray, values: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    centres = np.indices(shape)[::-1].reshape(2, -1).T + 0.5
    return inverse_distance(places, values, centres).reshape(shape)
