"""Install from ZIP, in a profile that has never seen the plugin."""

import os
from pathlib import Path

import processing
import pyplugin_installer
import qgis.utils
from qgis.core import QgsApplication
from qgis.utils import iface

import driver
from driver import FIT
from launch import BUILD
from rasters import COARSE, RED, error_ratio


class Install(driver.DesktopTest):
    def test_1_the_zip_installs_and_does_the_main_job(self):
        self.assertIsNone(QgsApplication.processingRegistry().algorithmById(FIT))
        package = os.environ.get("CHS_ZIP") or str(next(BUILD.glob("changeofsupport-*.zip")))
        pyplugin_installer.instance().installFromZipFile(package)
        self.assertEqual(len(driver.rows(self.open_dialog(FIT, {"RESPONSES": [COARSE]}))), 1)
        parameters = {"RESPONSES": [COARSE], "PREDICTORS": [RED], "TEMPLATE": RED, "OUTPUT_MEAN": "TEMPORARY_OUTPUT"}
        self.assertLess(error_ratio(processing.run(FIT, parameters)["OUTPUT_MEAN"]), 0.7)

    def test_2_a_package_for_another_qgis_says_so(self):
        qgis.utils.unloadPlugin("changeofsupport")
        metadata = Path(QgsApplication.qgisSettingsDirPath(), "python/plugins/changeofsupport/metadata.txt")
        metadata.write_text(metadata.read_text().split("builtFor=")[0] + "builtFor=QGIS 3.4.1 with Qt 5\n")
        self.assertTrue(qgis.utils.loadPlugin("changeofsupport") and qgis.utils.startPlugin("changeofsupport"))
        self.assertRegex(iface.messageBar().currentItem().text(), "built for QGIS 3.4.1 .* You are running QGIS")
        self.assertIsNone(QgsApplication.processingRegistry().algorithmById(FIT))
        driver.screenshot(iface.mainWindow(), "mismatch")
