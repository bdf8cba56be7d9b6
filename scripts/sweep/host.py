"""QGIS with the built plugin, in which a tool runs as its dialog would run it."""

import os
import sys
import time
from pathlib import Path
from typing import Any, Callable, NamedTuple

from qgis.core import QgsApplication, QgsProcessingContext, QgsProcessingFeedback


class Refusal(Exception):
    """The tool did not run to its end."""


class Result(NamedTuple):
    outputs: dict[str, Any]
    log: str


class Host:
    def __init__(self, build: Path, on_progress: Callable[[float], None]) -> None:
        self.on_progress = on_progress
        self.application = QgsApplication([], False)
        self.application.initQgis()
        sys.path.insert(0, str(build / "plugins"))
        self.plugin = __import__("changeofsupport").classFactory(None)
        self.plugin.initProcessing()
        self.runs = 0
        self.seconds = 0.0

    def run(self, tool: str, **given: Any) -> Result:
        """Every parameter that is not given keeps its default, and every output that the dialog ticks is written."""
        algorithm = self.application.processingRegistry().createAlgorithmById(f"changeofsupport:{tool}")
        parameters = {
            each.name(): "TEMPORARY_OUTPUT" if each.isDestination() else each.defaultValue()
            for each in algorithm.parameterDefinitions()
            if not each.isDestination() or each.createByDefault()
        } | given
        self.runs += 1
        for each in algorithm.destinationParameterDefinitions():
            # A probability that has no meaning is skipped only if it is temporary.
            if each.name() in parameters and each.name() != "OUTPUT_PROBABILITY":
                extension = "gpkg" if each.type() == "sink" else each.defaultFileExtension()
                parameters[each.name()] = os.path.abspath(f"{self.runs}_{each.name().lower()}.{extension}")
        context, feedback = QgsProcessingContext(), QgsProcessingFeedback()
        feedback.progressChanged.connect(self.on_progress)
        start = time.process_time()
        outputs, good = algorithm.run(parameters, context, feedback)
        self.seconds += time.process_time() - start
        Path(f"{self.runs}_log.txt").write_text(feedback.textLog())
        if not good:
            raise Refusal(f"{tool}: {feedback.textLog().strip().splitlines()[-1]}")
        return Result(outputs, feedback.textLog())
