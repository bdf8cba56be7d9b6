"""Loads the native libraries, because qgis_process loads no C++ plugins."""

import configparser
import ctypes
import sys
from pathlib import Path
from typing import Any, Optional

from qgis.core import Qgis, QgsApplication
from qgis.PyQt.QtCore import QT_VERSION_STR, QCoreApplication, QLocale, QTranslator

FOLDER = Path(__file__).parent


class Plugin:
    def __init__(self, iface: Any) -> None:
        self.iface = iface
        self.provider: Optional[ctypes.PyDLL] = None
        self.translator = QTranslator()
        if self.translator.load(QLocale(QgsApplication.locale()), "changeofsupport", "_", str(FOLDER / "i18n")):
            QCoreApplication.installTranslator(self.translator)

    def open(self, name: str) -> Optional[ctypes.PyDLL]:
        """The library, or None once the user has been told why not. It is never unmapped: dialogs hold its objects."""
        metadata = configparser.ConfigParser(interpolation=None)
        metadata.read(FOLDER / "metadata.txt", encoding="utf-8")
        built = metadata.get("general", "builtFor", fallback=None)
        running = f"QGIS {Qgis.version().split('-')[0]} with Qt {QT_VERSION_STR.split('.')[0]}"
        files = [*FOLDER.glob(f"*{name}.so"), *FOLDER.glob(f"*{name}.dll")]
        if not built or not files:
            problem = QCoreApplication.translate("chs", "This copy lacks its compiled library.")
        elif built != running:
            problem = QCoreApplication.translate("chs", "This copy was built for {0}.").format(built)
        else:
            try:
                return ctypes.PyDLL(str(files[0]))
            except OSError as error:
                problem = QCoreApplication.translate("chs", "Its library does not load here ({0}).").format(error)
        remedy = QCoreApplication.translate("chs", "You are running {0}: install the package for it, or build one.")
        message = f"{problem} {remedy.format(running)}"
        if self.iface:
            self.iface.messageBar().pushCritical("Change of Support", message)
        else:
            print(f"Change of Support: {message}", file=sys.stderr, flush=True)
        return None

    def initProcessing(self) -> None:
        self.provider = self.open("changeofsupport")
        if self.provider:
            self.provider.chsRegisterProvider()

    def initGui(self) -> None:
        self.initProcessing()
        if self.provider and (editor := self.open("changeofsupport_gui")):
            editor.chsRegisterEditor()

    def unload(self) -> None:
        if self.provider:
            self.provider.chsUnregisterProvider()
        QCoreApplication.removeTranslator(self.translator)


def classFactory(iface: Any) -> Plugin:
    return Plugin(iface)
