"""The example of 'Map suitability', in its dialog and in a model that goes on to a warmer climate."""

import numpy as np
import processing
from processing.modeler.ModelerParametersDialog import ModelerParametersDialog
from qgis.core import QgsProcessingModelAlgorithm, QgsProject
from qgis.core import QgsProcessingModelChildParameterSource as Source
from qgis.utils import iface

import driver
from desktop_model import add_step
from driver import add_layer, screenshot
from launch import SAMPLES
from rasters import read

COVER, WARMTH, WARMER, RAIN = (str(SAMPLES / f"simulated_{name}.tif")
                               for name in ("land_cover", "temperature", "temperature_warmer", "rain"))
JOB = {"INPUT": COVER, "PRESENT": "1", "OPTIONS": "ignore=3", "PREDICTORS": [WARMTH, RAIN]}


def at_temperatures(path, low, high):
    """The mean of a map where today's temperature lies between these."""
    cells, degrees = read(path), read(WARMTH)
    degrees = np.kron(degrees, np.ones([len(cells) // len(degrees)] * 2))
    return cells[(low < degrees) & (degrees < high)].mean()


class Suitability(driver.DesktopTest):
    def test_the_dialog_loads_a_chance_that_peaks_at_the_optimum(self):
        layers = {"INPUT": add_layer(COVER).id(), "PREDICTORS": [add_layer(path).id() for path in (WARMTH, RAIN)]}
        dialog = self.open_dialog("changeofsupport:suitability", JOB | layers)
        screenshot(dialog, "tool_suitability")
        mean = self.run_well(dialog)["OUTPUT_MEAN"]
        screenshot(dialog, "tool_log_suitability")
        dialog.hide()
        screenshot(iface.mainWindow(), "suitability")
        (layer,) = [each for each in QgsProject.instance().mapLayers().values() if each.source() == mean]
        self.assertIn("suitability", layer.name())
        self.assertGreater(at_temperatures(mean, 7.5, 8.5), 0.6)
        self.assertLess(at_temperatures(mean, 12, 20), 0.1)

    def test_a_model_goes_on_to_a_warmer_climate(self):
        model = QgsProcessingModelAlgorithm("test", "tests")
        add_step(model, "today", "changeofsupport:suitability", **JOB)
        add_step(model, "later", "changeofsupport:predictraster", PREDICTORS=[WARMER, RAIN],
                 MODEL=Source.fromChildOutput("today", "OUTPUT_MODEL"))
        add_step(model, "copy", "native:fillnodata", INPUT=Source.fromChildOutput("later", "OUTPUT_MEAN"))
        dialog = self.show(ModelerParametersDialog(model.childAlgorithm("later").algorithm().create(), model, "later"))
        screenshot(dialog, "tool_step_scenario")
        later = processing.run(model, {})["CHILD_RESULTS"]["later"]["OUTPUT_MEAN"]
        self.assertGreater(at_temperatures(later, 5.5, 6.5), 0.6)
        self.assertLess(at_temperatures(later, 10, 20), 0.1)
