#!/usr/bin/env bash
# Creates or refreshes resources/i18n/changeofsupport_LANGUAGE.ts, keeping what is already translated.
#
#   scripts/update-translation.sh LANGUAGE [FOLDER]
set -euo pipefail
language=${1:?Name a language, such as de or pt_BR}
root=$(cd "$(dirname "$0")/.." && pwd)
folder=${2:-$root/resources/i18n}

# lupdate would file each message under its class, but all are looked up in the one context "chs". So it is given a list.
scratch=$(mktemp -d)
trap 'rm -r "$scratch"' EXIT
# shellcheck disable=SC2016 # The dollar is Perl's.
find "$root"/{core,plugin,ui} -name '*.cpp' -o -name '*.h' -o -name '*.py' | sort | xargs -d '\n' perl -0777 -ne '
    print "QT_TRANSLATE_NOOP(\"chs\", $1);\n" while /\b(?:q?tr\(|translate\("chs",)\s*((?:"(?:[^"\\]|\\.)*"\s*)+)/g
' >"$scratch/messages.cpp"

mkdir -p "$folder"
QT_SELECT=5 lupdate -no-obsolete -locations none -target-language "$language" "$scratch/messages.cpp" \
    -ts "$folder/changeofsupport_$language.ts"
