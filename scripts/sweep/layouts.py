"""Where the data lie: gaps in rasters, points and zones. Positions are (column, row) in cells of the truth."""

import numpy as np
from scipy.spatial import cKDTree

from scripts.benchmark.layers import field, mosaic
from scripts.sweep.surfaces import Random, between

GAPS = ["one cell", "coast", "stripes", "clouds", "clouds", "specks", "nearly all"]
POINTS = ["even", "even", "even", "clustered", "clustered", "lines", "grid", "one corner"]


def gaps(rng: Random, kind: str, shape: tuple[int, int]) -> np.ndarray:
    """True where there is no value. At least one cell has none, and at least a dozen keep theirs."""
    rows, columns = np.indices(shape)
    angle = rng.uniform(0, 2 * np.pi)
    along = np.cos(angle) * rows + np.sin(angle) * columns
    if kind == "stripes":
        order, share = along % between(rng, 6, 40), rng.uniform(0.1, 0.35)
    elif kind == "coast":
        order, share = along / along.std() + 0.5 * field(rng, *shape, max(shape) / 10, 1), rng.uniform(0.1, 0.5)
    elif kind == "clouds":
        order, share = field(rng, *shape, between(rng, 1, max(2, max(shape) / 15)), 1.5), rng.uniform(0.05, 0.5)
    else:
        order, share = rng.random(shape), {"one cell": 0, "specks": 0.1, "nearly all": 0.97}[kind]
    count = int(np.clip(share * order.size, 1, max(1, order.size - 12)))
    missing = np.zeros(order.size, bool)
    missing[np.argsort(order, axis=None)[:count]] = True
    return missing.reshape(shape)


def points(rng: Random, kind: str, shape: tuple[int, int], count: int) -> np.ndarray:
    shares = rng.random((count, 2))
    if kind == "clustered":
        centres = rng.random((rng.integers(3, 9), 2))
        near = centres[rng.integers(len(centres), size=count)] + rng.normal(0, between(rng, 0.02, 0.08), (count, 2))
        shares = np.where(rng.random((count, 1)) < 0.85, np.abs(1 - np.abs(1 - near)), shares)
    elif kind == "lines":
        lines = rng.integers(3, 12)
        shares[:, 1] = (rng.integers(lines, size=count) + 0.5) / lines + 0.01 * np.sin(20 * shares[:, 0])
    elif kind == "grid":
        side = int(np.ceil(count**0.5))
        shares = (np.indices((side, side)).reshape(2, -1).T[:count] + 0.5) / side
    elif kind == "one corner":
        shares[count // 10 :] *= 0.3
    return 0.5 + shares * (np.array(shape[::-1]) - 1)


def zones(rng: Random, kind: str, side: int, count: int) -> tuple[list[np.ndarray], np.ndarray]:
    """Voronoi polygons in a square, and the number of the zone that holds each cell. Every zone holds some."""
    seeds = np.unique(np.floor(points(rng, kind, (side, side), count) / 3) * 3 + 1.5, axis=0)
    seeds = np.minimum(seeds + rng.uniform(-0.3, 0.3, seeds.shape), side - 0.2)
    centres = np.indices((side, side))[::-1].reshape(2, -1).T + 0.5
    rings = [ring[np.argsort(np.arctan2(*(ring - ring.mean(axis=0)).T))] for ring in mosaic(seeds, side)]
    return rings, cKDTree(seeds).query(centres)[1].reshape(side, side)


def sums(cells: np.ndarray, zone_of_cell: np.ndarray) -> np.ndarray:
    return np.bincount(zone_of_cell.ravel(), cells.ravel())
