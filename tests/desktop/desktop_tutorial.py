"""Follows docs/tutorial.md, whose screenshots come from here."""

from pathlib import Path

import numpy as np
import processing
from processing.core.ProcessingResults import resultsList
from qgis.core import QgsProject
from qgis.PyQt.QtWidgets import QDockWidget, QLabel
from qgis.utils import iface

import driver
from driver import FIT, rows, screenshot, set_value, tick_layers
from launch import SAMPLES
from rasters import error_ratio, read


def named(name):
    (layer,) = QgsProject.instance().mapLayersByName(name)
    return layer


def loaded(source):
    (layer,) = [layer for layer in QgsProject.instance().mapLayers().values() if layer.source() == source]
    return layer


def show_only(*layers):
    for node in QgsProject.instance().layerTreeRoot().findLayers():
        node.setItemVisibilityChecked(node.layer() in layers)
        node.setExpanded(node.layer() in layers)


class Tutorial(driver.DesktopTest):
    def setUp(self):
        super().setUp()
        self.assertTrue(QgsProject.instance().read(str(SAMPLES / "olinda.qgs")))
        self.assertTrue(all(layer.isValid() for layer in QgsProject.instance().mapLayers().values()))
        iface.mainWindow().findChild(QDockWidget, "Browser").hide()
        toolbox = iface.mainWindow().findChild(QDockWidget, "ProcessingToolbox")
        toolbox.show()
        toolbox.searchBox.clear()
        toolbox.searchBox.setText("change of support")

    def test_1_sharpening_a_raster(self):
        dialog = self.open_dialog("changeofsupport:downscale")
        set_value(dialog, "INPUT", named("landsat_swir_228m").id())
        tick_layers(dialog, "PREDICTORS", ["landsat_red_28m"])
        screenshot(dialog, "tutorial_dialog")

        results = self.run_well(dialog)
        screenshot(dialog, "log")
        mean, sd = loaded(results["OUTPUT_MEAN"]), loaded(results["OUTPUT_SD"])
        self.assertLess(error_ratio(mean.source()), 0.7)
        self.assertGreater(read(sd.source()).min(), 0)
        later = iface.addRasterLayer(mean.source(), "opened later")
        for layer in (mean, sd, later):
            self.assertEqual(layer.renderer().type(), "singlebandpseudocolor")
            self.assertIn("landsat_swir_228m", str(layer.metadata().history()))
        QgsProject.instance().removeMapLayer(later)
        self.assertIn("landsat_swir_228m", mean.name())
        self.assertEqual(QgsProject.instance().layerTreeRoot().layerOrder()[:2], [mean, sd])
        self.assertIn(results["OUTPUT_REPORT"], [result.filename for result in resultsList.getResults()])
        self.assertIn("landsat_red_28m", Path(results["OUTPUT_REPORT"]).read_text())
        screenshot(iface.mainWindow(), "tutorial_results")

    def test_2_from_tracts_to_a_map_and_to_hexagons(self):
        tracts, saved = named("tracts"), str(self.folder / "elevation.gpkg")
        dialog = self.open_dialog(FIT, {"CELL_SIZE": 90, "OUTPUT_MODEL": saved})
        tick_layers(dialog, "RESPONSES", ["tracts"])
        self.assertIn("467 polygons", rows(dialog)[0].findChild(QLabel, "description").text())
        fine = loaded(self.run_well(dialog)["OUTPUT_MEAN"])
        screenshot(iface.mainWindow(), "elevation")

        extent = tracts.extent().buffered(600)
        grid = {"TYPE": 4, "EXTENT": extent, "HSPACING": 600, "VSPACING": 600, "CRS": tracts.crs()}
        hexagons = processing.run("native:creategrid", grid | {"OUTPUT": "memory:"})["OUTPUT"]
        hexagons.setName("Grid")
        QgsProject.instance().addMapLayer(hexagons)
        dialog = self.open_dialog("changeofsupport:predictfeatures", {"MODEL": saved, "INPUT": hexagons.id()})
        zones = QgsProject.instance().mapLayer(self.run_well(dialog)["OUTPUT"])
        self.assertEqual(zones.featureCount(), hexagons.featureCount())

        source = iface.addVectorLayer(str(SAMPLES / "neighbourhoods.gpkg"), "", "ogr")
        dialog = self.open_dialog("changeofsupport:transfer", {"INPUT": source.id(), "TARGET": hexagons.id()})
        set_value(dialog, "FIELDS", ["people"])
        screenshot(dialog, "transfer_dialog")
        moved = QgsProject.instance().mapLayer(self.run_well(dialog)["OUTPUT"])
        totals = [sum(zone["people"] or 0 for zone in layer.getFeatures()) for layer in (source, moved)]
        self.assertAlmostEqual(*totals, 2)
        show_only(moved)
        iface.mapCanvas().setExtent(moved.extent().buffered(300))
        screenshot(iface.mainWindow(), "tutorial_zones")

        zonal = {"INPUT": zones, "INPUT_RASTER": fine, "RASTER_BAND": 1, "STATISTICS": [2], "OUTPUT": "memory:"}
        compared = processing.run("native:zonalstatisticsfb", zonal)["OUTPUT"].getFeatures()
        ours, averaged = np.array([[z["mean"], z["_mean"]] for z in compared if z["mean"] and z["_mean"]]).T
        self.assertGreater(np.corrcoef(ours, averaged)[0, 1], 0.99)
