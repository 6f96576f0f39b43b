//! Compression of single strings against a shared dictionary of tokens, after OnPair (Gargiulo and
//! Venturini, arXiv 2508.02280). `spec/tokens.md` defines the bytes.
//!
//! ```text
//! string := code*               the tokens, concatenated
//!         | 0xFF byte*          verbatim
//! code   := lead                if lead < short_codes
//!         | lead byte           otherwise
//! ```

mod decode;
mod dictionary;
#[cfg(feature = "std")]
mod encoder;
#[cfg(feature = "std")]
mod matcher;
#[cfg(feature = "std")]
mod sample;
#[cfg(feature = "std")]
mod selection;
#[cfg(all(test, feature = "std"))]
mod tests;
mod token;
#[cfg(feature = "std")]
mod train;

pub use dictionary::Dictionary;
#[cfg(feature = "std")]
pub use {encoder::Encoder, sample::SAMPLE_BYTES};

/// The first byte of a string that is stored as it is. No code starts with it.
const VERBATIM: u8 = 0xFF;
