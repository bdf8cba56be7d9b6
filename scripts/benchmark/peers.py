"""Scores and times the default fit beside other tools, on made-up cases or on folders laid out like them."""

import argparse
import json
import tempfile
import time
from pathlib import Path
from typing import Any, Iterator

import numpy as np
from osgeo import gdal, ogr
from scipy import ndimage, sparse
from scipy.stats import norm

import cases
from kriging import krige
from layers import head, read_raster, row, run, timed

# The tool, its seconds, and its mean and SD at the cells that are scored.
Answer = tuple[str, float, np.ndarray, np.ndarray]


def centres(path: Path) -> np.ndarray:
    """Cells x 2, of a north-up raster."""
    dataset = gdal.Open(str(path))
    west, width, _, north, _, height = dataset.GetGeoTransform()
    rows, columns = np.indices((dataset.RasterYSize, dataset.RasterXSize)).reshape(2, -1) + 0.5
    return np.column_stack([west + columns * width, north + rows * height])


def positions(path: Path, points: np.ndarray) -> np.ndarray:
    """2 x points: the row and column, from the raster's corner."""
    west, width, _, north, _, height = gdal.Open(str(path)).GetGeoTransform()
    return np.array([(points[:, 1] - north) / height, (points[:, 0] - west) / width])


def cells_at(path: Path, points: np.ndarray) -> np.ndarray:
    """The number of the raster's cell that is nearest to each point."""
    dataset = gdal.Open(str(path))
    rows, columns = positions(path, points).astype(int)
    return rows.clip(0, dataset.RasterYSize - 1) * dataset.RasterXSize + columns.clip(0, dataset.RasterXSize - 1)


def interpolated(path: Path, points: np.ndarray) -> np.ndarray:
    values = read_raster(path)
    filled = values[tuple(ndimage.distance_transform_edt(np.isnan(values), None, False, True))]
    return ndimage.map_coordinates(filled, positions(path, points) - 0.5, order=1, mode="nearest")


