//! Compressed input, recognised by its first bytes and unpacked on a thread of its own.

use std::io::{self, Cursor, Read};
use std::sync::mpsc::{Receiver, sync_channel};
use std::thread;

use super::buffer::{Buffer, READ_BYTES};
use crate::failure::{Failure, Result};

/// Replaces `buffer` with its unpacked bytes if `head`, its start, is that of a compressed
/// stream, and names the compression.
pub fn decompress(buffer: Buffer, head: &[u8]) -> Result<(Buffer, Option<&'static str>)> {
    let (name, decoder): (_, Box<dyn Read + Send>) = match head {
        [0x1f, 0x8b, 0x08, 0..0x20, ..] => {
            ("gzip", Box::new(flate2::read::MultiGzDecoder::new(buffer)))
        }
        // The second form is a skippable frame, which pzstd writes first.
        [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => {
            ("zstd", Box::new(zstd::Decoder::new(buffer).map_err(Failure::new)?))
        }
        [b'B', b'Z', b'h', b'1'..=b'9', block @ ..]
            if block.starts_with(b"1AY&SY") || block.starts_with(b"\x17rE8P\x90") =>
        {
            ("bzip2", Box::new(bzip2::read::MultiBzDecoder::new(buffer)))
        }
        _ => return Ok((buffer, None)),
    };
    Ok((Buffer::new(ReadAhead::spawn(name, decoder).map_err(Failure::new)?), Some(name)))
}

/// Refuses, by name, the files that are often taken for text.
pub fn reject_non_text(head: &[u8]) -> Result<()> {
    let (what, help) = match head {
        [0xfd, b'7', b'z', b'X', b'Z', 0, ..] => ("xz data", "pipe it through `xz -dc`"),
        [0x04, 0x22, 0x4d, 0x18, ..] => ("lz4 data", "pipe it through `lz4 -dc`"),
        [b'P', b'K', 3, 4, ..] => {
            ("a zip archive or a workbook", "pipe it through `unzip -p`, or save the sheet as CSV")
        }
        [0xd0, 0xcf, 0x11, 0xe0, ..] => ("an Excel workbook", "save the sheet as CSV"),
        [0x89, b'O', b'P', b'I', ..] => {
            ("an index", "list its records with `idxtool dump`, or join it with `idxtool merge`")
        }
        _ if head.get(257..263).is_some_and(|magic| magic == b"ustar\0" || magic == b"ustar ")
            && head[99] == 0 =>
        {
            ("a tar archive", "pipe it through `tar -xO`")
        }
        _ => return Ok(()),
    };
    Err(Failure::new(format_args!("this is {what}, not text")).help(help))
}

/// Reads a decoder a few chunks ahead of the parser.
struct ReadAhead {
    chunks: Receiver<io::Result<Vec<u8>>>,
    current: Cursor<Vec<u8>>,
}

impl ReadAhead {
    fn spawn(name: &'static str, mut decoder: Box<dyn Read + Send>) -> io::Result<Self> {
        let (sender, chunks) = sync_channel(4);
        thread::Builder::new().name(name.into()).spawn(move || {
            let mut chunk = vec![0; READ_BYTES];
            loop {
                let result = match decoder.read(&mut chunk) {
                    Err(error) if error.kind() == io::ErrorKind::Interrupted => continue,
                    Err(error) => Err(io::Error::other(format!("bad {name} data: {error}"))),
                    Ok(len) => Ok(chunk[..len].to_vec()),
                };
                let more = result.as_ref().is_ok_and(|bytes| !bytes.is_empty());
                if sender.send(result).is_err() || !more {
                    break;
                }
            }
        })?;
        Ok(Self { chunks, current: Cursor::default() })
    }
}

impl Read for ReadAhead {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        if self.current.position() == self.current.get_ref().len() as u64 {
            // The end is an empty chunk, so a thread that dies cannot pass for a short input.
            self.current = Cursor::new(self.chunks.recv().map_err(io::Error::other)??);
        }
        self.current.read(out)
    }
}
