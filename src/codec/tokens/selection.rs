//! One generation of training: count how a dictionary is used, and choose the next one's tokens.

use alloc::{vec, vec::Vec};
use core::cmp::Reverse;
use core::mem;

use super::Dictionary;
use super::dictionary::{MAX_SHORT_CODES, max_entries};
use super::matcher::Matcher;
use super::token::Token;

/// Stands between pieces in a parse. No table is large enough to have this index.
const BOUNDARY: u16 = u16::MAX;
/// Bounds the memory of a generation, whatever the text.
const MAX_PARSE_LEN: usize = 3 << 19;
/// Costs are in fractions of a byte.
const BYTE_COST: u32 = 8;
/// Added for each code, since fewer codes decode faster and leave longer tokens to build on.
const CODE_COST: u32 = BYTE_COST / 2;

pub fn code_len(dictionary: &Dictionary, index: u16) -> u32 {
    1 + u32::from(index >= dictionary.short_codes.into())
}

/// A token for the next dictionary. The best sorts first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Candidate {
    gain: Reverse<u32>,
    /// The one or two tokens of this dictionary that it is made of.
    first: u16,
    second: u16,
    uses: u32,
}

/// How a dictionary parsed some text.
pub struct Usage {
    matcher: Matcher,
    parse: Vec<u16>,
    uses: Vec<u32>,
    /// The tokens of several bytes that pay for their entry.
    survivors: Vec<Candidate>,
    /// For each length, the gain on this text at which a token pays for its entry.
    break_even: [u32; Token::SIZE],
}

