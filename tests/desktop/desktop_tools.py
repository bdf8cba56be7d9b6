"""The four simple tools, in their dialogs, a model and a batch.

Each runs from its dialog. The quickest stands for all of them elsewhere, unless CHS_EVERY_TOOL is set.
"""

import os
import re
import shlex
from pathlib import Path

import numpy as np
import processing
from osgeo import gdal
from processing.gui.BatchAlgorithmDialog import BatchAlgorithmDialog
from processing.modeler.ModelerParametersDialog import ModelerParametersDialog
from qgis.core import QgsApplication, QgsProcessingException, QgsProcessingModelAlgorithm, QgsProject
from qgis.core import QgsProcessingModelChildParameterSource as Source
from qgis.PyQt.QtCore import QObject, QUrl, pyqtSlot
from qgis.PyQt.QtGui import QDesktopServices
from qgis.PyQt.QtWidgets import QDialogButtonBox
from qgis.utils import iface

import driver
from desktop_model import add_step
from driver import add_layer, screenshot
from rasters import read, write

TOOLS = ("downscale", "fillgaps", "interpolate", "mergestations")
TRIED = TOOLS if os.environ.get("CHS_EVERY_TOOL") else ("fillgaps",)
ROWS, COLUMNS = np.mgrid[:8, :8]
TRUTH = 40 + 10 * np.sin(COLUMNS / 2) + 8 * np.cos(ROWS / 2.5) + np.random.default_rng(1).normal(0, 1, ROWS.shape)
GAP = (ROWS == 3) & (abs(COLUMNS - 3) < 2)


class Browser(QObject):
    opened = None

    @pyqtSlot(QUrl)
    def open(self, url):
        self.opened = Path(url.toLocalFile())


def rmse(path):
    return np.sqrt(np.mean((read(path) - TRUTH) ** 2))


