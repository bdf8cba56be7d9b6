"""The plugin manager installs and upgrades from the repository that a release publishes, served on loopback."""

import re
import subprocess
import tempfile
from pathlib import Path

import processing
import pyplugin_installer
from pyplugin_installer.installer_data import plugins, reposGroup, repositories
from qgis.core import QgsApplication, QgsSettings

import driver
from driver import FIT
from launch import HERE
from packages import BUILT_FOR, SYSTEM, VERSION, altered
from rasters import COARSE, RED, error_ratio

QGIS, GDAL = re.findall(r"[\d.]{3,}", BUILT_FOR)
HOME = "https://example.org/project"


def version(number):
    return f"{number}+qgis{QGIS}"


class Repository(driver.DesktopTest):
    @classmethod
    def setUpClass(cls):
        cls.served = Path(tempfile.mkdtemp())
        server = subprocess.Popen(["python3", HERE / "release_server.py", cls.served], stdout=subprocess.PIPE)
        cls.addClassCleanup(server.communicate)
        cls.addClassCleanup(server.kill)
        cls.address = f"http://127.0.0.1:{int(server.stdout.readline())}/download"
        QgsSettings().setValue(f"{reposGroup}/ours/url", f"{cls.address}/plugins.xml")

    def write_list(self, folder):
        command = ["python3", HERE / "../../scripts/release/repository.py", folder, "--downloads", self.address]
        return subprocess.run([*command, "--home", HOME], capture_output=True, text=True)

    def publish(self, name, replacements):
        altered(self.served / f"changeofsupport-{name}.zip", replacements)
        self.assertEqual(self.write_list(self.served).stderr, "")

    def listed(self):
        """The plugin as the manager shows it after Reload All Repositories."""
        repositories.load()
        self.assertEqual(list(repositories.allEnabled()), ["ours"])
        pyplugin_installer.instance().reloadAndExportData()
        self.assertEqual(repositories.all()["ours"]["error"], "")
        return plugins.all().get("changeofsupport")

    def install_and_fit(self, expected):
        pyplugin_installer.instance().installPlugin("changeofsupport")
        installed = self.listed()
        self.assertEqual((installed["status"], installed["version_installed"].lower()), ("installed", expected))
        parameters = {"RESPONSES": [COARSE], "PREDICTORS": [RED], "TEMPLATE": RED, "OUTPUT_MEAN": "TEMPORARY_OUTPUT"}
        self.assertLess(error_ratio(processing.run(FIT, parameters)["OUTPUT_MEAN"]), 0.7)

    def test_1_the_zips_for_the_releases_before_and_after_are_not_offered(self):
        series, _, patch = QGIS.rpartition(".")
        for other in (f"{series}.{int(patch) + 1}", "3.4.1"):
            self.publish(other, {VERSION: version("99.0.0"), QGIS: other})
        self.assertIsNone(self.listed())

    def test_2_the_zip_for_this_release_installs(self):
        self.publish("old & odd", {VERSION: version("0.9.0"), "\nabout=": "\nabout=R & D <b> 100% "})
        offer = self.listed()
        self.assertEqual((offer["status"], offer["tracker"]), ("not installed", f"{HOME}/issues"))
        self.assertRegex(offer["about"], f"^R & D <b> 100% .*is for {BUILT_FOR}")
        self.install_and_fit(version("0.9.0"))

    def test_3_the_newest_version_is_an_upgrade(self):
        self.publish("newer", {VERSION: version("0.10.0")})
        self.assertEqual(self.listed()["version_available"], version("0.10.0"))
        self.publish("newest", {})
        self.assertEqual(self.listed()["status"], "upgradeable")
        self.install_and_fit(VERSION)

    def test_4_a_build_for_a_later_gdal_does_not_displace_the_first(self):
        self.publish("rebuilt", {VERSION: version("99.0.0"), f"GDAL {GDAL}": "GDAL 3.99"})
        self.assertEqual(self.listed()["version_available"], VERSION)

    def test_5_the_same_version_is_an_upgrade_once_qgis_has_been_updated(self):
        pyplugin_installer.instance().installFromZipFile(altered(self.folder / "earlier.zip", {QGIS: "3.4.1"}))
        self.assertIsNone(QgsApplication.processingRegistry().algorithmById(FIT))
        self.assertEqual([self.listed()[key] for key in ("error", "status")], ["incompatible", "upgradeable"])
        self.install_and_fit(VERSION)

    def test_6_one_list_never_mixes_systems(self):
        altered(self.folder / "changeofsupport-here.zip", {})
        altered(self.folder / "changeofsupport-there.zip", {SYSTEM: "Haiku"})
        self.assertIn(f"has them for Haiku and {SYSTEM}", self.write_list(self.folder).stderr)
        self.assertFalse((self.folder / "plugins.xml").exists())
