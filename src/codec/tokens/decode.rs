//! Expanding codes, and comparing them with text without expanding them.

use alloc::vec::Vec;
use core::cmp::Ordering;
use core::hint::select_unpredictable;

use super::token::{Token, Windows};
use super::{Dictionary, VERBATIM};

/// The codes that one 64-bit load is sure to hold.
const GROUP: usize = 4;
/// The output that the copies of a group can touch.
const GROUP_ROOM: usize = GROUP * Token::SIZE;
/// A guess at text bytes per code byte. Room is zeroed before use, so a high guess costs time.
const EXPANSION_GUESS: usize = 4;
/// The most room that is added at once, so that it is still in cache when it is written.
const MAX_ROOM: usize = 4096;

impl Dictionary {
    /// Appends the text of `codes` to `out`: at most 15 bytes for each byte of `codes`.
    /// An invalid code gives `None` and leaves `out` as it was.
    #[inline]
    pub fn decode(&self, codes: &[u8], out: &mut Vec<u8>) -> Option<()> {
        if let [VERBATIM, text @ ..] = codes {
            out.extend_from_slice(text);
            return Some(());
        }
        let start = out.len();
        let few = codes.len() < 2 * GROUP;
        let end = if few { self.expand_few(codes, out) } else { self.expand(codes, out) };
        out.truncate(end.unwrap_or(start));
        end.map(drop)
    }

    /// Writes the text of `codes` at the start of `room`, and gives its length. It may overwrite the
    /// 16 bytes after the text. `None` means an invalid code, or no room for those.
    #[inline(always)]
    pub fn decode_to(&self, codes: &[u8], room: &mut [u8]) -> Option<usize> {
        if let [VERBATIM, text @ ..] = codes {
            room.get_mut(..text.len())?.copy_from_slice(text);
            return Some(text.len());
        }
        let (mut offset, mut end) = (0, 0);
        while offset < codes.len() {
            let token = self.next_token(codes, &mut offset)?;
            *room.get_mut(end..)?.first_chunk_mut()? = *token.padded();
            end += token.len();
        }
        Some(end)
    }

