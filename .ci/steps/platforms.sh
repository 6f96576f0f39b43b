#!/usr/bin/env bash
# On other processors, under emulation: the golden files are read, the fast paths agree with their
# portable twins, and the writer gives the same bytes as here. For other systems, the code compiles.
# Needs: rustup, qemu-user, and Debian's gcc and C library for each processor.
set -euo pipefail

export CARGO_TARGET_DIR=$PWD/target/platforms
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
# Unoptimised, since compiling would take far longer than the run.
quick=(--quiet --config profile.dev.debug=false --config profile.test.package.oneprobe.opt-level=0)

write_every_kind() {
    RUSTFLAGS='--cfg fuzzing' cargo run "${quick[@]}" --manifest-path fuzz/Cargo.toml \
        --no-default-features --example golden --target-dir "$CARGO_TARGET_DIR/golden" \
        --target "$1" -- "$scratch/$1" >/dev/null
}

host=$(rustc --print host-tuple)
write_every_kind "$host"
for architecture in aarch64 i686 s390x; do
    target=$architecture-unknown-linux-gnu tools=$architecture-linux-gnu
    rustup --quiet target add "$target"
    setting=CARGO_TARGET_${architecture^^}_UNKNOWN_LINUX_GNU
    export "${setting}_LINKER=$tools-gcc" "${setting}_RUNNER=qemu-${architecture/i686/i386} -L /usr/$tools"

    write_every_kind "$target"
    diff --recursive "$scratch/$host" "$scratch/$target"
    run() { cargo test "${quick[@]}" --target "$target" --package oneprobe-tests --package oneprobe --no-default-features --features oneprobe/std "$@"; }
    run --lib -- arch:: direct:: hash:: simd_block:: portable
    run --test library --test collection -- golden::
    run --test direct
    echo "$architecture: ok (at $SECONDS s)"
done

for target in x86_64-pc-windows-gnu aarch64-apple-darwin; do
    rustup --quiet target add $target
    # TLS is left out, since it needs that system's C compiler.
    cargo clippy --quiet --target $target --package oneprobe-c --package oneprobe --no-default-features \
        --features oneprobe/std -- -D warnings
    echo "$target: compiles"
done
