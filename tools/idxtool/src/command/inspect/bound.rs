//! The information bound: the fewest bits in which any format could hold every such index.

use std::f64::consts::{LN_2, TAU};

use oneprobe::{Info, ValueType};

/// log2 C(universe, n) + n × value bits, for an exact index of fixed-width keys and values.
pub fn bound_bits(info: &Info) -> Option<f64> {
    let key_bits = 8 * info.key_type.width()? as i32;
    let applies = info.fingerprint_bits.is_none()
        && !info.ranges
        && (info.value_type == ValueType::None || info.value_type.is_numeric())
        && info.values <= info.keys;
    let keys = info.keys as f64;
    applies.then(|| log2_binomial(2f64.powi(key_bits), keys) + keys * f64::from(info.value_bits))
}

fn log2_binomial(universe: f64, chosen: f64) -> f64 {
    let k = chosen.min(universe - chosen);
    if k < 100.0 {
        return (0..k as u32)
            .map(f64::from)
            .fold(0.0, |sum, i| sum + ((universe - i) / (k - i)).log2());
    }
    // Stirling's formula, arranged so that nothing cancels when the universe dwarfs k.
    let share = k / universe;
    let entropy = -k * share.ln() - (universe - k) * (-share).ln_1p();
    (entropy - (TAU * k * (1.0 - share)).ln() / 2.0) / LN_2
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn binomial_agrees_with_the_product_of_its_factors() {
        for (bits, chosen) in
            [(8, 0), (8, 1), (8, 128), (8, 256), (16, 65_000), (64, 5000), (256, 100)]
        {
            let universe = 2f64.powi(bits);
            let factor = |i: u32| ((universe - f64::from(i)) / f64::from(i + 1)).log2();
            let expected: f64 = (0..chosen).map(factor).sum();
            let got = log2_binomial(universe, chosen.into());
            assert!((got - expected).abs() < 0.01, "{bits} {chosen}: {got} for {expected}");
        }
    }
}
