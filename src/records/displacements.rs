//! The displacement array: where each block lies.
//!
//! Blocks come in groups. One cache line holds a group's offset and how far each of its blocks is
//! displaced from that, so a probe touches one line.

use zerocopy::little_endian::{U16, U64};
use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout};

use crate::hash::scale;

pub const BLOCKS_PER_GROUP: usize = 27;
pub const GROUP_BYTES: usize = size_of::<Group>();
const SHIFT_BITS: u32 = 5;

/// Where a hash belongs.
#[derive(Clone, Copy, Default)]
pub struct Place {
    pub group: u64,
    pub block: usize,
    /// How far into its block's range of hashes it lies, in 2^-64ths.
    pub fraction: u64,
    pub quotient: u8,
}

impl Place {
    #[inline(always)]
    pub fn of(hash: u64, groups: u64) -> Self {
        let (group, rest) = scale(hash, groups);
        let (block, fraction) = scale(rest, BLOCKS_PER_GROUP as u64);
        Self { group, block: block as usize, fraction, quotient: hash as u8 }
    }
}

#[derive(FromBytes, IntoBytes, Immutable, KnownLayout)]
#[repr(C)]
pub struct Group {
    /// The group's offset in the blocks section, above the shift.
    base_and_shift: U64,
    /// Each block's start, then the last one's end, in units of `1 << shift` bytes.
    boundaries: [U16; BLOCKS_PER_GROUP + 1],
}

impl Group {
    /// The offset in the blocks section at which `block` starts, and the one before it ends.
    #[inline(always)]
    pub fn boundary(&self, block: usize) -> u64 {
        let word = self.base_and_shift.get();
        let displacement = u64::from(self.boundaries[block].get()) << (word % (1 << SHIFT_BITS));
        (word >> SHIFT_BITS) + displacement
    }

    /// Like [`boundary`](Self::boundary), for a block's start and length in a group that has no shift.
    #[inline(always)]
    pub fn unshifted(&self, block: usize) -> Option<(u64, u64)> {
        let (word, start) = (self.base_and_shift.get(), u64::from(self.boundaries[block].get()));
        if !word.is_multiple_of(1 << SHIFT_BITS) {
            return None;
        }
        let length = u64::from(self.boundaries[block + 1].get()).checked_sub(start)?;
        Some(((word >> SHIFT_BITS) + start, length))
    }

    /// Lays out blocks of these sizes from `base` on. They lie end to end unless together they pass
    /// 64 KiB; then each is padded to the smallest unit that lets 16 bits span the group.
    #[cfg(feature = "std")]
    pub fn lay_out(base: u64, sizes: &[usize; BLOCKS_PER_GROUP]) -> Self {
        let with_shift = |shift: u64| {
            let mut boundaries = [U16::ZERO; BLOCKS_PER_GROUP + 1];
            for (block, size) in sizes.iter().enumerate() {
                let units = u16::try_from(size.div_ceil(1 << shift)).ok()?;
                boundaries[block + 1] = boundaries[block].get().checked_add(units)?.into();
            }
            Some(Self { base_and_shift: (base << SHIFT_BITS | shift).into(), boundaries })
        };
        (0..1 << SHIFT_BITS).find_map(with_shift).expect("blocks are capped in size")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn groups_past_4_gib_and_wider_than_64_kib_keep_their_blocks_apart() {
        for size in [0, 1, 2427, 2428, 2 << 20] {
            let group = Group::lay_out(5 << 40, &[size; BLOCKS_PER_GROUP]);
            assert_eq!(group.boundary(0), 5 << 40);
            for block in 0..BLOCKS_PER_GROUP {
                let room = (group.boundary(block + 1) - group.boundary(block)) as usize;
                assert!((size..=size + size / 1000).contains(&room), "{size} in {room}");
            }
        }
    }
}
