"""How soon a fit ends after Cancel in a background task, and after Ctrl-C in qgis_process."""

import os
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
from qgis.core import QgsApplication, QgsProcessingAlgRunnerTask, QgsProcessingContext, QgsProcessingFeedback

import cases
from growth import image
from layers import CELL, command, head, row, run

MOMENTS = 6
# QGIS has not begun the algorithm before this.
START = 2.5


def after_cancel(parameters: dict[str, Any], moment: float) -> float:
    """NaN if the run was over by then."""
    context, feedback = QgsProcessingContext(), QgsProcessingFeedback()
    algorithm = QgsApplication.processingRegistry().algorithmById("changeofsupport:fit")
    texts = {key: str(value) for key, value in parameters.items()}
    task = QgsProcessingAlgRunnerTask(algorithm, texts, context, feedback)
    outcome: list[bool] = []
    task.executed.connect(lambda succeeded, _: outcome.append(succeeded))
    QgsApplication.taskManager().addTask(task)
    due = time.perf_counter() + moment
    while not outcome:
        if time.perf_counter() > due:
            feedback.cancel()
        QgsApplication.processEvents()
        time.sleep(0.005)
    return np.nan if outcome[0] else time.perf_counter() - due


def after_interrupt(arguments: list[str], moment: float) -> float:
    """NaN if the run was over by then."""
    process = subprocess.Popen(arguments, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    time.sleep(moment)
    if process.poll() is not None:
        return np.nan
    sent = time.perf_counter()
    process.send_signal(signal.SIGINT)
    process.wait()
    return time.perf_counter() - sent


def measure(folder: Path, label: str, **parameters: Any) -> None:
    parameters |= {"OUTPUT_MEAN": folder / "mean.tif", "OUTPUT_SD": folder / "sd.tif"}
    whole = run("fit", **parameters).seconds
    cancels = [after_cancel(parameters, moment) for moment in np.linspace(0.1, whole - START, MOMENTS)]
    interrupts = [after_interrupt(command("fit", **parameters), moment) for moment in np.linspace(START, whole - 1, 3)]
    delays = np.nanmedian(cancels), np.nanmax(cancels), np.nanmax(interrupts)
    row(label, f"{whole:.1f}", *(f"{delay:.2f}" for delay in delays))


def main() -> None:
    application = QgsApplication([], False)
    application.initQgis()
    sys.path.insert(0, os.environ["QGIS_PLUGINPATH"])
    plugin = __import__("changeofsupport").classFactory(None)
    plugin.initProcessing()
    head("Run", "Seconds", "Cancel, median", "Cancel, longest", "Ctrl-C, longest")
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        forest = cases.make("forest", folder, 1)
        measure(folder, "10^6 presence cells", FAMILY=1, RESPONSES=forest / "forest.tif",
                PREDICTORS=forest / "predictor.tif", CELL_SIZE=CELL)
        measure(folder, "10^7 cells in and out", RESPONSES=image(folder, 3160), CELL_SIZE=CELL)
        measure(folder, "MCMC on 10^5 cells", RESPONSES=image(folder, 316), METHOD=2, WARMUP=30, SAMPLES=30)
    # QGIS's own clean-up can crash once Python has begun to free its objects.
    os._exit(0)


if __name__ == "__main__":
    main()
