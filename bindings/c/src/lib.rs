//! The oneprobe reader as a C library.
//!
//! `include/oneprobe.h` documents each function and states what its caller must uphold. Single
//! objects cross the boundary as `Option<&T>` and `Option<Box<T>>`, which have a pointer's ABI, so
//! only strings and arrays need `unsafe`.
#![allow(unsafe_code)]

mod buffer;
mod cursor;
mod index;
mod lookup;
mod ordered;
mod raw;
mod status;
mod store;
mod value;
