#!/bin/sh
# Installs the header, the libraries and a pkg-config file, on Linux and the BSDs.
#
#     install.sh BUILD_DIRECTORY [PREFIX]
#
# BUILD_DIRECTORY is Cargo's, such as target/release. PREFIX is /usr/local by default. LIBDIR
# replaces PREFIX/lib, and DESTDIR goes before every path, as for `make install`.
set -eu

built=${1:?usage: install.sh BUILD_DIRECTORY [PREFIX]}
prefix=${2:-/usr/local}
case $prefix in /*) ;; *) prefix=$PWD/$prefix ;; esac
libdir=${LIBDIR:-$prefix/lib}
source=$(dirname "$0")
version=$(sed -n '/^version = "/{s/.*"\(.*\)"/\1/p;q;}' "$source/../../Cargo.toml")
soname=liboneprobe.so.${version%%.*}
lib=${DESTDIR:-}$libdir
include=${DESTDIR:-}$prefix/include

if [ ! -f "$built/liboneprobe.so" ]; then
    echo "error: $built has no liboneprobe.so; run cargo build --release --package oneprobe-c" >&2
    exit 1
fi
install -d "$include" "$lib/pkgconfig"
install -m 644 "$source/include/oneprobe.h" "$include"
install -m 644 "$built/liboneprobe.a" "$lib"
install -m 755 "$built/liboneprobe.so" "$lib/liboneprobe.so.$version"
ln -sf "liboneprobe.so.$version" "$lib/$soname"
ln -sf "$soname" "$lib/liboneprobe.so"
sed -e "s|@PREFIX@|$prefix|" -e "s|@LIBDIR@|$libdir|" -e "s|@VERSION@|$version|" \
    "$source/oneprobe.pc.in" >"$lib/pkgconfig/oneprobe.pc"
