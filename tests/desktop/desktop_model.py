"""The model designer, and models that run."""

import numpy as np
from processing.modeler.ModelerDialog import ModelerDialog
from processing.modeler.ModelerParametersDialog import ModelerParametersDialog
from qgis.core import QgsApplication, QgsProcessingModelAlgorithm, QgsProcessingModelChildAlgorithm
from qgis.core import QgsProcessingModelChildParameterSource as Source
from qgis.core import QgsProject, QgsVectorLayer
from qgis.PyQt.QtWidgets import QDialog, QToolButton

import driver
import processing
from driver import FIT, choose, rows, screenshot
from launch import SAMPLES
from rasters import COARSE, RED, TRACTS, error_ratio, read


def add_step(model, name, algorithm, **parameters):
    step = QgsProcessingModelChildAlgorithm(algorithm)
    step.setChildId(name)
    step.setDescription(name)
    for key, value in parameters.items():
        step.addParameterSources(key, [value if isinstance(value, Source) else Source.fromStaticValue(value)])
    model.addChildAlgorithm(step)


def fit_on_earlier_steps():
    model = QgsProcessingModelAlgorithm("test", "tests")
    add_step(model, "coarse", "native:fillnodata", INPUT=COARSE, BAND=1)
    add_step(model, "red", "native:fillnodata", INPUT=RED, BAND=1)
    coarse, red = (Source.fromChildOutput(name, "OUTPUT") for name in ("coarse", "red"))
    add_step(model, "fit", FIT, RESPONSES=coarse, PREDICTORS=red, TEMPLATE=red)
    return model


def output_named(dialog, title):
    (path,) = [path for name, path in dialog.results().items() if name.lower().endswith(title.lower())]
    return path


class Models(driver.DesktopTest):
    def test_earlier_steps_feed_the_fit_and_its_outputs_feed_later_ones(self):
        model = fit_on_earlier_steps()
        mean, saved = (Source.fromChildOutput("fit", name) for name in ("OUTPUT_MEAN", "OUTPUT_MODEL"))
        add_step(model, "statistics", "native:rasterlayerstatistics", INPUT=mean, BAND=1)
        add_step(model, "again", "changeofsupport:predictraster", MODEL=saved, TEMPLATE=COARSE)
        again = Source.fromChildOutput("again", "OUTPUT_MEAN")
        add_step(model, "copy", "native:fillnodata", INPUT=again, BAND=1)
        steps = processing.run(model, {})["CHILD_RESULTS"]
        self.assertLess(error_ratio(steps["fit"]["OUTPUT_MEAN"]), 0.7)
        fine = read(steps["fit"]["OUTPUT_MEAN"])
        self.assertAlmostEqual(steps["statistics"]["MEAN"], fine.mean(), 3)
        np.testing.assert_allclose(read(steps["copy"]["OUTPUT"]), fine.reshape(32, 8, 32, 8).mean((1, 3)), atol=1e-3)

    def test_a_score_feeds_a_later_step(self):
        model = QgsProcessingModelAlgorithm("test", "tests")
        add_step(model, "check", "changeofsupport:crossvalidate", RESPONSES=[COARSE], KNOT_SPACING=500)
        one_cell = {"EXTENT": "0,1,0,1", "TARGET_CRS": "EPSG:31985", "PIXEL_SIZE": 1}
        score = Source.fromChildOutput("check", "RMSE")
        add_step(model, "fill", "native:createconstantrasterlayer", NUMBER=score, **one_cell)
        steps = processing.run(model, {})["CHILD_RESULTS"]
        self.assertTrue(0 < steps["check"]["RMSE"] < 2 * read(COARSE).std())
        self.assertAlmostEqual(read(steps["fill"]["OUTPUT"]).item(), steps["check"]["RMSE"], 4)

    def test_the_editor_names_an_earlier_steps_output(self):
        model = fit_on_earlier_steps()
        dialog = self.show(ModelerParametersDialog(model.childAlgorithm("fit").algorithm().create(), model, "fit"))
        screenshot(dialog, "model_step")
        _, predictors = driver.top_down(driver.of_class(dialog, "chs::ui::VariableTableButton"))
        predictors.findChild(QToolButton).click()
        editor = predictors.findChild(QDialog)
        (row,) = rows(editor)
        self.assertIn("red", driver.drop_down(row, "layer").currentText())
        choose(row, "kind", "Exact")
        screenshot(editor, "model_editor")
        driver.press_ok(editor)
        model.setChildAlgorithm(dialog.createAlgorithm())

        path = str(self.folder / "saved.model3")
        reloaded = QgsProcessingModelAlgorithm()
        self.assertTrue(model.toFile(path) and reloaded.fromFile(path))
        (table,) = reloaded.childAlgorithm("fit").parameterSources()["PREDICTOR_VARIABLES"]
        # A newer QGIS reads a blank cell back as NULL, which means the same.
        self.assertEqual([cell or "" for cell in table.staticValue()], ["1", "", "kind=exact"])

    def test_the_example_files_open_in_the_designer_and_match_the_sample_project(self):
        self.assertTrue(QgsProject.instance().read(str(SAMPLES / "olinda.qgs")))
        paths = sorted(SAMPLES.parent.glob("models/*.model3"))
        self.assertEqual(len(paths), 2)
        for path in paths:
            model = QgsProcessingModelAlgorithm()
            self.assertTrue(model.fromFile(str(path)))
            self.assertEqual(model.validate(), (True, []))
            embedded = QgsApplication.processingRegistry().algorithmById("project:" + model.name())
            self.assertEqual(embedded.toVariant()["children"], model.toVariant()["children"])
            designer = self.show(ModelerDialog.create(model))
            designer.resize(1260, 580)
            screenshot(designer, path.stem)
            # QGIS 3.44.7 crashes as it ends if a designer is left over.
            self.addCleanup(designer.deleteLater)

    def run_example(self, name, parameters):
        self.assertTrue(QgsProject.instance().read(str(SAMPLES / "olinda.qgs")))
        dialog = self.open_dialog("project:" + name, parameters)
        screenshot(dialog, "example_" + name.split(",")[0])
        self.run_well(dialog)
        return dialog

    def test_the_contour_example_draws_the_hills(self):
        dialog = self.run_example("Downscale, then contour", {"layer": TRACTS})
        contours = QgsVectorLayer(output_named(dialog, "Contours"))
        self.assertLessEqual({10, 20, 30, 40, 50}, {line["level"] for line in contours.getFeatures()})
        loaded = {layer.source(): layer for layer in QgsProject.instance().mapLayers().values()}
        self.assertEqual(loaded[output_named(dialog, "Mean map")].renderer().type(), "singlebandpseudocolor")
        screenshot(driver.iface.mainWindow(), "contours")

    def test_the_zones_example_returns_the_values_of_its_own_zones(self):
        dialog = self.run_example("Fit, then predict onto zones", {"layer": TRACTS, "column": "value", "zones": TRACTS})
        zones = QgsProject.instance().mapLayer(output_named(dialog, "Estimates"))
        value, mean, sd = np.array([[zone["value"], zone["mean"], zone["sd"]] for zone in zones.getFeatures()]).T
        self.assertEqual(len(value), 467)
        self.assertLess(np.std(mean - value), 0.2 * np.std(value))
        self.assertGreaterEqual(sd.min(), 0)
