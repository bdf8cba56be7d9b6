"""Install from ZIP, in a profile that has never seen the plugin."""

import os
import zipfile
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

PACKAGE = os.environ.get("CHS_ZIP") or str(next(BUILD.glob("changeofsupport-*.zip")))


def messages():
    return " ".join(item.text() for item in iface.messageBar().items())


class Install(driver.DesktopTest):
    def test_1_the_zip_installs_and_does_the_main_job(self):
        self.assertIsNone(QgsApplication.processingRegistry().algorithmById(FIT))
        self.install_and_fit(PACKAGE)

    def install_and_fit(self, package):
        pyplugin_installer.instance().installFromZipFile(package)
        self.assertEqual(len(driver.rows(self.open_dialog(FIT, {"RESPONSES": [COARSE]}))), 1)
        parameters = {"RESPONSES": [COARSE], "PREDICTORS": [RED], "TEMPLATE": RED, "OUTPUT_MEAN": "TEMPORARY_OUTPUT"}
        self.assertLess(error_ratio(processing.run(FIT, parameters)["OUTPUT_MEAN"]), 0.7)

    def test_2_the_zip_installs_over_the_copy_that_is_running(self):
        self.install_and_fit(PACKAGE)
        self.assertNotIn("Restart", messages())

    def test_3_another_build_asks_for_a_restart_and_the_earlier_one_serves_until_then(self):
        other = self.folder / "other.zip"
        with zipfile.ZipFile(PACKAGE) as source, zipfile.ZipFile(other, "w") as target:
            for name in source.namelist():
                target.writestr(name, source.read(name) + (b"later" if "/native/" in name else b""))
        self.install_and_fit(str(other))
        self.assertIn("Restart QGIS", messages())

    def test_4_a_package_for_another_qgis_says_so(self):
        qgis.utils.unloadPlugin("changeofsupport")
        metadata = Path(QgsApplication.qgisSettingsDirPath(), "python/plugins/changeofsupport/metadata.txt")
        metadata.write_text(metadata.read_text().split("builtFor=")[0] + "builtFor=QGIS 3.4.1 with Qt 5\n")
        self.assertTrue(qgis.utils.loadPlugin("changeofsupport") and qgis.utils.startPlugin("changeofsupport"))
        self.assertRegex(iface.messageBar().currentItem().text(), "built for QGIS 3.4.1 .* You are running QGIS")
        self.assertIsNone(QgsApplication.processingRegistry().algorithmById(FIT))
        driver.screenshot(iface.mainWindow(), "mismatch")
