"""The Help pages: they say what the manual does, their links, labels and samples exist, and their commands run."""

import contextlib
import html
import re
import shlex
import shutil
from pathlib import Path

import processing
from osgeo import gdal
from qgis.core import QgsApplication, QgsProject
from qgis.PyQt.QtCore import QUrl
from qgis.PyQt.QtGui import QTextDocument
from qgis.PyQt.QtWidgets import QDialogButtonBox

import driver
from driver import FIT, choose, rows, set_value, tick_layers
from launch import HERE, SAMPLES
from rasters import read

DOCS, HELP = HERE.parent.parent / "docs", SAMPLES.parent / "help"
JOBS = sorted(HELP / "howto" / f"{source.stem}.html" for source in (DOCS / "howto").glob("*.md"))
FILES = (".tif", ".gpkg", ".csv", ".html")
LISTS = ("RESPONSES", "PREDICTORS", "MODELS", "FIELDS")
# These belong to QGIS or to a layer's row, and to no parameter.
OTHER_LABELS = {"Advanced Parameters", "Options…", "Value is", "A mean", "A total", "Exposure", "Trials"}


def tools():
    return QgsApplication.processingRegistry().providerById("changeofsupport").algorithms()


def labels_of(tool):
    parameters = tool.parameterDefinitions()
    choices = {choice for each in parameters if each.type() == "enum" for choice in each.options()}
    return choices | {each.description() for each in parameters}


def words_of(load, text):
    document = QTextDocument()
    load(document, text)
    return re.findall(r"[^\s\ufdd0\ufdd1\ufffc]+", document.toPlainText())


class Help(driver.DesktopTest):
    def test_each_tool_opens_a_page_with_a_picture(self):
        for tool in tools():
            self.assertIn(Path(QUrl(tool.helpUrl()).toLocalFile()).resolve(), [page.resolve() for page in JOBS])
        for page in JOBS:
            self.assertIn("<img", page.read_text(), page.name)
            self.assertIn(f"howto/{page.name}", (HELP / "howto.html").read_text())

    def test_the_pages_have_the_words_that_qt_finds_in_the_markdown(self):
        for source in DOCS.rglob("*.md"):
            with self.subTest(source.name):
                page = (HELP / source.relative_to(DOCS)).with_suffix(".html").read_text().partition("</nav>")[2]
                # Unlike GitHub, Qt shows the backslash of a bar in a table's code.
                markdown = re.sub(r"!\[.*?\]", "![]", source.read_text()).replace("\\|", "¦")
                page = page.replace("&#124;", "¦")
                self.assertEqual(words_of(QTextDocument.setHtml, page), words_of(QTextDocument.setMarkdown, markdown))

    def test_links_and_their_headings_exist(self):
        for page in [*HELP.rglob("*.html"), SAMPLES / "README.html"]:
            for name, heading in re.findall('(?:href|src)="([^":#]*)#?([^":]*)"', page.read_text()):
                with self.subTest(page.name, link=name, heading=heading):
                    target = page.parent / (name or page.name)
                    self.assertTrue(target.exists() and (not heading or f'id="{heading}"' in target.read_text()))

    def test_bold_words_are_labels_of_the_tools_that_a_page_names(self):
        for page in [*JOBS, HELP / "tutorial.html"]:
            text = " ".join(page.read_text().split())
            named = [tool for tool in tools() if tool.displayName().partition(" (")[0] in text]
            labels = OTHER_LABELS.union(*map(labels_of, named))
            for label in re.findall("<b>(.+?)</b>", text):
                self.assertTrue(any(each.startswith(label) for each in labels), f"{page.name}: {label}")

    def test_the_reference_names_every_parameter(self):
        names = set(re.findall(r"\w+", (DOCS / "algorithms.md").read_text()))
        for tool in tools():
            self.assertEqual({each.name() for each in tool.parameterDefinitions()} - names, set(), tool.name())

    def test_a_sample_table_goes_through_the_dialog(self):
        table = driver.add_layer(str(SAMPLES / "simulated_gauges.csv"))
        dialog = self.open_dialog("changeofsupport:interpolate", {"INPUT": table.id()})
        for name, value in {"FIELD": ["rain"], "TIME_FIELD": "date", "INPUT_CRS": "EPSG:32630"}.items():
            set_value(dialog, name, value)
        set_value(dialog, "CELL_SIZE", 2000)
        self.assertEqual(gdal.Open(self.run_well(dialog)["OUTPUT_MEAN"]).RasterCount, 61)

    def test_the_sample_of_counts_goes_through_the_dialog(self):
        driver.add_layer(str(SAMPLES / "simulated_districts.gpkg"))
        dialog = self.open_dialog(FIT, {"CELL_SIZE": 2000})
        tick_layers(dialog, "RESPONSES", ["simulated_districts"])
        set_value(dialog, "FAMILY", 2)
        choose(rows(dialog)[0], "column", "cases")
        choose(rows(dialog)[0], "exposure", "people")
        self.assertAlmostEqual(read(self.run_well(dialog)["OUTPUT_MEAN"]).mean(), 0.0025, delta=0.001)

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
        pages = "\n".join(re.search("(?s)<pre>(.+?)</pre>", page.read_text())[1] for page in JOBS)
        lines = re.sub(r" \\\n +", " ", html.unescape(pages)).splitlines()
        with contextlib.chdir(folder):
            for line in dict.fromkeys(lines):
                _, _, name, _, *words = shlex.split(line)
                given = {}
                for key, _, value in (word.partition("=") for word in words):
                    value = str(folder / value) if Path(value).suffix in FILES else value
                    given[key] = [*given.get(key, []), value] if key in LISTS else value
                processing.run(name, given)
                outputs = [Path(value) for key, value in given.items() if key.startswith("OUTPUT")]
                self.assertTrue(outputs and all(path.stat().st_size > 0 for path in outputs), line)
