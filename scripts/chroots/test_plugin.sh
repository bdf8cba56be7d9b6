#!/usr/bin/env bash
# Runs inside a chroot: builds the plugin and runs its suites. Arguments: the number of jobs, then options for CMake.
set -euo pipefail
jobs=$1
shift

export LANG=C.UTF-8 HOME=/root
cmake -S /project -B /build -G Ninja -DCHS_WERROR=ON -DCMAKE_EXE_LINKER_FLAGS=-fuse-ld=mold \
    -DCMAKE_CXX_COMPILER_LAUNCHER=ccache -DCMAKE_CXX_FLAGS_RELEASE="-O1 -DNDEBUG" -DCHS_GLUE_OPTIMISATION=-O0 "$@"
cmake --build /build --parallel "$jobs" -- -k 0
ctest --test-dir /build --output-on-failure --no-tests=error --parallel "$jobs" --timeout 900
