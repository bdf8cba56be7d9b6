"""Move figures to other zones, in the model designer and a batch."""

import processing
from processing.gui.BatchAlgorithmDialog import BatchAlgorithmDialog
from processing.modeler.ModelerParametersDialog import ModelerParametersDialog
from qgis.core import QgsApplication, QgsProcessingModelAlgorithm, QgsProcessingModelParameter
from qgis.core import QgsProcessingModelChildParameterSource as Source
from qgis.core import QgsProcessingParameterFeatureSource, QgsVectorLayer
from qgis.utils import iface

import driver
from desktop_model import add_step
from driver import add_layer, screenshot
from launch import SAMPLES

TRANSFER = "changeofsupport:transfer"
ZONES = str(SAMPLES / "neighbourhoods.gpkg")


def total(layer: QgsVectorLayer, field: str) -> float:
    return float(sum(feature[field] or 0 for feature in layer.getFeatures()))


class Transfer(driver.DesktopTest):
    def setUp(self) -> None:
        super().setUp()
        self.zones = add_layer(ZONES)
        self.squares = {"TYPE": 2, "EXTENT": ZONES, "HSPACING": 3000, "VSPACING": 3000, "CRS": self.zones.crs()}

    def test_it_takes_one_step_and_feeds_another(self) -> None:
        model = QgsProcessingModelAlgorithm("test", "tests")
        model.addModelParameter(QgsProcessingParameterFeatureSource("zones"), QgsProcessingModelParameter("zones"))
        add_step(model, "grid", "native:creategrid", **self.squares)
        add_step(model, "move", TRANSFER, INPUT=Source.fromModelParameter("zones"), FIELDS=["people"],
                 TARGET=Source.fromChildOutput("grid", "OUTPUT"))
        # What the designer's dialog hands back is what a user's model holds.
        dialog = self.show(ModelerParametersDialog(model.childAlgorithm("move").algorithm().create(), model, "move"))
        screenshot(dialog, "transfer_step")
        model.setChildAlgorithm(dialog.createAlgorithm())
        dialog.hide()
        add_step(model, "sum", "qgis:basicstatisticsforfields", FIELD_NAME="people",
                 INPUT_LAYER=Source.fromChildOutput("move", "OUTPUT"))
        steps = processing.run(model, {"zones": self.zones})["CHILD_RESULTS"]
        self.assertAlmostEqual(steps["sum"]["SUM"], total(self.zones, "people"), delta=0.01)

    def test_each_row_of_a_batch_keeps_the_total(self) -> None:
        algorithm = QgsApplication.processingRegistry().createAlgorithmById(TRANSFER)
        dialog = self.show(BatchAlgorithmDialog(algorithm, iface.mainWindow()))
        panel = dialog.mainWidget()
        panel.btnAdd.click()
        grid = processing.run("native:creategrid", self.squares | {"OUTPUT": str(self.folder / "grid.gpkg")})["OUTPUT"]
        for row, (target, prefix) in enumerate(((grid, ""), (ZONES, "new_"))):
            values = {"INPUT": self.zones.id(), "FIELDS": ["people"], "TARGET": target, "PREFIX": prefix,
                      "OUTPUT": str(self.folder / f"{row}.gpkg")}
            for key, value in values.items():
                cell = panel.tblParameters.cellWidget(0, panel.parameter_to_column[key])
                cell.setRowValue(row, value, panel.processing_context)
        screenshot(dialog, "transfer_batch")
        dialog.runButton().click()
        driver.wait_until(lambda: "Batch execution completed" in driver.log_of(dialog))
        for row, field in enumerate(("people", "new_people")):
            moved = QgsVectorLayer(str(self.folder / f"{row}.gpkg"))
            self.assertTrue(moved.isValid(), driver.log_of(dialog))
            self.assertAlmostEqual(total(moved, field), total(self.zones, "people"), delta=0.01)
