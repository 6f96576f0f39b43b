//! Gives the shared library a SONAME, on the systems that have them.

use std::env::var;
use std::path::Path;

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    let is = |name, value| var(name).is_ok_and(|set| set.split(',').any(|item| item == value));
    if !is("CARGO_CFG_TARGET_FAMILY", "unix") || is("CARGO_CFG_TARGET_VENDOR", "apple") {
        return;
    }
    let soname = concat!("liboneprobe.so.", env!("CARGO_PKG_VERSION_MAJOR"));
    println!("cargo::rustc-link-arg-cdylib=-Wl,-soname,{soname}");

    // A program now asks the loader for that name, so one that is linked in the build directory
    // needs it there. Cargo does not say where that is; failing to find it harms no installation.
    let out_dir = var("OUT_DIR").expect("Cargo sets it");
    #[cfg(unix)]
    if let Some(build) = Path::new(&out_dir).ancestors().find(|path| path.ends_with("build")) {
        let _ = std::os::unix::fs::symlink("liboneprobe.so", build.with_file_name(soname));
    }
}
