#!/usr/bin/env bash
# Runs one of scripts/studies by name, after installing what it needs and building the plugin.
set -euo pipefail
here=$PWD
cd "$(dirname "$0")/.."
source scripts/common.sh

if ! grep -qs "^def main" "scripts/studies/${1:-}.py"; then
    echo "Usage: $0 STUDY [--help | OPTION ...], where STUDY is one of:" >&2
    grep -l '^def main' scripts/studies/*.py | xargs basename -s .py >&2
    exit 2
fi
packages=(python3-matplotlib python3-scipy)
case $1 in
judges) packages+=(r-cran-rjags r-cran-posterior r-cran-gstat) ;;
series) packages+=(ferret-datasets r-cran-fields r-cran-stars) ;;
radar) unpack_data r-cran-stars ;;
counts | methods) packages+=(r-cran-sf r-cran-spdata) ;;
zones) packages+=(r-cran-sf r-cran-spdata r-cran-stars ferret-datasets) ;;
intervals) packages+=(r-cran-maps r-cran-sf r-cran-spdata r-cran-stars ferret-datasets) ;;
esac
install_for_plugin "${packages[@]}"
configure build
run_with_plugin "$here" "scripts/studies/$1.py" "${@:2}"
