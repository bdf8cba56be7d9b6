"""The toolbox and the algorithm's own dialog."""

import ast

import processing
from qgis.core import QgsApplication
from qgis.gui import QgsProcessingToolboxTreeView
from qgis.PyQt.QtWidgets import QDialog, QDockWidget, QLabel, QToolButton
from qgis.utils import iface

import driver
from driver import FIT, add_layer, choose, rows, screenshot, spin, wait_until
from rasters import COARSE, RED, TRACTS, error_ratio


def algorithms_shown(view, parent):
    found = set()
    for row in range(view.model().rowCount(parent)):
        index = view.model().index(row, 0, parent)
        algorithm = view.algorithmForIndex(index)
        found |= {algorithm.id()} if algorithm else algorithms_shown(view, index)
    return found


class Dialog(driver.DesktopTest):
    def test_the_toolbox_finds_each_tool_by_an_analysts_words(self):
        dock = iface.mainWindow().findChild(QDockWidget, "ProcessingToolbox")
        dock.show()
        view = dock.findChild(QgsProcessingToolboxTreeView)
        wanted = {"downscale": "fit downscale", "disaggregate": "fit downscale transfer", "pansharpen": "downscale",
                  "areal interpolation": "fit transfer", "data fusion": "fit mergestations", "cloud": "fillgaps",
                  "kriging": "fit interpolate", "soil": "interpolate nextsamples suitability", "census": "transfer",
                  "land cover": "downscale fillgaps suitability", "catchment": "predictfeatures", "disease": "fit"}
        for words, names in wanted.items():
            dock.searchBox.setText(words)
            spin()
            shown = {found.partition(":")[2] for found in algorithms_shown(view, view.rootIndex())}
            self.assertLessEqual(set(names.split()), shown, words)
            self.assertNotIn("mergechains", shown, words)
        dock.searchBox.setText("change of support")
        screenshot(dock, "toolbox")

    def test_every_parameter_has_help_and_a_widget(self):
        for algorithm in QgsApplication.processingRegistry().providerById("changeofsupport").algorithms():
            dialog = self.open_dialog(algorithm.id())
            screenshot(dialog, "empty_" + algorithm.name())
            self.assertFalse(algorithm.icon().isNull())
            for parameter in algorithm.parameterDefinitions():
                self.assertTrue(parameter.help(), parameter.name())
                self.assertIsNotNone(dialog.mainWidget().wrappers[parameter.name()].wrappedWidget())
            dialog.hide()

    def test_a_scripts_table_shows_in_the_drop_downs_and_survives_the_history(self):
        tracts = add_layer(TRACTS)
        dialog = self.open_dialog(FIT, {"RESPONSES": [COARSE, tracts.id()], "RESPONSE_VARIABLES": "1,1,,2,value,sd=2"})
        row = rows(dialog)[1]
        self.assertEqual(driver.drop_down(row, "column").currentText(), "value")
        self.assertRegex(row.findChild(QLabel, "description").text(), "^467 polygons, typically [0-9]+ m .*SD: 2$")

        row.findChild(QToolButton, "options").click()
        spin()
        options = row.findChild(QDialog)
        choose(options, "support", "Its centre")
        screenshot(options, "options")
        driver.press_ok(options)
        screenshot(dialog, "two_sources")
        value = dialog.createProcessingParameters()["RESPONSE_VARIABLES"]
        self.assertEqual(value, ["1", "1", "", "2", "value", "sd=2;support=centroid"])
        definition = dialog.algorithm().parameterDefinition("RESPONSE_VARIABLES")
        history = definition.valueAsPythonString(value, dialog.mainWidget().processing_context)
        self.assertEqual(ast.literal_eval(history), value)

    def test_small_numbers_arrive_as_typed(self):
        typed = {"THRESHOLD": 4e-12, "CELL_SIZE": 1 / 3600}
        sent = self.open_dialog(FIT, {"RESPONSES": [COARSE]} | typed).createProcessingParameters()
        for name, number in typed.items():
            self.assertAlmostEqual(sent[name] / number, 1, 10)

    def test_the_interface_works_during_a_fit_and_cancel_ends_it(self):
        dialog, _ = self.start_endless_fit(add_layer(COARSE))
        drawn = []
        iface.mapCanvas().mapCanvasRefreshed.connect(lambda: drawn.append(True))
        tracts = add_layer(TRACTS)
        wait_until(lambda: drawn and tracts in iface.mapCanvas().layers())
        self.assertFalse(driver.idle(), "the fit must still be running once the map is drawn")

        dialog.cancelButton().click()
        wait_until(lambda: driver.idle() and dialog.runButton().isEnabled())
        self.assertEqual(list(self.folder.iterdir()), [])

    def test_processing_run_takes_layers_and_a_list_of_cells(self):
        parameters = {"RESPONSES": [add_layer(COARSE)], "PREDICTORS": [add_layer(RED).name()], "TEMPLATE": RED}
        parameters |= {"PREDICTOR_VARIABLES": [1, 1, "kind=exact"], "OUTPUT_MEAN": "TEMPORARY_OUTPUT"}
        self.assertLess(error_ratio(processing.run(FIT, parameters)["OUTPUT_MEAN"]), 0.7)
