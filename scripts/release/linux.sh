#!/usr/bin/env bash
# Builds and tries the zip for a QGIS of Debian or Ubuntu. It adds a source to apt, so run it as root in a container.
#
#   scripts/release/linux.sh distribution|ltr|latest
set -euo pipefail
cd "$(dirname "$0")/../.."
source scripts/common.sh
# shellcheck disable=SC1091 # Each system has its own.
source /etc/os-release

install_missing ca-certificates curl git
case ${1:-} in
distribution) ;;
ltr | latest)
    keyring=/etc/apt/keyrings/qgis-archive-keyring.gpg
    curl --fail --location --create-dirs --output "$keyring" https://download.qgis.org/downloads/qgis-archive-keyring.gpg
    # curl makes its folders private, and apt reads keys as another user.
    chmod 755 "$(dirname "$keyring")"
    archive=$ID
    [[ $1 == latest ]] || archive+=-ltr
    echo "deb [signed-by=$keyring] https://qgis.org/$archive $VERSION_CODENAME main" >/etc/apt/sources.list.d/qgis.list
    # Without this check, apt would take the distribution's QGIS if qgis.org were out of reach.
    apt-get -q --error-on=any update
    ;;
*)
    echo "Say which QGIS to build for: distribution, ltr or latest." >&2
    exit 1
    ;;
esac
install_missing g++ cmake ninja-build libgdal-dev qgis qgis-providers libqgis-dev python3-qgis python3-gdal python3-numpy \
    xvfb xauth fonts-dejavu-core
use_python_of_qgis
qt=$(qt_of_qgis)
if ((qt == 5)); then
    install_missing qtbase5-dev
else
    install_missing qt6-base-dev qt6-5compat-dev qt6-qpa-plugins
fi
python3 scripts/release/build.py "$ID-$VERSION_ID" qgis -DCHS_QT="$qt"
