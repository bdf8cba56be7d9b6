#!/usr/bin/env bash
# Runs a link command without its dylibs and frameworks. The plugin then takes every symbol of QGIS, Qt and GDAL from
# the process that loads it, wherever the application keeps those libraries and whatever it calls them.
set -euo pipefail
kept=()
while (($#)); do
    case $1 in
    -framework) shift ;;
    *.dylib | *.framework | *.framework/*) ;;
    *) kept+=("$1") ;;
    esac
    shift
done
exec "${kept[@]}"
