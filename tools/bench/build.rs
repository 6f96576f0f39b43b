//! Compiles the C interface to marisa, which has only a C++ one of its own.

fn main() {
    const SOURCE: &str = "src/contenders/marisa.cc";
    println!("cargo::rerun-if-changed={SOURCE}");
    cc::Build::new().cpp(true).file(SOURCE).compile("marisa_c");
    println!("cargo::rustc-link-lib=marisa");
}
