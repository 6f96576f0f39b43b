//! The sizes into which a build cuts its work. Tests make them tiny, so that small inputs take the
//! rare paths.

#[derive(Clone, Copy, Debug)]
pub struct Sizing {
    pub min_memory: usize,
    /// The unit in which entries are held and spilled.
    pub slab_bytes: usize,
    pub blocks_per_landmark: u64,
    /// On average, in a table.
    pub keys_per_part: u64,
    /// At most, in an ordered index. The format has a limit of its own.
    pub keys_per_chunk: usize,
}

impl Default for Sizing {
    fn default() -> Self {
        Self {
            min_memory: 1 << 20,
            slab_bytes: 64 << 10,
            blocks_per_landmark: 1024,
            // Parts are searched in the first-level cache, at a byte per slot.
            keys_per_part: 1 << 15,
            keys_per_chunk: usize::MAX,
        }
    }
}

#[cfg(any(test, fuzzing))]
impl Sizing {
    pub const TINY: Self = Self {
        min_memory: 0,
        slab_bytes: 256,
        blocks_per_landmark: 2,
        keys_per_part: 64,
        keys_per_chunk: 4,
    };
}
