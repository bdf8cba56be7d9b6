"""From the parameters of one `fit` or `predictraster` to the work of each step."""

import os
import re
from pathlib import Path
from typing import Any, Dict, List

import host
from plan import Parameters, Plan, Refusal, Work, stamp

# A model knows its grid, so the parts need every parameter that both algorithms have but these.
GRID = ("TEMPLATE", "CELL_SIZE", "EXTENT", "TARGET_CRS")
# Such as postgres://... or ogr:dbname=..., which the fit checks and writes in place. One letter is a Windows drive.
IN_DATABASE = re.compile(r"\w{2,}:|.*\|")


def parse(words: List[str]) -> Parameters:
    """As qgis_process does: a name that is repeated makes a list."""
    lists: Dict[str, List[str]] = {}
    for number, word in enumerate(words, 1):
        name, sign, value = word.partition("=")
        # The word is not repeated, since it may be an address with a password.
        if not (sign and name.isidentifier()):
            raise Refusal(f"Word {number} after -- is not a parameter. Write each as NAME=value.")
        lists.setdefault(name, []).append(value)
    return {name: values[0] if len(values) == 1 else values for name, values in lists.items()}


def files_of(value: Any) -> List[str]:
    """The files on disk behind a parameter that names layers, with those that a VRT points to."""
    from osgeo import gdal

    files = []
    for source in value if isinstance(value, list) else [value]:
        path = source.split("|")[0]
        if os.path.isfile(path):
            files.append(path)
        if os.path.isfile(path) or '"' in path:
            gdal.PushErrorHandler("CPLQuietErrorHandler")
            try:
                dataset = gdal.OpenEx(path)
                files += (dataset and dataset.GetFileList()) or []
            except RuntimeError:
                pass  # The fit says what is wrong with it.
            finally:
                gdal.PopErrorHandler()
    # QGIS rewrites statistics and overviews whenever it likes.
    return [os.path.abspath(file) for file in files if os.path.isfile(file) and not file.endswith((".aux.xml", ".ovr"))]


def check_destinations(outputs: Dict[str, str], inputs: List[str], folder: Path) -> None:
    taken: Dict[str, str] = {}
    for name, path in outputs.items():
        real = os.path.realpath(path)
        if os.path.exists(path) and any(os.path.samefile(path, file) for file in inputs):
            raise Refusal(f"{name} would overwrite the input '{path}'. Choose another name.")
        if taken.setdefault(real, name) != name:
            raise Refusal(f"{taken[real]} and {name} would both be written to '{path}'. Give each its own file.")
        inside = os.path.dirname(real) == os.path.realpath(folder)
        if os.path.isdir(path) or not (inside or os.access(os.path.dirname(path), os.W_OK)):
            raise Refusal(f"{name} cannot be written to '{path}'. Name a file in a folder that you may write to.")
        if os.path.exists(path) and not os.access(path, os.W_OK):
            raise Refusal(f"{name} would replace '{path}', which is read-only. Choose another name.")


def plan_work(asked: Parameters, parts: int, folder: Path) -> Work:
    name = "predictraster" if "MODEL" in asked else "fit"
    tool = host.algorithm(name)
    kinds = {definition.name(): definition.type() for definition in tool.parameterDefinitions()}
    for key, value in asked.items():
        if key in ("THREADS", "PART"):
            raise Refusal(f"{key} is set for each step. Use --threads and --tasks instead.")
        if key not in kinds:
            raise Refusal(f"'{name}' has no parameter {key}. It has: {', '.join(kinds)}.")
        if isinstance(value, list) and kinds[key] != "multilayer":
            raise Refusal(f"{key} is given twice. Keep one.")
    host.check(name, asked)

    outputs = {key: os.path.abspath(value) for key, value in asked.items()
               if tool.parameterDefinition(key).isDestination() and value.strip() not in ("", "-")
               and not (kinds[key] == "sink" and IN_DATABASE.match(value))}
    for key in outputs:
        if "://" in asked[key]:
            raise Refusal(f"{key} is on a server. Write to a folder, and copy the file from there.")
    rasters = {key: path for key, path in outputs.items() if kinds[key] == "rasterDestination"}
    if not rasters:
        raise Refusal("No raster was asked for, so there is no work to share. Give one, such as OUTPUT_MEAN=mean.tif.")
    for key, path in rasters.items():
        if not path.lower().endswith((".tif", ".tiff")):
            raise Refusal(f"{key} must be a GeoTIFF here. End its name with .tif.")
    inputs = [file for key, value in asked.items()
              if kinds[key] in ("multilayer", "layer", "raster", "source", "file") for file in files_of(value)]
    check_destinations(outputs, inputs, folder)

    rest = {key: value for key, value in asked.items() if key not in rasters and key != "OUTPUT_MODEL"}
    fitted = name == "fit"
    predictor = host.algorithm("predictraster")  # It owns the definitions, and must outlive them.
    shared = {definition.name() for definition in predictor.parameterDefinitions()} - {*GRID}
    return Work(start=os.getcwd(), asked=asked, fit=rest if fitted else None,
                predict={key: value for key, value in rest.items() if not fitted or key in shared},
                rasters=rasters, model_copy=outputs.get("OUTPUT_MODEL"),
                inputs={file: stamp(file) for file in inputs}, parts=parts, software=host.software())


def check_unchanged(plan: Plan) -> None:
    """Parts made from other data, or by another version, would not fit together."""
    for file, before in plan.work.inputs.items():
        if stamp(file) != before:
            raise Refusal(f"'{file}' has changed since the work was planned, or cannot be seen from this machine. "
                          "Plan again in a new folder, with files that every machine shares.")
    if host.software() != plan.work.software:
        raise Refusal(f"The work was planned with version {plan.work.software} of the plugin, and this is "
                      f"{host.software()}. Plan again in a new folder.")
