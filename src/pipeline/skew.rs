//! Notices hashes that are not spread evenly, as those of keys taken from part of another index
//! with the same seed are not.
//!
//! Among `n` random hashes, `w` in a row span `w / n` of the range on average. By Chernoff's bound
//! they span under a fraction `f` of that with probability at most `exp(-w (f - 1 - ln f))`.

use crate::error::{ErrorKind, Result};

const MIN_WINDOW: u64 = 8;
/// The least `f`, in thousandths, for windows of 8, 16, 32 and so on up to 16,384 keys. Each has a
/// false alarm with probability under 2^-51, so one of 10^9 random keys has under 2^-23.
const MIN_SPANS: [u16; 12] = [4, 40, 135, 275, 422, 557, 670, 757, 823, 873, 909, 935];

/// Watches hashes that come in order. The default objects to none.
#[derive(Default)]
pub struct SkewDetector {
    distinct: u64,
    last: u64,
    windows: [Window; MIN_SPANS.len()],
}

#[derive(Clone, Copy, Default)]
struct Window {
    /// The last hash before it.
    start: u64,
    min_span: u64,
}

impl SkewDetector {
    /// For at most `keys` distinct hashes.
    pub fn new(keys: u64) -> Self {
        let mean_gap = u128::from(u64::MAX / keys.max(1));
        let windows = std::array::from_fn(|level| {
            let span = mean_gap * u128::from(MIN_WINDOW << level) * u128::from(MIN_SPANS[level]);
            Window { start: 0, min_span: (span / 1000).try_into().unwrap_or(u64::MAX) }
        });
        Self { windows, ..Self::default() }
    }

    /// [`ErrorKind::Crowded`] once hashes lie closer together than chance allows.
    #[inline(always)]
    pub fn observe(&mut self, order: u64) -> Result<()> {
        if order == self.last {
            return Ok(());
        }
        self.last = order;
        let gaps = self.distinct;
        self.distinct += 1;
        if gaps.is_multiple_of(MIN_WINDOW) { self.close_windows(gaps) } else { Ok(()) }
    }

    /// The first hash, with no gap before it, only starts them all.
    fn close_windows(&mut self, gaps: u64) -> Result<()> {
        let full = (gaps / MIN_WINDOW).trailing_zeros() as usize + 1;
        for window in self.windows.iter_mut().take(full) {
            if gaps > 0 && self.last - window.start < window.min_span {
                return Err(ErrorKind::Crowded.into());
            }
            window.start = self.last;
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::hash::{Random, permutation};

    fn is_skewed(orders: impl Iterator<Item = u64>) -> bool {
        let mut orders: Vec<_> = orders.collect();
        orders.sort_unstable();
        let mut detector = SkewDetector::new(orders.len() as u64);
        orders.into_iter().try_for_each(|order| detector.observe(order)).is_err()
    }

    #[test]
    fn false_alarms_are_as_rare_as_stated() {
        for (level, thousandths) in MIN_SPANS.into_iter().enumerate() {
            let (keys, fraction) = ((MIN_WINDOW << level) as f64, f64::from(thousandths) / 1000.0);
            let bits = keys * (fraction - 1.0 - fraction.ln()) / 2f64.ln();
            assert!((51.0..54.0).contains(&bits), "{keys} keys: {bits}");
        }
    }

    #[test]
    fn random_keys_and_evenly_spaced_integers_pass() {
        let mut random = Random::new(1);
        for count in (0..300).chain([5000, 100_000]) {
            assert!(!is_skewed((0..count).map(|_| random.next_u64())), "{count}");
        }
        for bits in [16, 24, 32, 64] {
            for step in (0..bits - 13).map(|shift| 1 << shift).chain([3, 10, 100, 1000]) {
                let keys = (0..20_000).take_while(|key: &u64| (key * step) >> 1 >> (bits - 1) == 0);
                let keys = keys.take(if step >> (bits - 15) > 0 { 1 << 13 } else { usize::MAX });
                let order = |key: u64| permutation::apply((key * step) << (64 - bits), bits);
                assert!(!is_skewed(keys.map(order)), "{bits} bits, step {step}");
            }
        }
    }

    #[test]
    fn part_of_the_range_is_noticed_alone_or_among_other_keys() {
        let mut random = Random::new(2);
        for (count, percent, others) in
            [(20, 1, 0), (200, 25, 0), (50_000, 90, 0), (500, 1, 20_000)]
        {
            let order = |key| match random.next_u64() {
                order if key < count => u64::MAX - order / 100 * percent,
                order => order,
            };
            assert!(is_skewed((0..count + others).map(order)), "{count} in {percent}%");
        }
    }
}
