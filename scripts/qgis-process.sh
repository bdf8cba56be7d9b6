#!/usr/bin/env bash
# Runs qgis_process with the plugin from build/, in a profile of its own.
set -euo pipefail
here=$PWD
cd "$(dirname "$0")/.."
source scripts/common.sh

use_built_plugin
export QT_QPA_PLATFORM=offscreen XDG_RUNTIME_DIR=${XDG_RUNTIME_DIR:-$QGIS_CUSTOM_CONFIG_PATH}
chmod 700 "$QGIS_CUSTOM_CONFIG_PATH"
cd "$here"
# Debian 12 wraps the program in a script that adds an option which it rejects.
program=$(command -v qgis_process)
[[ ! -x $program.bin ]] || program+=.bin
exec "$program" "$@"
