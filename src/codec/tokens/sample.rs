//! The training text, dealt into shards so that any few of them stand for the whole.

use alloc::{vec, vec::Vec};

/// How much text training can use. A larger sample is thinned to about this.
pub const SAMPLE_BYTES: usize = 4 << 20;
/// The size that a shard has on average.
pub const SHARD_BYTES: usize = 128 << 10;
/// Longer strings are cut up, so that a few large ones still reach every shard.
const MAX_PIECE_LEN: usize = u8::MAX as usize;

/// A random share of the sample's pieces, end to end.
#[derive(Default)]
pub struct Shard {
    text: Vec<u8>,
    lengths: Vec<u8>,
}

impl Shard {
    /// Deals `sample` into shards, none of them empty.
    pub fn deal(sample: &[&[u8]]) -> Vec<Self> {
        let total: u64 = sample.iter().map(|text| text.len() as u64).sum();
        let shares = total.div_ceil(SHARD_BYTES as u64);
        let kept = shares.min((SAMPLE_BYTES / SHARD_BYTES) as u64) as usize;
        let dealt = || {
            let pieces = sample.iter().flat_map(|text| text.chunks(MAX_PIECE_LEN));
            (0..).map(|number| share_of(number, shares)).zip(pieces).filter(|&(at, _)| at < kept)
        };
        let mut sizes = vec![(0, 0); kept];
        for (at, piece) in dealt() {
            sizes[at] = (sizes[at].0 + piece.len(), sizes[at].1 + 1);
        }
        let mut shards: Vec<_> = sizes
            .into_iter()
            .map(|(bytes, pieces)| Self {
                text: Vec::with_capacity(bytes),
                lengths: Vec::with_capacity(pieces),
            })
            .collect();
        for (at, piece) in dealt() {
            shards[at].text.extend_from_slice(piece);
            shards[at].lengths.push(piece.len() as u8);
        }
        shards.retain(|shard| !shard.text.is_empty());
        shards
    }

    pub fn bytes(&self) -> u64 {
        self.text.len() as u64
    }

    pub fn pieces(&self) -> impl Iterator<Item = &[u8]> {
        let mut rest = &self.text[..];
        self.lengths.iter().map_while(move |&len| rest.split_off(..usize::from(len)))
    }
}

/// Scatters numbers over `0..shares` with no period that the input could share.
fn share_of(number: u64, shares: u64) -> usize {
    let mixed = number.wrapping_mul(0x9E37_79B9_7F4A_7C15);
    let mixed = (mixed ^ mixed >> 32).wrapping_mul(0xD6E8_FEB8_6659_FD93);
    ((u128::from(mixed) * u128::from(shares)) >> 64) as usize
}
