"""Builds the zip for an installed QGIS, tries it in that QGIS's desktop, and copies it to build/dist/SYSTEM.

    build.py SYSTEM QGIS_PROGRAM [CMAKE_OPTION ...]

The scripts beside this one install QGIS and then call it. It stops early if build/published.txt names the zip.
"""

import os
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
BUILD = ROOT / "build/release"
LIBRARIES = ROOT / "build/libraries"
PUBLISHED = ROOT / "build/published.txt"


def run(*command: object) -> None:
    subprocess.run([str(word) for word in command], cwd=ROOT, check=True)


def main(system: str, program: str, *options: str) -> None:
    run("cmake", f"-DPREFIX={LIBRARIES.as_posix()}", "-P", "scripts/release/libraries.cmake")
    run("cmake", "-S", ROOT, "-B", BUILD, "-G", "Ninja", "-DCHS_TESTS=OFF",
        f"-Dhwy_DIR={LIBRARIES.as_posix()}/lib/cmake/hwy", f"-DEigen3_DIR={LIBRARIES.as_posix()}/share/eigen3/cmake",
        *options)
    package = Path((BUILD / "package.txt").read_text(encoding="utf-8"))
    if PUBLISHED.exists() and package.name in PUBLISHED.read_text(encoding="utf-8").split():
        print(f"{package.name} is already published.")
        return
    # One run then shows every error of a compiler that has not seen the code before.
    run("cmake", "--build", BUILD, "--", "-k", "0")
    os.environ.update(CHS_BUILD=str(BUILD), CHS_QGIS=program)
    run(sys.executable, "-B", "tests/desktop/launch.py", "desktop_install")
    folder = ROOT / "build/dist" / system
    folder.mkdir(parents=True, exist_ok=True)
    print(f"Built and tried {shutil.copy(package, folder)}")


if __name__ == "__main__":
    main(*sys.argv[1:])
