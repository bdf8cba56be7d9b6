"""QGIS without a desktop, with the copy of the plugin that this folder belongs to."""

import functools
import importlib
import os
import sys
import time
from pathlib import Path
from typing import Any, Callable

from plan import Parameters, Refusal

PLUGIN = Path(__file__).resolve().parents[1]


@functools.lru_cache(maxsize=None)
def started() -> Any:
    """The application and the plugin, which must outlive every algorithm."""
    os.environ["QT_QPA_PLATFORM"] = "offscreen"
    try:
        from qgis.core import QgsApplication
    except ImportError:
        raise Refusal(f"'{sys.executable}' has no qgis module. Run this with the Python that QGIS uses, such as "
                      "/usr/bin/python3.") from None
    application = QgsApplication([], False)
    application.initQgis()
    sys.path.insert(0, str(PLUGIN.parent))
    plugin = importlib.import_module(PLUGIN.name).classFactory(None)
    plugin.initProcessing()
    if not plugin.provider:
        raise Refusal("The plugin does not load on this machine. Every machine needs the QGIS that it was built for.")
    return application, plugin


def algorithm(name: str) -> Any:
    return started()[0].processingRegistry().createAlgorithmById(f"changeofsupport:{name}")


def software() -> str:
    return str(algorithm("fit").provider().versionInfo())


def check(name: str, parameters: Parameters) -> None:
    tool = algorithm(name)
    from qgis.core import QgsProcessingContext

    acceptable, message = tool.checkParameterValues(parameters, QgsProcessingContext())
    if not acceptable:
        raise Refusal(message)


def run(name: str, parameters: Parameters, report: Callable[[float], None], warn: Callable[[str], None]) -> None:
    """Prints the algorithm's log, and reports its progress about once a second."""
    tool = algorithm(name)
    from qgis.core import QgsProcessingContext, QgsProcessingFeedback

    errors = []
    reported = 0.0

    class Feedback(QgsProcessingFeedback):
        def pushInfo(self, info: str) -> None:
            print(info, flush=True)

        def setProgressText(self, text: str) -> None:
            print(text, flush=True)

        def pushWarning(self, warning: str) -> None:
            print(f"Warning: {warning}", flush=True)
            warn(warning)

        def reportError(self, error: str, fatal: bool = False) -> None:
            errors.append(error)

    def changed(percent: float) -> None:
        nonlocal reported
        if time.monotonic() > reported + 1:
            reported = time.monotonic()
            report(percent)

    feedback = Feedback(False)
    feedback.progressChanged.connect(changed)
    if not tool.run(parameters, QgsProcessingContext(), feedback)[1]:
        raise Refusal(" ".join(errors))
