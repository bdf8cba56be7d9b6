"""Loads the native libraries, because qgis_process loads no C++ plugins."""

import configparser
import contextlib
import ctypes
import hashlib
import platform
import shutil
import sys
import tempfile
import time
from pathlib import Path
from typing import Any, Dict, Optional

from osgeo import gdal
from qgis.core import Qgis, QgsApplication
from qgis.PyQt.QtCore import QT_VERSION_STR, QCoreApplication, QLocale, QTimer, QTranslator

FOLDER = Path(__file__).parent
COPY_PREFIX = "changeofsupport-library-"
# A younger copy may be one that another process has written, and is about to load.
STALE_SECONDS = 3600


def load_copy(name: str, content: bytes) -> ctypes.PyDLL:
    """Install from ZIP rewrites files in place, which would crash a QGIS that had mapped them."""
    # The temporary folder may be full, or forbid running code.
    places = [tempfile.gettempdir(), QgsApplication.qgisSettingsDirPath(), str(FOLDER)]
    while True:
        try:
            return load_in(Path(places.pop(0)), name, content)
        except OSError:
            if not places:
                raise


def load_in(place: Path, name: str, content: bytes) -> ctypes.PyDLL:
    folder = Path(tempfile.mkdtemp(prefix=COPY_PREFIX, dir=place))
    try:
        (folder / name).write_bytes(content)
        return ctypes.PyDLL(str(folder / name))
    finally:
        shutil.rmtree(folder, ignore_errors=True)
        # Windows keeps a copy that is in use, so there each start clears away those of earlier ones.
        if sys.platform == "win32":
            remove_stale_copies(place)


def remove_stale_copies(place: Path) -> None:
    for copy in place.glob(COPY_PREFIX + "*"):
        with contextlib.suppress(OSError):
            if copy.stat().st_mtime < time.time() - STALE_SECONDS:
                shutil.rmtree(copy, ignore_errors=True)


def running_host() -> str:
    """What a build is tied to. It uses GDAL's C++ classes, which change with each minor version."""
    qgis_release, qt_major = Qgis.version().split("-")[0], QT_VERSION_STR.split(".")[0]
    gdal_minor = ".".join(gdal.VersionInfo("RELEASE_NAME").split(".")[:2])
    system = {"win32": "Windows", "darwin": "macOS"}.get(sys.platform) or platform.system()
    return f"QGIS {qgis_release} with Qt {qt_major} and GDAL {gdal_minor} on {system}"


def registered() -> Any:
    """The provider stays until QGIS ends, so it remembers the libraries when this module is loaded afresh."""
    return QgsApplication.processingRegistry().providerById("changeofsupport")


class Plugin:
    def __init__(self, iface: Any) -> None:
        self.iface = iface
        self.provider: Optional[ctypes.PyDLL] = None
        self.opened: Dict[str, str] = {}
        self.translator = QTranslator()
        if self.translator.load(QLocale(QgsApplication.locale()), "changeofsupport", "_", str(FOLDER / "i18n")):
            QCoreApplication.installTranslator(self.translator)

    def open(self, name: str) -> Optional[ctypes.PyDLL]:
        """The library, or None once the user has been told why not. It is never unmapped: dialogs hold its objects."""
        metadata = configparser.ConfigParser(interpolation=None)
        metadata.read(FOLDER / "metadata.txt", encoding="utf-8")
        built = metadata.get("general", "builtFor", fallback=None)
        running = running_host()
        files = [*FOLDER.glob(f"native/*{name}.so"), *FOLDER.glob(f"native/*{name}.dll")]
        if not built or not files:
            problem = QCoreApplication.translate("chs", "This copy lacks its compiled library.")
        elif built != running:
            problem = QCoreApplication.translate("chs", "This copy was built for {0}.").format(built)
        else:
            try:
                return self.load(name, files[0])
            except OSError as error:
                problem = QCoreApplication.translate("chs", "Its library does not load here ({0}).").format(error)
        remedy = QCoreApplication.translate("chs", "You are running {0}: install the package for it, or build one.")
        self.tell(f"{problem} {remedy.format(running)}")
        return None

    def load(self, name: str, file: Path) -> Optional[ctypes.PyDLL]:
        content = file.read_bytes()
        digest = hashlib.sha256(content).hexdigest()
        earlier = registered() and registered().property("changeofsupport")
        if name == "changeofsupport" and registered() and not str(earlier).startswith(digest):
            self.tell(QCoreApplication.translate("chs", "Restart QGIS to use the version that is now installed."))
            if not earlier:
                return None
        if record := registered() and registered().property(name):
            return ctypes.PyDLL(file.name, handle=int(record.split()[1]))
        library = load_copy(file.name, content)
        self.opened[name] = f"{digest} {library._handle}"
        return library

    def remember(self) -> None:
        for name, record in self.opened.items():
            registered().setProperty(name, record)
        # The libraries are copies, and cannot tell where the help lies.
        registered().setProperty("folder", str(FOLDER))

    def tell(self, message: str) -> None:
        if self.iface:
            self.iface.messageBar().pushCritical("Change of Support", message)
            # The plugin manager hides that bar. It reports success for any zip once we return, so this must come later.
            manager, text = self.iface.pluginManagerInterface(), f"Change of Support: {message}"
            QTimer.singleShot(0, lambda: manager.pushMessage(text, Qgis.MessageLevel.Critical, 0))
        else:
            print(f"Change of Support: {message}", file=sys.stderr, flush=True)

    def initProcessing(self) -> None:
        if self.provider:
            return
        self.provider = self.open("changeofsupport")
        if self.provider and self.provider.chsRegisterProvider():
            self.remember()

    def initGui(self) -> None:
        self.initProcessing()
        if self.provider and (editor := self.open("changeofsupport_gui")):
            editor.chsRegisterEditor()
            self.remember()

    def unload(self) -> None:
        if self.provider:
            self.provider.chsUnregisterProvider()
            self.provider = None
        QCoreApplication.removeTranslator(self.translator)


def classFactory(iface: Any) -> Plugin:
    return Plugin(iface)
