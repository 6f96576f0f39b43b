//! Text encodings. Whatever is not raw becomes UTF-8.

use std::io::{self, Read};
use std::str::FromStr;

use encoding_rs::{Decoder, DecoderResult, UTF_8, UTF_16BE, UTF_16LE};

use super::buffer::Buffer;
use super::mixed_encoding::Utf8Detector;
use crate::failure::{Failure, Result};
use crate::input::warnings::Warnings;

pub const BYTE_ORDER_MARK: &[u8] = "\u{feff}".as_bytes();

pub const ENCODING_HELP: &str = "name its encoding, as in --encoding windows-1252, or keep the \
                                 bytes as they are with --encoding raw";

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Encoding {
    /// Bytes pass through unchecked.
    Raw,
    /// UTF-16 in whichever byte order the text shows.
    Utf16,
    Named(&'static encoding_rs::Encoding),
}

impl FromStr for Encoding {
    type Err = &'static str;

    fn from_str(name: &str) -> std::result::Result<Self, Self::Err> {
        let name = name.to_ascii_lowercase();
        // The names that Windows and Python use, where the WHATWG's labels lack them.
        let label = match name.as_str() {
            "raw" => return Ok(Self::Raw),
            "cp932" => "shift_jis",
            "cp936" => "gbk",
            "cp949" => "euc-kr",
            "cp950" => "big5",
            "latin-1" => "latin1",
            "macroman" => "macintosh",
            "utf16" | "utf-16" | "ucs-2" | "unicode" => return Ok(Self::Utf16),
            "utf16le" | "utf-16-le" => "utf-16le",
            "utf16be" | "utf-16-be" => "utf-16be",
            label => label,
        };
        encoding_rs::Encoding::for_label_no_replacement(label.as_bytes())
            .map(Self::Named)
            .ok_or("expected `raw` or a name such as utf-16le, windows-1252 or shift_jis")
    }
}

impl Encoding {
    /// The encoding of the text that starts with `head`. A byte-order mark overrules `stated`.
    pub fn of(head: &[u8], stated: Option<Self>, warnings: &Warnings) -> Result<Self> {
        if stated == Some(Self::Raw) {
            return Ok(Self::Raw);
        }
        if head.starts_with(b"\xff\xfe\0\0") || head.starts_with(b"\0\0\xfe\xff") {
            return Err(Failure::new("this text is UTF-32, which idxtool does not read")
                .help("pipe it through `iconv -f utf-32 -t utf-8`"));
        }
        Ok(match (encoding_rs::Encoding::for_bom(head), stated) {
            (Some((marked, _)), _) => Self::Named(marked),
            (None, Some(Self::Utf16)) => Self::Named(utf16_byte_order(head)),
            (None, Some(stated)) => {
                if let (Some(stated), Some(shown)) =
                    (stated.source_encoding(), unmarked_utf16(head))
                    && stated != shown
                {
                    let (shown, stated) = (shown.name(), stated.name());
                    let problem = format!("the text looks like {shown}, and is read as {stated}");
                    warnings.push(Failure::new(problem).help("drop --encoding"));
                }
                stated
            }
            (None, None) => Self::Named(unmarked_utf16(head).unwrap_or(UTF_8)),
        })
    }

    /// The encoding that must be converted from, if there is one.
    pub fn source_encoding(self) -> Option<&'static encoding_rs::Encoding> {
        match self {
            Self::Named(encoding) if encoding != UTF_8 => Some(encoding),
            _ => None,
        }
    }

    /// The text of `buffer` as UTF-8, or as it is if raw, without its byte-order mark.
    pub fn decode(self, mut buffer: Buffer, warnings: &Warnings) -> Buffer {
        if let Some(encoding) = self.source_encoding() {
            let decoder = encoding.new_decoder_with_bom_removal();
            let detector = encoding.is_ascii_compatible().then(Utf8Detector::default);
            let (state, warnings) = (State::Decoding, warnings.clone());
            return Buffer::new(Transcoder { source: buffer, decoder, state, detector, warnings });
        }
        if self != Self::Raw && buffer.unread().starts_with(BYTE_ORDER_MARK) {
            buffer.consume(BYTE_ORDER_MARK.len());
        }
        buffer
    }
}

/// ASCII in UTF-16 is also valid UTF-8, full of NULs, so no later check would catch it.
fn unmarked_utf16(head: &[u8]) -> Option<&'static encoding_rs::Encoding> {
    let mostly = |is_latin: fn(&&[u8]) -> bool| {
        head.len() >= 4 && head.chunks_exact(2).filter(is_latin).count() > head.len() / 4
    };
    if mostly(|unit| unit[0] != 0 && unit[1] == 0) {
        Some(UTF_16LE)
    } else {
        mostly(|unit| unit[0] == 0 && unit[1] != 0).then_some(UTF_16BE)
    }
}

/// The byte order that gives more line feeds, or failing that more Latin letters.
fn utf16_byte_order(head: &[u8]) -> &'static encoding_rs::Encoding {
    let score = |unit: fn([u8; 2]) -> u16| {
        let units = || head.as_chunks().0.iter().map(|&bytes| unit(bytes));
        (units().filter(|&unit| unit == 0x0a).count(), units().filter(|&unit| unit < 0x100).count())
    };
    if score(u16::from_be_bytes) > score(u16::from_le_bytes) { UTF_16BE } else { UTF_16LE }
}

struct Transcoder {
    source: Buffer,
    decoder: Decoder,
    state: State,
    detector: Option<Utf8Detector>,
    warnings: Warnings,
}

enum State {
    Decoding,
    /// Reported once the text before the fault has been read, so that its line is known.
    Malformed,
    Finished,
}

impl Read for Transcoder {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        loop {
            match self.state {
                State::Decoding => {}
                State::Finished => return Ok(0),
                State::Malformed => {
                    let name = self.decoder.encoding().name();
                    let problem = format!("the text is not valid {name}");
                    return Err(io::Error::new(io::ErrorKind::InvalidData, problem));
                }
            }
            let last = !self.source.require(1)?;
            let (result, read, written) =
                self.decoder.decode_to_utf8_without_replacement(self.source.unread(), out, last);
            let decoded = self.source.consume(read);
            if let Some(detector) = &mut self.detector {
                detector.feed(decoded);
            }
            match result {
                DecoderResult::Malformed(..) => self.state = State::Malformed,
                DecoderResult::InputEmpty if last => {
                    self.state = State::Finished;
                    let encoding = self.decoder.encoding();
                    self.warnings.extend(self.detector.as_mut().and_then(|d| d.finish(encoding)));
                }
                _ => {}
            }
            if written > 0 {
                return Ok(written);
            }
        }
    }
}
