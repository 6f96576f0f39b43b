//! The library as its users meet it, a module a topic. One binary links faster than twenty.

/// Asserts that a result is an error of this kind.
macro_rules! assert_fails {
    ($result:expr, $kind:pat $(if $guard:expr)? $(, $($context:tt)+)?) => {
        match $result {
            Ok(_) => panic!("expected {}: {}", stringify!($kind), context!($($($context)+)?)),
            Err(error) => {
                #[allow(unused_imports)]
                use oneprobe::ErrorKind::*;
                let context = context!($($($context)+)?);
                assert!(matches!(error.kind(), $kind $(if $guard)?), "{error:?}: {context}");
            }
        }
    };
}

macro_rules! context {
    () => { "" };
    ($($context:tt)+) => { format!($($context)+) };
}

mod approximate;
mod combinations;
mod compression;
mod crafted;
mod damage;
mod determinism;
mod duplicates;
mod exhaustion;
mod filter;
mod forged;
mod golden;
mod huge;
mod limits;
mod merge;
mod ordinary;
mod output;
mod properties;
mod ranges;
mod reads;
mod slices;
mod sources;
mod streaming;
mod streams;
mod support;
mod types;
mod value_types;
