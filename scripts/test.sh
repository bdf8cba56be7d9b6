#!/usr/bin/env bash
# Installs what is missing and runs every suite and a slice of the sweep; then builds core and ui against Qt 6, and
# runs the suites that reach their use of Qt. CHS_SUITES, such as plugin/, narrows the C++ suites.
set -euo pipefail
cd "$(dirname "$0")/.."
source scripts/common.sh

install_for_plugin "${desktop_test_packages[@]}" qt6-base-dev qt6-qpa-plugins

run_suites() {
    configure "$@" -DCHS_TESTS=ON -DCHS_WERROR="${CHS_WERROR:-OFF}"
    build "$1"
    ctest --test-dir "$1" --output-on-failure --no-tests=error --parallel "$cores" --timeout 600
}

run_suites build -DCHS_SUITES="${CHS_SUITES:-}"
if uses_conda; then
    echo "The sweep and the suites on Qt 6 are left out, because they need packages of Debian."
    exit
fi
# One job of each kind.
scripts/sweep.sh --seed 1 --jobs 12 --untimed
# The numerical engine includes no Qt, so its own suites would only repeat, and it need not be fast here.
run_suites build/qt6 -DCHS_QT=6 -DCHS_PLUGIN=OFF -DCMAKE_CXX_FLAGS_RELEASE='-O1 -DNDEBUG' \
    -DCHS_SUITES='dates|tables|report|spec|engine_predict|editor'
