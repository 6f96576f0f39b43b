#!/usr/bin/env bash
# Outside the checkout, idxtool installs from a git URL and from the packaged crates, and a program
# builds on the packaged library. python.sh does as much for the wheel. Needs: git.
set -euo pipefail

# Shared with the other steps, and unoptimised, so that the dependencies compile only once.
export CARGO_TARGET_DIR=${CARGO_TARGET_DIR:-$PWD/target}
# As in the workspace, whose profile a packaged crate does not inherit.
export CARGO_PROFILE_DEV_DEBUG=false CARGO_PROFILE_DEV_LTO=off
cargo fetch --quiet
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

# A repository of the working tree, so that what is tested need not be committed yet.
mkdir "$scratch/repository"
tar --create --exclude-caches-all --exclude=.git --exclude=target . | tar --extract -C "$scratch/repository"
cd "$scratch/repository"
git init --quiet
git add .
git -c user.name=ci -c user.email=ci@localhost commit --quiet --message Snapshot
cargo package --quiet --no-verify --package oneprobe --package idxtool --target-dir "$scratch"
cd "$scratch"

builds_and_queries() {
    printf 'Kenya\tNairobi\nPeru\tLima\n' | "$1/bin/idxtool" build -o "$1.opi"
    [[ $("$1/bin/idxtool" get "$1.opi" Peru) == Lima ]]
}

cargo install --quiet --debug --locked --root from-git --git "file://$scratch/repository" idxtool
builds_and_queries from-git

for crate in oneprobe idxtool; do
    mkdir $crate
    tar --extract --strip-components 1 -C $crate --file package/$crate-*.crate
done
# The packaged idxtool asks the registry for the library, and is given the packaged one.
cargo install --quiet --debug --root from-crate --path idxtool \
    --config "patch.crates-io.oneprobe.path='$scratch/oneprobe'"
builds_and_queries from-crate

cargo new --quiet --vcs none program
cp oneprobe/examples/archive.rs program/src/main.rs
cd program
cargo add --quiet --path ../oneprobe
cargo add --quiet tempfile
cargo run --quiet | diff - <(printf '144: Some(12)\n145: None\n')
