//! What a compressed file records of its own making. No lookup depends on it.
//!
//! ```text
//! statistics := raw_key_bytes:u64  raw_value_bytes:u64  field_bytes:u64
//! ```

pub struct Statistics {
    pub raw_key_bytes: u64,
    pub raw_value_bytes: u64,
    /// What the fields take in the layout's own section.
    pub field_bytes: u64,
}

impl Statistics {
    pub const BYTES: usize = 24;

    #[cfg(feature = "std")]
    pub fn encode(&self) -> alloc::vec::Vec<u8> {
        [self.raw_key_bytes, self.raw_value_bytes, self.field_bytes].map(u64::to_le_bytes).concat()
    }

    pub fn decode(bytes: &[u8; Self::BYTES]) -> Self {
        let word = |index: usize| u64::from_le_bytes(bytes.as_chunks().0[index]);
        Self { raw_key_bytes: word(0), raw_value_bytes: word(1), field_bytes: word(2) }
    }
}
