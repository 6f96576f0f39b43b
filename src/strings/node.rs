//! Up to 32 ascending separators, of which a search finds the last that is not above a key.
//!
//! Every key that reaches a node starts with the same `skip` bytes, which it leaves out. The next
//! seven bytes of each separator and its length make a *head*, a word that sorts as the separator
//! does. Most searches compare only heads. What is left are the *tails*, a front-coded list.

use alloc::vec::Vec;

use super::FANOUT;
use super::front_coded::FrontCoded;
use super::suffix::{Coding, common_prefix_len};

/// The bytes of a string that its head holds.
const HEAD_BYTES: usize = 7;
/// The length in the head of any string that has a tail.
const LONG: u8 = HEAD_BYTES as u8 + 1;

#[derive(Clone, Copy)]
pub struct Node<'a> {
    pub skip: usize,
    /// From one to [`FANOUT`].
    pub heads: &'a [[u8; 8]],
}

/// The separator that a search chose.
#[derive(Clone, Copy, Default)]
pub struct Branch {
    pub index: usize,
    /// The length of the prefix that the key shares with it.
    pub matched: usize,
}

/// The head of `key[skip..]`.
#[inline(always)]
fn head_of(key: &[u8], skip: usize) -> u64 {
    let length = key.len().saturating_sub(skip);
    let word = match key.len().checked_sub(8) {
        // Near the end, the last word is shifted into place, which takes no branch.
        Some(last) => {
            let start = skip.min(last);
            let word = key[start..].first_chunk().expect("a word fits before the end");
            u64::from_be_bytes(*word).unbounded_shl(8 * (skip - start) as u32)
        }
        None => {
            let word = key.iter().fold(0, |word, &byte| word << 8 | u64::from(byte));
            word.unbounded_shl(8 * (8 - length) as u32)
        }
    };
    word & !0xff | length.min(LONG.into()) as u64
}

impl Node<'_> {
    #[inline(always)]
    fn head(&self, index: usize) -> u64 {
        u64::from_le_bytes(self.heads[index])
    }

    /// Searches by the heads alone, or gives `None` if it takes [`break_tie`](Self::break_tie).
    #[inline(always)]
    pub fn search(&self, key: &[u8]) -> Option<Branch> {
        let head = head_of(key, self.skip);
        let index = self.last_at_most(head);
        (self.head(index) != head || head as u8 != LONG).then(|| self.branch(index, head))
    }

    /// Finishes a search among the separators that have the key's head. `None` means damage.
    #[inline(never)]
    pub fn break_tie(&self, key: &[u8], tails: &[u8]) -> Option<Branch> {
        let (head, start) = (head_of(key, self.skip), self.skip + HEAD_BYTES);
        let last = self.last_at_most(head);
        let first = self.first_tied_with(last);
        let (tails, _) = FrontCoded::parse(tails, self.heads.len())?;
        let found = tails.search(first..last + 1, key.get(start..)?, 0, Coding::Plain)?;
        let index = found.end.checked_sub(1)?;
        Some(match index < first {
            true => self.branch(index, head),
            false => Branch { index, matched: start + found.matched },
        })
    }

    /// Two rounds of independent comparisons, which is quicker than five that wait for each other.
    #[inline(always)]
    fn last_at_most(&self, head: u64) -> usize {
        let last = self.heads.len() - 1;
        let passes = |index: usize| usize::from(self.head(index.min(last)) <= head);
        let group = 4 * (1..FANOUT / 4).map(|group| passes(4 * group)).sum::<usize>();
        (group + passes(group + 1) + passes(group + 2) + passes(group + 3)).min(last)
    }

    #[inline(always)]
    fn first_tied_with(&self, index: usize) -> usize {
        let differs = |head: &[u8; 8]| *head != self.heads[index];
        self.heads[..index].iter().rposition(differs).map_or(0, |before| before + 1)
    }

    #[inline(always)]
    fn branch(&self, index: usize, head: u64) -> Branch {
        let stored = self.head(index);
        let common = ((stored ^ head) | 1).leading_zeros() as u8 / 8;
        Branch { index, matched: self.skip + usize::from(common.min(stored as u8).min(head as u8)) }
    }

    /// Turns `out`, which starts with the bytes that the node skips, into a separator.
    pub fn rebuild(&self, index: usize, tails: &[u8], out: &mut Vec<u8>) -> Option<()> {
        (self.skip <= out.len()).then(|| out.truncate(self.skip))?;
        let [text @ .., length] = self.head(index).to_be_bytes();
        out.extend_from_slice(&text[..HEAD_BYTES.min(length.into())]);
        if length < LONG {
            return Some(());
        }
        let (tails, _) = FrontCoded::parse(tails, self.heads.len())?;
        let tied = self.first_tied_with(index)..index + 1;
        tails.rebuild(tied, Coding::Plain, out, self.skip + HEAD_BYTES)
    }

    /// Checks that the node rightly divides the keys from `lower` up to `upper`, if they end.
    pub fn verify(&self, tails: &[u8], lower: &[u8], upper: Option<&[u8]>) -> Option<()> {
        let (list, rest) = FrontCoded::parse(tails, self.heads.len())?;
        let skippable = upper.map_or(0, |upper| common_prefix_len(lower, upper));
        (self.skip <= skippable && rest.is_empty()).then_some(())?;
        let (mut previous, mut separator) = (Vec::new(), lower.to_vec());
        for index in 0..self.heads.len() {
            self.rebuild(index, tails, &mut separator)?;
            let is_placed = if index == 0 { separator == lower } else { separator > previous };
            let is_coded = head_of(&separator, self.skip) == self.head(index)
                && list.shared.get(index) == shared_by_tails(&previous, &separator, self.skip);
            (is_placed && is_coded).then(|| previous.clone_from(&separator))?;
        }
        upper.is_none_or(|upper| *separator < *upper).then_some(())
    }
}

fn shared_by_tails(previous: &[u8], separator: &[u8], skip: usize) -> usize {
    common_prefix_len(previous, separator).saturating_sub(skip + HEAD_BYTES)
}

/// A node's parts, as they are stored.
#[cfg(feature = "std")]
pub struct EncodedNode {
    pub skip: u16,
    pub heads: Vec<u8>,
    pub tails: Vec<u8>,
}

/// Encodes the node for the keys from its first separator up to `upper`, if they end.
#[cfg(feature = "std")]
pub fn encode(separators: &[Vec<u8>], upper: Option<&[u8]>) -> EncodedNode {
    let skip = upper.map_or(0, |upper| common_prefix_len(&separators[0], upper));
    let mut node = EncodedNode { skip: skip as u16, heads: Vec::new(), tails: Vec::new() };
    let (mut tails, mut previous) = (super::front_coded::FrontCodedBuilder::default(), &[][..]);
    for separator in separators {
        node.heads.extend(head_of(separator, skip).to_le_bytes());
        let shared = shared_by_tails(previous, separator, skip);
        tails.push(shared, separator.get(skip + HEAD_BYTES + shared..).unwrap_or_default());
        previous = separator;
    }
    tails.flush(&mut node.tails);
    node
}
