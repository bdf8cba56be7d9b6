#!/usr/bin/env bash
# Builds and tries the zip for a macOS application of qgis.org, for both kinds of processor. It has not been run.
# It needs Xcode's command line tools, Homebrew, CMake, Ninja and micromamba.
#
#   scripts/release/macos.sh qgis|qgis@ltr
set -euo pipefail
cd "$(dirname "$0")/../.."
work=$PWD/build/macos

mkdir -p "$work"
brew install --cask --appdir="$work" "${1:?Name a cask of Homebrew: qgis or qgis@ltr}"
application=$(echo "$work"/QGIS*.app)
# A quarantined application waits at its first start for someone to confirm it.
xattr -dr com.apple.quarantine "$application" || true
program=$(/usr/libexec/PlistBuddy -c 'Print CFBundleExecutable' "$application/Contents/Info.plist")

versions=$("$application/Contents/MacOS/python" -B -c '
from osgeo import gdal
from qgis.core import Qgis
from qgis.PyQt.QtCore import QT_VERSION_STR
print(Qgis.version().split("-")[0], gdal.VersionInfo("RELEASE_NAME").rpartition(".")[0], *QT_VERSION_STR.split(".")[:2])')
read -r qgis gdal qt qt_minor <<<"$versions"

# The application has no headers. Those of QGIS come from its sources, and those of Qt and GDAL from conda-forge.
git clone --depth 1 --filter=blob:none --sparse --branch "final-${qgis//./_}" https://github.com/qgis/QGIS.git "$work/sources"
git -C "$work/sources" sparse-checkout set cmake_templates external/nlohmann src/core src/gui
cmake -DSOURCES="$work/sources" -DVERSION="$qgis" -DOUTPUT="$work/include" -P scripts/release/qgis_headers.cmake
from_conda_forge() {
    micromamba create --quiet --yes --prefix "$work/$1" --override-channels --channel conda-forge "$2"
}
from_conda_forge gdal "libgdal-core=$gdal"
# Code that was compiled for one Qt runs with any later one of the same major version.
if ((qt == 5)); then
    from_conda_forge qt "qt-main=5.15"
else
    from_conda_forge qt "qt6-main<6.$((qt_minor + 1))"
fi

export CMAKE_OSX_ARCHITECTURES='arm64;x86_64' MACOSX_DEPLOYMENT_TARGET=11.0
# The launcher drops every dylib from the link, so empty files stand for those of QGIS.
touch "$work"/libqgis_{core,gui}.dylib
# conda-forge compiles some of its Qt on the other kind of processor, and that Qt then asks for tools that are not needed.
python3 scripts/release/build.py macos "$application/Contents/MacOS/$program" -DCHS_QT="$qt" \
    -DCMAKE_PREFIX_PATH="$work/qt;$work/gdal" -DQT_REQUIRE_HOST_PATH_CHECK=OFF -DCMAKE_FIND_FRAMEWORK=LAST \
    -DCMAKE_SKIP_RPATH=ON -DQGIS_INCLUDE_DIR="$work/include" -DQGIS_CORE_LIBRARY="$work/libqgis_core.dylib" \
    -DQGIS_GUI_LIBRARY="$work/libqgis_gui.dylib" -DCMAKE_MODULE_LINKER_FLAGS='-undefined dynamic_lookup' \
    -DCMAKE_CXX_LINKER_LAUNCHER="$PWD/scripts/release/link_without_libraries.sh"
