//! Tokens, and the 16-byte windows of text that they are compared with.

/// A string of up to 15 bytes, padded with zeros, then its length. One aligned load gives both, so
/// a code costs at most one cache miss.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(align(16))]
pub struct Token([u8; Token::SIZE]);

/// `PREFIX_MASKS[n]` selects the first `n` bytes of a little-endian word.
const PREFIX_MASKS: [u128; Token::SIZE] = {
    let mut masks = [0; Token::SIZE];
    let mut len = 0;
    while len < Token::SIZE {
        masks[len] = (1 << (8 * len)) - 1;
        len += 1;
    }
    masks
};

impl Token {
    pub const SIZE: usize = 16;
    pub const MAX_LEN: usize = Self::SIZE - 1;
    pub const EMPTY: Self = Self([0; Self::SIZE]);

    /// The first `len` bytes of a little-endian word, for `len` up to `MAX_LEN`.
    #[inline]
    pub fn prefix_of(word: u128, len: usize) -> Self {
        let bytes = word & PREFIX_MASKS[len % Self::SIZE];
        Self((bytes | (len as u128) << (8 * Self::MAX_LEN)).to_le_bytes())
    }

    #[inline]
    pub fn len(&self) -> usize {
        // The remainder changes nothing, but spares callers their bounds checks.
        usize::from(self.0[Self::MAX_LEN]) % Self::SIZE
    }

    #[inline]
    pub fn bytes(&self) -> &[u8] {
        &self.0[..self.len()]
    }

    /// The string, followed by bytes that are no part of it.
    #[inline]
    pub fn padded(&self) -> &[u8; Self::SIZE] {
        &self.0
    }

    #[inline]
    pub fn word(&self) -> u128 {
        u128::from_le_bytes(self.0)
    }

    /// Both strings in one token, if they fit.
    #[inline]
    pub fn concat(&self, next: &Self) -> Option<Self> {
        let len = self.len() + next.len();
        let word = self.word() & PREFIX_MASKS[self.len()] | next.word() << (8 * self.len());
        (len <= Self::MAX_LEN).then(|| Self::prefix_of(word, len))
    }

    /// Whether a little-endian word starts with the string.
    #[inline]
    pub fn is_prefix_of(&self, word: u128) -> bool {
        (self.word() ^ word) & PREFIX_MASKS[self.len()] == 0
    }

    /// How many leading bytes the string shares with a little-endian word.
    #[inline]
    pub fn common_prefix_len(&self, word: u128) -> usize {
        ((self.word() ^ word).trailing_zeros() as usize / 8).min(self.len())
    }
}

/// Reads 16 bytes at any position of a text, with zeros past its end.
pub struct Windows<'a> {
    text: &'a [u8],
    /// The last 16 bytes, or all of a shorter text.
    tail: u128,
    tail_start: usize,
}

impl<'a> Windows<'a> {
    #[inline]
    pub fn new(text: &'a [u8]) -> Self {
        let tail = text.last_chunk().map_or_else(|| load_short(text), |&c| u128::from_le_bytes(c));
        Self { text, tail, tail_start: text.len().saturating_sub(Token::SIZE) }
    }

    /// The little-endian word at `position`. It is unspecified at the text's end and beyond.
    #[inline]
    pub fn at(&self, position: usize) -> u128 {
        match self.text.get(position..).and_then(<[u8]>::first_chunk) {
            Some(&chunk) => u128::from_le_bytes(chunk),
            None => self.tail >> (8 * ((position - self.tail_start) % Token::SIZE)),
        }
    }
}

/// Up to 16 bytes as a little-endian word. Overlapping loads are faster than a copy of that length.
#[inline]
pub fn load_short(bytes: &[u8]) -> u128 {
    let len = bytes.len();
    if let (Some(&head), Some(&tail)) = (bytes.first_chunk(), bytes.last_chunk()) {
        let [head, tail] = [head, tail].map(|half| u128::from(u64::from_le_bytes(half)));
        head | tail << (8 * (len - 8))
    } else if let (Some(&head), Some(&tail)) = (bytes.first_chunk(), bytes.last_chunk()) {
        let [head, tail] = [head, tail].map(|half| u64::from(u32::from_le_bytes(half)));
        u128::from(head | tail << (8 * (len - 4)))
    } else if len > 0 {
        let byte = |at: usize| u32::from(bytes[at]) << (8 * at);
        u128::from(byte(0) | byte(len / 2) | byte(len - 1))
    } else {
        0
    }
}
