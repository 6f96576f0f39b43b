#!/usr/bin/env bash
# The wheel, in fresh virtual environments outside the checkout: its tests, types and benchmark, and
# files that it writes read from C, Rust and the CLI. Needs: Python 3.11 or later with venv, gcc.
set -euo pipefail

export CARGO_TARGET_DIR=${CARGO_TARGET_DIR:-$PWD/target}
cargo build --quiet --lib --bins --examples
built=$CARGO_TARGET_DIR/debug
root=$PWD
package=$root/bindings/python
scratch=$(mktemp -d)
trap 'kill $(jobs -p) 2>/dev/null || true; rm -rf "$scratch"' EXIT

python3 -m venv "$scratch/tools"
PATH=$scratch/tools/bin:$PATH
pip install --quiet --no-compile --disable-pip-version-check \
    duckdb lmdb maturin mypy numpy pandas polars pyarrow pytest ruff

cd "$package"
cargo fmt --check
cargo clippy --quiet --all-targets -- -D warnings
ruff format --check
ruff check
# spark.sh checks what needs PySpark, with this wheel.
mypy --exclude spark
rm -rf "$CARGO_TARGET_DIR/wheel"
maturin build --quiet --out "$CARGO_TARGET_DIR/wheel"
cp "$CARGO_TARGET_DIR"/wheel/*.whl "$scratch"
cargo build --quiet --example rust_batch

cd "$scratch"
python -m venv --without-pip user
pip --python user/bin/python install --quiet --no-index oneprobe-*-abi3-manylinux*.whl
user/bin/python -c '
from importlib.metadata import metadata
assert metadata("oneprobe").json["description"].startswith("# oneprobe")'
user/bin/python "$package/examples/capitals.py" |
    diff - <(printf 'Lima\nTogo: Lomé\nAtlantis: unknown\n')

pip install --quiet --no-index oneprobe-*-abi3-*.whl
python -m mypy.stubtest oneprobe._native
pytest --quiet "$package/tests" --ignore "$package/tests/spark"
python "$package/benchmarks/gets.py" build stores --records 10000
python "$package/benchmarks/gets.py" time stores --records 10000 --queries 1000 --rounds 1 >/dev/null
for kind in integers strings; do
    python "$package/benchmarks/columns.py" $kind columns --rows 10000 --queries 1000 --rounds 1 \
        --idxtool "$built/idxtool" --rust-batch "$built/examples/rust_batch" >/dev/null
done

seq 5000 | awk '{ print "clé " $1 "\t" ($1 % 7 ? "value " $1 : "") }' | sort >records.tsv
user/bin/python -c '
import oneprobe
lines = open("records.tsv", encoding="utf-8")
oneprobe.build("python.opi", (line.removesuffix("\n").split("\t") for line in lines))'
cc -o lookup -I "$root/bindings/c/include" "$root/bindings/c/examples/lookup.c" \
    -L "$built" -Wl,-rpath,"$built" -loneprobe
mapfile -t keys < <(cut -f1 records.tsv)
for reader in ./lookup "$built/examples/lookup"; do
    "$reader" python.opi | sort | diff - records.tsv
    "$reader" python.opi "${keys[@]}" | diff - records.tsv
done
"$built/idxtool" get python.opi "${keys[@]}" | diff - records.tsv
"$built/idxtool" build records.tsv -o cli.opi
cmp python.opi cli.opi

python -c '
import oneprobe
oneprobe.build("shards", {f"key{n}": f"value{n}" for n in range(1000)}, shards=3)
oneprobe.update("shards", {"key7": "new"}, remove=["key8"])
oneprobe.build("ordered-shards", {n: n * n for n in range(1000)}, shards=3, key_type="u16", ordered=True)'
cc -std=c99 -Wall -Wextra -Werror -o read_collection "$package/tests/read_collection.c" \
    -I "$root/bindings/c/include" -I "$root/bindings/c/tests" -L "$built" -Wl,-rpath,"$built" -loneprobe
coproc exec python "$package/tests/range_server.py" .
read -r port <&"${COPROC[0]}"
COLLECTION_URL=http://127.0.0.1:$port/shards ./read_collection
