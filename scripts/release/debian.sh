#!/usr/bin/env bash
# Builds the Debian package for this system's QGIS, into build. With --try, which needs root, it then installs the
# package into a clean chroot and does the main job there. DEBFULLNAME and DEBEMAIL name the maintainer.
set -euo pipefail
cd "$(dirname "$0")/../.."
source scripts/common.sh

install_for_plugin dpkg-dev file
configure build
build build --target chs_package
(cd build && cpack -G DEB -D "CPACK_DEBIAN_PACKAGE_MAINTAINER=${DEBFULLNAME:-The Change of Support project}${DEBEMAIL:+ <$DEBEMAIL>}")
[[ ${1:-} == --try ]] || exit 0

install_missing mmdebstrap debian-archive-keyring
package=$(find "$PWD/build" -maxdepth 1 -name 'qgis-plugin-changeofsupport_*.deb' -printf '%T@ %p\n' | sort -n | tail -1 | cut -d' ' -f2-)
# shellcheck disable=SC2016 # The placeholders are apt's.
read -r mirror suite < <(apt-get indextargets --format '$(REPO_URI) $(RELEASE)' 'Label: Debian')
plugin=/usr/share/qgis/python/plugins/changeofsupport
# shellcheck disable=SC2016 # mmdebstrap gives each hook the chroot as $1.
mmdebstrap --mode=root --variant=apt --format=null --keyring=/usr/share/keyrings/debian-archive-keyring.gpg \
    --aptopt="$(apt-config dump Acquire::Check-Valid-Until)" --dpkgopt=force-unsafe-io \
    --customize-hook="upload '$package' /plugin.deb" --customize-hook='upload scripts/release/main_job.py /main_job.py' \
    --customize-hook='chroot "$1" apt-get -qq -y --no-install-recommends install /plugin.deb >/dev/null' \
    --customize-hook='chroot "$1" env -i PATH=/usr/bin HOME=/root QT_QPA_PLATFORM=offscreen sh -ec "
        program=\$(command -v qgis_process.bin || command -v qgis_process)
        \$program plugins enable changeofsupport
        \$program run changeofsupport:downscale -- INPUT='$plugin'/samples/landsat_swir_228m.tif OUTPUT_MEAN=/mean.tif
        python3 /main_job.py '$plugin'"' \
    "$suite" - "deb $mirror $suite main"
