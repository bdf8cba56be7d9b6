"""qgis_process, with the plugin as the zip and `cmake --install` deliver it."""

import json
import os
import shutil
import subprocess
import tempfile
import unittest
import zipfile
from pathlib import Path
from xml.etree import ElementTree

from launch import BUILD, HERE, PACKAGE, PLUGINS, environment, qgis_process
from rasters import COARSE, RED, TRACTS, error_ratio


class CommandLine(unittest.TestCase):
    def setUp(self):
        self.folder = Path(tempfile.mkdtemp())
        self.addCleanup(shutil.rmtree, self.folder)
        self.mean = self.folder / "mean.tif"

    def fit(self, plugins, *parameters):
        command = ["run", "changeofsupport:fit", "--", *parameters, f"OUTPUT_MEAN={self.mean}"]
        return qgis_process(command, environment(self.folder, plugins))

    def check_main_job(self, plugins):
        samples = plugins / "changeofsupport/samples"
        coarse, red = samples / Path(COARSE).name, samples / Path(RED).name
        done = self.fit(plugins, f"RESPONSES={coarse}", f"PREDICTORS={red}", f"TEMPLATE={red}")
        self.assertEqual(done.returncode, 0, done.stderr)
        self.assertLess(error_ratio(self.mean), 0.7)

    def unzip(self):
        self.assertRegex(Path(PACKAGE).name, r"^changeofsupport-\d+\.\d+\.\d+-\d+\.\d+\.\d+-.+\.zip$")
        with zipfile.ZipFile(PACKAGE) as archive:
            archive.extractall(self.folder / "unzipped é")
        return self.folder / "unzipped é"

    def test_the_zip_does_the_main_job(self):
        self.check_main_job(self.unzip())

    def test_the_installed_copy_does_the_main_job(self):
        command = [os.environ.get("CHS_CMAKE", "cmake"), "--install", BUILD, "--prefix", self.folder / "prefix"]
        subprocess.run(command, check=True, capture_output=True)
        self.check_main_job(self.folder / "prefix/share/qgis/python/plugins")

    def test_a_bad_field_fails_with_its_name_and_writes_nothing(self):
        done = self.fit(PLUGINS, f"RESPONSES={TRACTS}", "RESPONSE_VARIABLES=1,income,")
        self.assertNotEqual(done.returncode, 0)
        self.assertRegex(done.stderr + done.stdout, "tracts.*income.*value")
        self.assertFalse(self.mean.exists())

    def test_a_version_mismatch_is_explained(self):
        plugins = self.unzip()
        metadata = plugins / "changeofsupport/metadata.txt"
        metadata.write_text(metadata.read_text().split("builtFor=")[0] + "builtFor=QGIS 3.4.1 with Qt 5\n")
        done = self.fit(plugins, f"RESPONSES={COARSE}")
        self.assertNotEqual(done.returncode, 0)
        self.assertRegex(done.stderr, "built for QGIS 3.4.1 with Qt 5. You are running QGIS")
        self.assertNotIn("Traceback", done.stderr)

    def test_a_damaged_library_is_explained(self):
        plugins = self.unzip()
        (plugins / "changeofsupport/native/libchangeofsupport.so").write_text("not a library")
        self.assertIn("Its library does not load here", self.fit(plugins, f"RESPONSES={COARSE}").stderr)

    def test_a_translation_reaches_the_toolbox(self):
        plugins = self.unzip()
        subprocess.run([HERE / "../../scripts/update-translation.sh", "de", self.folder], check=True)
        source = self.folder / "changeofsupport_de.ts"
        messages = ElementTree.parse(source)
        for message in messages.iter("message"):
            message.find("translation").text = "DE " + message.findtext("source")
        messages.write(source, "utf-8")
        (plugins / "changeofsupport/i18n").mkdir(exist_ok=True)
        compiled = plugins / "changeofsupport/i18n/changeofsupport_de.qm"
        subprocess.run(["lrelease", source, "-qm", compiled], check=True, env=os.environ | {"QT_SELECT": "5"})

        variables = environment(self.folder, plugins, locale="de")
        for name in ("fit", "predictraster", "predictfeatures", "crossvalidate", "simulate", "mergechains"):
            described = json.loads(qgis_process(["help", f"changeofsupport:{name}", "--json"], variables).stdout)
            labels = [parameter["description"] for parameter in described["parameters"].values()]
            labels.append(described["algorithm_details"]["name"])
            self.assertEqual([label for label in labels if not label.startswith("DE ")], [])


if __name__ == "__main__":
    unittest.main()
