#!/usr/bin/env bash
# Builds and tests the plugin against other versions of QGIS, each in a Debian chroot. Needs root.
#
#   scripts/other-qgis.sh [--prepare] [trixie] [forky] [qt6]
#
# trixie and forky use Debian's packages of QGIS; qt6 builds trixie's QGIS sources against Qt 6. With no name, all three
# run. --prepare stops once the chroots are ready. They are kept in $CHS_CHROOTS; delete a folder there to start afresh.
# CHS_SUITES narrows the C++ suites by a regular expression, such as plugin/.
set -euo pipefail
cd "$(dirname "$0")/.."
source scripts/common.sh

cache=${CHS_CHROOTS:-${XDG_CACHE_HOME:-$HOME/.cache}/changeofsupport/chroots}
qt6_packages=(clang dpkg-dev flex bison python3 pkgconf libgeos-dev libproj-dev libspatialindex-dev libspatialite-dev
    libsqlite3-dev libexpat1-dev libzip-dev libzstd-dev libexiv2-dev libgsl-dev libprotobuf-dev protobuf-compiler
    nlohmann-json3-dev qt6-base-dev qt6-base-private-dev qt6-5compat-dev qt6-svg-dev qt6-positioning-dev qt6-tools-dev
    qt6-tools-dev-tools qt6-l10n-tools libqca-qt6-dev libqca-qt6-plugins qtkeychain-qt6-dev libqt6sql6-sqlite)

# inside NAME COMMAND ... The chroot's /proc lives in a private namespace, so nothing stays mounted on the host.
inside() {
    local root=$cache/$1
    shift
    unshare --fork --pid --kill-child --mount-proc="$root/proc" \
        env -i PATH=/usr/sbin:/usr/bin:/sbin:/bin chroot "$root" "$@"
}

# bootstrap NAME SUITE PACKAGE ...
bootstrap() {
    local root=$cache/$1 suite=$2 mirror
    shift 2
    [[ -f $root/.bootstrapped ]] && return
    # shellcheck disable=SC2016 # The placeholder is apt's.
    mirror=$(apt-get indextargets --format '$(REPO_URI)' 'Label: Debian' | sed -n 1p)
    [[ $mirror ]] || { echo "apt knows no Debian mirror. Run apt-get update first." >&2 && exit 1; }
    rm -rf --one-file-system "$root"
    mmdebstrap --mode=root --variant=apt --keyring=/usr/share/keyrings/debian-archive-keyring.gpg \
        --aptopt="$(apt-config dump Acquire::Check-Valid-Until)" --dpkgopt=force-unsafe-io \
        --dpkgopt='path-exclude=/usr/share/doc/*' --skip=cleanup/apt/lists --include="${build_packages[*]} $*" \
        "$suite" "$root" "deb $mirror $suite main" "deb-src $mirror $suite main"
    touch "$root/.bootstrapped"
}

# Files keep their time unless they changed, so that a second run builds only what it must.
copy_project() {
    rsync --recursive --links --perms --checksum --delete --exclude=/.git --exclude='/build*' ./ "$cache/$1/project"
}

prepare() {
    if [[ $1 != qt6 ]]; then
        bootstrap "$1" "$1" "${qgis_packages[@]}" "${desktop_test_packages[@]}"
        copy_project "$1"
        return
    fi
    bootstrap qt6 trixie "${qt6_packages[@]}"
    copy_project qt6
    [[ -d $cache/qt6/qgis/source ]] ||
        inside qt6 sh -c 'mkdir -p /qgis && cd /qgis && apt-get source qgis && mv qgis-*/ source'
    if [[ ! -f $cache/qt6/qgis/.built ]]; then
        inside qt6 /project/scripts/chroots/build_qgis.sh "$cores"
        touch "$cache/qt6/qgis/.built"
    fi
}

run_suites() {
    local options=("-DCHS_SUITES=${CHS_SUITES:-}")
    [[ $1 == qt6 ]] && options+=(-DCHS_QT=6 -DQGIS_SOURCE_DIR=/qgis/source -DQGIS_BUILD_DIR=/qgis/build)
    inside "$1" /project/scripts/chroots/test_plugin.sh "$cores" "${options[@]}"
}

main() {
    local name names=() results=() only_prepare=false status=0
    for name; do
        case $name in
        --prepare) only_prepare=true ;;
        trixie | forky | qt6) names+=("$name") ;;
        *) echo "Usage: scripts/other-qgis.sh [--prepare] [trixie] [forky] [qt6]" >&2 && return 2 ;;
        esac
    done
    ((${#names[@]})) || names=(trixie forky qt6)
    ((EUID == 0)) || { echo "Making and entering a chroot needs root. Run this with sudo." >&2 && return 1; }
    install_missing mmdebstrap debian-archive-keyring rsync
    mkdir -p "$cache"

    for name in "${names[@]}"; do
        prepare "$name"
        if $only_prepare; then
            results+=("$name: ready")
        elif run_suites "$name"; then
            results+=("$name: passed")
        else
            results+=("$name: FAILED")
            status=1
        fi
    done
    printf '%s\n' "${results[@]}"
    return $status
}

main "$@"
