"""Loads the native library, because qgis_process loads no C++ plugins."""

import ctypes
from pathlib import Path


class Plugin:
    def __init__(self) -> None:
        self.library = ctypes.PyDLL(str(next(Path(__file__).parent.glob("*changeofsupport.*"))))

    def initProcessing(self) -> None:
        self.library.chsRegisterProvider()

    def initGui(self) -> None:
        self.initProcessing()

    def unload(self) -> None:
        self.library.chsUnregisterProvider()


def classFactory(_iface: object) -> Plugin:
    return Plugin()
