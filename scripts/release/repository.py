"""Writes plugins.xml, for QGIS's plugin manager, into a folder that holds the zips for one system."""

import argparse
import configparser
import re
import zipfile
from pathlib import Path
from typing import Dict, List, NamedTuple, Tuple
from urllib.parse import quote
from xml.etree import ElementTree

# The elements of an entry, and the keys of metadata.txt that fill them.
ELEMENTS = {"description": "description", "about": "about", "version": "version", "author_name": "author",
            "author_email": "email", "tags": "tags", "category": "category",
            "qgis_minimum_version": "qgisMinimumVersion", "qgis_maximum_version": "qgisMaximumVersion"}


class Package(NamedTuple):
    name: str
    metadata: configparser.SectionProxy


def read(path: Path) -> Package:
    parser = configparser.ConfigParser(interpolation=None)
    with zipfile.ZipFile(path) as archive:
        parser.read_string(archive.read("changeofsupport/metadata.txt").decode())
    return Package(path.name, parser["general"])


def numbers(text: str) -> List[int]:
    return [int(number) for number in re.findall(r"\d+", text)]


def preference(package: Package) -> Tuple[List[int], List[int]]:
    """The plugin manager cannot tell two versions of GDAL apart, so the one that a QGIS was released with comes first.

    OSGeo4W rebuilds a release for a newer GDAL, but its standalone installer, which most people use, keeps the older.
    """
    gdal = numbers(package.metadata["builtFor"].partition("GDAL")[2])
    return [-number for number in gdal], numbers(package.metadata["version"])


def listing(packages: List[Package], downloads: str, home: str) -> ElementTree.ElementTree:
    offered: Dict[str, Package] = {p.metadata["qgisMinimumVersion"]: p for p in sorted(packages, key=preference)}
    root = ElementTree.Element("plugins")
    for release in sorted(offered, key=numbers):
        name, metadata = offered[release]
        texts = {tag: metadata[key] for tag, key in ELEMENTS.items() if key in metadata}
        texts["about"] += f" This package is for {metadata['builtFor']}."
        # The plugin manager takes the name of the plugin's folder from file_name, up to its first dot.
        texts.update(file_name="changeofsupport.zip", download_url=f"{downloads.rstrip('/')}/{quote(name)}",
                     homepage=home, repository=home, tracker=f"{home}/issues")
        entry = ElementTree.SubElement(root, "pyqgis_plugin", name=metadata["name"], version=metadata["version"])
        for tag, text in texts.items():
            ElementTree.SubElement(entry, tag).text = text
    ElementTree.indent(root)
    return ElementTree.ElementTree(root)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--downloads", required=True, help="the address that the folder will be served at")
    parser.add_argument("--home", required=True, help="the address of the project's repository")
    arguments = parser.parse_args()
    packages = [read(path) for path in sorted(arguments.folder.glob("changeofsupport-*.zip"))]
    systems = sorted({package.metadata["builtFor"].rpartition(" on ")[2] for package in packages})
    if len(systems) != 1:
        parser.error(f"The folder must hold zips for one system, but has them for {' and '.join(systems) or 'none'}.")
    listing(packages, arguments.downloads, arguments.home).write(arguments.folder / "plugins.xml", "utf-8", True)


if __name__ == "__main__":
    main()
