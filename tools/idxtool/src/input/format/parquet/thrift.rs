//! Just enough of Thrift's compact protocol to check sizes before the `parquet` crate trusts them.
//!
//! A struct is fields up to a zero byte. A field starts with a byte whose low half is its type, and
//! whose high half is the step from the last field's number, or 0 if the number follows.

/// Unread bytes. Every method gives `None` if they are malformed.
pub struct Thrift<'a>(pub &'a [u8]);

const STOP: u8 = 0;
const MAX_DEPTH: u8 = 16;

impl<'a> Thrift<'a> {
    pub fn take(&mut self, len: u64) -> Option<&'a [u8]> {
        self.0.split_off(..usize::try_from(len).ok()?)
    }

    fn byte(&mut self) -> Option<u8> {
        self.0.split_off_first().copied()
    }

    pub fn varint(&mut self) -> Option<u64> {
        let mut number = 0;
        for shift in (0..64).step_by(7) {
            let byte = self.byte()?;
            number |= u64::from(byte & 0x7f) << shift;
            if byte < 0x80 {
                return Some(number);
            }
        }
        None
    }

    pub fn integer(&mut self) -> Option<i64> {
        self.varint().map(|zigzag| (zigzag >> 1) as i64 ^ -((zigzag & 1) as i64))
    }

    /// The type of the next field. `number` moves from the last field's to this one's.
    fn field(&mut self, number: &mut i64) -> Option<u8> {
        let byte = self.byte()?;
        *number = match byte >> 4 {
            0 if byte != STOP => self.integer()?,
            step => number.checked_add(step.into())?,
        };
        Some(byte & 0xf)
    }

    /// The length of a list, and the type of its elements.
    pub fn list(&mut self) -> Option<(u64, u8)> {
        let byte = self.byte()?;
        Some((if byte >> 4 == 15 { self.varint()? } else { (byte >> 4).into() }, byte & 0xf))
    }

    /// Moves from the start of a struct to the value of field `wanted`.
    pub fn seek_field(&mut self, wanted: i64) -> Option<()> {
        let mut number = 0;
        loop {
            match self.field(&mut number)? {
                STOP => return None,
                _ if number == wanted => return Some(()),
                kind => self.skip(kind, MAX_DEPTH)?,
            }
        }
    }

    /// Reads a whole struct, and gives its integer field `wanted`, or 0 if it has none.
    pub fn integer_field(&mut self, wanted: i64) -> Option<i64> {
        let (mut number, mut value) = (0, 0);
        loop {
            match self.field(&mut number)? {
                STOP => return Some(value),
                _ if number == wanted => value = self.integer()?,
                kind => self.skip(kind, MAX_DEPTH)?,
            }
        }
    }

    fn skip(&mut self, kind: u8, depth: u8) -> Option<()> {
        let depth = depth.checked_sub(1)?;
        let len = match kind {
            // A boolean field's value is its type.
            1 | 2 => 0,
            3 => 1,
            4..=6 => self.varint().map(|_| 0)?,
            7 => 8,
            8 => self.varint()?,
            9 | 10 => match self.list()? {
                (len, 1 | 2) => len,
                (len, kind) => (0..len).try_for_each(|_| self.skip(kind, depth)).map(|()| 0)?,
            },
            12 => loop {
                match self.field(&mut 0)? {
                    STOP => break 0,
                    kind => self.skip(kind, depth)?,
                }
            },
            _ => return None,
        };
        self.take(len).map(drop)
    }
}
