#!/usr/bin/env bash
# Builds the numerical engine for other compilers and processors, and runs its suites. It is not part of CI.
#
#   scripts/other-machines.sh [clang] [arm] [windows] [macos] [test_NAME ...]
#
# clang uses libc++, as macOS does; arm runs under qemu-user; windows is MinGW under Wine. With no name, those three run.
# macos only compiles and links, for Apple's processors. It needs Zig, which brings that system's headers.
# Naming suites leaves out the others, which take long under emulation.
set -euo pipefail
cd "$(dirname "$0")/.."
source scripts/common.sh

home=$PWD/build/machines

# Debian has no Highway for Windows, so each machine builds it from Debian's source package.
fetch_highway() (
    [[ -d $home/highway ]] && return
    mkdir -p "$home/apt/lists/partial" "$home/apt/none"
    cd "$home/apt"
    # shellcheck disable=SC2016 # The placeholders are apt's.
    apt-get indextargets --format 'deb-src [signed-by=/usr/share/keyrings/debian-archive-keyring.gpg] $(REPO_URI) $(RELEASE) main' \
        'Label: Debian' | sed -n 1p >sources.list
    local own=(-q -o "Dir::Etc::SourceList=$PWD/sources.list" -o "Dir::Etc::SourceParts=$PWD/none"
        -o "Dir::State::Lists=$PWD/lists" -o Dir::Cache::pkgcache= -o Dir::Cache::srcpkgcache=)
    apt-get "${own[@]}" update
    apt-get "${own[@]}" source highway
    mv highway-*/ ../highway
)

# Sets `options` for CMake.
prepare() {
    case $1 in
    clang)
        # Ranges need libc++ 16, which Xcode 15 has too.
        local version=${CHS_CLANG:-16}
        install_missing "clang-$version" "libc++-$version-dev" "libc++abi-$version-dev"
        options=("-DCMAKE_C_COMPILER=clang-$version" "-DCMAKE_CXX_COMPILER=clang++-$version"
            -DCMAKE_CXX_FLAGS=-stdlib=libc++)
        ;;
    arm)
        install_missing g++-aarch64-linux-gnu qemu-user
        options=(-DCMAKE_SYSTEM_NAME=Linux -DCMAKE_SYSTEM_PROCESSOR=aarch64 -DCMAKE_C_COMPILER=aarch64-linux-gnu-gcc
            -DCMAKE_CXX_COMPILER=aarch64-linux-gnu-g++ -DCMAKE_CXX_FLAGS=-Wno-psabi -DCMAKE_EXE_LINKER_FLAGS=
            "-DCMAKE_CROSSCOMPILING_EMULATOR=qemu-aarch64;-cpu;neoverse-n1;-L;/usr/aarch64-linux-gnu")
        ;;
    windows)
        install_missing g++-mingw-w64-x86-64-posix wine wine64
        export WINEPREFIX=$home/wine WINEDEBUG=-all WINEDLLOVERRIDES="mscoree,mshtml="
        # GCC does not align the stack for AVX on Windows, so aligned moves would crash.
        options=(-DCMAKE_SYSTEM_NAME=Windows -DCMAKE_SYSTEM_PROCESSOR=AMD64
            -DCMAKE_C_COMPILER=x86_64-w64-mingw32-gcc-posix -DCMAKE_CXX_COMPILER=x86_64-w64-mingw32-g++-posix
            "-DCMAKE_CXX_FLAGS=-Wa,-mbig-obj,-muse-unaligned-vector-move" -DCMAKE_EXE_LINKER_FLAGS=-static
            -DCMAKE_CROSSCOMPILING_EMULATOR=wine)
        ;;
    macos)
        command -v zig >/dev/null || { echo "Put zig on the path. conda-forge has it." >&2 && exit 2; }
        # CMake takes each tool as one word.
        local tool
        mkdir -p "$home/zig"
        for tool in cc c++ ar ranlib; do
            printf '#!/bin/sh\nexec zig %s "$@"\n' "$tool" >"$home/zig/$tool"
            chmod +x "$home/zig/$tool"
        done
        local target="-target aarch64-macos"
        options=(-DCMAKE_SYSTEM_NAME=Darwin -DCMAKE_SYSTEM_PROCESSOR=arm64 -DCMAKE_INSTALL_NAME_TOOL=false
            "-DCMAKE_C_COMPILER=$home/zig/cc" "-DCMAKE_CXX_COMPILER=$home/zig/c++" "-DCMAKE_AR=$home/zig/ar"
            "-DCMAKE_RANLIB=$home/zig/ranlib" "-DCMAKE_C_FLAGS=$target" "-DCMAKE_CXX_FLAGS=$target"
            -DCMAKE_EXE_LINKER_FLAGS= -DCMAKE_CXX_COMPILER_LAUNCHER=)
        ;;
    esac
}

run_suites() {
    local folder=$home/$1 options
    prepare "$1"
    configure "$folder" -DCHS_ENGINE_ONLY=ON -DCHS_WERROR=ON -DEigen3_DIR=/usr/share/eigen3/cmake \
        -DCHS_HIGHWAY_SOURCE="$home/highway" -DCMAKE_CXX_FLAGS_RELEASE="${CHS_OPTIMISATION:--O2} -DNDEBUG" \
        "${options[@]}" &&
        build "$folder" --target "${suites[@]:-all}" || return
    [[ $1 == macos ]] ||
        ctest --test-dir "$folder" --verbose --no-tests=error --parallel "$cores" --timeout 20000 \
            -R "$(IFS='|' && echo "${suites[*]:-.}")"
}

machines=() suites=() results=() status=0
for word; do
    case $word in
    clang | arm | windows | macos) machines+=("$word") ;;
    test_*) suites+=("$word") ;;
    *) echo "Usage: scripts/other-machines.sh [clang] [arm] [windows] [macos] [test_NAME ...]" >&2 && exit 2 ;;
    esac
done
((${#machines[@]})) || machines=(clang arm windows)
install_missing "${build_packages[@]}" dpkg-dev debian-archive-keyring
fetch_highway
for machine in "${machines[@]}"; do
    if run_suites "$machine"; then
        results+=("$machine: $([[ $machine == macos ]] && echo built || echo passed)")
    else
        results+=("$machine: FAILED")
        status=1
    fi
done
printf '%s\n' "${results[@]}"
exit $status
