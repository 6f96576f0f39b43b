#!/usr/bin/env bash
# Lints and tests the lab, then runs every experiment at the quick size to check the answers.
set -euo pipefail
cd tools/lab

cargo fmt --check
cargo clippy --quiet --all-targets -- -D warnings
RUSTDOCFLAGS="-D warnings" cargo doc --quiet --no-deps --lib
cargo test --quiet
cargo run --quiet -- --quick
