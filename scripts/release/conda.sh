#!/usr/bin/env bash
# Builds and tries the zip for the QGIS of the active conda-forge environment, on macOS or Linux. It has run on Linux only.
#
#   conda create -n release -c conda-forge qgis=3.40 c-compiler cxx-compiler cmake ninja git
#
# On Linux, add libgl-devel.
set -euo pipefail
cd "$(dirname "$0")/../.."

cmake -DPREFIX=build/libraries -P scripts/release/libraries.cmake
# conda-forge brings its own libc++, so the system's list of what each macOS has does not apply.
[[ $OSTYPE == darwin* ]] && export CXXFLAGS="${CXXFLAGS:-} -D_LIBCPP_DISABLE_AVAILABILITY"
qt=$(python -c 'from qgis.PyQt.QtCore import QT_VERSION_STR; print(QT_VERSION_STR[0])')
cmake -B build/release -G Ninja -DCHS_TESTS=OFF -DCHS_QT="$qt" -DCMAKE_PREFIX_PATH="$PWD/build/libraries;$CONDA_PREFIX"
cmake --build build/release
python scripts/release/main_job.py build/release/changeofsupport-*.zip
