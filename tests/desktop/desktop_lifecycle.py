"""Disabling the plugin, and quitting, during a fit. launch.py checks that QGIS then exits in good order."""

import qgis.utils
from qgis.core import QgsApplication, QgsProject
from qgis.gui import QgsProcessingToolboxTreeView
from qgis.utils import iface

import driver
from driver import FIT, add_layer, spin, wait_until
from rasters import COARSE, read


def enable():
    assert qgis.utils.loadPlugin("changeofsupport") and qgis.utils.startPlugin("changeofsupport")


def toolbox_headings():
    model = iface.mainWindow().findChild(QgsProcessingToolboxTreeView).model()
    return [model.index(row, 0).data() for row in range(model.rowCount())]


class Lifecycle(driver.DesktopTest):
    def test_1_a_fit_outlives_its_layer_and_the_plugin(self):
        dialog, _ = self.start_endless_fit(add_layer(COARSE))
        QgsProject.instance().removeAllMapLayers()
        self.assertTrue(qgis.utils.unloadPlugin("changeofsupport"))
        self.addCleanup(enable)
        spin(300)
        self.assertIsNone(QgsApplication.processingRegistry().algorithmById(FIT))
        self.assertNotIn("Change of Support", toolbox_headings())
        self.assertFalse(driver.idle())
        dialog.cancelButton().click()
        wait_until(lambda: driver.idle() and dialog.runButton().isEnabled())
        self.assertFalse(self.output.exists())

        # The dialog that stayed open still works.
        dialog.setParameters({"RESPONSES": [COARSE], "METHOD": 1, "CELL_SIZE": 114})
        driver.run_dialog(dialog)
        self.assertEqual(dialog.algorithm().id(), FIT)
        self.assertEqual(read(self.output).shape, (64, 64))

    def test_2_enabling_again_brings_back_the_editor(self):
        self.assertIn("Change of Support", toolbox_headings())
        self.assertEqual(len(driver.rows(self.open_dialog(FIT, {"RESPONSES": [COARSE]}))), 1)

    def test_3_a_fit_is_left_running_for_the_exit(self):
        Lifecycle.dialog, _ = self.start_endless_fit(add_layer(COARSE))
        self.assertFalse(driver.idle())
