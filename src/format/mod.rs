//! The on-disk types that every layout shares. `spec/FORMAT.md` is their definition.

pub mod bits;
pub mod field;
pub mod header;
pub mod kinds;
pub mod metadata;
pub mod schema;
pub mod section;
pub mod statistics;
pub mod varint;

/// The unit of checksums, and of positioned reads.
pub const PAGE_BYTES: u64 = 4096;

/// The longest key, in bytes.
pub const MAX_KEY_BYTES: usize = 65_535;

/// The longest value, in bytes: 1 GiB.
pub const MAX_VALUE_BYTES: usize = 1 << 30;

/// The most values in a file. It leaves room to count a table's bits in 64.
pub const MAX_VALUES: u64 = (1 << 48) - 1;

/// The size of the checksums section of a file in which it starts at `covered`.
pub fn checksum_bytes(covered: u64) -> u64 {
    4 * covered.div_ceil(PAGE_BYTES)
}

/// The file id that a checksums section implies: the CRC-32 of the pages' own checksums, which are
/// stored with `stored_id` mixed in.
pub fn file_id(checksums: &[u8], stored_id: u32) -> u32 {
    let mut id = crc32fast::Hasher::new();
    let mut buffer = [0; 1024];
    for piece in checksums.chunks(buffer.len()) {
        let plain = &mut buffer[..piece.len()];
        plain.copy_from_slice(piece);
        toggle_file_id(plain, stored_id);
        id.update(plain);
    }
    id.finalize()
}

/// Mixes `id` into each of `checksums`, or back out.
pub fn toggle_file_id(checksums: &mut [u8], id: u32) {
    for checksum in checksums.as_chunks_mut().0 {
        *checksum = (u32::from_le_bytes(*checksum) ^ id).to_le_bytes();
    }
}
