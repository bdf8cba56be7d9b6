#!/usr/bin/env bash
# Runs libFuzzer, under AddressSanitizer and UBSan, on the tables and on the model file.
# Argument: the seconds for each, 600 by default. Finds and the corpus stay in build/fuzz.
set -euo pipefail
cd "$(dirname "$0")/.."
source scripts/common.sh

install_for_plugin clang libclang-rt-dev
configure build/fuzz -DCMAKE_C_COMPILER=clang -DCMAKE_CXX_COMPILER=clang++ \
    -DCMAKE_CXX_FLAGS_RELEASE="-O1 -fno-sanitize-coverage=trace-cmp" -DCHS_SANITIZE=address,undefined,fuzzer-no-link
build build/fuzz --target fuzz_tables fuzz_model_file

cd build/fuzz
mkdir -p corpus/tables corpus/model_file
printf '1,1,,2,"a,b",present=41..43|x;ignore=-9999;sd=band 2;family=counts' >corpus/tables/response
printf 'b,,kind=latent;knots=2.5;curve=smooth' >corpus/tables/predictor
printf 'Title\n\nx;y;v\r\n1,5;"2";1.234,5\n' >corpus/tables/text
tests/fuzz_tables -max_total_time="${1:-600}" -timeout=20 -max_len=300 corpus/tables
tests/fuzz_model_file -max_total_time="${1:-600}" -timeout=20 -max_len=19 -len_control=0 corpus/model_file