    /// The text of `codes`, at the start of `scratch`. That grows to hold the longest text that they
    /// could have, and never shrinks, so later calls need neither zero it nor check for room.
    #[inline]
    pub fn decode_over<'a>(&self, mut codes: &[u8], scratch: &'a mut Vec<u8>) -> Option<&'a [u8]> {
        let room = Token::MAX_LEN * codes.len() + GROUP_ROOM;
        if scratch.len() < room {
            scratch.resize(room, 0);
        }
        let end = match codes {
            [lead, ..] if *lead != VERBATIM && codes.len() >= 2 * GROUP => {
                self.fill(&mut codes, scratch)
            }
            _ => self.decode_to(codes, scratch),
        };
        Some(&scratch[..end?])
    }

    /// Whether `codes` stand for `text`. Like `compare`, it stops at the first difference.
    #[inline]
    pub fn matches(&self, codes: &[u8], text: &[u8]) -> Option<bool> {
        if let [VERBATIM, stored @ ..] = codes {
            return Some(stored == text);
        }
        let windows = Windows::new(text);
        let (mut offset, mut position) = (0, 0);
        while offset < codes.len() {
            let token = self.next_token(codes, &mut offset)?;
            let window = windows.at(position);
            position += token.len();
            if position > text.len() || !token.is_prefix_of(window) {
                return Some(false);
            }
        }
        Some(position == text.len())
    }

    /// The length of the prefix that the text of `codes` shares with `text`, and how the former
    /// sorts against the latter. `None` means an invalid code before the first difference.
    #[inline]
    pub fn compare(&self, codes: &[u8], text: &[u8]) -> Option<(usize, Ordering)> {
        if let [VERBATIM, stored @ ..] = codes {
            let common = stored.iter().zip(text).take_while(|(a, b)| a == b).count();
            return Some((common, stored.get(common).cmp(&text.get(common))));
        }
        let windows = Windows::new(text);
        let (mut offset, mut position) = (0, 0);
        while offset < codes.len() {
            let token = self.next_token(codes, &mut offset)?;
            let (window, remaining) = (windows.at(position), text.len() - position);
            if token.len() > remaining || !token.is_prefix_of(window) {
                let common = token.common_prefix_len(window).min(remaining);
                position += common;
                return Some((position, token.bytes().get(common).cmp(&text.get(position))));
            }
            position += token.len();
        }
        Some((position, position.cmp(&text.len())))
    }

    /// Appends tokens one by one, which for a few is quicker than zeroing room for them.
    #[inline]
    fn expand_few(&self, codes: &[u8], out: &mut Vec<u8>) -> Option<usize> {
        let mut offset = 0;
        while offset < codes.len() {
            let token = self.next_token(codes, &mut offset)?;
            let end = out.len() + token.len();
            out.extend_from_slice(token.padded());
            out.truncate(end);
        }
        Some(out.len())
    }

    /// Writes tokens from the end of `out` on, padding and all, and gives the end of the text.
    #[inline]
    fn expand(&self, mut codes: &[u8], out: &mut Vec<u8>) -> Option<usize> {
        let mut end = out.len();
        while !codes.is_empty() {
            let room = codes.len().saturating_mul(EXPANSION_GUESS).min(MAX_ROOM) + GROUP_ROOM;
            out.resize(end + room, 0);
            end += self.fill(&mut codes, &mut out[end..])?;
        }
        Some(end)
    }

    /// Expands codes until they or the room run out, and gives the length of their text.
    #[inline]
    fn fill(&self, codes: &mut &[u8], room: &mut [u8]) -> Option<usize> {
        let mut end = 0;
        // Where a code starts depends on the one before. In a register that takes a shift, which is
        // quicker than a load.
        while let (Some(&group), Some(target)) =
            (codes.first_chunk(), room[end..].first_chunk_mut::<GROUP_ROOM>())
        {
            let mut word = u64::from_be_bytes(group);
            let (mut read, mut written) = (0, 0);
            for _ in 0..GROUP {
                let (token, code_len) = self.leading_token(word)?;
                target[written..][..Token::SIZE].copy_from_slice(token.padded());
                written += token.len();
                read += code_len;
                word <<= 8 * code_len;
            }
            *codes = &codes[read..];
            end += written;
        }
        let mut offset = 0;
        while let (true, Some(target)) = (offset < codes.len(), room[end..].first_chunk_mut()) {
            let token = self.next_token(codes, &mut offset)?;
            *target = *token.padded();
            end += token.len();
        }
        *codes = &codes[offset..];
        Some(end)
    }

    /// The token of the code at `*offset`, which then moves past the code.
    #[inline]
    fn next_token(&self, codes: &[u8], offset: &mut usize) -> Option<&Token> {
        let lead = *codes.get(*offset)?;
        let is_long = lead >= self.short_codes;
        *offset += 1 + usize::from(is_long);
        let last = usize::from(*codes.get(*offset - 1)?);
        let row = (usize::from(lead) << 8).wrapping_sub(self.long_code_bias().into());
        self.tokens.get(select_unpredictable(is_long, row, 0).wrapping_add(last))
    }

    /// The token and the length of the code in the high bytes of `word`.
    #[inline]
    fn leading_token(&self, word: u64) -> Option<(&Token, usize)> {
        let is_short = word < u64::from(self.short_codes) << 56;
        let long_index = (word >> 48).wrapping_sub(self.long_code_bias().into());
        let index = select_unpredictable(is_short, word >> 56, long_index);
        Some((self.tokens.get(index as usize)?, 2 - usize::from(is_short)))
    }

    /// The portable twin of `decode`, in the words of the spec.
    #[cfg(test)]
    pub(super) fn decode_portable(&self, codes: &[u8]) -> Option<Vec<u8>> {
        if let [VERBATIM, text @ ..] = codes {
            return Some(text.to_vec());
        }
        let short_codes = usize::from(self.short_codes);
        let mut bytes = codes.iter().map(|&byte| usize::from(byte));
        let mut text = Vec::new();
        while let Some(lead) = bytes.next() {
            let index = match lead.checked_sub(short_codes) {
                None => lead,
                Some(row) => short_codes + 256 * row + bytes.next()?,
            };
            text.extend_from_slice(self.tokens.get(index)?.bytes());
        }
        Some(text)
    }
}