impl Usage {
    pub fn measure<'a>(
        dictionary: Dictionary,
        pieces: impl Iterator<Item = &'a [u8]>,
        column_bytes: u64,
    ) -> Self {
        let mut uses = vec![0; dictionary.tokens.len()];
        let matcher = Matcher::new(dictionary);
        let mut parse = Vec::with_capacity(MAX_PARSE_LEN);
        let mut parsed_bytes = 0;
        for piece in pieces {
            if parse.len() + piece.len() >= MAX_PARSE_LEN {
                break;
            }
            matcher.parse(piece, |index| {
                uses[usize::from(index)] += 1;
                parse.push(index);
            });
            parse.push(BOUNDARY);
            parsed_bytes += piece.len() as u64;
        }
        let break_even = core::array::from_fn(|len| {
            // An entry is a byte of lengths and about half of its token.
            let entry_cost = u64::from(BYTE_COST) * (3 + len as u64) / 2;
            (entry_cost * parsed_bytes / column_bytes) as u32
        });
        let mut usage = Self { matcher, parse, uses, survivors: Vec::new(), break_even };
        usage.survivors = (0..usage.uses.len() as u16).filter_map(|i| usage.survivor(i)).collect();
        usage
    }

    /// The same dictionary, less the tokens that do not pay.
    pub fn pruned(&self) -> Dictionary {
        self.assign_codes(&self.survivors)
    }

    /// The `capacity` best of the tokens and of the pairs of neighbours.
    pub fn extended(mut self, capacity: usize) -> Dictionary {
        let mut candidates = mem::take(&mut self.survivors);
        let keep_best = |candidates: &mut Vec<Candidate>| {
            if candidates.len() > capacity {
                candidates.select_nth_unstable(capacity);
                candidates.truncate(capacity);
            }
        };
        let short_uses = self.short_code_threshold();
        self.for_each_pair(|first, second, uses| {
            let len = self.token(first).len() + self.token(second).len();
            let cost = CODE_COST + BYTE_COST * if uses > short_uses { 1 } else { 2 };
            let saving = self.cost(first) + self.cost(second) - cost;
            if let Some(gain) = self.gain(len, uses, saving) {
                candidates.push(Candidate { gain, first, second, uses });
                if candidates.len() >= 2 * capacity {
                    keep_best(&mut candidates);
                }
            }
        });
        keep_best(&mut candidates);
        self.assign_codes(&candidates)
    }

    fn token(&self, index: u16) -> &Token {
        self.matcher.dictionary.tokens.get(usize::from(index)).unwrap_or(&Token::EMPTY)
    }

    fn cost(&self, index: u16) -> u32 {
        CODE_COST + BYTE_COST * code_len(&self.matcher.dictionary, index)
    }

    /// What a token saves beyond its entry, if anything. One use is no evidence of another.
    fn gain(&self, len: usize, uses: u32, saving: u32) -> Option<Reverse<u32>> {
        let gain = (uses * saving).checked_sub(*self.break_even.get(len)?)?;
        (uses > 1 && gain > 0).then_some(Reverse(gain))
    }

    /// Weighs a token against the shorter ones that would stand in for it.
    fn survivor(&self, index: u16) -> Option<Candidate> {
        let (token, uses) = (self.token(index), self.uses[usize::from(index)]);
        if token.len() == 1 || uses == 0 {
            return None;
        }
        let (head, head_len) = self.matcher.longest(token.word(), token.len() - 1);
        let mut cost_without = self.cost(head);
        self.matcher.parse(&token.bytes()[head_len..], |part| cost_without += self.cost(part));
        let gain = self.gain(token.len(), uses, cost_without - self.cost(index))?;
        Some(Candidate { gain, first: index, second: BOUNDARY, uses })
    }

    /// About how many uses earn a token a one-byte code.
    fn short_code_threshold(&self) -> u32 {
        let rank = usize::from(short_codes_for(self.uses.len()));
        let mut uses = self.uses.clone();
        *uses.select_nth_unstable_by_key(rank, |&uses| Reverse(uses)).1
    }

    /// Visits each pair of neighbours that repeats, with its count, by a counting sort on the first.
    fn for_each_pair(&self, mut visit: impl FnMut(u16, u16, u32)) {
        let mut total = 0;
        let starts = self.uses.iter().map(|uses| {
            total += uses;
            total - uses
        });
        let mut cursors: Vec<u32> = starts.collect();
        let mut followers = vec![0; total as usize];
        for pair in self.parse.windows(2) {
            if let Some(cursor) = cursors.get_mut(usize::from(pair[0])) {
                followers[*cursor as usize] = pair[1];
                *cursor += 1;
            }
        }
        let mut counts = vec![0; 1 << u16::BITS];
        for (first, (&end, &uses)) in (0..=u16::MAX).zip(cursors.iter().zip(&self.uses)) {
            let followers = &followers[(end - uses) as usize..end as usize];
            for &second in followers {
                counts[usize::from(second)] += 1;
            }
            for &second in followers {
                let count = mem::take(&mut counts[usize::from(second)]);
                if count > 1 && second != BOUNDARY {
                    visit(first, second, count);
                }
            }
        }
    }

    /// Gives one-byte codes to the most used of the candidates and the single bytes.
    fn assign_codes(&self, candidates: &[Candidate]) -> Dictionary {
        let joined = candidates.iter().filter_map(|candidate| {
            Some((
                self.token(candidate.first).concat(self.token(candidate.second))?,
                candidate.uses,
            ))
        });
        let singles =
            (self.matcher.dictionary.tokens.iter().copied().zip(self.uses.iter().copied()))
                .filter(|(token, uses)| token.len() == 1 && *uses > 0);
        let mut entries: Vec<_> = joined.chain(singles).collect();
        // As big-endian numbers, tokens sort in the order that front coding needs, and quickly.
        entries.sort_unstable_by_key(|(token, _)| token.word().swap_bytes());
        entries.dedup_by(|(token, uses), (kept, kept_uses)| {
            *kept_uses += if token == kept { *uses } else { 0 };
            token == kept
        });

        let short_codes = usize::from(short_codes_for(entries.len())).min(entries.len());
        let mut by_uses: Vec<_> =
            entries.iter().enumerate().map(|(at, &(_, uses))| (Reverse(uses), at)).collect();
        if short_codes < by_uses.len() {
            by_uses.select_nth_unstable(short_codes);
        }
        let mut is_short = vec![false; entries.len()];
        for &(_, at) in &by_uses[..short_codes] {
            is_short[at] = true;
        }
        let tokens = || entries.iter().map(|&(token, _)| token).zip(&is_short);
        let short = tokens().filter(|&(_, &is_short)| is_short);
        let long = tokens().filter(|&(token, &is_short)| !is_short && token.len() > 1);
        Dictionary::new(short_codes as u8, short.chain(long).map(|(token, _)| token).collect())
    }
}

/// The most one-byte codes that leave enough two-byte codes for so many entries.
fn short_codes_for(entries: usize) -> u8 {
    (0..=MAX_SHORT_CODES).rfind(|&short_codes| max_entries(short_codes) >= entries).unwrap_or(0)
}
