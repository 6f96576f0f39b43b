#!/usr/bin/env bash
# Runs the benchmarks that docs/benchmarks.md shows, then rewrites its tables and docs/chart.svg.
# Arguments, such as --data DIR, go to every run. Keep the machine otherwise idle.
set -euo pipefail
cd "$(dirname "$0")"

bench() { cargo run --quiet --release -- --cache target/cache --results target/results "$@"; }

bench "$@" --prepare published >/dev/null
bench "$@" published
bench "$@" --publish
