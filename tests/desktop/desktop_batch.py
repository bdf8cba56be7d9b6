"""The batch dialog."""

import json
from unittest import mock

from processing.gui.BatchAlgorithmDialog import BatchAlgorithmDialog
from qgis.core import QgsApplication, QgsProject
from qgis.PyQt.QtWidgets import QDialog, QFileDialog, QToolButton
from qgis.utils import iface

import driver
from driver import FIT, add_layer, choose, rows, screenshot, spin
from rasters import COARSE, TRACTS, read


class Batch(driver.DesktopTest):
    def open_batch(self, count):
        algorithm = QgsApplication.processingRegistry().createAlgorithmById(FIT)
        self.dialog = self.show(BatchAlgorithmDialog(algorithm, iface.mainWindow()))
        self.dialog.resize(1400, 400)
        self.panel = self.dialog.mainWidget()
        for _ in range(count - 1):
            self.panel.btnAdd.click()

    def cell(self, row, name):
        """Row -1 holds the Autofill buttons."""
        return self.panel.tblParameters.cellWidget(row + 1, self.panel.parameter_to_column[name])

    def fill(self, row, **values):
        for name, value in values.items():
            self.cell(-1, name).setRowValue(row, value, self.panel.processing_context)

    def run_batch(self):
        self.dialog.runButton().click()
        self.assertEqual([item.text() for item in self.dialog.messageBar().items()], [])
        driver.wait_until(lambda: "Batch execution completed" in driver.log_of(self.dialog))
        spin()

    def test_rows_differ_and_a_bad_one_leaves_the_others_alone(self):
        coarse, tracts = add_layer(COARSE), add_layer(TRACTS)
        self.open_batch(3)
        self.fill(0, RESPONSES=[coarse.id()], CELL_SIZE=114, OUTPUT_MEAN=self.folder / "a.tif")
        self.fill(1, RESPONSES=[tracts.id()], RESPONSE_VARIABLES="1,income,", OUTPUT_MEAN=self.folder / "b.tif")
        self.fill(2, RESPONSES=[tracts.id()], CELL_SIZE=200, OUTPUT_MEAN=self.folder / "c.tif")
        self.fill(2, OUTPUT_SD=self.folder / "c_sd.tif")

        self.cell(2, "RESPONSE_VARIABLES").findChild(QToolButton).click()
        editor = self.cell(2, "RESPONSE_VARIABLES").findChild(QDialog)
        (row,) = rows(editor)
        self.assertEqual(driver.drop_down(row, "layer").currentText(), "tracts")
        choose(row, "value", "A total")
        screenshot(editor, "batch_editor")
        driver.press_ok(editor)
        self.assertEqual(self.panel.valueForParameter(2, "RESPONSE_VARIABLES"), ["1", "", "value=total"])
        self.fill(2, RESPONSE_VARIABLES=["1", "value", "noise=none"])
        screenshot(self.dialog, "batch")

        self.panel.checkLoadLayersOnCompletion.setChecked(True)
        self.run_batch()
        self.assertEqual(sorted(path.name for path in self.folder.glob("*.tif")), ["a.tif", "c.tif", "c_sd.tif"])
        self.assertEqual(read(self.folder / "a.tif").shape, (64, 64))
        self.assertRegex(driver.log_of(self.dialog), "tracts.*income")
        self.assertNotIn("not correctly generated", driver.log_of(self.dialog))
        self.assertEqual(QgsProject.instance().count(), 2 + 3)

    def test_autofill_save_and_reload(self):
        table = ["1", "value", "ignore=-9999|0;noise=none"]
        self.open_batch(2)
        self.fill(0, RESPONSES=[TRACTS], RESPONSE_VARIABLES=table, CELL_SIZE=300)
        # QGIS saves no batch that has a blank output, so a dash stands for one.
        outputs = [output.name() for output in self.dialog.algorithm().destinationParameterDefinitions()]
        self.fill(0, **dict.fromkeys(outputs, "-"))
        for name in ("RESPONSE_VARIABLES", "RESPONSES", "CELL_SIZE", *outputs):
            self.cell(-1, name).fillDown()
        for row in (0, 1):
            self.fill(row, OUTPUT_MEAN=self.folder / f"{row}.tif")

        answer = (str(self.folder / "saved"), "")
        with mock.patch.object(QFileDialog, "getSaveFileName", return_value=answer):
            self.panel.btnSave.click()
        (saved,) = self.folder.glob("saved.*")
        answer = (str(saved), "")
        self.assertIn("noise=none", json.dumps(json.loads(saved.read_text())))
        self.dialog.hide()

        self.open_batch(1)
        with mock.patch.object(QFileDialog, "getOpenFileName", return_value=answer), driver.agreeing():
            self.panel.btnOpen.click()
        self.assertEqual([self.panel.valueForParameter(row, "RESPONSE_VARIABLES") for row in (0, 1)], [table, table])
        self.run_batch()
        self.assertTrue((read(self.folder / "0.tif") == read(self.folder / "1.tif")).all())
        self.assertNotIn("failed", driver.log_of(self.dialog))
