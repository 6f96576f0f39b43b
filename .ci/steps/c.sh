#!/usr/bin/env bash
# The C library, static and shared, used by C programs under valgrind. Needs: gcc, g++, valgrind.
set -euo pipefail

command -v pkg-config >/dev/null || apt-get install -y -qq pkgconf >/dev/null
cargo build --quiet
built=${CARGO_TARGET_DIR:-$PWD/target}/debug
source=$PWD/bindings/c
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"

build() { "$built/idxtool" build --quiet "$@"; }
seq 0 999 | awk '{ print "key" $1 "\tvalue" $1 }' >words.tsv
seq 0 999 | awk '{ print $1 "\t" $1 * $1 }' >squares.tsv
printf '7\tone\n8\ttwo\n7\t\n7\tthree\n' >lists.tsv
build words.tsv -o words.opi
build words.tsv -o filter.opi --value-type none --fingerprint 16
build squares.tsv -o squares.opi --key-type u32 --value-type uint
build lists.tsv -o lists.opi --duplicates all
build lists.tsv -o ordered-lists.opi --duplicates all --key-type u16 --ordered
printf -- '-2147483648\t-5\n-1\t-9223372036854775808\n7\t3\n' >signed.tsv
printf 'half\t0.5\nzero\t-0\n' >floats.tsv
printf 'a\t1 2 3\nbb\t4 5 6.5\n' >vectors.tsv
build signed.tsv -o signed.opi --key-type i32 --value-type int --ordered
build floats.tsv -o f32.opi --value-type f32
build floats.tsv -o f64.opi --value-type f64
build vectors.tsv -o vectors.opi --key-type text --value-type vector
build words.tsv -o text.opi --key-type text --value-type text
build words.tsv -o compressed.opi --compress
build words.tsv -o sorted.opi --ordered
build words.tsv -o sorted-compressed.opi --ordered --compress
printf '1-9\touter\n4-5\tinner\n' | build -o ranges.opi --ranges --key-type u8

# The header declares exactly what the library exports, and is C++ too.
diff <(grep -oP '^\w.*?\Koneprobe_\w+(?=\()' "$source/include/oneprobe.h" | sed 's/^/T /' | sort) \
    <(nm --dynamic --defined-only "$built/liboneprobe.so" | cut -d' ' -f2- | sort)
strict=(-Wall -Wextra -Wconversion -pedantic -Werror -g)
c++ "${strict[@]}" -fsyntax-only -x c++ "$source/include/oneprobe.h"
compile() { cc -std=c99 "${strict[@]}" "$@"; }
checked() {
    valgrind --quiet --error-exitcode=9 --leak-check=full --errors-for-leak-kinds=all \
        --suppressions="$source/tests/valgrind.supp" "$@"
}

# The tests link the shared library where Cargo left it.
for test in "$source"/tests/*.c; do
    compile -o test "$test" -I "$source/include" -pthread -L "$built" -Wl,-rpath,"$built" -loneprobe
    checked ./test
done

# The example links an installed one, shared and then static, as pkg-config says to.
"$source/install.sh" "$built" prefix
export PKG_CONFIG_PATH=$PWD/prefix/lib/pkgconfig
[[ $("$built/idxtool" --version) == "idxtool $(pkg-config --modversion oneprobe)" ]]
read -ra flags < <(pkg-config --cflags --libs oneprobe)
compile -o lookup "$source/examples/lookup.c" "${flags[@]}"
[[ $(readelf --dynamic lookup) == *"[liboneprobe.so.1]"* ]]
LD_LIBRARY_PATH=prefix/lib ./lookup words.opi | sort | diff - <(sort words.tsv)

rm prefix/lib/*.so*
read -ra flags < <(pkg-config --static --cflags --libs oneprobe)
compile -o lookup "$source/examples/lookup.c" "${flags[@]}"
checked ./lookup words.opi key7 key999 | diff - <(printf 'key7\tvalue7\nkey999\tvalue999\n')
./lookup vectors.opi a bb | diff - vectors.tsv