class Tools(driver.DesktopTest):
    def setUp(self):
        super().setUp()
        self.gappy = write(self.folder / "gappy.tif", np.where(GAP, np.nan, TRUTH), 100)
        self.coarse = write(self.folder / "coarse.tif", TRUTH.reshape(4, 2, 4, 2).mean((1, 3)), 200)
        self.biased = write(self.folder / "biased.tif", TRUTH + 15, 100)
        self.points = str(self.folder / "it's rain.csv")
        rows = [f"{500050 + 100 * x},{5000750 - 100 * y},{TRUTH[y, x]},{x}" for y, x in np.ndindex(8, 8)][::3]
        Path(self.points).write_text("\n".join(["x,y,rain,other", *rows]))
        self.stations = {"INPUT": self.points, "FIELD": "rain", "OPTIONS": "crs=EPSG:32633"}
        self.jobs = {
            "downscale": {"INPUT": self.coarse, "CELL_SIZE": 100},
            "fillgaps": {"INPUT": self.gappy},
            "interpolate": self.stations | {"TEMPLATE": self.gappy, "EXACT": True},
            "mergestations": self.stations | {"GRID": self.biased},
        }

    def test_each_dialog_does_its_job_and_logs_a_command_that_repeats_it(self):
        browser = Browser()
        QDesktopServices.setUrlHandler("file", browser, "open")
        self.addCleanup(QDesktopServices.unsetUrlHandler, "file")
        for name, job in self.jobs.items():
            layers = {key: add_layer(job[key]).id() for key in ("INPUT", "GRID") if key in job}
            dialog = self.open_dialog("changeofsupport:" + name, job | layers)
            screenshot(dialog, "tool_" + name)
            dialog.buttonBox().button(QDialogButtonBox.StandardButton.Help).click()
            self.assertEqual(browser.opened.name, name + ".html")
            for picture in re.findall('<img [^>]*src="(.+?)"', browser.opened.read_text()) or ["no picture"]:
                self.assertTrue((browser.opened.parent / picture).exists(), picture)

            mean = self.run_well(dialog)["OUTPUT_MEAN"]
            screenshot(dialog, "tool_log_" + name)
            self.assertLess(rmse(mean), 0.15 * TRUTH.std(), name)
            self.assertIn(mean, [layer.source() for layer in QgsProject.instance().mapLayers().values()])

            dialog.hide()
            words = shlex.split(re.search("qgis_process run changeofsupport:fit -- (.*)", driver.log_of(dialog))[1])
            self.assertIn(f"OUTPUT_MEAN={mean}", words)
            self.assertEqual(any("noise=none" in word for word in words), name in ("fillgaps", "interpolate"))
            if name not in TRIED:
                continue
            repeated = {}
            for key, _, value in (word.partition("=") for word in words if not word.startswith("OUTPUT")):
                repeated[key] = [*repeated.get(key, []), value] if key == "RESPONSES" else value
            again = processing.run(driver.FIT, repeated | {"OUTPUT_MEAN": "TEMPORARY_OUTPUT"})["OUTPUT_MEAN"]
            np.testing.assert_array_equal(read(again), read(mean))

    def test_they_feed_each_other_in_a_model(self):
        model = QgsProcessingModelAlgorithm("test", "tests")
        filled, fine = (Source.fromChildOutput(name, "OUTPUT_MEAN") for name in ("fillgaps", "downscale"))
        links = {"interpolate": {"TEMPLATE": filled}, "mergestations": {"GRID": fine}}
        for name in TRIED:
            add_step(model, name, "changeofsupport:" + name, **self.jobs[name] | links.get(name, {}))
        # What the designer's dialog hands back is what a user's model holds.
        for name in TRIED:
            dialog = self.show(ModelerParametersDialog(model.childAlgorithm(name).algorithm().create(), model, name))
            screenshot(dialog, "tool_step_" + name)
            model.setChildAlgorithm(dialog.createAlgorithm())
            dialog.hide()
        for name in TRIED:
            add_step(model, name + "_copy", "native:fillnodata", INPUT=Source.fromChildOutput(name, "OUTPUT_MEAN"))
        steps = processing.run(model, {})["CHILD_RESULTS"]
        for name in TRIED:
            self.assertLess(rmse(steps[name]["OUTPUT_MEAN"]), 0.15 * TRUTH.std(), name)
        np.testing.assert_allclose(read(steps["fillgaps"]["OUTPUT_MEAN"])[~GAP], TRUTH[~GAP], rtol=1e-7)

    def test_each_runs_as_a_batch(self):
        for name in TRIED:
            algorithm = QgsApplication.processingRegistry().createAlgorithmById("changeofsupport:" + name)
            dialog = self.show(BatchAlgorithmDialog(algorithm, iface.mainWindow()))
            panel, mean = dialog.mainWidget(), self.folder / f"{name}.tif"
            for key, value in (self.jobs[name] | {"OUTPUT_MEAN": mean}).items():
                cell = panel.tblParameters.cellWidget(0, panel.parameter_to_column[key])
                cell.setRowValue(0, value, panel.processing_context)
            screenshot(dialog, "tool_batch_" + name)
            dialog.runButton().click()
            driver.wait_until(lambda: "Batch execution completed" in driver.log_of(dialog))
            self.assertTrue(mean.exists(), driver.log_of(dialog))
            self.assertLess(rmse(mean), 0.15 * TRUTH.std(), name)
            dialog.hide()

    def test_each_takes_a_series(self):
        days = [f"2024-06-0{day}" for day in range(1, 5)]
        truth = np.array([TRUTH * (1 + day / 10) + 5 * day for day in range(4)])
        gappy = truth.copy()
        gappy[2][GAP] = np.nan
        places = [(f"{500050 + 100 * x},{5000750 - 100 * y}", truth[:, y, x]) for y, x in np.ndindex(8, 8)][::3]
        long, wide = self.folder / "long.csv", self.folder / "wide.csv"
        rows = [f"{place},{day},{value}" for place, values in places for day, value in zip(days, values)]
        long.write_text("\n".join(["x,y,day,rain", *rows]))
        rows = [",".join([place, *map(str, values)]) for place, values in places]
        wide.write_text("\n".join([",".join(["x", "y", *days]), *rows]))
        for name, change in {
            "downscale": {"INPUT": write(self.folder / "c.tif", truth.reshape(4, 4, 2, 4, 2).mean((2, 4)), 200, days)},
            "fillgaps": {"INPUT": write(self.folder / "g.tif", gappy, 100, days)},
            "interpolate": {"INPUT": str(wide), "FIELD": None, "EXACT": False},
            "mergestations": {"INPUT": str(long), "TIME_FIELD": "day",
                              "GRID": write(self.folder / "b.tif", truth + 15, 100, days)},
        }.items():
            if name in TRIED:
                job = self.jobs[name] | change | {"OUTPUT_MEAN": "TEMPORARY_OUTPUT"}
                made = gdal.Open(processing.run("changeofsupport:" + name, job)["OUTPUT_MEAN"])
                self.assertEqual([made.GetRasterBand(k + 1).GetDescription() for k in range(made.RasterCount)], days)
                self.assertLess(np.sqrt(np.mean((made.ReadAsArray() - truth) ** 2)), 0.15 * truth.std(), name)

    def test_refusals_name_the_tools_own_parameters(self):
        stack = write(self.folder / "stack.tif", np.stack([TRUTH, TRUTH]), 100)
        for name, change, pattern in (
            ("downscale", {"INPUT": "gone.tif"}, r"Coarse raster \(INPUT\).*gone.tif"),
            ("fillgaps", {"INPUT": self.points}, "not a raster.*Interpolate points"),
            ("interpolate", {"OPTIONS": "crs"}, r"\(OPTIONS\).*no value"),
            ("mergestations", {"GRID": stack}, r"2 bands.*\(BAND\).*\(TIME_FIELD\)"),
        ):
            job = self.jobs[name] | change | {"OUTPUT_MEAN": "TEMPORARY_OUTPUT"}
            with self.assertRaisesRegex(QgsProcessingException, pattern):
                processing.run("changeofsupport:" + name, job)