class Case:
    """The peers see each support as weights on the cells of the truth. All layers must share a CRS."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder.resolve()
        self.facts = json.loads((folder / "case.json").read_text())
        self.binary = self.facts["family"] == "binary"
        self.measurements = self.facts["truth"].get("kind") == "measurements"
        self.template = self.folder / self.facts["truth"]["path"]
        truth = read_raster(self.template)
        self.shape = (truth.shape[0], truth.shape[1])
        self.scored = np.flatnonzero(np.isfinite(truth))
        self.truth = truth.ravel()[self.scored]
        parts = [self.supports(layer) for layer in self.facts["responses"]]
        weights, values = sparse.vstack([part[0] for part in parts], "csr"), np.concatenate([part[1] for part in parts])
        used = np.isfinite(values) & (weights.getnnz(axis=1) > 0)
        self.weights = sparse.diags(1 / weights[used].getnnz(axis=1)) @ weights[used]
        self.values = values[used]
        points = centres(self.template)
        predictors = [interpolated(self.folder / layer["path"], points) for layer in self.facts["predictors"]]
        self.columns = np.column_stack([points, *predictors])

    def supports(self, layer: dict[str, str]) -> tuple[sparse.csr_matrix, np.ndarray]:
        path, size = self.folder / layer["path"], self.shape[0] * self.shape[1]
        cells = np.arange(size)
        if "field" not in layer:
            values = read_raster(path)
            owners = cells_at(path, centres(self.template))
        else:
            source = ogr.Open(str(path))
            features = list(source.GetLayer())
            values = np.array([feature[layer["field"]] for feature in features])
            if features[0].geometry().GetDimension() == 0:
                points = np.array([feature.geometry().GetPoint_2D() for feature in features])
                owners = np.arange(len(features))
                cells = cells_at(self.template, points)
            else:
                burnt = gdal.Translate("", str(self.template), format="MEM", outputType=gdal.GDT_Int32, noData="none")
                burnt.GetRasterBand(1).Fill(-1)
                numbered = source.ExecuteSQL(f'SELECT *, fid + 0 AS number FROM "{source.GetLayer().GetName()}"')
                gdal.RasterizeLayer(burnt, [1], numbered, options=["ATTRIBUTE=number"])
                numbers = burnt.ReadAsArray().ravel()
                cells = cells[numbers >= 0]
                owners = np.searchsorted([feature.GetFID() for feature in features], numbers[cells])
        return sparse.csr_matrix((np.ones(cells.size), (owners, cells)), (values.size, size)), values.ravel()


def ours(case: Case, scratch: Path, name: str, **settings: Any) -> Answer:
    for role in ("response", "predictor"):
        layers = case.facts[role + "s"]
        settings[role.upper() + "S"] = [case.folder / layer["path"] for layer in layers]
        if any("field" in layer for layer in layers):
            rows = (f"{number},{layer.get('field', 1)}," for number, layer in enumerate(layers, 1))
            settings[role.upper() + "_VARIABLES"] = ",".join(rows)
    spread = "OUTPUT_OBSERVATION_SD" if case.measurements else "OUTPUT_SD"
    keys = ["OUTPUT_PROBABILITY"] if case.binary else ["OUTPUT_MEAN", spread]
    outputs = {key: scratch / f"{key}.tif" for key in keys}
    seconds = run("fit", FAMILY=int(case.binary), TEMPLATE=case.template, **outputs, **settings).seconds
    maps = [read_raster(path).ravel()[case.scored] for path in outputs.values()]
    return name, seconds, maps[0], maps[-1]


def in_r(case: Case, scratch: Path, package: str, matern: bool = False) -> Answer:
    names = ",".join(["x", "y", *(f"p{k}" for k in range(1, case.columns.shape[1] - 1))])
    train = np.column_stack([case.weights @ case.columns, case.values])
    np.savetxt(scratch / "train.csv", train, "%.10g", ",", header=names + ",value", comments="")
    np.savetxt(scratch / "test.csv", case.columns[case.scored], "%.10g", ",", header=names, comments="")
    areal = case.weights.nnz > 2 * case.values.size
    timed(["Rscript", str(Path(__file__).with_suffix(".R")), package, str(scratch), str(areal), str(matern)])
    mean, sd = np.loadtxt(scratch / "prediction.csv", delimiter=",", skiprows=1).T
    name = "gstat, Matern allowed" if matern else package
    return name, float((scratch / "seconds.txt").read_text()), mean, sd


def answers(case: Case, scratch: Path, with_peers: bool) -> Iterator[Answer]:
    yield ours(case, scratch, "Change of Support")
    if case.binary and case.values.size > 100000:
        # Quadratic splines on 23 x 28 intervals are 25 x 30 functions, as many as mgcv is given.
        spacing = np.sqrt(np.ptp(case.columns[:, :2], axis=0).prod() / (23 * 28))
        yield ours(case, scratch, "... with mgcv's basis", KNOT_SPACING=spacing)
    if with_peers:
        yield in_r(case, scratch, "mgcv" if case.binary else "gstat")
    # Bessel functions make a Matern variogram too slow beyond this.
    if with_peers and not case.binary and case.truth.size <= 100000:
        yield in_r(case, scratch, "gstat", matern=True)
    if with_peers and not case.binary and case.values.size < 3000:
        start = time.perf_counter()
        trend = np.column_stack([np.ones(len(case.columns)), case.columns[:, 2:]])
        mean, sd = krige(case.weights, case.values, trend, case.shape, case.measurements)
        yield "dense kriging", time.perf_counter() - start, mean[case.scored], sd[case.scored]


def scores(case: Case, mean: np.ndarray, sd: np.ndarray) -> list[object]:
    error = case.truth - mean
    if case.binary:
        return [np.mean(error**2), -np.mean(np.log(np.maximum(1 - np.abs(error), 1e-6))), ""]
    z = error / np.maximum(sd, 1e-9)
    crps = error * (2 * norm.cdf(z) - 1) + sd * (2 * norm.pdf(z) - 1 / np.sqrt(np.pi))
    return [np.sqrt(np.mean(error**2)), np.mean(crps), round(np.mean(np.abs(z) < 1.96), 3)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=cases.MAKERS, help=f"folders, or any of {', '.join(cases.MAKERS)}")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--alone", action="store_true", help="leave the peers out")
    options = parser.parse_args()
    head("Case", "Tool", "Seconds", "RMSE or Brier", "CRPS or log score", "Coverage")
    for name in options.cases:
        with tempfile.TemporaryDirectory() as scratch:
            case = Case(cases.make(name, Path(scratch), options.seed) if name in cases.MAKERS else Path(name))
            for tool, seconds, mean, sd in answers(case, Path(scratch), not options.alone):
                row(case.folder.name, tool, f"{seconds:.1f}", *scores(case, mean, sd))


if __name__ == "__main__":
    main()
