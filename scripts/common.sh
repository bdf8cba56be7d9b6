# shellcheck shell=bash
# Sourced by the other scripts, from the project's root: the packages, and the build that they share.
# What setup.sh, test.sh and qgis.sh reach must also suit the Bash 3.2 of macOS.

build_packages=(g++ cmake ninja-build ccache mold libeigen3-dev libgdal-dev libhwy-dev)
qgis_packages=(qgis qgis-providers libqgis-dev python3-qgis python3-gdal qtbase5-dev libqt5svg5-dev qttools5-dev
    qttools5-dev-tools)
# shellcheck disable=SC2034 # Used by the scripts that source this one.
desktop_test_packages=(xvfb xauth python3-numpy fonts-dejavu-core python3-xarray python3-netcdf4 cdo)
# The tests' packages are among these, since adding them later could replace the QGIS that the plugin was built for.
conda_packages=(qgis c-compiler cxx-compiler cmake ninja eigen libhwy numpy xarray netcdf4 cdo)
[[ $OSTYPE != linux* ]] || conda_packages+=(libgl-devel)
conda_prefix=$PWD/build/conda
cores=${CMAKE_BUILD_PARALLEL_LEVEL:-$(nproc 2>/dev/null || getconf _NPROCESSORS_ONLN)}

# Whether QGIS and the compiler come from conda-forge: where there is no apt, on request, and once they have.
uses_conda() {
    [[ -n ${CHS_CONDA:-} || -d $conda_prefix ]] || ! command -v apt-get >/dev/null
}

create_conda_environment() {
    local program
    if ! program=$(type -P micromamba || type -P mamba || type -P conda); then
        echo "QGIS is to come from conda-forge, which needs micromamba, mamba or conda. Install one, and run this again." >&2
        return 1
    fi
    echo "Installing QGIS and a compiler from conda-forge into $conda_prefix"
    "$program" create --quiet --yes --prefix "$conda_prefix" --override-channels --channel conda-forge "${conda_packages[@]}"
    touch "$conda_prefix/complete"
}

# Does what `conda activate` does, which each of the three programs offers in a different way.
enter_conda_environment() {
    local script
    [[ ${CONDA_PREFIX:-} != "$conda_prefix" ]] || return 0
    export CONDA_PREFIX=$conda_prefix PATH=$conda_prefix/bin:$PATH
    set +eu
    for script in "$conda_prefix"/etc/conda/activate.d/*.sh; do
        # shellcheck disable=SC1090 # The packages bring these.
        source "$script" >/dev/null
    done
    set -eu
    export CMAKE_PREFIX_PATH=$conda_prefix
    # conda-forge brings its own libc++, so Apple's list of what each macOS has does not apply.
    [[ $OSTYPE != darwin* ]] || export CXXFLAGS="${CXXFLAGS:-} -D_LIBCPP_DISABLE_AVAILABILITY"
}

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

# Installs what the plugin needs, and any further packages of Debian.
install_for_plugin() {
    if uses_conda; then
        [[ -f $conda_prefix/complete ]] || create_conda_environment
        enter_conda_environment
    else
        install_missing "${build_packages[@]}" "${qgis_packages[@]}" "$@"
    fi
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

# Prints the major version of the Qt that QGIS uses.
qt_of_qgis() {
    python3 -c 'from qgis.PyQt.QtCore import QT_VERSION; print(QT_VERSION >> 16)'
}

# configure FOLDER [CMAKE_OPTION ...]. A folder that exists keeps its generator and tools.
configure() {
    local folder=$1 options=(--log-level=WARNING)
    shift
    if [[ ! -f $folder/CMakeCache.txt ]]; then
        command -v ninja >/dev/null && options+=(-G Ninja)
        command -v ccache >/dev/null && options+=(-DCMAKE_CXX_COMPILER_LAUNCHER=ccache)
        if uses_conda; then
            options+=("-DCHS_QT=$(qt_of_qgis)")
        elif command -v mold >/dev/null; then
            options+=(-DCMAKE_EXE_LINKER_FLAGS=-fuse-ld=mold)
        fi
    fi
    cmake -S . -B "$folder" "${options[@]}" "$@"
}

# build FOLDER [CMAKE_BUILD_OPTION ...]
build() {
    cmake --build "$@" --parallel "$cores"
}

# QGIS finds its Python modules through the first python3 on the path, which must be its own.
use_python_of_qgis() {
    if uses_conda; then
        enter_conda_environment
    else
        export PATH=/usr/bin:$PATH
    fi
}

# Sets the environment of a QGIS that loads the plugin from build/, with a profile of its own.
use_built_plugin() {
    local settings=$PWD/build/qgis/profiles/default/QGIS name
    mkdir -p "$settings"
    for name in QGIS3.ini QGIS4.ini; do
        [[ -f $settings/$name ]] || printf '[PythonPlugins]\nchangeofsupport=true\nprocessing=true\n' >"$settings/$name"
    done
    export QGIS_CUSTOM_CONFIG_PATH=$PWD/build/qgis QGIS_PLUGINPATH=$PWD/build/plugins
    use_python_of_qgis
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
