#!/usr/bin/env bash
# Opens QGIS with the plugin from build/, in a profile of its own. Without arguments it opens the sample project.
set -euo pipefail
here=$PWD
cd "$(dirname "$0")/.."
source scripts/common.sh

use_built_plugin
(($#)) || set -- "$QGIS_PLUGINPATH/changeofsupport/samples/olinda.qgs"
cd "$here"
exec qgis --profiles-path "$QGIS_CUSTOM_CONFIG_PATH" "$@"
