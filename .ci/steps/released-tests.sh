#!/usr/bin/env bash
# The tests of release 1.0.0, unchanged, against today's library and idxtool. Needs: git, with the
# release's commit.
set -euo pipefail

# Today's tests have the rest of what these assert.
outdated=(
    # These expect a refusal of what now works: ordered byte strings,
    build::bad_input_leaves_the_old_index_and_nothing_else
    limits::ordered_keys_have_at_most_16_bytes_and_those_of_the_other_schemes_8
    properties::any_build_or_merge_agrees_with_the_model
    # xz and JSON arrays,
    reading::cut_or_foreign_containers_are_refused
    reading::json_that_would_lose_data_is_refused
    # keys that crowd the default seed,
    crafted::keys_that_crowd_one_block_or_bucket_give_a_good_file_or_a_refusal
    crafted::keys_that_crowd_one_part_and_empty_another_give_a_good_file_or_a_refusal
    crafted::thousands_of_keys_with_one_hash_are_refused_until_the_seed_changes
    # and a server that ignores a range once.
    lasting_failures_are_not_retried
    # The resident sections and their checksums now come side by side, which opens a second connection.
    lookup_is_one_small_request_on_one_connection
)

cargo build --quiet
root=$PWD
export CARGO_TARGET_DIR=${CARGO_TARGET_DIR:-$root/target}
export CARGO_BIN_EXE_idxtool=$CARGO_TARGET_DIR/debug/idxtool
package=$CARGO_TARGET_DIR/released-tests
mkdir -p "$package"
git archive fea76b0 spec/golden tests tools/idxtool/tests | tar --extract -C "$package"
cp Cargo.lock "$package"
{
    cat <<END
[package]
name = "released-tests"
edition = "2024"

[workspace]

[[test]]
name = "cli"
path = "tools/idxtool/tests/cli/main.rs"

[lints.rust]
unexpected_cfgs = "allow"

[dev-dependencies]
idxtool = { path = "$root/tools/idxtool" }
oneprobe = { path = "$root", features = ["http"] }
END
    grep -hE '^(bzip2|flate2|serde_json|zstd) =' tools/idxtool/Cargo.toml
    grep -hE '^(crc32fast|proptest|tempfile|xxhash-rust) =' tests/Cargo.toml
    sed -n '/^\[profile/,$p' Cargo.toml
    # They include the long sweeps.
    printf '[profile.test.package.released-tests]\nopt-level = 1\n'
} >"$package/Cargo.toml"

cargo test --quiet --manifest-path "$package/Cargo.toml" --no-fail-fast -- --exact "${outdated[@]/#/--skip=}"
