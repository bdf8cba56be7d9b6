"""Layers on a server that wants a password: they are read, and the password goes nowhere."""

import os
import shutil
import subprocess

import processing
from qgis.core import QgsApplication, QgsAuthMethodConfig, QgsProcessingFeedback, QgsProject, QgsRasterLayer

import driver
from driver import FIT
from guarded_server import PASSWORD
from launch import HERE, SAMPLES
from rasters import COARSE, TRACTS, read


class Passwords(driver.DesktopTest):
    @classmethod
    def setUpClass(cls):
        os.environ["no_proxy"] = "127.0.0.1"
        # GDAL holds Python's lock while it reads, so the server needs a process of its own.
        command = [shutil.which("python3"), HERE / "guarded_server.py", SAMPLES]
        server = subprocess.Popen(command, stdout=subprocess.PIPE)
        cls.addClassCleanup(server.communicate)
        cls.addClassCleanup(server.kill)
        cls.host = f"127.0.0.1:{int(server.stdout.readline())}"

    def check(self, source, local):
        outputs = {"OUTPUT_MEAN": "mean.tif", "OUTPUT_REPORT": "report.html", "OUTPUT_MODEL": "model.gpkg"}
        settings = {"KNOT_SPACING": 1000, "CELL_SIZE": 500}
        parameters = settings | {key: str(self.folder / name) for key, name in outputs.items()}
        feedback = QgsProcessingFeedback()
        mean = read(processing.run(FIT, parameters | {"RESPONSES": [source]}, feedback=feedback)["OUTPUT_MEAN"])
        expected = processing.run(FIT, settings | {"RESPONSES": [local], "OUTPUT_MEAN": "TEMPORARY_OUTPUT"})
        self.assertEqual(mean.tolist(), read(expected["OUTPUT_MEAN"]).tolist())
        self.assertNotIn(PASSWORD, feedback.textLog())
        self.assertIn(self.host, (self.folder / "mean.qmd").read_text())
        self.assertEqual([file.name for file in self.folder.iterdir() if PASSWORD.encode() in file.read_bytes()], [])

    def test_a_password_in_the_url(self):
        self.check(f"/vsicurl/http://ann:{PASSWORD}@{self.host}/{os.path.basename(COARSE)}", COARSE)
        self.check(f"http://ann:{PASSWORD}@{self.host}/{os.path.basename(TRACTS)}", TRACTS)

    def test_an_authentication_configuration(self):
        configuration = QgsAuthMethodConfig("Basic")
        configuration.setName("samples")
        configuration.setConfigMap({"username": "ann", "password": PASSWORD})
        self.assertTrue(QgsApplication.authManager().setMasterPassword("master", True))
        QgsApplication.authManager().storeAuthenticationConfig(configuration)
        source = f"/vsicurl/http://{self.host}/{os.path.basename(COARSE)} authcfg='{configuration.id()}'"
        self.check(source, COARSE)
        self.check(QgsProject.instance().addMapLayer(QgsRasterLayer(source, "coarse")).id(), COARSE)
