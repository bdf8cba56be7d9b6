#!/usr/bin/env bash
# Runs generated jobs with a known truth through the Processing tools. docs/sweep.md describes it.
#
#   scripts/sweep.sh --seed N --jobs N [--only K] [--keep FOLDER] [--build FOLDER] [--untimed]
set -euo pipefail
cd "$(dirname "$0")/.."
source scripts/common.sh

install_for_plugin python3-numpy python3-scipy
unpack_data ferret-datasets r-cran-stars

folder=build
arguments=("$@")
for k in "${!arguments[@]}"; do
    [[ ${arguments[k]} == --build ]] && folder=${arguments[k + 1]}
done
[[ -f $folder/CMakeCache.txt ]] || configure "$folder"
build "$folder" --target changeofsupport >&2
use_built_plugin
if grep -q '^CHS_SANITIZE:STRING=.*address' "$folder/CMakeCache.txt"; then
    # Python is not built with the sanitizer, whose runtime must come first. Qt holds memory at exit.
    export CHS_SWEEP_PRELOAD ASAN_OPTIONS=detect_leaks=0
    CHS_SWEEP_PRELOAD="$(g++ -print-file-name=libasan.so) $(g++ -print-file-name=libstdc++.so)"
fi
export QT_QPA_PLATFORM=offscreen PYTHONDONTWRITEBYTECODE=1 OPENBLAS_NUM_THREADS=1
exec python3 -m scripts.sweep "$@"
