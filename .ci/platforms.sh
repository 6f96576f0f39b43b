#!/usr/bin/env bash
# Usage: .ci/platforms.sh [ARCHITECTURE]...
# On other processors, under emulation: the golden files are read, the fast paths agree with their
# portable twins, and the writer gives the same bytes as here. Needs Debian, root and rustup.
set -euo pipefail
cd "$(dirname "$0")/.."

architectures=("$@")
[[ $# -gt 0 ]] || architectures=(aarch64 i686 s390x)
declare -A debian_name=([aarch64]=arm64 [i686]=i386 [s390x]=s390x)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
# Unoptimised, since compiling would take far longer than the run.
quick=(--quiet --config profile.dev.debug=0 --config profile.test.package.oneprobe.opt-level=0)

write_every_kind() {
    RUSTFLAGS='--cfg fuzzing' cargo run "${quick[@]}" --manifest-path fuzz/Cargo.toml \
        --no-default-features --example golden "${@:2}" -- "$1" >/dev/null
}

write_every_kind "$scratch/host"
for architecture in "${architectures[@]}"; do
    target=$architecture-unknown-linux-gnu tools=$architecture-linux-gnu
    DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends qemu-user \
        "gcc-$tools" "libc6-dev-${debian_name[$architecture]}-cross" >/dev/null
    rustup --quiet target add "$target"
    setting=CARGO_TARGET_${architecture^^}_UNKNOWN_LINUX_GNU
    export "${setting}_LINKER=$tools-gcc" "${setting}_RUNNER=qemu-${architecture/i686/i386} -L /usr/$tools"

    write_every_kind "$scratch/$architecture" --target "$target"
    diff --recursive "$scratch/host" "$scratch/$architecture"
    cargo test "${quick[@]}" --target "$target" --package oneprobe --lib --test library -- \
        golden:: arch:: hash:: simd_block:: direct:: portable
    echo "$architecture: ok"
done
