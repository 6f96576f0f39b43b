#!/bin/bash
# Usage: fuzz/run.sh TARGET SECONDS [SANITIZER [FLAG]...]
# Fuzzes one target from its seeds, and adds what it learns to fuzz/corpus/TARGET.
set -euo pipefail
cd "$(dirname "$0")"
target=$1 seconds=$2 sanitizer=${3:-none} flags=("${@:4}")

case $target in
    raw | sealed) seeds=(../spec/golden/valid ../spec/golden/invalid seeds/sealed) longest=12288 ;;
    model | manifest) seeds=() longest=256 ;;
    *) seeds=("seeds/$target") longest=4096 ;;
esac
mkdir -p "corpus/$target"
cargo fuzz run --fuzz-dir . --sanitizer "$sanitizer" --codegen-units 16 "${flags[@]}" "$target" \
    "corpus/$target" "${seeds[@]}" -- \
    -max_total_time="$seconds" -max_len="$longest" -timeout=30 -print_final_stats=1
