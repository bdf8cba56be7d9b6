#!/usr/bin/env bash
# Installs what is missing, builds the plugin and fits the shipped samples.
set -euo pipefail
cd "$(dirname "$0")/.."
source scripts/common.sh

install_for_plugin gdal-bin
configure build
build build --target chs_package

samples=resources/samples maps=$PWD/build/maps
mkdir -p "$maps"
echo "Sharpening 228 m Landsat cells with a 28.5 m band"
scripts/qgis-process.sh run changeofsupport:fit -- RESPONSES=$samples/landsat_swir_228m.tif \
    PREDICTORS=$samples/landsat_red_28m.tif TEMPLATE=$samples/landsat_red_28m.tif \
    OUTPUT_MEAN="$maps/swir_mean.tif" OUTPUT_SD="$maps/swir_sd.tif" OUTPUT_REPORT="$maps/swir_report.html"
echo "Turning the mean elevation of census tracts into a 90 m map"
scripts/qgis-process.sh run changeofsupport:fit -- RESPONSES=$samples/tracts.gpkg CELL_SIZE=90 \
    OUTPUT_MEAN="$maps/elevation_mean.tif" OUTPUT_SD="$maps/elevation_sd.tif"

cat <<END

The maps are in $maps:
  swir_mean.tif, swir_sd.tif and swir_report.html   from a coarse raster and a fine predictor
  elevation_mean.tif and elevation_sd.tif           from polygons

To open QGIS with the plugin and the sample project:
  scripts/qgis.sh
and choose Processing > Toolbox > Change of Support.

To add the plugin to your own profile of the same QGIS, choose Plugins > Manage and Install Plugins > Install from ZIP, and pick
  $(<build/package.txt)
END
