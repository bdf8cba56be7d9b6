"""A series from its dialog to the Temporal Controller."""

import numpy as np
from qgis.core import Qgis, QgsDateTimeRange, QgsInterval, QgsLayerDefinition, QgsProject, QgsVectorLayer
from qgis.PyQt.QtCore import QDateTime, Qt
from qgis.PyQt.QtGui import qGray
from qgis.PyQt.QtWidgets import QLabel
from qgis.utils import iface

import driver
from driver import FIT, add_layer, choose, rows, screenshot, wait_until
from rasters import write


class Series(driver.DesktopTest):
    def test_the_span_follows_the_options(self):
        (self.folder / "short.csv").write_text("lon,lat,day,rain\n15,45,01/02/2021,1\n16,45,03/02/2021,2\n")
        uri = (self.folder / "short.csv").as_uri() + "?xField=lon&yField=lat&crs=EPSG:4326"
        table = QgsProject.instance().addMapLayer(QgsVectorLayer(uri, "gauges", "delimitedtext")).id()
        named = add_layer(write(self.folder / "named.tif", np.ones((2, 3, 3)), 100, ["2020-11", "2020-12"])).id()
        plain = add_layer(write(self.folder / "plain.tif", np.ones((3, 3, 3)), 100)).id()
        spans = {
            "1,rain,time=day": "dates=dmy",
            "1,rain,time=day;dates=dmy": "2 days, 2021-02-01 to 2021-02-03",
            "2,all,": "2 months, 2020-11 to 2020-12",
            "3,all,": "3 steps without dates",
            "3,all,time=2001-01": "3 months, 2001-01 to 2001-03",
        }
        dialog = self.open_dialog(FIT, {"RESPONSES": [table, named, plain], "RESPONSE_VARIABLES": ",".join(spans)})
        screenshot(dialog, "series_spans")
        for row, span in zip(rows(dialog), spans.values(), strict=True):
            self.assertIn(span, row.findChild(QLabel, "description").text())

    def test_the_date_field_is_offered_and_the_maps_play(self):
        places = np.random.default_rng(1).random((12, 3))
        lines = [f"{15 + x},{45 + y},2021-03-0{day},{3 * day + x + z}" for day in (1, 2, 3) for x, y, z in places]
        (self.folder / "gauges.csv").write_text("\n".join(["lon,lat,day,rain", *lines]))
        uri = (self.folder / "gauges.csv").as_uri() + "?xField=lon&yField=lat&crs=EPSG:4326"
        project = QgsProject.instance()
        gauges = project.addMapLayer(QgsVectorLayer(uri, "gauges", "delimitedtext"))
        mean = self.folder / "mean.tif"
        dialog = self.open_dialog(FIT, {"RESPONSES": [gauges.id()], "CELL_SIZE": 0.05, "OUTPUT_MEAN": str(mean)})
        choose(rows(dialog)[0], "column", "rain")
        choose(rows(dialog)[0], "time_field", "day")
        self.assertIn("3 days, 2021-03-01 to 2021-03-03", rows(dialog)[0].findChild(QLabel, "description").text())
        screenshot(dialog, "series_dialog")
        self.run_well(dialog)
        dialog.hide()

        if Qgis.QGIS_VERSION_INT >= 33800:
            (loaded,) = [layer for layer in project.mapLayers().values() if layer.source() == str(mean)]
            self.assertTrue(loaded.temporalProperties().isActive())
        project.clear()
        QgsLayerDefinition.loadLayerDefinition(str(mean.with_suffix(".qlr")), project, project.layerTreeRoot())
        canvas = iface.mapCanvas()
        wait_until(canvas.layers)
        canvas.zoomToFullExtent()
        player = canvas.temporalController()
        self.addCleanup(player.setNavigationMode, player.NavigationOff)
        player.setNavigationMode(player.Animated)
        start = QDateTime.fromString("2021-03-01T00:00:00Z", Qt.ISODate)
        player.setTemporalExtents(QgsDateTimeRange(start, start.addDays(3)))
        player.setFrameDuration(QgsInterval(86400))
        shades = []
        for frame in range(3):
            player.setCurrentFrameNumber(frame)
            driver.spin(100)
            wait_until(lambda: not canvas.isDrawing())
            image = canvas.grab().toImage()
            shades.append(qGray(image.pixel(image.rect().center())))
            screenshot(iface.mainWindow(), f"series_frame_{frame}")
        # The values rise each day, and the ramp runs from dark to light.
        self.assertTrue(shades[0] + 30 < shades[1] < shades[2] - 30 < 225, shades)
