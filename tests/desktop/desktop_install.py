"""Install from ZIP, in a profile that has never seen the plugin."""

import os
import re
import sys
import time

import processing
import pyplugin_installer
from qgis.core import QgsApplication
from qgis.PyQt.QtWidgets import QWidget
from qgis.utils import iface

import driver
from driver import FIT
from launch import PACKAGE
from packages import BUILT_FOR, SYSTEM, altered
from rasters import COARSE, RED, error_ratio


def messages():
    return " ".join(item.text() for item in iface.messageBar().items())


class Install(driver.DesktopTest):
    def test_1_the_zip_installs_and_does_the_main_job(self):
        self.assertIsNone(QgsApplication.processingRegistry().algorithmById(FIT))
        self.install_and_fit(PACKAGE)

    def install_and_fit(self, package):
        pyplugin_installer.instance().installFromZipFile(package)
        # From QGIS 4.2 the dialog lies in a container, which may still be hidden.
        widgets = self.open_dialog(FIT, {"RESPONSES": [COARSE]}).findChildren(QWidget)
        self.assertEqual(sum(widget.inherits("chs::ui::VariableRowEditor") for widget in widgets), 1)
        parameters = {"RESPONSES": [COARSE], "PREDICTORS": [RED], "TEMPLATE": RED, "OUTPUT_MEAN": "TEMPORARY_OUTPUT"}
        self.assertLess(error_ratio(processing.run(FIT, parameters)["OUTPUT_MEAN"]), 0.7)

    def test_2_the_zip_installs_over_the_copy_that_is_running(self):
        self.install_and_fit(PACKAGE)
        self.assertNotIn("Restart", messages())

    def test_3_another_build_asks_for_a_restart_and_the_earlier_one_serves_until_then(self):
        self.install_and_fit(altered(self.folder / "other.zip", {}, padding=b"later"))
        self.assertIn("Restart QGIS", messages())

    def test_4_a_zip_for_another_host_is_refused_by_name(self):
        qgis_release, gdal_release = re.findall(r"[\d.]{3,}", BUILT_FOR)
        for own, other in ((qgis_release, "3.4.1"), (f"GDAL {gdal_release}", "GDAL 2.4"), (SYSTEM, "Haiku")):
            with self.subTest(other):
                package = altered(self.folder / "other.zip", {own: other})
                pyplugin_installer.instance().installFromZipFile(package)
                self.assertIsNone(QgsApplication.processingRegistry().algorithmById(FIT))
                refusal = f"built for {BUILT_FOR.replace(own, other)}. You are running {BUILT_FOR}"
                self.assertIn(refusal, iface.messageBar().currentItem().text())
                self.assertIn(refusal, driver.message_of_plugin_manager())
        driver.screenshot(iface.mainWindow(), "mismatch")

    def test_5_only_old_copies_of_the_library_are_cleared_away(self):
        loader = sys.modules["changeofsupport"]
        for name, age in (("being-loaded", 5), ("left-behind", 2 * loader.STALE_SECONDS)):
            copy = self.folder / (loader.COPY_PREFIX + name)
            copy.mkdir()
            (copy / "library").touch()
            os.utime(copy, (time.time() - age,) * 2)
        loader.remove_stale_copies(self.folder)
        self.assertEqual([copy.name for copy in self.folder.iterdir()], [loader.COPY_PREFIX + "being-loaded"])
