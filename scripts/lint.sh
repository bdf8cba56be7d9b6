#!/usr/bin/env bash
# Checks the format and runs the linters. With arguments, clang-tidy reads only those folders or files.
set -euo pipefail
cd "$(dirname "$0")/.."
source scripts/common.sh

install_for_plugin git clang-format clang-tidy shellcheck flake8 mypy

files() {
    git ls-files -z --cached --others --exclude-standard -- "$@"
}

status=0
files '*.cpp' '*.h' | xargs -0 clang-format --dry-run --Werror || status=1
python3 scripts/layers.py || status=1
# Eigen 5 has these two in Eigen::indexing only.
git grep --untracked -nwE 'Eigen::(all|last)' -- '*.cpp' '*.h' && status=1
files '*.sh' .ci/run | xargs -0 shellcheck --external-sources || status=1
files '*.py' | xargs -0 flake8 || status=1
files '*.py' ':!tests' | xargs -0 mypy --disallow-untyped-defs --ignore-missing-imports --explicit-package-bases ||
    status=1

configure build/lint -DCMAKE_DISABLE_PRECOMPILE_HEADERS=ON -DCHS_UNITY=OFF
python3 scripts/tidy.py --jobs "$cores" build/lint "$@" || status=1
exit $status
