"""Every tool's Help page: the dialog offers it, its links and labels exist, and its commands run."""

import contextlib
import html
import re
import shlex
import shutil
from pathlib import Path

import processing
from qgis.core import QgsApplication, QgsProject
from qgis.PyQt.QtCore import QUrl
from qgis.PyQt.QtWidgets import QDialogButtonBox

import driver
from launch import SAMPLES

LISTS = ("RESPONSES", "PREDICTORS", "MODELS", "FIELDS")


def tools():
    return QgsApplication.processingRegistry().providerById("changeofsupport").algorithms()


def page_of(tool):
    return Path(QUrl(tool.helpUrl()).toLocalFile())


class Help(driver.DesktopTest):
    def test_links_and_labels_exist(self):
        labels = {each.description() for tool in tools() for each in tool.parameterDefinitions()}
        for tool in tools():
            text = page_of(tool).read_text()
            for link in re.findall('(?:href|src)="(.+?)"', text):
                self.assertTrue((page_of(tool).parent / link).exists(), link)
            for label in set(re.findall("<b>(.+?)</b>", text)) - {"Advanced Parameters"}:
                self.assertTrue(any(each.startswith(label) for each in labels), f"{tool.name()}: {label}")

    def test_every_dialog_opens_beside_each_kind_of_layer(self):
        for name in ("landsat_swir_228m.tif", "tracts.gpkg"):
            QgsProject.instance().clear()
            driver.add_layer(str(SAMPLES / name))
            for tool in tools():
                dialog = self.open_dialog(tool.id(), {})
                self.assertTrue(dialog.buttonBox().button(QDialogButtonBox.StandardButton.Help).isVisible(), tool.id())
                dialog.hide()

    def test_the_commands_write_their_outputs(self):
        folder = shutil.copytree(SAMPLES, self.folder / "samples")
        pages = "\n".join(re.search("(?s)<pre>(.+?)</pre>", page_of(tool).read_text())[1] for tool in tools())
        lines = re.sub(r" \\\n +", " ", html.unescape(pages)).splitlines()
        with contextlib.chdir(folder):
            for line in dict.fromkeys(lines):
                _, _, name, _, *words = shlex.split(line)
                given = {}
                for key, _, value in (word.partition("=") for word in words):
                    value = str(folder / value) if Path(value).suffix in (".tif", ".gpkg", ".html") else value
                    given[key] = [*given.get(key, []), value] if key in LISTS else value
                processing.run(name, given)
                outputs = [Path(value) for key, value in given.items() if key.startswith("OUTPUT")]
                self.assertTrue(outputs and all(path.stat().st_size > 0 for path in outputs), line)
