#!/usr/bin/env bash
# Release 1.0.0 beside today's tree: each reads what the other writes without new options, and the
# release calls every other valid file a newer version. Needs: git, with the release's commit.
set -euo pipefail

release=fea76b0
cargo build --quiet -p idxtool
new=$PWD/target/debug/idxtool
tree=target/release-$release
if [[ ! -d $tree ]]; then
    mkdir -p "$tree"
    git archive $release | tar --extract -C "$tree"
fi
(cd "$tree" && CARGO_PROFILE_DEV_DEBUG=0 cargo build --quiet --locked -p idxtool --target-dir target)
old=$PWD/$tree/target/debug/idxtool

scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
seq 20000 | awk '{ print $1 * 7919 "\t" $1 % 1000 }' | sort >"$scratch/rows.tsv"

# Builds with $1 and reads with $2.
exchange() {
    local writer=$1 reader=$2
    shift 2
    "$writer" build --quiet "$scratch/rows.tsv" -o "$scratch/index.opi" "$@"
    "$reader" verify "$scratch/index.opi" >/dev/null
    "$reader" get "$scratch/index.opi" --keys <(cut -f 1 "$scratch/rows.tsv") | cmp - "$scratch/rows.tsv"
}

numbers="--key-type u64 --value-type uint"
for flags in "" "--duplicates all" "--key-type u32" "$numbers" "$numbers --ordered" \
    "--key-type u64 --ordered" "--value-type uint --fingerprint 8" "$numbers --scheme "{universal,cuckoo,fks,deterministic}; do
    read -ra flags <<<"$flags"
    exchange "$new" "$old" "${flags[@]}"
    exchange "$old" "$new" "${flags[@]}"
done
exchange "$new" "$old" --filter 10

readable=0 newer=0
for file in spec/golden/valid/*.opi; do
    if [[ -f $tree/$file ]]; then
        cmp "$file" "$tree/$file"
    fi
    if message=$("$old" verify "$file" 2>&1); then
        # A filter is the one addition that it may ignore.
        [[ -f $tree/$file || $file == *-filter.opi ]]
        readable=$((readable + 1))
    else
        [[ ! -f $tree/$file && $message == *"newer version"* ]] || { echo "$message"; exit 1; }
        newer=$((newer + 1))
    fi
done
echo "release 1.0.0 reads $readable golden files, and calls $newer newer"
[[ $readable -gt 0 && $newer -gt 0 ]]
