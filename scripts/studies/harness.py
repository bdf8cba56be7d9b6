"""What the studies share: the built plugin inside one QGIS process, and tables and figures."""

import io
import json
import os
import sys
import tempfile
import traceback
from pathlib import Path
from typing import Any, Callable, Iterable, NoReturn

import numpy as np
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from osgeo import gdal, ogr
from PIL import Image
from qgis.core import QgsApplication, QgsProcessingContext, QgsProcessingFeedback

gdal.UseExceptions()
ROOT = Path(__file__).resolve().parents[2]
SAMPLES = ROOT / "resources/samples"
FIGURES = ROOT / "build/studies"
FAMILIES = ("continuous", "presence", "counts", "trials", "positive")
FAST, MCMC = 1, 2

Parameters = dict[str, Any]


class Feedback(QgsProcessingFeedback):
    def __init__(self) -> None:
        super().__init__(False)
        self.messages: list[str] = []
        self.notes: list[str] = []

    def pushInfo(self, info: str) -> None:
        self.notes.append(info)

    def pushWarning(self, warning: str) -> None:
        self.messages.append(warning)

    def reportError(self, error: str, fatal: bool = False) -> None:
        self.messages.append(error)


def start(main: Callable[[], bool]) -> NoReturn:
    """Runs a study in an empty folder. The exit status is 1 if it returns False, for a target that was missed."""
    application = QgsApplication([], False)
    application.initQgis()
    sys.path.insert(0, str(ROOT / "build/plugins"))
    plugin = __import__("changeofsupport").classFactory(None)
    plugin.initProcessing()
    status = 2
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        try:
            status = 0 if main() else 1
        except Exception:
            traceback.print_exc()
    sys.stdout.flush()
    # QGIS's own clean-up can crash once Python has begun to free its objects.
    os._exit(status)


def run(name: str, **parameters: Any) -> Parameters:
    """The algorithm's results, with its WARNINGS and NOTES. Outputs may be named relative to the folder."""
    for key, value in parameters.items():
        if key.startswith("OUTPUT") or isinstance(value, Path):
            parameters[key] = str(Path(value).resolve())
        elif isinstance(value, list):
            parameters[key] = [str(item) for item in value]
    algorithm = QgsApplication.processingRegistry().createAlgorithmById(f"changeofsupport:{name}")
    feedback = Feedback()
    results, succeeded = algorithm.run(parameters, QgsProcessingContext(), feedback)
    if not succeeded:
        raise RuntimeError(f"{name} failed on {parameters}: {' '.join(feedback.messages)}")
    return results | {"WARNINGS": feedback.messages, "NOTES": feedback.notes}


def raster(path: str | Path) -> np.ndarray:
    """Rows by columns, or bands by rows by columns, with NaN for no data."""
    dataset = gdal.Open(str(path))
    values = dataset.ReadAsArray().astype(float)
    return np.where(values == dataset.GetRasterBand(1).GetNoDataValue(), np.nan, values)


def write_raster(path: str, values: np.ndarray, cell: float) -> Path:
    """Square cells whose lower left corner is at (500000, 0) in UTM zone 30."""
    dataset = gdal.GetDriverByName("GTiff").Create(path, values.shape[1], values.shape[0], 1, gdal.GDT_Float64)
    dataset.SetGeoTransform((500000, cell, 0, cell * values.shape[0], 0, -cell))
    dataset.SetProjection("EPSG:32630")
    dataset.WriteArray(values)
    return Path(path).resolve()


def columns(path: str | Path) -> dict[str, np.ndarray]:
    """Each field of a layer, and under `geometry` its geometries."""
    source = ogr.Open(str(path))
    features = list(source.GetLayer())
    result = {name: np.array([np.nan if f[name] is None else f[name] for f in features]) for name in features[0].keys()}
    result["geometry"] = np.empty(len(features), object)
    for i, feature in enumerate(features):
        result["geometry"][i] = feature.geometry() and feature.geometry().Clone()
    return result


def summary(path: str | Path) -> dict[str, dict[str, float]]:
    """The rows of a summary table, by parameter."""
    table = columns(path)
    return {name: {key: table[key][i] for key in table} for i, name in enumerate(table["parameter"])}


def block_means(values: np.ndarray, side: int) -> np.ndarray:
    """Over the last two axes, whose lengths `side` divides."""
    *bands, rows, width = values.shape
    return values.reshape(*bands, rows // side, side, width // side, side).mean(axis=(-3, -1))


def rms(values: np.ndarray) -> float:
    return float(np.sqrt(np.nanmean(np.square(values))))


def mean_and_error(values: Iterable[float]) -> str:
    """The mean over replicates, with its standard error."""
    sample = np.array(list(values))
    return f"{sample.mean():.3f} ± {sample.std(ddof=1) / np.sqrt(sample.size):.3f}"


def text(cell: object) -> str:
    if not isinstance(cell, float):
        return str(cell)
    return f"{cell:.0f}" if abs(cell) >= 100 else f"{cell:.3g}"


def row(*cells: object) -> None:
    print("| " + " | ".join(text(cell) for cell in cells) + " |", flush=True)


def head(*names: str) -> None:
    """Begins a Markdown table."""
    print()
    row(*names)
    print("|" + "---|" * len(names))


def panels(rows: int, across: int, height: float, **options: Any) -> tuple[Figure, np.ndarray]:
    figure = Figure(figsize=(9, height), layout="constrained")
    return figure, figure.subplots(rows, across, squeeze=False, **options)


def draw(axes: Any, title: str, values: np.ndarray, shapes: np.ndarray | None = None, **style: Any) -> None:
    """A map of a raster, or of polygons with one value each. `style` takes cmap and clim."""
    if shapes is None:
        image = axes.imshow(values, interpolation="nearest", **style)
    else:
        parts = [json.loads(ogr.ForceToMultiPolygon(shape).ExportToJson())["coordinates"] for shape in shapes]
        shells = [np.array(rings[0])[:, :2] for polygons in parts for rings in polygons]
        colours = np.repeat(values, [len(polygons) for polygons in parts])
        image = axes.add_collection(PolyCollection(shells, array=colours, ec="white", lw=0.2, **style))
        axes.margins(0)
        axes.autoscale()
        axes.set_aspect("equal")
    label(axes, title, image)


def label(axes: Any, title: str, image: Any) -> None:
    """Gives a map its title and legend."""
    axes.set_title(title, fontsize=10)
    axes.set_axis_off()
    axes.figure.colorbar(image, ax=axes, location="bottom", shrink=0.8, pad=0.02).ax.tick_params(labelsize=8)


def save(figure: Figure, name: str, folder: Path = FIGURES) -> None:
    """As a small PNG."""
    folder.mkdir(exist_ok=True)
    buffer = io.BytesIO()
    figure.savefig(buffer, dpi=90, bbox_inches="tight")
    Image.open(buffer).convert("RGB").quantize(256, dither=0).save(folder / f"{name}.png", optimize=True)
    print(f"\nFigure: {folder / name}.png")
