//! The compressed formats, recognised by their first bytes.

use std::io::{self, Write};

use liblzma::stream::{CONCATENATED, Stream};

use super::buffer::Buffer;
use super::read_ahead::copy;
use crate::failure::Failure;
use crate::humanize::size;
use crate::input::warnings::Warnings;

/// The largest window of zstd or dictionary of xz, as a power of two. It is zstd's own largest.
const MAX_WINDOW_LOG: u32 = if usize::BITS < 64 { 30 } else { 31 };

pub const EXTENSIONS: [&str; 7] = ["gz", "bgz", "zst", "zstd", "bz2", "xz", "zip"];

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Codec {
    Gzip,
    Zstd,
    Bzip2,
    Xz,
    Zip,
}

impl Codec {
    pub fn of(head: &[u8]) -> Option<Self> {
        match head {
            [0x1f, 0x8b, 0x08, 0..0x20, ..] => Some(Self::Gzip),
            // The second form is a skippable frame, which pzstd writes first.
            [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => Some(Self::Zstd),
            [b'B', b'Z', b'h', b'1'..=b'9', block @ ..]
                if block.starts_with(b"1AY&SY") || block.starts_with(b"\x17rE8P\x90") =>
            {
                Some(Self::Bzip2)
            }
            [0xfd, b'7', b'z', b'X', b'Z', 0, ..] => Some(Self::Xz),
            [b'P', b'K', 3, 4, ..] | [b'P', b'K', 5, 6, ..] => Some(Self::Zip),
            _ => None,
        }
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Gzip => "gzip",
            Self::Zstd => "zstd",
            Self::Bzip2 => "bzip2",
            Self::Xz => "xz",
            Self::Zip => "zip",
        }
    }

    pub fn is_named_in(file_name: &str) -> bool {
        let last = file_name.rsplit_once('.').map_or("", |(_, last)| last);
        EXTENSIONS.iter().any(|extension| extension.eq_ignore_ascii_case(last))
    }

    /// Unpacks a stream. A zip archive is not one.
    pub fn unpack(
        self,
        packed: &mut Buffer,
        out: &mut dyn Write,
        warnings: &Warnings,
    ) -> io::Result<()> {
        match self {
            Self::Gzip => unpack_gzip(packed, out, warnings),
            Self::Bzip2 => loop {
                copy(bzip2::bufread::BzDecoder::new(&mut *packed), out)?;
                if !has_another_member(packed)? {
                    return Ok(());
                }
            },
            Self::Zstd => {
                let mut decoder = zstd::Decoder::with_buffer(packed)?;
                decoder.window_log_max(MAX_WINDOW_LOG)?;
                copy(decoder, out).map(drop).map_err(explain_window)
            }
            Self::Xz => {
                // The decoder's own state comes on top of the dictionary.
                let limit = (1 << MAX_WINDOW_LOG) + (1 << 20);
                let stream = Stream::new_stream_decoder(limit, CONCATENATED)?;
                let decoder = liblzma::bufread::XzDecoder::new_stream(packed, stream);
                copy(decoder, out).map(drop).map_err(explain_window)
            }
            Self::Zip => Err(io::ErrorKind::Unsupported.into()),
        }
    }

    /// Whether the start of `buffer` unpacks, and so did not match this codec's magic by chance.
    pub fn fits(self, buffer: &mut Buffer, warnings: &Warnings) -> bool {
        /// More than the largest block of any codec.
        const TRIAL_BYTES: usize = 2 << 20;
        /// The least that a stream with a header and any data takes.
        const MIN_STREAM_BYTES: usize = 18;
        let start = buffer.look_ahead(|bytes| bytes.len() >= TRIAL_BYTES);
        if self == Self::Zip {
            return super::archive::starts_with_entry(start);
        }
        // Arbitrary bytes fail long before they have filled this.
        let mut room = [0; 256];
        let (mut trial, mut out) = (Buffer::holding(start.to_vec()), &mut room[..]);
        let Err(error) = self.unpack(&mut trial, &mut out, &Warnings::default()) else {
            return true;
        };
        let (is_full, is_empty) = (out.is_empty(), out.len() == 256);
        let ran_out = error.kind() == io::ErrorKind::UnexpectedEof;
        if !is_full && (ran_out || !is_empty) && start.len() >= MIN_STREAM_BYTES {
            let name = self.name();
            let problem = format!("this starts like damaged {name} data, and is read as it stands");
            warnings.push(Failure::new(problem).help("if it is compressed, fetch it again"));
        }
        is_full
    }
}

fn unpack_gzip(packed: &mut Buffer, out: &mut dyn Write, warnings: &Warnings) -> io::Result<()> {
    loop {
        let mut member = flate2::bufread::GzDecoder::new(&mut *packed);
        let len = copy(&mut member, out)?;
        let extra = member.header().and_then(|header| header.extra());
        let is_bgzip = extra.is_some_and(|extra| extra.starts_with(b"BC\x02\0"));
        if !has_another_member(packed)? {
            if is_bgzip && len > 0 {
                let problem = "this bgzip file lacks its empty end block, so it may be cut short";
                warnings.push(Failure::new(problem).help("fetch or pack it again"));
            }
            return Ok(());
        }
    }
}

/// Skips the zeros with which tapes and block devices pad a file.
fn has_another_member(packed: &mut Buffer) -> io::Result<bool> {
    while packed.require(1)? {
        match packed.unread().iter().take_while(|&&byte| byte == 0).count() {
            0 => return Ok(true),
            zeros => packed.consume(zeros),
        };
    }
    Ok(false)
}

/// zstd's errors are told apart only by their text.
fn explain_window(error: io::Error) -> io::Error {
    let text = error.to_string();
    if text.contains("too much memory") || text.contains("memory limit") {
        let limit = size(1 << MAX_WINDOW_LOG);
        io::Error::other(format!("its window is past the limit of {limit}"))
    } else if text.contains("memory") {
        io::Error::other("there is not enough memory for its window")
    } else {
        error
    }
}
