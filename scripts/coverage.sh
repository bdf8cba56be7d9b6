#!/usr/bin/env bash
# Runs the suites of core and of the provider with counters, and writes the coverage of core to build/coverage.
set -euo pipefail
cd "$(dirname "$0")/.."
source scripts/common.sh

install_for_plugin gcovr
folder=build/coverage
configure $folder -DCHS_TESTS=ON -DCHS_COVERAGE=ON -DCMAKE_CXX_FLAGS_RELEASE='-O1 -DNDEBUG'
build $folder
find $folder -name '*.gcda' -delete
status=0
QTEST_FUNCTION_TIMEOUT=3000000 ctest --test-dir $folder --label-regex 'core|plugin' --parallel "$cores" --timeout 3000 ||
    status=1
# Each call that may throw has a branch of its own, which says nothing of the tests.
gcovr --root . --filter core/ --exclude-throw-branches --exclude-unreachable-branches --gcov-ignore-parse-errors \
    -j "$cores" --txt $folder/lines.txt --html-details $folder/index.html --print-summary $folder/core
exit $status
