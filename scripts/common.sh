# shellcheck shell=bash
# Sourced by the other scripts, from the project's root: Debian packages, and the build that they share.

build_packages=(g++ cmake ninja-build ccache mold libeigen3-dev libgdal-dev libhwy-dev)
qgis_packages=(qgis qgis-providers libqgis-dev python3-qgis python3-gdal qtbase5-dev libqt5svg5-dev qttools5-dev
    qttools5-dev-tools)
# shellcheck disable=SC2034 # Used by the scripts that source this one.
desktop_test_packages=(xvfb xauth python3-numpy fonts-dejavu-core)
cores=${CMAKE_BUILD_PARALLEL_LEVEL:-$(nproc)}

# Installs those of the named packages that are missing.
install_missing() {
    local package missing=() as_root=()
    if ! command -v apt-get >/dev/null; then
        echo "This is not a Debian system, so nothing is installed. docs/building.md lists what is needed." >&2
        return
    fi
    for package; do
        dpkg-query -W -f '${db:Status-Status}\n' "$package" 2>/dev/null | grep -qx installed || missing+=("$package")
    done
    ((${#missing[@]})) || return 0
    ((EUID == 0)) || as_root=(sudo)
    echo "Installing ${missing[*]}"
    # An unrelated source that is out of reach must not stop us; the installation fails if it mattered.
    "${as_root[@]}" apt-get -q update || true
    "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive \
        apt-get -q -y -o DPkg::Lock::Timeout=300 --no-install-recommends install "${missing[@]}"
}

# Installs what the plugin needs, and any further packages.
install_for_plugin() {
    install_missing "${build_packages[@]}" "${qgis_packages[@]}" "$@"
}

# Unpacks the named packages into build/data. Only their data files are needed, and installing some would bring all of R.
unpack_data() {
    local package
    for package; do
        [[ -d build/data/$package ]] && continue
        mkdir -p build/data/download
        (cd build/data/download && { apt-get -q download "$package" || { apt-get -q update && apt-get -q download "$package"; }; } &&
            dpkg-deb -x "$package"_*.deb unpacked && mv unpacked "../$package")
        rm -r build/data/download
    done
}

# configure FOLDER [CMAKE_OPTION ...]. A folder that exists keeps its generator and tools.
configure() {
    local folder=$1 first=()
    shift
    if [[ ! -f $folder/CMakeCache.txt ]]; then
        command -v ninja >/dev/null && first+=(-G Ninja)
        command -v ccache >/dev/null && first+=(-DCMAKE_CXX_COMPILER_LAUNCHER=ccache)
        command -v mold >/dev/null && first+=(-DCMAKE_EXE_LINKER_FLAGS=-fuse-ld=mold)
    fi
    cmake -S . -B "$folder" --log-level=WARNING "${first[@]}" "$@"
}

# build FOLDER [CMAKE_BUILD_OPTION ...]
build() {
    cmake --build "$@" --parallel "$cores"
}

# Sets the environment of a QGIS that loads the plugin from build/, with a profile of its own.
use_built_plugin() {
    local settings=$PWD/build/qgis/profiles/default/QGIS name
    mkdir -p "$settings"
    for name in QGIS3.ini QGIS4.ini; do
        [[ -f $settings/$name ]] || printf '[PythonPlugins]\nchangeofsupport=true\nprocessing=true\n' >"$settings/$name"
    done
    export QGIS_CUSTOM_CONFIG_PATH=$PWD/build/qgis QGIS_PLUGINPATH=$PWD/build/plugins
    # QGIS finds its Python modules through the first python3 on the path, which must be the system's.
    export PATH=/usr/bin:$PATH
}

# run_with_plugin FOLDER SCRIPT [ARGUMENT ...]. Builds the plugin, then becomes a Python script that runs in FOLDER.
run_with_plugin() {
    local script=$PWD/$2
    build build --target changeofsupport
    use_built_plugin
    export QT_QPA_PLATFORM=offscreen PYTHONDONTWRITEBYTECODE=1
    cd "$1" || exit
    exec python3 "$script" "${@:3}"
}
