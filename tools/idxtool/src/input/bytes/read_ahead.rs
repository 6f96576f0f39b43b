//! Runs a decompressor on a thread of its own, a few chunks ahead of the parser.

use std::io::{self, Cursor, Read, Write};
use std::sync::mpsc::{Receiver, SyncSender, sync_channel};
use std::thread;

use super::buffer::{Buffer, READ_BYTES};
use crate::failure::{Failure, Result};

type Chunk = io::Result<Vec<u8>>;

/// The bytes that `unpack` writes. `name` is that of their compression.
pub fn read_ahead(
    name: &'static str,
    unpack: impl FnOnce(&mut dyn Write) -> io::Result<()> + Send + 'static,
) -> Result<Buffer> {
    let (sender, chunks) = sync_channel(4);
    let work = move || {
        let mut writer = ChunkWriter(sender);
        let end = unpack(&mut writer).map(|()| Vec::new());
        // Nobody is listening if the parser has given up.
        let _ = writer.0.send(end.map_err(|e| io::Error::other(format!("bad {name} data: {e}"))));
    };
    thread::Builder::new().name(name.into()).spawn(work).map_err(Failure::new)?;
    Ok(Buffer::new(ChunkReader { chunks, current: Cursor::default() }))
}

/// `io::copy` in large pieces, each passed on as soon as it is read.
pub fn copy(mut from: impl Read, to: &mut dyn Write) -> io::Result<u64> {
    let (mut chunk, mut total) = (vec![0; READ_BYTES], 0);
    loop {
        match from.read(&mut chunk)? {
            0 => return Ok(total),
            len => {
                to.write_all(&chunk[..len])?;
                total += len as u64;
            }
        }
    }
}

struct ChunkWriter(SyncSender<Chunk>);

impl Write for ChunkWriter {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.send(Ok(bytes.to_vec())).map_err(|_| io::ErrorKind::BrokenPipe)?;
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

struct ChunkReader {
    chunks: Receiver<Chunk>,
    current: Cursor<Vec<u8>>,
}

impl Read for ChunkReader {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        if self.current.position() == self.current.get_ref().len() as u64 {
            // The end is an empty chunk, so a thread that dies cannot pass for a short input.
            self.current = Cursor::new(self.chunks.recv().map_err(io::Error::other)??);
        }
        self.current.read(out)
    }
}
