#!/usr/bin/env bash
# Adds the zips in each FOLDER/SYSTEM to the GitHub release plugins-SYSTEM, and writes that release's plugins.xml anew.
#
#   GH_REPO=OWNER/NAME scripts/release/publish.sh FOLDER
set -euo pipefail
shopt -s nullglob
home=${GITHUB_SERVER_URL:-https://github.com}/${GH_REPO:?Name the repository, as OWNER/NAME}
scratch=$(mktemp -d)
trap 'rm -r "$scratch"' EXIT

for folder in "${1:?Name the folder that holds a folder of zips for each system}"/*/; do
    system=$(basename "$folder")
    tag=plugins-$system
    downloads=$home/releases/download/$tag
    if ! gh release view "$tag" >/dev/null 2>&1; then
        gh release create "$tag" --latest=false --title "Packages for $system" --notes \
            "In QGIS, choose Plugins > Manage and Install Plugins > Settings > Add, and enter $downloads/plugins.xml"
    fi
    # The zips go first, so that the list never names one that is missing.
    gh release upload "$tag" "$folder"*.zip --clobber
    gh release download "$tag" --pattern '*.zip' --dir "$scratch/$system"
    python3 "$(dirname "$0")/repository.py" "$scratch/$system" --downloads "$downloads" --home "$home"
    gh release upload "$tag" "$scratch/$system/plugins.xml" --clobber
done
