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
printf 'v\n<0,5\n>= 200\nT\n1 234,5\n' >corpus/tables/limits
printf '76°30\047 15.2"W' >corpus/tables/longitude
printf 'N 40 12.5' >corpus/tables/latitude
printf '2021-06-01T12:30:15.5+02:00' >corpus/tables/instant
printf '13/01/2020 6:00 pm\n01/02/2020\n\n01/03/2020' >corpus/tables/days
printf 'Jan 2020\n15 February 2020\n20200315' >corpus/tables/months
printf 'rain_2020.01.31' >corpus/tables/name
printf 'hours since 1900-01-01 00:00:00\n1051896' >corpus/tables/axis
printf 'days since 1500-01-01\n190000' >corpus/tables/julian
printf 'days since 2001-01-01\n-1 day\n380 0 761\n410 31 789' >corpus/tables/climatology
printf '2001-12/2002-02\n2002-03-01T06:00/2002-03-01T12:00' >corpus/tables/periods
printf 'v;w\n1;12,7 b\n2;: c\n3;4 (e)\n' >corpus/tables/flags
head -c 100 ../../tests/plugin/data/totals.grb >corpus/tables/grib
tests/fuzz_tables -max_total_time="${1:-600}" -timeout=20 -max_len=300 corpus/tables
tests/fuzz_model_file -max_total_time="${1:-600}" -timeout=20 -max_len=19 -len_control=0 corpus/model_file
