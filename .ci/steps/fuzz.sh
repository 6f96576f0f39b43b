#!/bin/bash
# Builds the fuzz targets on stable Rust, and runs each briefly. Needs a C++ compiler.
set -euo pipefail

command -v cargo-fuzz >/dev/null || cargo install --locked --debug cargo-fuzz
cargo fmt --manifest-path fuzz/Cargo.toml --check
RUSTFLAGS='--cfg fuzzing' cargo clippy --quiet --manifest-path fuzz/Cargo.toml --all-targets -- -D warnings

log=$(mktemp)
trap 'rm -f "$log"' EXIT
for target in $(cargo fuzz list); do
    # Unoptimised, since compiling would take far longer than the run.
    fuzz/run.sh "$target" 4 none --dev >"$log" 2>&1 || { tail -n 60 "$log"; exit 1; }
    echo "$target: $(grep '^Done' "$log")"
done
