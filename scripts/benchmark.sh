#!/usr/bin/env bash
# Runs a benchmark, after installing what it needs and building the plugin. docs/performance.md describes them.
#
#   scripts/benchmark.sh peers [NAME | FOLDER ...]   scores and times beside gstat, mgcv and dense kriging
#   scripts/benchmark.sh resampling [tenfold]        errors and times of everyday jobs beside GDAL
#   scripts/benchmark.sh growth [limits]             time and memory as the problem grows
#   scripts/benchmark.sh memory [counts]             the memory of a fit in tiles as its layers grow
#   scripts/benchmark.sh cancel                      how soon a run ends after Cancel or Ctrl-C
#   scripts/benchmark.sh jobs                        windows and chains as jobs of GNU parallel
#   scripts/benchmark.sh engine [kernels | gibbs]    the dense kernels, and MCMC beside the paper's sampler
set -euo pipefail
here=$PWD
cd "$(dirname "$0")/.."
source scripts/common.sh

packages=(python3-scipy)
case ${1:-} in
peers) packages+=(r-cran-gstat r-cran-mgcv) ;;
resampling | memory) packages+=(ferret-datasets gdal-bin time) ;;
jobs) packages+=(parallel gdal-bin) ;;
growth | cancel | engine) ;;
*) sed -n '4,10s/^# *//p' scripts/benchmark.sh >&2 && exit 2 ;;
esac
install_for_plugin "${packages[@]}"
configure build
if [[ $1 == engine ]]; then
    build build --target chs_benchmark
    exec build/tests/chs_benchmark "${@:2}"
fi
run_with_plugin "$here" "scripts/benchmark/$1.py" "${@:2}"
