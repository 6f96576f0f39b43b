#!/usr/bin/env bash
# Lints and tests the benchmark, then runs every suite at the quick size to check the answers, and
# publishes the results to a copy of the docs.
# Nothing here is optimised: compiling would take far longer than the run.
set -euo pipefail

manifest=(--manifest-path tools/bench/Cargo.toml)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

packages=(apt-file bzip2 fio g++ libcdb-dev libcmph-dev libmarisa-dev libmtbl-dev librocksdb-dev
    libzstd-dev pkg-config tinycdb)
command -v npm >/dev/null || packages+=(npm)
DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-upgrade --no-install-recommends \
    "${packages[@]}" >/dev/null
# One of the data sets is Debian's list of files.
apt-get indextargets 'Identifier: Contents-deb' | grep . >/dev/null || apt-get update -qq

cargo fmt "${manifest[@]}" --check
cargo clippy "${manifest[@]}" --all-targets -- -D warnings
cargo test "${manifest[@]}"
cargo build --package idxtool
cargo run "${manifest[@]}" -- --quick --results "$work/results" \
    --idxtool "${CARGO_TARGET_DIR:-target}/debug/idxtool" "$@"
cp docs/benchmarks.md "$work"
cargo run "${manifest[@]}" -- --publish --results "$work/results" --docs "$work"
grep -q '<circle' "$work/chart.svg"
