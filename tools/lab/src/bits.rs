//! Fields of up to 128 bits, packed end to end from the low bit of the first word.

/// The bits needed to tell `count` things apart.
pub fn ceil_log2(count: u128) -> u32 {
    u128::BITS - count.saturating_sub(1).leading_zeros()
}

#[derive(Clone, Debug, Default)]
pub struct Bits {
    words: Vec<u64>,
    len: u64,
}

impl Bits {
    pub fn len(&self) -> u64 {
        self.len
    }

    pub fn push(&mut self, field: u128, width: u32) {
        debug_assert!(field.unbounded_shr(width) == 0);
        let mut done = 0;
        while done < width {
            let shift = (self.len % 64) as u32;
            if shift == 0 {
                self.words.push(0);
            }
            self.words[(self.len / 64) as usize] |= ((field >> done) as u64) << shift;
            let taken = (64 - shift).min(width - done);
            self.len += u64::from(taken);
            done += taken;
        }
    }

    #[inline]
    pub fn get(&self, start: u64, width: u32) -> u128 {
        let (mut field, mut done) = (0, 0);
        while done < width {
            let at = start + u64::from(done);
            field |= u128::from(self.words[(at / 64) as usize] >> (at % 64)) << done;
            done += 64 - (at % 64) as u32;
        }
        field & !u128::MAX.unbounded_shl(width)
    }

    pub fn shrink_to_fit(&mut self) {
        self.words.shrink_to_fit();
    }
}

/// An array of fields of one width.
#[derive(Clone, Debug)]
pub struct Packed {
    bits: Bits,
    width: u32,
}

impl Packed {
    pub fn new<T: Into<u128>>(width: u32, fields: impl IntoIterator<Item = T>) -> Self {
        let mut bits = Bits::default();
        fields.into_iter().for_each(|field| bits.push(field.into(), width));
        bits.shrink_to_fit();
        Self { bits, width }
    }

    /// In the least width that holds the largest field.
    pub fn narrowest(fields: impl Iterator<Item = u64> + Clone) -> Self {
        let largest = fields.clone().max().unwrap_or(0);
        Self::new(ceil_log2(u128::from(largest) + 1), fields)
    }

    #[inline]
    pub fn get(&self, index: u64) -> u128 {
        self.bits.get(index * u64::from(self.width), self.width)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn fields_of_every_width_come_back() {
        let mut rng = fastrand::Rng::with_seed(0);
        for width in 0..=128 {
            let fields = [(); 130].map(|()| rng.u128(..).unbounded_shr(128 - width));
            let packed = Packed::new(width, fields);
            assert!((0..130).map(|index| packed.get(index)).eq(fields), "width {width}");
        }
    }
}
