//! Sizes in bits per key, and the least that any structure could take.

use std::f64::consts::{LN_2, TAU};

pub fn bits_per_key(bytes: u64, keys: usize) -> f64 {
    8.0 * bytes as f64 / keys as f64
}

/// log2 C(`universe`, `keys`) / `keys`, by Stirling's formula.
pub fn information_bound(universe: f64, keys: usize) -> f64 {
    let keys = keys as f64;
    let density = keys / universe;
    let entropy = -keys * density.ln() - (universe - keys) * (-density).ln_1p();
    (entropy - 0.5 * (TAU * keys * (1.0 - density)).ln()) / LN_2 / keys
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn bound_agrees_with_the_product_of_its_factors() {
        for universe in [2000.0, 1e6, 64f64.exp2(), 256f64.exp2()] {
            let factor = |i| ((universe - f64::from(i)) / f64::from(i + 1)).log2();
            let exact = (0..1000).map(factor).sum::<f64>() / 1000.0;
            assert!((information_bound(universe, 1000) - exact).abs() < 1e-5, "{universe}");
        }
    }
}
