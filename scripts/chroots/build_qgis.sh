#!/usr/bin/env bash
# Runs inside the qt6 chroot: builds the core library of QGIS against Qt 6, as cheaply as it can be built.
set -euo pipefail

options=(-DBUILD_WITH_QT6=ON -DCMAKE_BUILD_TYPE=None -DPEDANTIC=OFF -DENABLE_TESTS=OFF -DUSE_OPENCL=OFF -DUSE_CCACHE=OFF)
for part in BINDINGS 3D QGIS_PROCESS DESKTOP GUI GRASS7 GRASS8 OAUTH2_PLUGIN AUTH ANALYSIS CRASH_HANDLER POSTGRESQL \
    SPATIALITE PDAL EPT COPC DRACO QTWEBKIT QTSERIALPORT QTPRINTER GSL INTERNAL_NLOHMANN_JSON; do
    options+=("-DWITH_$part=OFF")
done
# Clang instantiates templates once, in the precompiled header, where GCC does so for every file.
CC=clang CXX=clang++ CFLAGS="-O0 -w" CXXFLAGS="-O0 -w" LDFLAGS=-fuse-ld=mold \
    cmake -S /qgis/source -B /qgis/build -G Ninja "${options[@]}" \
    -DCMAKE_PROJECT_qgis_INCLUDE=/project/scripts/chroots/qgis_pch.cmake
cmake --build /qgis/build --target qgis_core --parallel "$1"
cmake --build /qgis/build --target resources synccrsdb --parallel "$1"
