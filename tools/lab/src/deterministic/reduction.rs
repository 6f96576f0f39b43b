//! Universe reduction (sections 6.2 and 7.2): a few bits of an error-correcting code that tell the
//! keys of a set apart.

const CODE_BITS: usize = 256;

/// Position `i` is bit `i % 64` of word `i / 64`.
#[derive(Clone, Copy, Debug)]
pub struct Codeword([u64; CODE_BITS / 64]);

impl Codeword {
    /// ψ(x) = c·x, where the words of c are the binary fractions of √3, √5 and √7.
    pub fn of(key: u64) -> Self {
        const C: [u64; 3] = [0xbb67_ae85_84ca_a73b, 0x3c6e_f372_fe94_f82b, 0xa54f_f53a_5f1d_36f1];
        let mut words = [0; 4];
        for (at, factor) in C.into_iter().enumerate() {
            let sum = u128::from(factor) * u128::from(key) + u128::from(words[at]);
            (words[at], words[at + 1]) = (sum as u64, (sum >> 64) as u64);
        }
        Self(words)
    }

    fn bit(&self, position: u8) -> u64 {
        self.0[usize::from(position / 64)] >> (position % 64) & 1
    }
}

/// A distinguishing set of positions in the code.
#[derive(Clone, Debug)]
pub struct Reduction {
    positions: Vec<u8>,
}

impl Reduction {
    /// Lemma 6.1: keeps adding the position that separates the most pairs not yet told apart.
    pub fn new(keys: &[u64], work: &mut u64) -> Self {
        let mut codewords = Vec::from_iter(keys.iter().map(|&key| Codeword::of(key)));
        let mut clusters = vec![&mut codewords[..]];
        let mut positions = Vec::new();
        loop {
            clusters.retain(|cluster| cluster.len() > 1);
            if clusters.is_empty() {
                return Self { positions };
            }
            assert!(positions.len() < 64, "64 bits of the code do not tell the keys apart");

            let mut separated = [0; CODE_BITS];
            for cluster in &clusters {
                *work += cluster.len() as u64;
                for (pairs, ones) in separated.iter_mut().zip(column_sums(cluster)) {
                    *pairs += u64::from(ones) * u64::from(cluster.len() as u32 - ones);
                }
            }
            let best = (0..=u8::MAX).max_by_key(|&position| separated[usize::from(position)]);
            let best = best.expect("the code has positions");
            positions.push(best);
            clusters = clusters.into_iter().flat_map(|cluster| split(cluster, best)).collect();
        }
    }

    /// The width of a reduced key.
    pub fn bits(&self) -> u32 {
        self.positions.len() as u32
    }

    /// Gathers the positions one by one. Lemma 7.3 does it in one multiplication, but of words
    /// of log^5 n bits.
    pub fn apply(&self, codeword: &Codeword) -> u64 {
        self.positions.iter().fold(0, |reduced, &position| reduced << 1 | codeword.bit(position))
    }
}

/// The number of ones at each position, counted in eight fields of a word at once (Lemma 6.2).
fn column_sums(codewords: &[Codeword]) -> [u32; CODE_BITS] {
    let mut sums = [0; CODE_BITS];
    for run in codewords.chunks(u8::MAX.into()) {
        let mut fields = [0u64; CODE_BITS / 8];
        for Codeword(words) in run {
            for (at, field) in fields.iter_mut().enumerate() {
                *field += words[at / 8] >> (at % 8) & 0x0101_0101_0101_0101;
            }
        }
        for (at, field) in fields.into_iter().enumerate() {
            for (byte, count) in field.to_le_bytes().into_iter().enumerate() {
                sums[at / 8 * 64 + byte * 8 + at % 8] += u32::from(count);
            }
        }
    }
    sums
}

fn split(cluster: &mut [Codeword], position: u8) -> [&mut [Codeword]; 2] {
    let mut zeros = 0;
    for at in 0..cluster.len() {
        if cluster[at].bit(position) == 0 {
            cluster.swap(at, zeros);
            zeros += 1;
        }
    }
    cluster.split_at_mut(zeros).into()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_code_has_relative_distance_a_fifth_on_small_universes() {
        for shift in [0, 27, 54] {
            let codewords = Vec::from_iter((0..1024).map(|key| Codeword::of(key << shift).0));
            for (at, x) in codewords.iter().enumerate() {
                for y in &codewords[..at] {
                    let distance: u32 = x.iter().zip(y).map(|(a, b)| (a ^ b).count_ones()).sum();
                    assert!(5 * distance as usize >= CODE_BITS);
                }
            }
        }
    }

    #[test]
    fn two_log_n_positions_tell_keys_apart() {
        let keys = Vec::from_iter((0..4096u64).map(|root| root.pow(5)));
        let reduction = Reduction::new(&keys, &mut 0);
        let reduced = keys.iter().map(|&key| reduction.apply(&Codeword::of(key)));
        assert_eq!(std::collections::BTreeSet::from_iter(reduced).len(), keys.len());
        assert!(reduction.bits() <= 24);
    }
}
