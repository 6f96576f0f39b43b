//! Numbers the subsets of one size: elements x1 < x2 < … have the code C(x1, 1) + C(x2, 2) + ….

/// The most elements that a subset may have.
pub const MAX_SIZE: usize = 30;

/// k! for each size k: as a float, and as the inverse modulo 2^128 of its odd part and its twos.
const FACTORIALS: [(f64, u128, u32); MAX_SIZE + 1] = {
    let mut table = [(1.0, 1, 0); MAX_SIZE + 1];
    let (mut size, mut factorial) = (1, 1u128);
    while size <= MAX_SIZE {
        factorial *= size as u128;
        let odd = factorial >> factorial.trailing_zeros();
        // Each of Newton's steps doubles the number of correct bits.
        let mut inverse = odd;
        while odd.wrapping_mul(inverse) != 1 {
            inverse = inverse.wrapping_mul(2u128.wrapping_sub(odd.wrapping_mul(inverse)));
        }
        table[size] = (factorial as f64, inverse, factorial.trailing_zeros());
        size += 1;
    }
    table
};

/// C(`n`, `size`), which must be below 2^128. The product of the factors need not be: with the
/// twos set aside, exact division is multiplication by an inverse.
pub fn binomial(n: u64, size: usize) -> u128 {
    let Some(below) = n.checked_sub(size as u64) else { return 0 };
    let (_, mut odd, divisor_twos) = FACTORIALS[size];
    let mut twos = 0;
    for factor in below + 1..n + 1 {
        odd = odd.wrapping_mul((factor >> factor.trailing_zeros()).into());
        twos += factor.trailing_zeros();
    }
    odd << (twos - divisor_twos)
}

/// The code of ascending `elements`.
pub fn encode(elements: impl Iterator<Item = u64>) -> u128 {
    elements.zip(1..).map(|(element, position)| binomial(element, position)).sum()
}

/// The number of elements below `target`: as `Ok` if it is an element itself, else as `Err`.
pub fn search(mut code: u128, size: usize, target: u64) -> Result<u64, u64> {
    for position in (1..=size).rev() {
        // The element here is the largest x with C(x, position) <= code. A product is at most the
        // power of its factors' mean, so this root never overshoots it.
        let root = (code as f64 * FACTORIALS[position].0).powf(1.0 / position as f64);
        let mut element = (root + (position - 1) as f64 / 2.0 - 1e-6) as u64;
        while binomial(element + 1, position) <= code {
            element += 1;
        }
        if element == target {
            return Ok(position as u64 - 1);
        } else if element < target {
            return Err(position as u64);
        }
        code -= binomial(element, position);
    }
    Err(0)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn binomials_agree_with_pascals_triangle_while_they_fit() {
        let mut row = [Some(0u128); MAX_SIZE + 1];
        row[0] = Some(1);
        for n in 0..4000 {
            for size in (1..=MAX_SIZE).rev() {
                assert!(row[size].is_none_or(|expected| binomial(n, size) == expected));
                row[size] = row[size].zip(row[size - 1]).and_then(|(a, b)| a.checked_add(b));
            }
        }
    }

    #[test]
    fn every_subset_has_a_code_in_range_that_answers_searches() {
        for subset in crate::model::every_subset(0..12) {
            let elements = Vec::from_iter(subset.into_keys());
            let code = encode(elements.iter().copied());
            assert!(code < binomial(12, elements.len()));
            for target in 0..12 {
                let expected = elements.binary_search(&target);
                let expected = expected.map(|rank| rank as u64).map_err(|rank| rank as u64);
                assert_eq!(search(code, elements.len(), target), expected);
            }
        }
    }
}
