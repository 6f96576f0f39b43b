//! Arithmetic modulo primes below 2^80.

/// `a` and `b` must be below 2^80, as the modulus is.
#[inline]
pub fn mul_mod(a: u128, b: u128, modulus: u128) -> u128 {
    let in_halves = || ((a * (b >> 40) % modulus) << 40) + a * (b & ((1 << 40) - 1));
    a.checked_mul(b).unwrap_or_else(in_halves) % modulus
}

fn pow_mod(base: u128, exponent: u128, modulus: u128) -> u128 {
    (0..=exponent.ilog2()).rev().fold(1, |power, bit| {
        let square = mul_mod(power, power, modulus);
        if exponent >> bit & 1 == 1 { mul_mod(square, base, modulus) } else { square }
    })
}

/// The Miller-Rabin test, which these bases make exact up to 2^81 (Sorenson and Webster).
pub fn is_prime(number: u128) -> bool {
    const BASES: [u128; 13] = [2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31, 37, 41];
    assert!(number < 1 << 80, "{number} is past the limit of 2^80 for primes");
    if number < 2 || BASES.iter().any(|&base| number.is_multiple_of(base)) {
        return BASES.contains(&number);
    }
    let twos = (number - 1).trailing_zeros();
    BASES.iter().all(|&base| {
        let first = pow_mod(base, (number - 1) >> twos, number);
        let squares = std::iter::successors(Some(first), |&x| Some(mul_mod(x, x, number)));
        first == 1 || squares.take(twos as usize).any(|power| power == number - 1)
    })
}

pub fn least_prime_from(start: u128) -> u128 {
    (start..).find(|&number| is_prime(number)).expect("there is no largest prime")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn primes_agree_with_trial_division_and_known_large_ones() {
        for number in 0..5000u128 {
            let expected = number >= 2 && (2..=number.isqrt()).all(|factor| number % factor != 0);
            assert_eq!(is_prime(number), expected, "{number}");
        }
        assert_eq!(least_prime_from(1 << 64), (1 << 64) + 13);
        assert!(is_prime((1 << 80) - 65));
        // A strong pseudoprime to the first twelve prime bases.
        assert!(!is_prime(399_165_290_221 * 798_330_580_441));
    }
}
